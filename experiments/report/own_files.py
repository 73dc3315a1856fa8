"""Write a report's tables and figures, but never over a file that is the user's.

A CSV file or an image has no place for a mark. So a folder keeps the hash of each file that was written into
it.
"""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from experiments.errors import UserError
from experiments.files import sha256_of, write_text
from qgb._core.atomic import atomic_write

HASHES = ".written"


class OwnFiles:
    """The files that a report wrote into `folder`. One with no hash counts if an earlier page `linked` it."""

    def __init__(self, folder: Path, linked: Collection[str] = ()) -> None:
        self._folder, self._linked, path = folder, linked, folder / HASHES
        lines = path.read_text("utf-8", "replace").splitlines() if path.exists() else []
        self._hashes = {name: checksum for checksum, _, name in (line.partition("  ") for line in lines)}

    def write(self, files: Mapping[str, bytes], stale: Iterable[str] = ()) -> None:
        """Write the `files`, or none if one would replace the user's. Delete our `stale` ones."""
        hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        for name in files:
            if not self._is_free(name, hashes[name]):
                raise not_ours(self._folder / name)
        try:
            for name, content in files.items():
                with atomic_write(self._folder / name, is_durable=False) as stream:
                    stream.write(content)
                self._hashes[name] = hashes[name]
            for name in filter(self._is_free, stale):
                (self._folder / name).unlink(missing_ok=True)
                self._hashes.pop(name, None)
        finally:
            lines = [f"{checksum}  {name}\n" for name, checksum in sorted(self._hashes.items())]
            write_text(self._folder / HASHES, "".join(lines))

    def _is_free(self, name: str, new_hash: str = "") -> bool:
        path = self._folder / name
        if not path.exists():
            return True
        return sha256_of(path) in (new_hash, self._hashes.get(name)) or (
            name in self._linked and name not in self._hashes
        )


def not_ours(path: Path) -> UserError:
    return UserError(
        f"{path} was not written by qgb, or was edited since, and would be replaced. Move it away first."
    )
