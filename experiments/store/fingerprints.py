"""What a result depends on: its config, data, code and libraries."""

import dataclasses
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

from experiments.cells import Cell, Config, build, digest, distinct
from experiments.store import code
from experiments.store.records import read_record


@cache
def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in code.LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


@cache
def machine() -> str:
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        names = (
            line.split(":")[1].strip()
            for line in cpuinfo.read_text("utf-8").splitlines()
            if "model name" in line
        )
        processor = next(names, processor)
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{processor}, {psutil.cpu_count()} cores, {memory:.0f} GiB, {platform.system()} {platform.machine()}"
    )


def with_fingerprints(cells: list[Cell]) -> list[Cell]:
    code.forget_code()
    content_keys = {str(dataset): build(dataset).content_key() for dataset in distinct(cells, "dataset")}
    code_digests: dict[tuple[int, ...], str] = {}
    stamped = []
    for cell in cells:
        dataset = cell.config["dataset"]
        parts = tuple(
            id(value) for key, value in cell.config.items() if key not in ("seed", "fold")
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
