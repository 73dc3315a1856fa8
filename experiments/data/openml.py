"""A table from OpenML, by its id."""

import http.client
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from filelock import FileLock

from experiments.data.download import data_folder, is_offline
from experiments.data.sources import Source, Table, UserFile
from experiments.errors import DataUnavailableError, UserError
from experiments.files import atomic_write
from experiments.values import COUNT, require


@dataclass
class OpenML(Source):
    """It is fetched once, kept as Parquet with its own target last, and read like a user's file."""

    id: int
    target: int | str | None = None
    drop: tuple[int | str, ...] = ()

    def __post_init__(self) -> None:
        require("dataset.id", self.id, COUNT)

    def load(self) -> Table:
        return self.as_file().load()

    def describe(self) -> list[str]:
        try:
            return self.as_file().describe()
        except DataUnavailableError:  # The cells will say so.
            return []

    def as_file(self) -> UserFile:
        path = data_folder() / f"openml-{self.id}.parquet"
        if not path.exists():
            self._download(path)
        if self.target is None and not pd.read_parquet(path, columns=[]).attrs.get("has_target", True):
            raise UserError(
                f"OpenML's dataset {self.id} has no one default target. Name it in dataset.target."
            )
        return UserFile(str(path), target=-1 if self.target is None else self.target, drop=self.drop)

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
                        frame.to_parquet(buffer := io.BytesIO(), index=False)
                        stream.write(buffer.getvalue())
        except (OSError, ValueError, KeyError, EOFError, http.client.HTTPException) as error:
            cause = " ".join(str(error).split())
            raise DataUnavailableError(
                f"{absent}, and its download failed ({cause}). Check dataset.id."
            ) from error

    def _fetch(self) -> pd.DataFrame:
        from sklearn.datasets import fetch_openml

        with tempfile.TemporaryDirectory() as cache:
            try:
                bunch = fetch_openml(data_id=self.id, data_home=cache, as_frame=True)
                features = bunch.data
            except ValueError as error:
                if "sparse" not in str(error).lower():
                    raise
                bunch = fetch_openml(data_id=self.id, data_home=cache, as_frame=False)
                features = pd.DataFrame(bunch.data.toarray(), columns=bunch.feature_names)
        targets = pd.DataFrame(bunch.target, columns=bunch.target_names or None)
        frame = pd.concat([features, targets], axis=1)
        frame.attrs["has_target"] = targets.shape[1] == 1
        return frame
