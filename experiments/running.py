"""Running cells, and getting their rows, from the overrides of the command line."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.cells import Cell, distinct, grouped
from experiments.configs import Config, build, canonical
from experiments.data.prepare import Split
from experiments.errors import UserError
from experiments.execution.inputs import clean_split, forget_data, with_noise
from experiments.execution.runner import is_inline, plain_folder_errors, run_cells
from experiments.executors import LocalExecutor
from experiments.notices import note, warn
from experiments.planning import preflight
from experiments.planning.expand import Job
from experiments.planning.jobs import plan
from experiments.planning.origins import refuse_taken_names
from experiments.planning.parse import quoted
from experiments.planning.rules import improbable_values
from experiments.records import all_rows, as_frame, as_row, update_runs_csv
from experiments.replay.versions import Versions
from experiments.report.formats import counted
from experiments.report.summary import outdated_lines, problems
from experiments.store.code import is_installed, is_ours
from experiments.store.fingerprints import finished_record, with_fingerprints
from experiments.store.predictions import read_predictions
from experiments.store.rows import Row


def run(
    *overrides: str,
    models: Mapping[str, Any] | None = None,
    output_dir: str | Path | None = None,
    config_dir: str | Path | None = None,
) -> pd.DataFrame:
    """Run the cells that the overrides describe, as `qgb-run -m` does, and return this call's rows.

    `models` gives scikit-learn classifiers by name. They run in place of `model=`, or beside it. Finished
    cells in `output_dir` are not run again. A cell that fails has its `status` and `reason`, and is warned
    of.
    """
    folder = [] if output_dir is None else [f"output_dir={quoted([str(output_dir)])}"]
    with _planned(["-m", *overrides, *folder], config_dir, models) as jobs:
        runs = pd.concat([each.run() for each in checked(jobs)], ignore_index=True)
    for line in problems(runs):
        warn(line)
    return runs


def load_split(
    *overrides: str, seed: int | None = None, fold: int | None = None, config_dir: str | Path | None = None
) -> Split:
    """Return the arrays that one cell's model gets: split, prepared and with their noise.

    The result has `X_train`, `y_train`, `X_test` and `y_test`; `test_rows`, their positions in the table; and
    `classes`, the table's own label for each code in `y`. The seed is by default the first of `seeds`.
    """
    with _planned([*overrides, *([] if seed is None else [f"seeds={seed}"])], config_dir) as jobs:
        cells = [cell for job in jobs for cell in job.cells]
        seed = cells[0].labels["seed"] if seed is None else seed
        cells = [cell for cell in cells if (cell.labels["seed"], cell.labels.get("fold")) == (seed, fold)]
        if not cells:
            raise UserError("With prepare.folds=K, give a fold from 0 to K - 1. Without it, give none.")
        if (
            len({canonical([each.config[key] for key in ("dataset", "prepare", "noise")]) for each in cells})
            > 1
        ):
            raise UserError("These overrides describe several splits. Name one dataset and one noise.")
        preflight.check_settings(cells[:1])
        _review_data(cells[:1])
        if cells[0].own_packages:
            forget_data()
        return with_noise(clean_split(cells[0].config)[0], cells[0].config)


@contextmanager
def _planned(
    overrides: Sequence[str], config_dir: str | Path | None, models: Mapping[str, Any] | None = None
) -> Iterator[list[Job]]:
    """Yield the jobs. Then forget the modules beside the configs, so that the next call sees any edit."""
    search_path, loaded = list(sys.path), set(sys.modules)
    try:
        yield plan([*overrides, *([f"--config-dir={config_dir}"] if config_dir else [])], models=models)
    finally:
        added = tuple(os.path.join(folder, "") for folder in sys.path if folder not in search_path)
        sys.path[:] = search_path
        for name in sys.modules.keys() - loaded:
            file = vars(sys.modules[name]).get("__file__") or ""
            if (
                file.startswith(added)
                and not is_installed(Path(file).resolve())
                and not is_ours(name.split(".")[0])
            ):
                del sys.modules[name]


@dataclass(frozen=True)
class ReadyJob:
    """A job that has passed every check, with what is left of it to run."""

    job: Job
    executor: Any
    finished: list[Config]
    pending: list[Cell]
    obstacles: dict[str, str]  # Why a pending cell cannot run, by its id.

    def run(self) -> pd.DataFrame:
        """Run what is left, and return the rows of all the job's cells."""
        folder, n_stopped = self.job.folder, len(self.obstacles)
        with plain_folder_errors(folder):
            folder.mkdir(parents=True, exist_ok=True)
            rows = update_runs_csv(folder)  # Finds an unusable folder before any work is done.
        counts = f"{len(self.finished)} already finished, {len(self.pending) - n_stopped} to run"
        stopped = f", {n_stopped} that cannot run" if n_stopped else ""
        note(f"{counted(len(self.job.cells), 'cell')}: {counts}{stopped}.")
        new: list[Config] = []
        if self.pending:
            new, rows = run_cells(self.pending, folder, self.executor, self.obstacles)
        for line in outdated_lines(rows):
            note(line)
        by_cell = {record["cell"]: record for record in (*self.finished, *new)}
        return as_frame([as_row(by_cell[cell.id]) for cell in self.job.cells])

    def has_succeeded(self, runs: pd.DataFrame) -> bool:
        """Say whether every cell has a result, and some a score. Meeting a limit is a result."""
        failures = ["error"] if self.job.config["allow_missing_data"] else ["error", "no data"]
        return bool((runs.status == "ok").any() and not runs.status.isin(failures).any())


