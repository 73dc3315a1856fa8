"""Which of a folder's records its runs.csv already holds, so that a call need not read them all again.

The index holds a hash of runs.csv as we wrote it. After any edit to that file, every row is checked again.
"""

import json
import os
from contextlib import suppress
from pathlib import Path

from experiments.files import sha256_of, write_text
from qgb import __version__

_NAME = ".runs.index"
Stamps = dict[str, str]  # For each record's file, what changes whenever it is written.


def stamps_of_records(folder: Path) -> Stamps:
    stamps = {}
    with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder / "records") as entries:
        for entry in entries:
            if entry.name.endswith(".json"):
                with suppress(FileNotFoundError):
                    status = entry.stat()
                    stamps[entry.name] = f"{status.st_ino} {status.st_mtime_ns} {status.st_size}"
    return stamps


def indexed_stamps(folder: Path) -> Stamps | None:
    """Return the stamps of the records that runs.csv was written from, or None if it is not as we left it."""
    with suppress(OSError, LookupError, TypeError, ValueError):
        index = json.loads((folder / _NAME).read_bytes())
        if index["runs"] == _mark(folder):
            return dict(index["records"])
    return None


def write_index(folder: Path, stamps: Stamps) -> None:
    write_text(folder / _NAME, json.dumps({"runs": _mark(folder), "records": stamps}), is_durable=False)


def _mark(folder: Path) -> str:
    return f"{__version__} {sha256_of(folder / 'runs.csv')}"
