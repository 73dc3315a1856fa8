"""Name the columns, find those that the overrides mean, and tell what their names say."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from qgb._core.errors import UserError
from qgb.tables.options import ColumnKey, suggest
from qgb.tables.raw import Column, Notes, RawTable, listing, quoted, quoted_list, tidy_name

_UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__|\.\.\.1")
_INDEX_NAMES = {"index", "level_0", "rownames", "x", "#"}
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid|key)$|^id[\W_])|[a-z](Id|ID)$")
_SUBJECT_NAME = re.compile(
    r"(?i)^(patient|subject|participant|person|user|customer|speaker|session|batch)s?$"
)
_NUMBER_NAME = re.compile(
    r"(?i:(^|[\W_])(no|nr|number|code|serial|idx)\.?$|^(index|row|record|case|sample)$)|[a-z](No|Number)$"
)
_TIME_NAME = re.compile(
    r"(?i)(^|[\W_])(t|time|timestamp|date|datetime|day|week|month|year|period|epoch)($|[\W_])"
)
_FEWEST_ROWS_TO_JUDGE = 10


class NoSuchColumnError(UserError):
    """An option names a column that the file lacks. A wrong guess at the encoding may be the cause."""


def name_columns(table: RawTable, notes: Notes) -> None:
    """Give every column a position and a unique name on one line."""
    names = [tidy_name(column.name) for column in table.columns]
    reserved, taken = set(names), set()
    renamed = []
    for position, (column, name) in enumerate(zip(table.columns, names, strict=True)):
        unique = base = name or f"column_{position}"
        copy = 1
        while unique in taken or (unique != name and unique in reserved):
            copy += 1
            unique = f"{base}_{copy}"
        if name and unique != name:
            renamed.append(quoted(unique))
        taken.add(unique)
        column.heading, column.name, column.position = column.name, unique, position
    if renamed:
        notes.warn(f"Repeated column names were numbered: {listing(renamed)}.")


def find_column(columns: Sequence[Column], key: ColumnKey, option: str) -> Column:
    """Return the column that `dataset.option` names: by position, by name, or by name in another case."""
    if isinstance(key, int) and -len(columns) <= key < len(columns):
        return columns[key]
    name = tidy_name(str(key))
    for fold in (str, str.casefold):
        matches = [column for column in columns if fold(column.name) == fold(name)]
        if len(matches) == 1:
            return matches[0]
    if isinstance(key, str) and re.fullmatch(r"-?\d+", key):
        return find_column(columns, int(key), option)
    names = [column.name for column in columns]
    raise NoSuchColumnError(
        f"dataset.{option} names no column: {key!r}.{suggest(name, names)} Give a position from 0 to "
        f"{len(columns) - 1}, or one of {quoted_list(names, 20)}."
    )


def find_row_indices(table: RawTable) -> list[int]:
    """Return the leading positions that hold an index from pandas or R. Call before `name_columns`."""
    positions = []
    for position, column in enumerate(table.columns[:-2]):
        if table.has_header and _UNNAMED.fullmatch(column.name):
            # Shuffled, filtered or joined frames leave any whole numbers; row names are any distinct text.
            numbers = _numbers(column)
            is_index = _is_distinct(column) if numbers is None else _is_whole(numbers)
        elif column.name.lower() in _INDEX_NAMES or not column.name:
            numbers = _numbers(column)
            is_index = numbers is not None and numbers[0] in (0, 1) and _counts_up(numbers)
        else:
            is_index = False
        if not is_index:
            break
        positions.append(position)
    return positions


def names_an_id(name: str) -> bool:
    """Say whether a column of this name says which row, or which subject, each row is."""
    return bool(_ID_NAME.search(name) or _SUBJECT_NAME.search(name))


def names_a_number(name: str) -> bool:
    """Say whether it is such as "Account no.", which is an ID if its values are nearly all different."""
    return bool(_NUMBER_NAME.search(name))


def is_named_as_time(name: str) -> bool:
    return bool(_TIME_NAME.search(name))


def _numbers(column: Column) -> np.ndarray | None:
    try:
        return column.entries.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _is_distinct(column: Column) -> bool:
    return len(column.entries.unique()) == len(column.entries)


def _is_whole(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all())


def _counts_up(values: np.ndarray) -> bool:
    return len(values) >= _FEWEST_ROWS_TO_JUDGE and bool((np.diff(values) == 1).all())
