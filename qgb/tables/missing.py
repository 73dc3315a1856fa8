"""The marks that stand for a missing value. The more a mark could mean, the fewer places it counts in."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_SPREADSHEET_ERRORS = {"#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
IN_LABELS = frozenset({"", "?", "??", "???", *_SPREADSHEET_ERRORS})
IN_TEXT = IN_LABELS | {"na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "(null)", "\\n"}
IN_NUMBERS = IN_TEXT | {"none", "nil", "missing", "unknown", "n.d.", "-nan", ".", "..", "-", "--", "–", "—"}
_NINES = re.compile(r"-9|-?99+(\.9+)?")
_BESIDE_NINES = re.compile(r"-?9+[6-8]")  # Surveys mark "refused" and "not asked" by 97 and 98.


def is_missing_number(entry: str) -> bool:
    return entry.lower() in IN_NUMBERS


def blank_out(entries: pa.Array, marks: Collection[str], users_marks: Collection[str]) -> pa.Array:
    """Replace the marks by nulls. Ours match in any case, the user's as written."""
    is_mark = pc.is_in(pc.ascii_lower(entries), pa.array(list(marks), pa.string()))
    if users_marks:
        is_mark = pc.or_(is_mark, pc.is_in(entries, pa.array(list(users_marks), pa.string())))
    return pc.if_else(is_mark, pa.scalar(None, pa.string()), entries) if is_mark.true_count else entries


def has_nines(values: np.ndarray) -> bool:
    """Say whether the least or the greatest of the numbers is a run of nines."""
    return any(_NINES.fullmatch(f"{end.reduce(values):.12g}") for end in (np.fmin, np.fmax))


def likely_marks(values: np.ndarray) -> list[str]:
    """Return each run of nines, such as -999, that lies far from a column's other numbers.

    Far is further than those spread, or below zero where none of them is.
    """
    if not has_nines(values):
        return []
    distinct = np.unique(values[~np.isnan(values)])
    ends = {f"{value:.12g}": value for value in (*distinct[:8], *distinct[-8:])}
    suspects = {
        text: value for text, value in ends.items() if _NINES.fullmatch(text) or _BESIDE_NINES.fullmatch(text)
    }
    others = np.setdiff1d(distinct, list(suspects.values()))
    if len(others) < 2:
        return []
    low, high = others[0], others[-1]
    marks = [
        text
        for text, value in suspects.items()
        if max(low - value, value - high) > high - low or value < 0 <= low
    ]
    return marks if any(map(_NINES.fullmatch, marks)) else []
