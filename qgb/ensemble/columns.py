"""A user's table as numbers: gaps become NaN, categories become codes, and a date becomes four numbers."""

import contextlib
import datetime
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from qgb._core.concealed import concealed, is_concealed, may_identify
from qgb._core.inputs import Matrix

# Rarer categories share the code for "any other", so that an ID column is constant.
_LEAST_ROWS_PER_LEVEL = 2
_MOST_LEVELS = 4000
_MOST_CODES = 12  # So few different numbers lose little as categories.
_LOOKS_NUMERIC = re.compile(r"[-+$€£ ]*[\d.,][\d.,' ]*([eE][-+]?\d+)?[%€ ]*")
_LOOKS_LIKE_DATE = re.compile(r"\d{1,4}[-/]\d{1,2}[-/]\d{1,4}( [\d:.]+)?")
# Up to here, one array of objects is quicker than a pandas call for each column.
_FEW_ROWS = 32
_GAP = "\0gap"  # No text in a table is this.
_DAY = 86_400
_NUMBERS = (Real, Decimal, np.bool_)
_DATES = (datetime.date, np.datetime64, pd.Period)
_DURATIONS = (datetime.timedelta, np.timedelta64)


def as_table(X: Any) -> Any:
    """Return X as a pandas DataFrame, a two-dimensional array or a CSR matrix. Arrays are not copied."""
    if hasattr(X, "collect") and not hasattr(X, "shape"):
        raise TypeError("X is a lazy table. Call .collect() on it first.")
    if not isinstance(X, pd.DataFrame) and hasattr(X, "to_pandas") and len(getattr(X, "shape", ())) == 2:
        is_polars = isinstance(X, getattr(sys.modules.get("polars"), "DataFrame", ()))
        X = _from_polars(X) if is_polars else X.to_pandas()
    elif sparse.issparse(X) and X.ndim == 2:
        X = X.tocsr()
    elif not isinstance(X, pd.DataFrame):
        X = _as_array(X)
    if X.ndim != 2:
        raise ValueError(
            f"Expected a table of rows and columns, got {X.ndim} dimension(s). Reshape your data: "
            "X.reshape(-1, 1) for one column, or for one row X.reshape(1, -1) or table.iloc[[i]]."
        )
    if 0 in X.shape:
        empty = "sample" if X.shape[0] == 0 else "feature"
        raise ValueError(f"Found 0 {empty}(s) (shape={X.shape}) while a minimum of 1 is required.")
    if not isinstance(X, pd.DataFrame) and X.dtype.kind == "c":
        raise ValueError("Complex data not supported.")
    return X


def _as_array(X: Any) -> np.ndarray:
    if isinstance(X, np.ma.MaskedArray):
        return np.ma.filled(X.astype(float if X.dtype.kind in "biuf" else object), np.nan)
    array = np.asarray(X)
    # NumPy would turn the numbers of a mixed list into text.
    return np.array(X, dtype=object) if array.dtype.kind == "U" and isinstance(X, list | tuple) else array


def _from_polars(frame: Any) -> pd.DataFrame:
    if len(frame) <= _FEW_ROWS and not any(kind.is_nested() for kind in frame.dtypes):
        objects = np.array(frame.rows(), dtype=object).reshape(frame.shape)
        return pd.DataFrame(objects, columns=frame.columns, dtype=object)
    return frame.to_pandas()


def take_rows(table: Any, rows: slice | np.ndarray) -> Any:
    return table.iloc[rows] if isinstance(table, pd.DataFrame | pd.Series) else table[rows]


