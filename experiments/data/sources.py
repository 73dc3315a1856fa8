"""Where rows come from. A dataset's YAML file names one of these classes as its `_target_`."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.data.download import MIRRORS, fetch
from experiments.errors import UserError
from experiments.files import sha256_of
from experiments.values import require

if TYPE_CHECKING:
    from experiments.data.userfile import UserTable


@dataclass(frozen=True)
class Table:
    """Raw rows in file order: a numeric array, a DataFrame of mixed columns, or a Series of texts."""

    features: np.ndarray | pd.DataFrame | pd.Series
    labels: np.ndarray
    checksum: str
    categorical: str = "onehot"  # or "ordinal"
    tfidf: dict[str, Any] = field(default_factory=dict)


class Source:
    def load(self) -> Table:
        raise NotImplementedError

    def content_key(self) -> str:
        """Changes when the data does. Empty where the config already pins the content."""
        return ""

    def describe(self) -> list[str]:
        """Lines to show the user before a run."""
        return []

    def count_classes(self) -> int:
        return len(np.unique(self.load().labels))


@dataclass
class Delimited(Source):
    """A text table at a URL. `label` and `zero_is_missing` are column positions."""

    url: str
    sha256: str
    separator: str = ","
    header: bool = False
    label: int = -1
    categorical: str = "onehot"
    zero_is_missing: Sequence[int] = ()
    mirrors: Sequence[str] = ()

    def __post_init__(self) -> None:
        require(
            "dataset.categorical",
            self.categorical,
            (lambda value: value in ("onehot", "ordinal"), "onehot or ordinal"),
        )
        require("dataset.mirrors", self.mirrors, MIRRORS)

    def load(self) -> Table:
        frame = self._read(fetch(self.url, self.sha256, self.mirrors))
        labels = frame.pop(frame.columns[self.label]).to_numpy()
        for column in frame.columns[list(self.zero_is_missing)]:
            frame[column] = frame[column].replace(0, np.nan)
        return Table(frame.rename(columns=str), labels, self.sha256, self.categorical)

    def _read(self, path: Path) -> pd.DataFrame:
        header = 0 if self.header else None
        return pd.read_csv(path, sep=self.separator, header=header, skipinitialspace=True, na_filter=False)


class Arff(Delimited):
    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.separator, self.header) != (",", False):
            raise UserError("dataset.separator and dataset.header would have no effect on an ARFF file.")

    def _read(self, path: Path) -> pd.DataFrame:
        from scipy.io import arff

        frame = pd.DataFrame(arff.loadarff(path)[0])
        for column in frame.select_dtypes(exclude="number"):
            frame[column] = frame[column].str.decode("utf-8")
        return frame


class LetterSequences(Delimited):
    """Rows of label, name and a string of letters, which becomes one column a position."""

    def _read(self, path: Path) -> pd.DataFrame:
        frame = super()._read(path)
        return pd.DataFrame(frame[2].str.strip().map(list).tolist()).assign(label=frame[0])


class FromFunction(Source):
    """Rows that a function returns as (X, y): scikit-learn's bundled sets and its generators."""

    def __init__(self, function: str, **arguments: Any) -> None:
        self.function, self.arguments = function, arguments

    def content_key(self) -> str:
        """Of the files that the arguments name."""
        texts = (text for text in self.arguments.values() if isinstance(text, str))
        return " ".join(sha256_of(Path(text)) for text in texts if os.path.isfile(text))

    def load(self) -> Table:
        from hydra.utils import get_method

        make: Callable[..., tuple[np.ndarray, np.ndarray]] = get_method(self.function)
        parts = (part.toarray() if hasattr(part, "toarray") else part for part in make(**self.arguments))
        features, labels = map(np.ascontiguousarray, parts)
        digest = hashlib.sha256(features.data)
        digest.update(labels.tobytes())
        return Table(features, labels, digest.hexdigest())


class UserFile(Source):
    """A user's own table. The reader is imported late, so that other datasets do not pay for it."""

    def __init__(self, path: str, **options: Any) -> None:
        self.path, self.options = Path(path).expanduser(), options

    def content_key(self) -> str:
        from experiments.data.userfile.formats import check_file

        with self._naming_the_file():
            check_file(self.path)  # Before hashing, which is slow for a file far past the limit.
            return sha256_of(self.path)

    def describe(self) -> list[str]:
        return [f"File: {self.path}", *(f"  {line}" for line in self._read().summary)]

    def load(self) -> Table:
        table = self._read()
        return Table(table.features, table.labels, self.content_key())

    def _read(self) -> "UserTable":
        from experiments.data.userfile import read_table

        with self._naming_the_file():
            return read_table(self.path, **self.options)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        """A sweep may hold several files."""
        try:
            yield
        except UserError as error:
            raise UserError(f"{self.path}: {error}") from error
        except OSError as error:
            raise UserError(f"{self.path}: {error.strerror}. Check dataset.path.") from error
