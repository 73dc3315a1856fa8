"""Run cells, and save each outcome as it comes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from experiments.cells import Cell
from experiments.configs import Config
from experiments.errors import UserError
from experiments.escaping import one_line
from experiments.execution.local import Deliver
from experiments.execution.worker import failure
from experiments.store.fingerprints import finished_record
from experiments.store.records import make_record, update_runs_csv, write_record


def run_cells(
    cells: list[Cell], folder: Path, executor: Any, obstacles: Mapping[str, str] = {}
) -> list[Config]:
    """Return the new records. runs.csv is brought up to date even after Ctrl-C.

    A cell whose id is in `obstacles` is not run, but recorded as an error with that reason.
    """
    records = []

    def deliver(cell: Cell, outcome: Config) -> None:
        with plain_folder_errors(folder):
            records.append(_save(folder, cell, outcome))

    for cell in cells:
        if cell.id in obstacles:
            deliver(cell, failure("error", obstacles[cell.id]))
    try:
        run_with_progress([cell for cell in cells if cell.id not in obstacles], executor, deliver)
    finally:
        with plain_folder_errors(folder):
            update_runs_csv(folder)
    return records


def run_with_progress(cells: list[Cell], executor: Any, deliver: Deliver) -> None:
    if not cells:
        return
    with tqdm(total=len(cells), unit="cell", smoothing=0, mininterval=1) as progress:

        def deliver_and_count(cell: Cell, outcome: Config) -> None:
            deliver(cell, outcome)
            progress.set_description(one_line(cell.labels["dataset"]), refresh=False)
            progress.update()

        executor.run(cells, deliver_and_count)


def _save(folder: Path, cell: Cell, outcome: Config) -> Config:
    """Write the record. Return it as the terminal shows it, with this machine's paths in its reason."""
    if outcome["status"] != "ok":
        # Another run in the same folder may have finished the cell meanwhile.
        theirs = finished_record(folder, cell)
        if theirs and theirs["status"] == "ok":
            return theirs
    record = make_record(cell, outcome)
    write_record(folder, record)
    return record | {"reason": outcome["message"]} if "message" in outcome else record


@contextmanager
def plain_folder_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(
            f"Cannot use output_dir={folder}: {error.strerror or error}. Cells already saved are intact; "
            "put that right and run the command again."
        ) from error
