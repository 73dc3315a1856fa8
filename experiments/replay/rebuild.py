"""From a stored row back to its cell."""

import os
from dataclasses import replace
from pathlib import Path

from experiments.cells import MEASUREMENT_KEYS, Cell
from experiments.changes import with_changes
from experiments.configs import (
    FROM_PYTHON,
    LABEL,
    WEIGHTS_BY_CODE,
    Config,
    our_file,
    with_copies_settled,
    with_paths,
)
from experiments.description import Description
from experiments.errors import UserError
from experiments.planning.expand import in_running_order
from experiments.planning.jobs import plan
from experiments.planning.messages import opened
from experiments.planning.parse import parse
from experiments.planning.rules import CELL_RULES, check_values
from experiments.protocol import usual_test_rows
from experiments.records import read_record
from experiments.store.code import own_packages
from experiments.store.migration import config_of, description_of, former_defaults, former_table_settings
from experiments.store.rows import Row

PUBLISHED_EXPERIMENTS = ("reproduce", "multiverse", "beyond", "strong_noise", "field", "unseen", "extensions")


def published_cells() -> list[Cell]:
    jobs = [job for name in PUBLISHED_EXPERIMENTS for job in plan([f"experiment={name}"])]
    return in_running_order(list({cell.id: cell for job in jobs for cell in job.cells}.values()))


def recorded_cell(folder: Path, row: Row, record: Config, code_folders: tuple[str, ...]) -> Cell:
    """Return the cell that a row's record describes."""
    return _cell(folder, row, config_of(record), record["limits"], code_folders)


def _cell(folder: Path, row: Row, config: Config, limits: Config, code_folders: tuple[str, ...]) -> Cell:
    description = description_of(row)
    dataset = with_paths(config["dataset"], lambda path: os.path.normpath(folder.resolve() / path))
    config = config | {"dataset": dataset}
    for change in former_table_settings(description.problem, row):
        config = with_changes(config, [change if change.path[0] == "prepare" else change.under("dataset")])
    config |= {"prepare": with_copies_settled(config["prepare"], dataset)}
    return Cell(config, description, limits, own_packages=own_packages(config), folders=code_folders)


class Rebuilder:
    """Makes the cells of a folder's rows. `config_dirs` hold the user's own configs and code."""

    def __init__(self, folder: Path, config_dirs: list[str]) -> None:
        self._folder, self._flags = folder, parse([f"--config-dir={each}" for each in config_dirs]).flags
        with opened(self._flags) as catalogue:
            self._config_folders, self._code_folders = catalogue.folders, catalogue.code_folders
        self._read: dict[str, Config] = {}

    def cell_of(self, row: Row) -> Cell:
        """Return the cell as it ran: that of its record, or else of its description and the config files."""
        if record := read_record(self._folder, row["cell"]):
            cell = recorded_cell(self._folder, row, record, self._code_folders)
        else:
            config, limits = self._config(description_of(row), row), our_file("config")["limits"]
            cell = _cell(self._folder, row, config, limits, self._code_folders)
        return replace(cell, config=cell.config | {WEIGHTS_BY_CODE: row["format_version"] == "1"})

    def _config(self, description: Description, row: Row) -> Config:
        problem, root = description.problem, our_file("config")
        config = root | {"max_test_rows": usual_test_rows(problem.dataset.name, description.method.model)}
        config = with_changes(config, problem.preparation)
        config |= description.scoring | {"threads": int(row["threads"])}
        if not row.get("settings"):  # Such a row shows these only by their effects.
            config |= {"max_test_rows": int(row["n_test"]), "metrics": row.get("metrics", "").split()}
            config |= {"score_probabilities": any(map(row.get, ("log_loss", "brier", "auc")))}
        groups = {}
        for group, choice in description.choices.items():
            is_from_python = choice.origin["file"].startswith(FROM_PYTHON)
            content = (is_from_python and choice.content) or self._content(
                group, choice.file, is_ours="place" not in choice.origin
            )
            settings = with_changes(content | former_defaults(choice.origin), choice.changes)
            groups[group] = settings | {"name": choice.name}
        groups["model"].pop(LABEL, None)
        groups["noise"] |= {"ratio": problem.noise_ratio}
        check_values(config | groups, CELL_RULES)
        return {key: config[key] for key in MEASUREMENT_KEYS} | groups | description.numbers

    def _content(self, group: str, file: str, is_ours: bool) -> Config:
        """Return what a config file says today. A user's file never passes for ours, nor ours for theirs."""
        if is_ours and our_file(file):
            return our_file(file)
        option = file.partition(f"{group}/")[2] if is_ours else file.partition(f"/{group}/")[2]
        if not any((folder / group / f"{option}.yaml").exists() for folder in self._config_folders):
            raise UserError(f"It has no record, and {file}.yaml is not found. Is a --config-dir missing?")
        if file not in self._read:
            with opened(self._flags) as catalogue:
                self._read[file] = catalogue.option(group, option)
        return self._read[file]
