"""Run the cells that have no valid record yet."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from experiments.cells import Cell, Config, build, canonical, digest
from experiments.errors import UserError
from experiments.escaping import one_line
from experiments.planning.preflight import built, check_settings, distinct
from experiments.report.summary import count_of_cells
from experiments.store.fingerprints import code_digest, forget_code, library_versions
from experiments.store.records import make_record, read_record, update_runs_csv, write_record


def with_fingerprints(cells: list[Cell]) -> list[Cell]:
    forget_code()
    content_keys = {
        canonical(dataset): built("dataset", dataset).content_key() for dataset in distinct(cells, "dataset")
    }
    stamped = []
    for cell in cells:
        code, content_key = code_digest(cell.config), content_keys[canonical(cell.config["dataset"])]
        fingerprint = digest([cell.config, content_key, code, library_versions()])
        stamped.append(dataclasses.replace(cell, code=code, content_key=content_key, fingerprint=fingerprint))
    return stamped


def finished_record(folder: Path, cell: Cell) -> Config | None:
    """The cell's record, if running it again could bring nothing new."""
    record = read_record(folder, cell.id)
    if record is None or record["fingerprint"] != cell.fingerprint:
        return None
    hit_same_limit = record["status"] in ("timeout", "out of memory") and record["limits"] == cell.limits
    return record if record["status"] == "ok" or hit_same_limit else None


def run_cells(cells: list[Cell], folder: Path, executor: Any) -> list[Config]:
    """The record of each cell, old or new. runs.csv is brought up to date even after Ctrl-C."""
    cells = with_fingerprints(cells)
    with _plain_folder_errors(folder):
        records = {cell.id: record for cell in cells if (record := finished_record(folder, cell))}
    pending = [cell for cell in cells if cell.id not in records]
    check_settings(pending)
    for dataset in distinct(cells, "dataset"):
        for line in build(dataset).describe():
            print(one_line(line))
    with _plain_folder_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        update_runs_csv(folder)  # Finds an unusable folder before any work is done.
    counts = f"{len(records)} already finished, {len(pending)} to run"
    print(f"{count_of_cells(len(cells))}: {counts}.", flush=True)
    if pending:
        with tqdm(total=len(pending), unit="cell", smoothing=0, mininterval=1) as progress:

            def deliver(cell: Cell, outcome: Config) -> None:
                with _plain_folder_errors(folder):
                    records[cell.id] = _save(folder, cell, outcome)
                progress.set_description(one_line(cell.labels["dataset"]), refresh=False)
                progress.update()

            try:
                executor.run(pending, deliver)
            finally:
                with _plain_folder_errors(folder):
                    update_runs_csv(folder)
    return [records[cell.id] for cell in cells]


def _save(folder: Path, cell: Cell, outcome: Config) -> Config:
    """The record as the terminal shows it, with this machine's paths in its reason."""
    if outcome["status"] != "ok":
        # Another run in the same folder may have finished the cell meanwhile.
        theirs = finished_record(folder, cell)
        if theirs and theirs["status"] == "ok":
            return theirs
    record = make_record(cell, outcome)
    write_record(folder, record)
    return record | {"reason": outcome["message"]} if "message" in outcome else record


@contextmanager
def _plain_folder_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(
            f"Cannot use output_dir={folder}: {error.strerror or error}. Cells already saved are intact; "
            "put that right and run the command again."
        ) from error
