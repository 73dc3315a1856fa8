"""The marks that stand for a missing value. The more a mark could mean, the fewer places it counts in."""

from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

_SPREADSHEET_ERRORS = {"#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
IN_LABELS = frozenset({"", "?", "??", "???", *_SPREADSHEET_ERRORS})
IN_TEXT = IN_LABELS | {"na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "(null)", "\\n"}
IN_NUMBERS = IN_TEXT | {"none", "nil", "missing", "unknown", "n.d.", "-nan", ".", "..", "-", "--", "–", "—"}


def is_missing_number(entry: str) -> bool:
    return entry.lower() in IN_NUMBERS


def blank_out(entries: pa.Array, marks: Collection[str], users_marks: Collection[str]) -> pa.Array:
    """Replace the marks by nulls. Ours match in any case, the user's as written."""
    is_mark = pc.is_in(pc.ascii_lower(entries), pa.array(list(marks), pa.string()))
    if users_marks:
        is_mark = pc.or_(is_mark, pc.is_in(entries, pa.array(list(users_marks), pa.string())))
    return pc.if_else(is_mark, pa.scalar(None, pa.string()), entries) if is_mark.true_count else entries
