"""Where rows come from. A dataset's YAML file names one of these classes as its `_target_`."""

import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.data.download import MIRRORS, fetch
from experiments.errors import UserError
from experiments.files import sha256_of
from experiments.values import one_of, require
from qgb._core.copies import count_copies, first_copies, group_numbers

if TYPE_CHECKING:
    from qgb.tables import UserTable
    from qgb.tables.options import Options

ENCODING = one_of("onehot", "ordinal")


@dataclass(frozen=True)
class Table:
    """Raw rows in file order: a numeric array, a DataFrame of mixed columns, or a Series of texts."""

    features: np.ndarray | pd.DataFrame | pd.Series
    labels: np.ndarray
    checksum: str
    categorical: str = "onehot"  # or "ordinal"
    tfidf: dict[str, Any] = field(default_factory=dict)
    dates: Sequence[str] = ()  # Columns that count days since 1970.
    n_test: int = 0  # So many of the last rows are the test rows. With none, the rows are split at random.
    groups: np.ndarray | None = None  # (rows,) Numbers from 0. A group stays on one side of a split.
    times: np.ndarray | None = None  # (rows,) The test rows are the latest.
    coded: Sequence[str] = ()  # Columns of categories that look like numbers.
    lines: np.ndarray | None = None  # (rows,) Where each stands in the user's file.

    def unseen_test_rows(self, leaves_out_copies: bool) -> np.ndarray:
        """Return the positions of the test rows that share no group with a training row, and copy none."""
        n_train = len(self.labels) - self.n_test
        is_seen = np.zeros(self.n_test, bool)
        if leaves_out_copies:
            is_seen |= first_copies(self.features)[n_train:] < n_train
        if self.groups is not None:
            is_seen |= np.isin(self.groups[n_train:], self.groups[:n_train])
        if is_seen.all():
            raise UserError(
                "Every row of dataset.test_path repeats a training row or belongs to a training row's "
                "group, so it would test nothing. Give other test rows, or leave dataset.test_path out."
            )
        return n_train + np.flatnonzero(~is_seen)


class Source:
    """Where a dataset's rows come from. A subclass needs only `load`."""

    def load(self) -> Table:
        raise NotImplementedError

    def content_key(self) -> str:
        """Return text that changes when the data does. It is empty where the config pins the content."""
        return ""

    def review(self, keeps_copies_together: bool) -> list[str]:
        """Return lines to show before a run. Raise a `UserError` if its scores would not be honest."""
        return []

    def count_classes(self) -> int:
        return len(np.unique(self.load().labels))


@dataclass
class Delimited(Source):
    """A text table at a URL. Columns are given by their positions in the file, from 0.

    `zero_is_missing` alone counts them without the label.
    """

    url: str
    sha256: str
    separator: str = ","
    header: bool = False
    label: int = -1
    categorical: str = "onehot"
    zero_is_missing: Sequence[int] = ()
    mirrors: Sequence[str] = ()
    drop: Sequence[int] = ()
    text: Sequence[int] = ()  # Columns of categories that look like numbers.
    blank_is_missing: Sequence[int] = ()  # Columns of numbers with gaps.
    drop_classes: Sequence[str] = ()

    def __post_init__(self) -> None:
        require("dataset.categorical", self.categorical, ENCODING)
        require("dataset.mirrors", self.mirrors, MIRRORS)

    def load(self) -> Table:
        frame = self._read(fetch(self.url, self.sha256, self.mirrors))
        names = frame.columns
        frame = frame[~frame[names[self.label]].isin(self.drop_classes)].reset_index(drop=True)
        labels = frame.pop(names[self.label]).to_numpy()
        for column in frame.columns[list(self.zero_is_missing)]:
            frame[column] = frame[column].replace(0, np.nan)
        for column in names[list(self.blank_is_missing)]:
            frame[column] = pd.to_numeric(frame[column].replace("", np.nan))
        coded = names[list(self.text)]
        frame = frame.astype(dict.fromkeys(coded, str)).drop(columns=names[list(self.drop)])
        features = frame.rename(columns=str)
        return Table(features, labels, self.sha256, self.categorical, coded=list(map(str, coded)))

    def _read(self, path: Path) -> pd.DataFrame:
        header = 0 if self.header else None
        return pd.read_csv(path, sep=self.separator, header=header, skipinitialspace=True, na_filter=False)


