"""Writing text files, hashing files, and naming them."""

import hashlib
from collections.abc import Collection
from pathlib import Path, PurePath

from qgb._core.atomic import atomic_write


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
