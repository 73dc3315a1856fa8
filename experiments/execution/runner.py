"""Run cells, and save each outcome as it comes."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from experiments.cells import Cell
from experiments.configs import Config
from experiments.errors import UserError
from experiments.escaping import one_line
from experiments.execution.worker import failure
from experiments.executors import Deliver
from experiments.records import all_rows, make_record, update_runs_csv, write_record
from experiments.store.fingerprints import finished_record
from experiments.store.predictions import PREDICTED, write_predictions
from experiments.store.rows import FAILS_NOW, Row


def run_cells(
    cells: list[Cell], folder: Path, executor: Any, obstacles: Mapping[str, str] = {}
) -> tuple[list[Config], list[Row]]:
    """Return the new records, and all the folder's rows. runs.csv is brought up to date even after Ctrl-C.

    A cell whose id is in `obstacles` is not run, but recorded as an error with that reason. A cell that
    fails keeps its earlier score, as outdated.
    """
    records: list[Config] = []
    amendments: dict[str, Row] = {}
    scored = cache(lambda: {row["cell"]: row for row in all_rows(folder) if row["status"] == "ok"})

    def deliver(cell: Cell, outcome: Config) -> None:
        record = make_record(cell, outcome)
        with plain_folder_errors(folder):
            # Another run in the same folder may have finished the cell meanwhile.
            theirs = outcome["status"] != "ok" and finished_record(folder, cell)
            if theirs and theirs["status"] == "ok":
                record = theirs
            elif outcome["status"] in ("error", "no data") and cell.id in scored():
                # A typo must cost no score.
                amendments[cell.id] = {"outdated": scored()[cell.id].get("outdated") or FAILS_NOW}
            else:
                write_predictions(folder, record, outcome.get(PREDICTED))
                write_record(folder, record)
        # The terminal shows the reason with this machine's paths in it.
        records.append(
            record | {"reason": outcome["message"]}
            if "message" in outcome and record is not theirs
            else record
        )

    try:
        for cell in cells:
            if cell.id in obstacles:
                deliver(cell, failure("error", obstacles[cell.id]))
        run_with_progress([cell for cell in cells if cell.id not in obstacles], executor, deliver)
    finally:
        with plain_folder_errors(folder):
            rows = update_runs_csv(folder, amendments)
    return records, rows


def is_inline(executor: Any) -> bool:
    return getattr(executor, "is_inline", False)


def run_with_progress(cells: list[Cell], executor: Any, deliver: Deliver) -> None:
    if not cells:
        return
    with warnings.catch_warnings(action="ignore"):  # A notebook without widgets gets the plain bar.
        from tqdm.auto import tqdm
    with tqdm(
        total=len(cells), unit="cell", smoothing=0, mininterval=1, disable=is_inline(executor)
    ) as progress:

        def deliver_and_count(cell: Cell, outcome: Config) -> None:
            deliver(cell, outcome)
            progress.set_description(one_line(cell.labels["dataset"]), refresh=False)
            progress.update()

        executor.run(cells, deliver_and_count)


@contextmanager
def plain_folder_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(
            f"Cannot use output_dir={folder}: {error.strerror or error}. Cells already saved are intact; "
            "put that right and run the command again."
        ) from error
