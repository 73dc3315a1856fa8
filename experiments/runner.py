"""Run the cells that have no valid record yet."""

import dataclasses
from pathlib import Path
from typing import Any

from tqdm import tqdm

from experiments.cells import Cell, Config, build, canonical, digest
from experiments.data.prepare import Preparation
from experiments.errors import UserError
from experiments.escaping import one_line
from experiments.provenance import code_digest, library_versions
from experiments.records import make_record, read_record, update_runs_csv, write_record


def with_fingerprints(cells: list[Cell]) -> list[Cell]:
    content_keys = {
        canonical(dataset): _built("dataset", dataset).content_key()
        for dataset in _distinct(cells, "dataset")
    }
    stamped = []
    for cell in cells:
        code = code_digest(cell.config)
        parts = [cell.config, content_keys[canonical(cell.config["dataset"])], code, library_versions()]
        stamped.append(dataclasses.replace(cell, code=code, fingerprint=digest(parts)))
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
    records = {cell.id: record for cell in cells if (record := finished_record(folder, cell))}
    pending = [cell for cell in cells if cell.id not in records]
    _check_settings(pending)
    for dataset in _distinct(cells, "dataset"):
        for line in build(dataset).describe():
            print(one_line(line))
    print(f"{len(cells)} cells: {len(records)} already finished, {len(pending)} to run.", flush=True)
    folder.mkdir(parents=True, exist_ok=True)
    update_runs_csv(folder)  # Finds an unusable folder before any work is done.
    if pending:
        with tqdm(total=len(pending), unit="cell", smoothing=0, mininterval=1) as progress:

            def deliver(cell: Cell, outcome: Config) -> None:
                records[cell.id] = make_record(cell, outcome)
                write_record(folder, records[cell.id])
                progress.set_description(one_line(cell.labels["dataset"]), refresh=False)
                progress.update()

            try:
                executor.run(pending, deliver)
            finally:
                update_runs_csv(folder)
    return [records[cell.id] for cell in cells]


def _distinct(cells: list[Cell], key: str) -> list[Config]:
    return list({canonical(cell.config[key]): cell.config[key] for cell in cells}.values())


def _built(group: str, config: Config) -> Any:
    try:
        built = build(config)
        if hasattr(built, "_parameter_constraints"):
            built._validate_params()
    except (TypeError, ValueError, ImportError) as error:
        raise UserError(f"{group}={config['name']}: {error}") from error
    return built


def _check_settings(cells: list[Cell]) -> None:
    """Refuse a mistyped value now, once, instead of in every cell."""
    for noise in _distinct(cells, "noise"):
        _built("noise", noise)
    for prepare in _distinct(cells, "prepare"):
        Preparation(**prepare)
    # Models at their defaults need no check, and importing them all takes seconds.
    for model in _distinct([cell for cell in cells if cell.labels["variant"]], "model"):
        _built("model", model)
