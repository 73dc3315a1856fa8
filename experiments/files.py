"""Writing files whole or not at all, hashing them, and naming them."""

import hashlib
import os
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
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


def shortest_names(paths: Collection[str]) -> dict[str, str]:
    """Return for each path its file's name, with as many of its folders as tell it from the other paths."""
    parts = {path: PurePath(path).parts for path in paths}
    names = {}
    for path, own in parts.items():
        n_parts = 1
        while any(other != own and other[-n_parts:] == own[-n_parts:] for other in parts.values()):
            n_parts += 1
        names[path] = PurePath(*own[-n_parts:]).as_posix()
    return names
