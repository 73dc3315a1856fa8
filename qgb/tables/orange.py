"""Orange's headers, which declare each column's type and role: in three rows, or as prefixes such as cD#."""

import re

import numpy as np

from qgb.tables.raw import Column, Notes, RawTable

_CATEGORIES = {"d", "discrete", "categorical"}
_NUMBERS = {"c", "continuous", "numeric"}
_TYPES = _CATEGORIES | _NUMBERS | {"s", "string", "text", "t", "time", "datetime", "basket"}
_NO_INPUT = ("meta", "m", "ignore", "i", "weight", "w")
_ROLES = {"class": "target", "c": "target"} | dict.fromkeys(_NO_INPUT, "ignored")
_PREFIX = re.compile(r"([cmiw]?)([CDST]?)([cmiw]?)#(.+)")


def take_orange_header(table: RawTable, notes: Notes) -> bool:
    """If the first rows are such a header, declare the columns by it and leave only the row of names."""
    if len(table) < 3:
        return False
    names, types, flags = map(table.row, range(3))
    has_flags = all(word in _ROLES or "=" in word for entry in flags for word in entry.split())
    # A type may also be the column's values, set apart by spaces.
    is_typed = all(kind in _TYPES or not kind or " " in kind for kind in types)
    has_long_word = any(len(word) > 1 and (word in _TYPES or word in _ROLES) for word in (*types, *flags))
    is_blank_line = table.row_numbers[2] - table.row_numbers[1] == 2  # No column has a flag.
    if is_typed and has_long_word and (has_flags or (is_blank_line and _TYPES.issuperset(types))):
        for column, kind, flag in zip(table.columns, types, flags, strict=True):
            _declare(column, kind, flag.split() if has_flags else [])
        is_header = np.isin(np.arange(len(table)), [1, 2] if has_flags else [1])
        table.keep_rows(~is_header)
    else:
        found = [_PREFIX.fullmatch(name) for name in names]
        if not any(match and match[2] and (match[1] or match[3]) for match in found):
            return False
        for position, match in enumerate(found):
            if match and any(match.groups()[:3]):
                _declare(table.columns[position], match[2].lower(), [match[1] or match[3]])
                names[position] = match[4]
        table.set_row(0, names)
    notes.facts.append("Types and roles: as Orange's header declares")
    return True


def _declare(column: Column, kind: str, flags: list[str]) -> None:
    column.categorical = kind in _CATEGORIES or " " in kind
    column.role = next((_ROLES[flag] for flag in flags if flag in _ROLES), None)
