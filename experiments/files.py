"""Writing files whole or not at all, and hashing them."""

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


def write_text(path: Path, text: str, is_durable: bool = True) -> None:
    try:
        with atomic_write(path, is_durable) as stream:
            stream.write(text.encode(errors="backslashreplace"))  # A file's name need not be Unicode.
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