@dataclass(frozen=True, eq=False)
class Columns:
    """How each column is read. Its kind is "number", "category", "date" or "duration"."""

    names: list[Any]
    kinds: list[str]
    # Each category column's values, commonest first. The next code is any other.
    levels: dict[int, list[str]]
    counts: dict[int, np.ndarray]  # The rows that have each code.

    @classmethod
    def fit(cls, table: Any, rows: np.ndarray, categorical: Any) -> Self:
        """Choose how to read each column, from some `rows`. `categorical` names further categories."""
        is_frame = isinstance(table, pd.DataFrame)
        names = list(table.columns if is_frame else range(table.shape[1]))
        named = _chosen(categorical, names)
        if not is_frame and table.dtype.kind in "biuf" and not named and not _has_empty_column(table, rows):
            return cls(names, ["number"] * len(names), {}, {})
        if sparse.issparse(table):
            raise ValueError("categorical_features cannot be used with a sparse matrix. Pass a DataFrame.")
        kinds, levels, counts = [], {}, {}
        for position, name in enumerate(names):
            values = take_rows(_column(table, position), rows)
            kinds.append("category" if position in named else _kind(values, name))
            if kinds[-1] == "category":
                levels[position], counts[position] = _levels(values)
        return cls(names, kinds, levels, counts)

    def without_names(self) -> Self:
        """Return one that reads every row alike, but spells no category that may be a name or an ID."""
        levels = dict(self.levels)
        for at, counts in self.counts.items():
            # The last count is of rows whose categories were too rare to keep.
            if may_identify(len(levels[at]) + counts[-1], counts.sum()):
                levels[at] = list(map(concealed, levels[at]))
        return replace(self, levels=levels)

    @cached_property
    def sources(self) -> np.ndarray:
        """The column that each number comes from. A date's weekday, season and hour follow all columns."""
        dates = [position for position, kind in enumerate(self.kinds) if kind == "date"]
        return np.concatenate([np.arange(len(self.kinds)), np.repeat(np.array(dates, int), 3)])

    @cached_property
    def _codes(self) -> dict[int, dict[str, int]]:
        return {at: {level: code for code, level in enumerate(levels)} for at, levels in self.levels.items()}

    @cached_property
    def _positions(self) -> tuple[list[int], list[int]]:
        """The positions of the number columns, and of the others."""
        is_number = np.array(self.kinds) == "number"
        return np.flatnonzero(is_number).tolist(), np.flatnonzero(~is_number).tolist()

    def encode(self, table: Any) -> Matrix:
        """Return numbers of shape (rows, sources). An array that needs no change is returned as it is."""
        numbers, others = self._positions
        is_frame = isinstance(table, pd.DataFrame)
        if not is_frame and not others and table.dtype.kind in "biuf":
            return table
        if sparse.issparse(table):
            table = table.toarray()
        elif is_frame and len(table) <= _FEW_ROWS:
            table = _as_objects(table)
        encoded = np.empty((len(table), len(self.sources)))
        if not _copied(table, numbers, encoded):
            others = list(range(len(self.kinds)))  # One at a time, to read each or name the one at fault.
        for position in others:
            encoded[:, position] = self._read(_column(table, position), position)
        for place in range(len(self.kinds), len(self.sources), 3):
            days = encoded[:, self.sources[place]] / _DAY
            # 1970 began on a Thursday, so the weekday counts from Monday.
            weekday, season, hour = (days + 3) // 1 % 7, days // 1 % 365.2425, days % 1
            encoded[:, place : place + 3] = np.transpose([weekday, season, hour])
        return encoded

    def _read(self, values: Any, position: int) -> Any:
        kind = self.kinds[position]
        if kind == "category":
            codes, other = self._codes[position], len(self.levels[position])
            as_kept = concealed if other and is_concealed(self.levels[position][0]) else str
            if len(values) <= _FEW_ROWS:
                return [codes.get(as_kept(_level(value)), other) for value in values]
            found, distinct = _factorize(values)
            return np.array([codes.get(as_kept(level), other) for level in distinct], float)[found]
        try:
            return _as_numbers(values, kind)
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(
                f"Column {self.names[position]!r} held {kind}s in training, but does not now: {error}"
            ) from error


def _has_empty_column(table: Any, rows: np.ndarray) -> bool:
    if sparse.issparse(table):
        return False
    return any(np.isnan(table[rows, column]).all() for column in np.flatnonzero(np.isnan(table[rows[0]])))


def _as_objects(frame: pd.DataFrame) -> np.ndarray:
    """Return the frame as an array of objects. One row of mixed types comes far quicker as a Series."""
    if len(frame) == 1 and (row := frame.iloc[0]).dtype == object:
        return row.to_numpy()[None]
    return frame.to_numpy(object)


