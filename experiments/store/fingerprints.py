"""What a result depends on: its config, data, code and libraries."""

import dataclasses
from pathlib import Path

from experiments.cells import Cell, distinct
from experiments.configs import Config, build, digest
from experiments.store import code
from experiments.store.provenance import library_versions
from experiments.store.records import read_record


def with_fingerprints(cells: list[Cell], look_again: bool = True) -> list[Cell]:
    """Without `look_again`, code that this process has hashed is taken to be unchanged."""
    if look_again:
        code.forget_code()
    content_keys = {str(dataset): build(dataset).content_key() for dataset in distinct(cells, "dataset")}
    code_digests: dict[tuple[int, ...], str] = {}
    stamped = []
    for cell in cells:
        dataset = cell.config["dataset"]
        parts = tuple(
            id(value) for key, value in cell.config.items() if key not in ("seed", "fold", "draw")
        )  # Seeds share them.
        if parts not in code_digests:
            code_digests[parts] = code.code_digest(cell.config)
        code_digest, content_key = code_digests[parts], content_keys[str(dataset)]
        config = cell.config | {"dataset": dataset | {"mirrors": None}}  # They serve the same bytes.
        fingerprint = digest([config, content_key, code_digest, library_versions()])
        stamped.append(
            dataclasses.replace(cell, code=code_digest, content_key=content_key, fingerprint=fingerprint)
        )
    return stamped


def finished_record(folder: Path, cell: Cell) -> Config | None:
    """The cell's record, if running it again could bring nothing new."""
    record = read_record(folder, cell.id)
    if record is None or record["fingerprint"] != cell.fingerprint:
        return None
    if cell.own_packages:
        digests = record.get("own_code")
        if not isinstance(digests, dict) or not code.is_unchanged(digests, cell.config):
            return None
    hit_same_limit = record["status"] in ("timeout", "out of memory") and record["limits"] == cell.limits
    return record if record["status"] == "ok" or hit_same_limit else None
