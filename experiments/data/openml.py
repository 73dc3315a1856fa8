"""A table from OpenML, by its id."""

import hashlib
import http.client
import json
import socket
import tempfile
import urllib.error
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock

from experiments.data import download
from experiments.data.download import data_folder, is_offline
from experiments.data.sources import Source, Table, UserFile
from experiments.errors import DataUnavailableError, UserError
from experiments.values import COUNT, require
from qgb._core.atomic import atomic_write


@dataclass
class OpenML(Source):
    """A table that is fetched once, kept as Parquet with its target last, and read like a user's file."""

    id: int
    target: int | str | None = None
    drop: tuple[int | str, ...] = ()
    group: int | str | None = None
    time: int | str | None = None
    independent: bool = False
    text: tuple[int | str, ...] = ()
    numbers: tuple[int | str, ...] = ()
    missing: tuple[float | str, ...] = ()
    merge_case: bool | str = "auto"
    reader: str | None = None

    def __post_init__(self) -> None:
        require("dataset.id", self.id, COUNT)

    def load(self) -> Table:
        table = self.as_file().load()
        return replace(table, checksum=_checksum(pd.DataFrame(table.features), table.labels))

    def review(self, keeps_copies_together: bool) -> list[str]:
        try:
            return self.as_file().review(keeps_copies_together)
        except DataUnavailableError:  # The cells will say so.
            return []

    @property
    def _path(self) -> Path:
        return data_folder() / f"openml-{self.id}.parquet"

    def as_file(self) -> UserFile:
        if not (path := self._path).exists():
            self._download(path)
        if self.target is None and not pd.read_parquet(path, columns=[]).attrs.get("has_target", True):
            raise UserError(
                f"OpenML's dataset {self.id} has no one default target. Name it in dataset.target."
            )
        options = {name: value for name, value in vars(self).items() if name != "id"}
        options["target"] = -1 if self.target is None else self.target
        return UserFile(str(path), **options)

    def _download(self, path: Path) -> None:
        absent = f"OpenML's dataset {self.id} is not in {path.parent}"
        if is_offline():
            raise DataUnavailableError(f"{absent}, and QGB_OFFLINE forbids downloads.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(path.with_name(f".{path.name}.lock")):
                if not path.exists():  # Else another process fetched it while this one waited.
                    frame = self._fetch()
                    with atomic_write(path) as stream:
                        stream.write(frame.to_parquet(index=False))
        except (OSError, ValueError, KeyError, EOFError, http.client.HTTPException) as error:
            cause, advice = " ".join(str(error).split()), _advice(error)
            raise DataUnavailableError(f"{absent}, and its download failed ({cause}).{advice}") from error

    def _fetch(self) -> pd.DataFrame:
        from sklearn.datasets import fetch_openml

        from qgb.tables.limits import check_shape

        with tempfile.TemporaryDirectory() as cache, _sockets_timing_out():
            fetch = partial(fetch_openml, data_id=self.id, data_home=cache, n_retries=1)
            try:
                try:
                    bunch = fetch(as_frame=True)
                except TypeError:  # The quicker parser fails on categories that look like numbers.
                    bunch = fetch(as_frame=True, parser="liac-arff")
                features = bunch.data
            except ValueError as error:
                if "sparse" not in str(error).lower():
                    raise
                bunch = fetch(as_frame=False)
                check_shape(bunch.data.shape[0], bunch.data.shape[1], "Choose a smaller dataset.")
                features = pd.DataFrame(bunch.data.toarray(), columns=bunch.feature_names)
        targets = pd.DataFrame(bunch.target, columns=bunch.target_names or None)
        frame = pd.concat([features, targets], axis=1)
        frame.attrs["has_target"] = targets.shape[1] == 1
        return frame


def _advice(error: Exception) -> str:
    if type(error).__name__ == "OpenMLError":  # scikit-learn's name for the answer 412: no such dataset.
        return " Check dataset.id."
    return " Try again later." if isinstance(error, urllib.error.HTTPError) and error.code >= 429 else ""


@contextmanager
def _sockets_timing_out() -> Iterator[None]:
    """Give new sockets our timeout, since scikit-learn opens its URLs with none."""
    before = socket.getdefaulttimeout()
    socket.setdefaulttimeout(download.TIMEOUT_SECONDS)
    try:
        yield
    finally:
        socket.setdefaulttimeout(before)


def _checksum(features: pd.DataFrame, labels: np.ndarray) -> str:
    """Return a hash of the values. The file's bytes also hold its writers' versions."""
    digest = hashlib.sha256(json.dumps([list(features), labels.tolist()]).encode())
    for _, values in features.items():
        if values.dtype.kind == "f":
            digest.update(np.where(values.isna(), np.nan, values).astype("<f8").tobytes())
        else:
            digest.update(json.dumps(values.tolist()).encode())
    return digest.hexdigest()
