"""Writing a file whole or not at all."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: Path, is_durable: bool = True) -> Iterator[BinaryIO]:
    """Replace `path` only once the block has ended well, so a kill or a full disk leaves it intact.

    With `is_durable`, a power cut also leaves it intact.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{_partial_prefix(path)}{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
            if is_durable:
                stream.flush()
                os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def remove_partials(path: Path) -> None:
    """Delete what killed writers of `path` left. The caller must know that none is at work."""
    for partial in path.parent.glob(f"{_partial_prefix(path)}*.partial"):
        partial.unlink(missing_ok=True)


def _partial_prefix(path: Path) -> str:
    # A hash, since the name itself may be as long as the file system allows.
    return f".{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:8]}-"
