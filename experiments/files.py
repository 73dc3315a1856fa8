"""Writing text files, hashing files, and naming them."""

import hashlib
import os
from collections.abc import Callable, Collection, Iterable
from pathlib import Path, PurePath

from experiments.errors import UserError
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


def checked_output(
    path: Path, others: Iterable[Path], is_ours: Callable[[Path], bool], overwrite: bool
) -> Path:
    """Return where to write `path`. Raise if it cannot be written, or would replace one of `others`.

    Without `overwrite`, it replaces only an empty file, or one that `is_ours` knows for an earlier output.
    """
    target = Path(os.path.realpath(path.expanduser()))
    for other in others:
        if target == other.resolve() or (target.exists() and other.exists() and target.samefile(other)):
            raise UserError(
                f"{path} would overwrite {other}, which this command also uses. Choose another name."
            )
    if target.exists() and not target.is_file():
        raise UserError(f"{path} is a folder or a device. Name a file to write.")
    if target.exists() and target.stat().st_size and not (overwrite or is_ours(target)):
        raise UserError(
            f"{path} exists, and is no earlier output of this command. Choose another name, or add "
            "--overwrite."
        )
    folder = next(parent for parent in target.parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise UserError(f"{path} cannot be written, since {folder} is not a folder that you may write in.")
    return target