def _copied(table: Any, positions: list[int], out: np.ndarray) -> bool:
    """Copy these columns into `out` as numbers, all at once, and tell whether that could be done."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        is_frame = isinstance(table, pd.DataFrame)
        if not is_frame and table.dtype.kind in "biufO":
            out[:, positions] = table[:, positions]
            return True
        if is_frame and all(kind.kind in "biuf" for kind in table.dtypes.iloc[positions]):
            out[:, positions] = table.iloc[:, positions].to_numpy(float, na_value=np.nan)
            return True
    return False


def _column(table: Any, position: int) -> Any:
    return table.iloc[:, position] if isinstance(table, pd.DataFrame) else table[:, position]


def _chosen(categorical: Any, names: list[Any]) -> set[int]:
    """Return the positions that `categorical_features` names."""
    if categorical is None or isinstance(categorical, str):
        return set()
    given = list(categorical)
    if given and all(isinstance(each, bool | np.bool_) for each in given):
        if len(given) != len(names):
            raise ValueError(f"categorical_features has {len(given)} flags for {len(names)} columns.")
        return set(np.flatnonzero(given).tolist())
    for each in given:
        is_position = isinstance(each, int | np.integer) and -len(names) <= each < len(names)
        if not is_position and not (isinstance(each, str) and each in names):
            raise ValueError(f"categorical_features names the column {each!r}, which X lacks.")
    return {names.index(each) if isinstance(each, str) else int(each) % len(names) for each in given}


def _kind(values: Any, name: Any) -> str:
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: column {name!r}.")
    # A column with no value has one category, the gap. It is then ignored, whatever it holds later.
    if isinstance(values.dtype, pd.CategoricalDtype) or pd.isna(values).all():
        return "category"
    if values.dtype.kind in "biufMm":
        return {"M": "date", "m": "duration"}.get(values.dtype.kind, "number")
    if isinstance(values, np.ndarray) and values.dtype.kind in "US":  # It may once have held numbers.
        numbers = pd.to_numeric(pd.Series(values[values != ""]), errors="coerce")
        return "number" if numbers.notna().all() else "category"
    objects = np.asarray(values, dtype=object)
    objects = objects[~pd.isna(objects)]
    types = set(map(type, objects))
    # NumPy counts a duration among the numbers, so that comes first.
    for kind, classes in (("duration", _DURATIONS), ("date", _DATES), ("number", _NUMBERS)):
        if types and all(issubclass(each, classes) for each in types):
            return kind
    return _kind_of_text(objects, name) if str in types else "category"


def _kind_of_text(objects: np.ndarray, name: Any) -> str:
    """Take decimals held as text for numbers. Whole numbers may be codes, so the caller must say."""
    words = {word for word in map(str.strip, map(str, objects)) if word}
    if len(words) > _MOST_CODES and all(map(_LOOKS_LIKE_DATE.fullmatch, words)):
        raise ValueError(
            f"Column {name!r} holds dates as text. Convert them with pandas.to_datetime, or give the column "
            "a categorical dtype."
        )
    if len(words) <= _MOST_CODES or len(list(filter(_LOOKS_NUMERIC.fullmatch, words))) < 0.8 * len(words):
        return "category"
    if any("." in word for word in words):
        with contextlib.suppress(ValueError):
            for word in words:
                float(word)
            return "number"
    raise ValueError(
        f"Column {name!r} holds numbers as text. If they are measurements, convert them with "
        "pandas.to_numeric. If they are codes, such as postcodes, give the column a categorical dtype, as "
        "with .astype('category'), or name it in categorical_features."
    )


def _as_numbers(values: Any, kind: str) -> np.ndarray:
    """Return floats, with dates and durations in seconds. A date with a time zone counts in UTC."""
    if kind == "number" and values.dtype.kind in "biuf":
        return pd.Series(values).to_numpy(float, na_value=np.nan)
    if (kind, values.dtype.kind) in (("date", "M"), ("duration", "m")):
        times = pd.Series(values).to_numpy("M8[ms]" if kind == "date" else "m8[ms]", na_value=None)
        return np.where(np.isnat(times), np.nan, times.astype(np.int64) / 1000)
    found, distinct = pd.factorize(np.asarray(values, dtype=object))
    return np.array([*(_as_number(value, kind) for value in distinct), np.nan])[found]


def _as_number(value: Any, kind: str) -> float:
    if isinstance(value, str | bytes) and not value.strip():
        return np.nan
    if kind == "number":
        if isinstance(value, _DATES + _DURATIONS):
            raise TypeError(f"it holds {value!r}")
        return float(value)
    if isinstance(value, _NUMBERS) and not isinstance(value, _DURATIONS):
        raise TypeError(f"it holds the number {value!r}")
    if kind == "duration":
        return pd.Timedelta(value).total_seconds()
    stamp = value.to_timestamp() if isinstance(value, pd.Period) else pd.Timestamp(value)
    return np.nan if stamp is pd.NaT else stamp.to_datetime64().astype("M8[ms]").astype(np.int64) / 1000


def _level(value: Any) -> str:
    """Return a category's name. It is one for 1, 1.0 and "1", since a file's reader may give any of them."""
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return _GAP
    if isinstance(value, float | np.floating):
        return str(int(value) if value.is_integer() else float(value))
    return str(value)


def _factorize(values: Any) -> tuple[np.ndarray, Sequence[str]]:
    """Return each value's index among the levels that occur. -1, the last, is a gap."""
    try:
        found, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):  # Such as lists.
        found, distinct = pd.factorize(np.array([_level(value) for value in values], dtype=object))
    return found, [*map(_level, np.asarray(distinct, dtype=object)), _GAP]


def _levels(values: Any) -> tuple[list[str], np.ndarray]:
    found, distinct = _factorize(values)
    sizes = np.bincount(found % len(distinct), minlength=len(distinct))
    counts: Counter[str] = Counter()
    for level, size in zip(distinct, sizes, strict=True):
        counts[level] += int(size)
    kept = {level: size for level, size in counts.most_common(_MOST_LEVELS) if size >= _LEAST_ROWS_PER_LEVEL}
    return list(kept), np.array([*kept.values(), len(found) - sum(kept.values())])
