"""20 Newsgroups, by way of scikit-learn's cache."""

import contextlib
import hashlib
import io
import pickle
import tarfile
import tempfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.data.download import MIRRORS, data_folder, fetch
from experiments.data.sources import Source, Table
from experiments.errors import DataUnavailableError
from experiments.values import require
from qgb._core.atomic import atomic_write

_ARCHIVE = "20news-bydate.tar.gz"
_CACHE = "20news-bydate_py3.pkz"


@dataclass
class Newsgroups(Source):
    url: str
    sha256: str  # of the archive
    posts_sha256: str  # of every post and its group, since the cache's own bytes vary
    categories: list[str]
    remove: list[str]
    tfidf: dict[str, Any]
    mirrors: Sequence[str] = ()

    def __post_init__(self) -> None:
        require("dataset.mirrors", self.mirrors, MIRRORS)

    def count_classes(self) -> int:
        return len(set(self.categories))

    def load(self) -> Table:
        folder = data_folder()
        if _posts_checksum(folder) == self.posts_sha256:
            return self._table(folder)
        try:
            archive = fetch(self.url, self.sha256, self.mirrors, _ARCHIVE)
        except DataUnavailableError as error:
            state = "is corrupt" if (folder / _CACHE).exists() else "is missing"
            raise DataUnavailableError(f"{_CACHE} {state}; it is made from {_ARCHIVE}. {error}") from error
        with tempfile.TemporaryDirectory() as name:
            scratch = Path(name)
            _make_cache(archive, scratch)
            if _posts_checksum(scratch) != self.posts_sha256:
                raise DataUnavailableError(f"{archive} does not hold the posts of {self.url}.")
            # A read-only data folder costs only the unpacking next time.
            with contextlib.suppress(OSError), atomic_write(folder / _CACHE) as stream:
                stream.write((scratch / _CACHE).read_bytes())
            return self._table(scratch)

    def _table(self, folder: Path) -> Table:
        posts = _posts(folder, categories=list(self.categories), remove=tuple(self.remove))
        return Table(pd.Series(posts.data, dtype=object), posts.target, self.posts_sha256, tfidf=self.tfidf)


def _make_cache(archive: Path, folder: Path) -> None:
    """Make scikit-learn's cache from the archive. Its own routine may download, even when offline."""
    from sklearn.datasets import load_files

    # Python before 3.11.4 has no filter for extractall, so only plain files are taken, and by hand.
    with tarfile.open(archive) as packed:
        for member in filter(tarfile.TarInfo.isfile, packed):
            path = (folder / member.name).resolve()
            if path.is_relative_to(folder.resolve()) and (post := packed.extractfile(member)):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(post.read())
    parts = {
        part: load_files(folder / f"20news-bydate-{part}", encoding="latin1") for part in ("train", "test")
    }
    (folder / _CACHE).write_bytes(zlib.compress(pickle.dumps(parts)))


def _posts(folder: Path, **options: Any) -> Any:
    from sklearn.datasets import fetch_20newsgroups

    with contextlib.redirect_stdout(io.StringIO()):
        return fetch_20newsgroups(data_home=folder, subset="all", download_if_missing=False, **options)


def _posts_checksum(folder: Path) -> str | None:
    try:
        posts = _posts(folder)
    except OSError:
        return None
    return hashlib.sha256("\0".join(posts.data).encode() + posts.target.astype("<i8").tobytes()).hexdigest()
