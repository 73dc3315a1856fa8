"""What a result depends on: its config, data, code and libraries."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from experiments.cells import Cell, distinct
from experiments.configs import Config, build, digest
from experiments.store import code
from experiments.store.provenance import library_versions
from experiments.store.records import read_record
from experiments.store.rows import Row


def with_fingerprints(cells: list[Cell], look_again: bool = True) -> list[Cell]:
    """Return the cells with their fingerprints. Without `look_again`, code is not hashed a second time."""
    if look_again:
        code.forget_code()
    content_keys = {str(dataset): build(dataset).content_key() for dataset in distinct(cells, "dataset")}
    code_digests: dict[tuple[int, ...], str] = {}
    stamped = []
    for cell in cells:
        dataset = cell.config["dataset"]
        # The cells of one setting share these objects, so their code is looked up once.
        parts = tuple(id(value) for key, value in cell.config.items() if key not in ("seed", "fold", "draw"))
        if parts not in code_digests:
            code_digests[parts] = code.code_digest(cell.config)
        code_digest, content_key = code_digests[parts], content_keys[str(dataset)]
        config = cell.config | {"dataset": dataset | {"mirrors": None}}  # They serve the same bytes.
        fingerprint = digest([config, content_key, code_digest, library_versions()])
        stamped.append(replace(cell, code=code_digest, content_key=content_key, fingerprint=fingerprint))
    return stamped


def finished_record(folder: Path, cell: Cell) -> Config | None:
    """Return the cell's record, if running it again could bring nothing new."""
    record = read_record(folder, cell.id)
    if record is None or record["fingerprint"] != cell.fingerprint:
        return None
    if cell.own_packages:
        digests = record.get("own_code")
        if not isinstance(digests, dict) or not code.is_unchanged(digests, cell.config):
            return None
    hit_same_limit = record["status"] in ("timeout", "out of memory") and record["limits"] == cell.limits
    return record if record["status"] == "ok" or hit_same_limit else None


def outdated_rows(cells: list[Cell], rows: list[Row], folder: Path) -> list[str]:
    """Return a warning for each model of the user's whose other rows come from before an edit."""
    asked_for = {cell.id for cell in cells}
    by_model = {cell.labels["model"]: cell for cell in cells}
    outdated: Counter[str] = Counter()
    for row in rows:
        if row["model"] not in by_model or row["cell"] in asked_for:
            continue
        cell = by_model[row["model"]]
        now = cell.description.method.model.origin
        if (cell.own_packages or "place" in now) and (record := read_record(folder, row["cell"])):
            before = record.get("origins", {}).get("model", now)
            is_edited = before["file"] == now["file"] and before.get("content") != now.get("content")
            if is_edited or not code.is_unchanged(record.get("own_code", {}), record["config"]):
                outdated[row["model"]] += 1
    return [
        f"{count} other row(s) of {model} in {folder} are from before an edit. Run them again too."
        for model, count in outdated.items()
    ]