class Arff(Delimited):
    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.separator, self.header) != (",", False):
            raise UserError("dataset.separator and dataset.header would have no effect on an ARFF file.")

    def _read(self, path: Path) -> pd.DataFrame:
        from qgb.tables.formats import read_blocks
        from qgb.tables.options import Options
        from qgb.tables.raw import Notes

        (table,) = read_blocks(path, Options(format="arff"), Notes())
        columns = {column.name: column.entries.to_pandas() for column in table.columns}
        return pd.DataFrame(columns).replace("", "?")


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
        """Return the hashes of the files that the arguments name."""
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

    def __init__(self, path: str, test_path: str | None = None, **options: Any) -> None:
        self.path, self.options = Path(path).expanduser(), options
        self.test_path = None if test_path is None else Path(str(test_path)).expanduser()
        self.one_hot = True  # Whether the size limits count each category as a column.

    @property
    def paths(self) -> list[Path]:
        return [self.path] if self.test_path is None else [self.path, self.test_path]

    def content_key(self) -> str:
        from qgb.tables import limits, table, unpacking

        keys = []
        for path in self.paths:
            with table.naming_the_file(path):
                unpacking.check_file(path)
                limits.check_file_size(path.stat().st_size)  # Before hashing, which is slow far past it.
                keys.append(sha256_of(path))
        is_same_member = self.options.get("test_member") in (None, "auto", self.options.get("member"))
        if len(set(keys)) < len(keys) and is_same_member:
            raise UserError(
                "dataset.test_path holds the same bytes as dataset.path, so it would test nothing."
            )
        return " ".join(keys)

    def review(self, keeps_copies_together: bool) -> list[str]:
        from experiments.data.leaks import refuse_leaks
        from qgb.tables.table import naming_the_file

        (training, *test), lines = self.tables, []
        for title, path, table in zip(("File", "Test file"), self.paths, self.tables, strict=False):
            lines += [f"{title}: {path}", *(f"  {line}" for line in table.summary)]
        with naming_the_file(self.path):
            if not self._options.independent:
                refuse_leaks(training, test[0] if test else None, keeps_copies_together)
            if test:
                if n_seen := len(test[0].labels) - len(self.load().unseen_test_rows(keeps_copies_together)):
                    lines.append(f"  Not scored, as they repeat a training row or its group: {n_seen:,} rows")
            elif keeps_copies_together and (n_copies := count_copies(training.features)):
                lines.append(
                    f"  Repeated rows: {n_copies:,}. The copies of a row stay on one side of each split"
                )
        return lines

    def load(self) -> Table:
        features = pd.concat([table.features for table in self.tables], ignore_index=True)
        labels = np.concatenate([table.labels for table in self.tables])
        training, last = self.tables[0], self.tables[-1]
        n_test, schema, groups = len(labels) - len(training.labels), training.schema, training.groups
        if groups is not None and n_test:
            is_known = last.group_names is not None and not self._options.is_first_reader
            names = last.group_names if is_known else pd.Series(None, range(n_test), object)
            groups = group_numbers(pd.concat([training.group_names, names]).astype(object), len(labels))
        # A test file settles the split, so its rows need no times.
        times = None if training.times is None else np.pad(training.times, (0, n_test))
        table = Table(features, labels, self.content_key(), dates=schema.dates, coded=schema.coded)
        lines = np.concatenate([table.row_numbers for table in self.tables])
        return replace(table, n_test=n_test, groups=groups, times=times, lines=lines)

    @cached_property
    def tables(self) -> list["UserTable"]:
        """The training file, and the test file if there is one."""
        from qgb.tables.table import naming_the_file, read_test_file, read_training_file

        with naming_the_file(self.path):
            training = read_training_file(self.path, self._options, self.one_hot)
        if self.test_path is None:
            return [training]
        with naming_the_file(self.test_path):
            return [training, read_test_file(self.test_path, training, self._options)]

    @cached_property
    def _options(self) -> "Options":
        from qgb.tables.options import parse_options

        return parse_options(self.options)