def checked(jobs: list[Job]) -> list[ReadyJob]:
    """Check every job, before any of them runs."""
    return list(map(_checked, jobs))


def _checked(job: Job) -> ReadyJob:
    executor = preflight.built("executor", job.config["executor"])
    preflight.check_settings(job.cells)
    cells = with_fingerprints(job.cells)
    for line in job.notes:
        note(line)
    _review_data(cells)
    with plain_folder_errors(job.folder):
        if job.folder.is_file():  # `all_rows` would take it for a runs.csv.
            raise NotADirectoryError("it is a file")
        rows = all_rows(job.folder)
        refuse_taken_names(cells, rows, job.folder)
        versions = Versions(cells, rows, job.folder)
        versions.mark_edited()
        versions.replay(LocalExecutor() if is_inline(executor) else executor)
        records = [_finished(job.folder, cell) for cell in cells]
        if relabelled := _new_labels(cells, rows):
            update_runs_csv(job.folder, relabelled)
    pending = [cell for cell, record in zip(cells, records, strict=True) if not record]
    obstacles = preflight.find_obstacles(pending, runs_here=not getattr(executor, "is_remote", False))
    stopped = _obstacle_lines(pending, obstacles)
    if len(obstacles) == len(cells):
        raise UserError(" ".join(stopped))
    for line in (*improbable_values(job.config, cells), *preflight.unconfirmed_settings(pending), *stopped):
        warn(line)
    return ReadyJob(job, executor, list(filter(None, records)), pending, obstacles)


def _finished(folder: Path, cell: Cell) -> Config | None:
    record = finished_record(folder, cell)
    lacks_predictions = record and record["status"] == "ok" and read_predictions(folder, record) is None
    return record | {"label": cell.label} if record and not lacks_predictions else None


def _new_labels(cells: list[Cell], rows: list[Row]) -> dict[str, Row]:
    """Return the stored rows that this call labels otherwise. A file's label is for all its variants."""
    of_variant = {(cell.labels["model"], cell.labels["variant"]): cell.label for cell in cells}
    of_model = {cell.labels["model"]: cell.label for cell in cells if cell.has_label_of_file}
    labels = (of_variant.get((row["model"], row["variant"]), of_model.get(row["model"])) for row in rows)
    return {
        row["cell"]: {"label": label}
        for row, label in zip(rows, labels, strict=True)
        if label not in (None, row.get("label", ""))
    }


def _review_data(cells: list[Cell]) -> None:
    for same_data in grouped(cells, lambda cell: str(cell.config["dataset"])).values():
        keeps_copies_together = all(prepare["group_copies"] for prepare in distinct(same_data, "prepare"))
        for line in build(same_data[0].config["dataset"]).review(keeps_copies_together):
            if line.lstrip().startswith("Warning: "):
                warn(line.partition("Warning: ")[2])
            else:
                note(line)


def _obstacle_lines(cells: list[Cell], obstacles: dict[str, str]) -> list[str]:
    lines = []
    stopped = [cell for cell in cells if cell.id in obstacles]
    for reason, some in grouped(stopped, lambda cell: obstacles[cell.id]).items():
        models = ", ".join(dict.fromkeys(cell.labels["model"] for cell in some))
        datasets = ", ".join(dict.fromkeys(cell.labels["dataset"] for cell in some))
        lines.append(f"{models} cannot run on {datasets}. {reason}")
    return lines
