"""Let Hydra compose every job of a command line, and collect their cells before any runs."""

import os
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from experiments.cells import CONFIG_FOLDER, Cell, Config, canonical, flatten
from experiments.errors import UserError
from experiments.planning.arguments import for_hydra
from experiments.planning.grids import forget_defaults, in_running_order, plain, plan_cells

_FILE_HINT = "For a file of your own, write dataset=file dataset.path=FILE."


@dataclass(frozen=True)
class Job:
    config: Config
    cells: list[Cell]


def collect_jobs(arguments: list[str]) -> list[Job]:
    """One job for a plain call, one for each point of a sweep, and none for --help or --cfg."""
    jobs: list[Job] = []
    errors: list[Exception] = []

    @hydra.main(version_base="1.3", config_path=str(CONFIG_FOLDER), config_name="config")
    def collect(composed: DictConfig) -> None:
        state = HydraConfig.get()
        try:
            config = plain(composed)
            overridden = [override.split("=")[0].lstrip("+") for override in state.overrides.task]
            jobs.append(Job(config, plan_cells(config, dict(state.runtime.choices), overridden)))
        except Exception as error:
            errors.append(error)  # Hydra would print a line of its own about it.

    forget_defaults()
    with tempfile.TemporaryDirectory() as scratch:
        # Hydra then raises instead of printing, and keeps its own files out of the user's way.
        environment = {"HYDRA_FULL_ERROR": "1", "QGB_HYDRA_SCRATCH": scratch}
        argv = ["qgb-run", *for_hydra(arguments)]
        with mock.patch.dict(os.environ, environment), mock.patch.object(sys, "argv", argv):
            try:
                collect()
                if errors:
                    raise errors[0]
            except (HydraException, OmegaConfBaseException, ValueError, yaml.YAMLError) as error:
                raise UserError(_explain(error)) from error
    return jobs


def merged(jobs: list[Job]) -> list[Job]:
    """One job for each output folder and executor, with its cells in running order."""
    groups: dict[str, list[Job]] = {}
    for job in jobs:
        groups.setdefault(canonical([job.config["output_dir"], job.config["executor"]]), []).append(job)
    for group in groups.values():
        _refuse_collisions(group)
    return [
        Job(group[0].config, in_running_order([cell for job in group for cell in job.cells]))
        for group in groups.values()
    ]


def _refuse_collisions(jobs: list[Job]) -> None:
    """Of two points of a sweep that share a row of runs.csv, one would be dropped unseen."""
    earlier: dict[str, Config] = {}
    for job in jobs:
        settings = {cell.id: flatten(cell.config | {"limits": cell.limits}) for cell in job.cells}
        for cell_id in settings.keys() & earlier.keys():
            one, other = settings[cell_id], earlier[cell_id]
            if keys := sorted(key for key in one | other if one.get(key) != other.get(key)):
                raise UserError(
                    f"Two points of the sweep differ only in {', '.join(keys)}, so they would share a row "
                    "of runs.csv. Run them in separate calls, each with its own study=NAME or output_dir."
                )
        earlier |= settings


def _explain(error: Exception) -> str:
    message = str(error)
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} needs a value. Add {error.full_key}=... to the command."
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, option = error.missing_cfg_file.rpartition("/")
        if group.startswith("dataset") and Path(option).suffix:
            return f"There is no dataset named '{option}'. {_FILE_HINT}"
        options = error.options or sorted(path.stem for path in (CONFIG_FOLDER / group).glob("*.yaml"))
        return f"There is no {group or 'config'} named '{option}'. Choose from: {', '.join(options)}."
    if unknown := re.match(r"Could not override '([^']*)'", message):
        if unknown[1] in ("dataset.path", "dataset.target", "dataset.drop"):
            return f"Only dataset=file has the setting '{unknown[1]}'. {_FILE_HINT}"
        return (
            f"There is no setting '{unknown[1]}' (in a sweep, every point must have it). "
            "To list the settings, put `--cfg job` in its place."
        )
    if message.startswith("Ambiguous value"):
        return f"{message.splitlines()[0]}. Add -m to sweep over the values, or write a list as [a,b]."
    detail = " ".join(message.split("See https")[0].split())
    if isinstance(error, OverrideParseException):
        return (
            f"Cannot read the override {error.override}: {detail}. Write KEY=VALUE, and put text "
            f"with accents or brackets in quotes, as in \"dataset.drop=['âge']\"."
        )
    return f"Cannot read the settings: {detail}"
