"""What a result depends on: its config, data, code and libraries."""

from dataclasses import replace
from pathlib import Path

from experiments.cells import Cell, distinct
from experiments.configs import PATH_KEYS, Config, build, digest
from experiments.records import read_record
from experiments.store import code
from experiments.store.provenance import versions_for


def with_fingerprints(cells: list[Cell], look_again: bool = True) -> list[Cell]:
    """Return the cells with their fingerprints. Without `look_again`, code is not hashed a second time."""
    if look_again:
        code.forget_code()
    content_keys = {str(dataset): build(dataset).content_key() for dataset in distinct(cells, "dataset")}
    code_digests: dict[tuple[int, ...], str] = {}
    stamped, search_path = [], tuple(code.own_search_path())
    for cell in cells:
        dataset = cell.config["dataset"]
        # The cells of one setting share these objects, so their code is looked up once.
        parts = tuple(id(value) for key, value in cell.config.items() if key not in ("seed", "fold", "draw"))
        if parts not in code_digests:
            code_digests[parts] = code.code_digest(cell.config)
        code_digest, content_key = code_digests[parts], content_keys[str(dataset)]
        # Mirrors serve the same bytes, and the cell's id holds its paths.
        config = cell.config | {"dataset": dataset | dict.fromkeys(("mirrors", *PATH_KEYS))}
        fingerprint = digest([config, content_key, code_digest, versions_for(config)])
        stamped.append(
            replace(
                cell,
                code=code_digest,
                content_key=content_key,
                fingerprint=fingerprint,
                search_path=search_path,
            )
        )
    return stamped


def finished_record(folder: Path, cell: Cell) -> Config | None:
    """Return the cell's record, if running it again could bring nothing new."""
    record = None if cell.is_in_memory else read_record(folder, cell.id)
    if record is None or record["fingerprint"] != cell.fingerprint or record.get("outdated"):
        return None
    hit_same_limit = record["status"] in ("timeout", "out of memory") and record["limits"] == cell.limits
    return record if record["status"] == "ok" or hit_same_limit else None
