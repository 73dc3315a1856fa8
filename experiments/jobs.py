"""Let Hydra compose every job of a command line, and collect their cells before any runs."""

import os
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from experiments.cells import Cell, Config
from experiments.errors import UserError
from experiments.plan import plain, plan_cells

_PACKAGED = Path(__file__).parent / "packaged_configs"
CONFIG_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1] / "configs"


@dataclass(frozen=True)
class Job:
    config: Config
    cells: list[Cell]


def collect_jobs(arguments: list[str]) -> list[Job]:
    """One job for a plain call, one for each point of a sweep, and none for --help or --cfg."""
    jobs = []

    @hydra.main(version_base="1.3", config_path=str(CONFIG_FOLDER), config_name="config")
    def collect(composed: DictConfig) -> None:
        state, config = HydraConfig.get(), plain(composed)
        overridden = [override.split("=")[0].lstrip("+") for override in state.overrides.task]
        jobs.append(Job(config, plan_cells(config, dict(state.runtime.choices), overridden)))

    with tempfile.TemporaryDirectory() as scratch:
        # Hydra then raises instead of printing, and keeps its own files out of the user's way.
        environment = {"HYDRA_FULL_ERROR": "1", "QGB_HYDRA_SCRATCH": scratch}
        argv = ["qgb-run", *map(_quoted_if_needed, arguments)]
        with mock.patch.dict(os.environ, environment), mock.patch.object(sys, "argv", argv):
            try:
                collect()
            except (HydraException, OmegaConfBaseException) as error:
                raise UserError(_explain(error)) from error
    return jobs


def _quoted_if_needed(argument: str) -> str:
    """Hydra's grammar rejects accents and brackets outside quotes, and file names have them."""
    key, _, value = argument.partition("=")
    if key not in ("dataset.path", "dataset.target", "dataset.name", "dataset.sheet", "output_dir"):
        return argument
    try:
        OverridesParser.create().parse_overrides([argument])
    except HydraException:
        return "{}='{}'".format(key, value.replace("'", r"\'"))
    return argument


def _explain(error: Exception) -> str:
    message = str(error)
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} needs a value. Add {error.full_key}=... to the command."
    if isinstance(error, MissingConfigException) and error.options:
        group, _, option = str(error.missing_cfg_file).rpartition("/")
        return f"There is no {group} named '{option}'. Choose from: {', '.join(error.options)}."
    if unknown := re.match(r"Could not override '([^']*)'", message):
        return (
            f"There is no setting '{unknown[1]}'. Add `--cfg job` to the command, without it, to list them."
        )
    if message.startswith("Ambiguous value"):
        return f"{message.splitlines()[0]}. Add -m to sweep over the values, or write a list as [a,b]."
    return f"Cannot read the overrides: {' '.join(message.split('See https')[0].split())}"
