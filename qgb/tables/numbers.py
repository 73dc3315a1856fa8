"""Numbers as people write them: decimal commas, grouped thousands, currency signs, percentages."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qgb.tables.raw import as_mask, bytes_of

_SPACE = " \u00a0\u2009\u202f"
_GROUPING = _SPACE + "'\u2019"
# Rewrites that leave a bare number. Python's and Arrow's regular expressions both accept them.
_ORNAMENTS = [
    ("[\u2212\u2013]", "-"),
    (f"[{_SPACE}]*[$€£¥₹][{_SPACE}]*|[{_SPACE}]*%$", ""),
    (r"^\((.+)\)$", r"-\1"),
    (r"^([0-9.,]+)-$", r"-\1"),
    (r"""^="(.*)"$""", r"\1"),
    ("^'", ""),
]


def _pattern(decimal: str, grouping: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}([{grouping}][0-9]{{2}})*([{grouping}][0-9]{{3}})+"
    digits = rf"([0-9]+|{grouped})([{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"^[-+]?(({digits})([eE][-+]?[0-9]+)?|(?i:inf|infinity))$"


_PATTERNS = {".": _pattern(".", "," + _GROUPING), ",": _pattern(",", "." + _GROUPING)}
_ANY_NUMBER = re.compile("|".join(_PATTERNS.values()))
_WIDE_SIGN = re.compile(r"[\uff01-\uff5e\uffe0-\uffe6]")
_FOREIGN_DIGIT = re.compile(r"(?![0-9])\d")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+[.,]?[0-9]*")
_LONG_WHOLE_NUMBER = r"^[-+]?[0-9]{16,}(\.0*)?$"


def narrowed(entry: str) -> str:
    """Return the entry with its full-width signs, and its digits of any script, as ASCII."""
    if entry.isascii():
        return entry
    entry = _WIDE_SIGN.sub(lambda sign: unicodedata.normalize("NFKC", sign[0]), entry)
    return _FOREIGN_DIGIT.sub(lambda digit: str(int(digit[0])), entry)


def looks_like_number(entry: str) -> bool:
    if _PLAIN_NUMBER.fullmatch(entry):
        return True
    entry = narrowed(entry)
    for ornament, replacement in _ORNAMENTS:
        entry = re.sub(ornament, replacement, entry)
    return bool(_ANY_NUMBER.match(entry))


@dataclass(frozen=True)
class NumberReadings:
    """A column read with each decimal mark. NaN stands where an entry is missing or is no such number."""

    by_mark: dict[str, np.ndarray]

    @property
    def is_number(self) -> np.ndarray:
        return ~np.isnan(self.by_mark["."]) | ~np.isnan(self.by_mark[","])

    @property
    def marks(self) -> list[str]:
        """Return the decimal marks that explain every number in the column."""
        return [mark for mark in ".," if not self.misfits(mark).any()]

    def misfits(self, mark: str) -> np.ndarray:
        """Mark the entries that are numbers only under the other decimal mark."""
        return self.is_number & np.isnan(self.by_mark[mark])

    @property
    def disputed(self) -> np.ndarray:
        """Mark the entries, such as 1.234, that are a different number under each mark."""
        return (self.by_mark["."] < self.by_mark[","]) | (self.by_mark["."] > self.by_mark[","])


def read_numbers(entries: pa.Array) -> NumberReadings:
    """Read strings as numbers under each decimal mark. Missing entries must be null."""
    if (plain := read_plain(entries)) is not None:
        return plain
    encoded = entries.dictionary_encode()
    bare, is_percentage = _without_ornaments(encoded.dictionary)
    by_mark = {}
    for mark in ".,":
        values = _ungrouped(bare, mark).cast(pa.float64())
        if is_percentage.true_count:  # Rounding makes 12.3% the very number that 0.123 is.
            values = pc.if_else(is_percentage, pa.array(np.round(_floats(values) / 100, 12)), values)
        by_mark[mark] = _floats(values.take(encoded.indices))
    return NumberReadings(by_mark)


def is_long_whole_number(entries: pa.Array) -> np.ndarray:
    """Mark the whole numbers of 16 digits or more, however they are spelled. A float may lose the last."""
    bare, _ = _without_ornaments(entries)
    point, comma = (pc.match_substring_regex(_ungrouped(bare, mark), _LONG_WHOLE_NUMBER) for mark in ".,")
    return as_mask(point.fill_null(False)) | as_mask(comma.fill_null(False))


def _without_ornaments(entries: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Return the entries as bare numbers, and which of them were percentages."""
    if not bytes_of(entries).isascii():
        entries = pa.array([narrowed(entry) for entry in entries.to_pylist()], pa.string())
    is_percentage = pc.ends_with(entries, "%")
    for ornament, replacement in _ORNAMENTS:
        entries = pc.replace_substring_regex(entries, ornament, replacement)
    return entries, is_percentage


def _ungrouped(bare: pa.Array, mark: str) -> pa.Array:
    """Spell each number with a point and no grouping. What is no number with this decimal mark is null."""
    valid = pc.if_else(pc.match_substring_regex(bare, _PATTERNS[mark]), bare, None)
    digits = pc.replace_substring_regex(valid, f"[{_GROUPING}{'.' if mark == ',' else ','}]", "")
    return pc.replace_substring(digits, ",", ".")


def read_plain(entries: pa.Array) -> NumberReadings | None:
    """Read a column quickly if it holds bare numbers whose decimal mark is beyond doubt; else return None."""
    data = bytes_of(entries)
    mark, other = (",", ".") if b"," in data else (".", ",")
    if mark == "," and b"." in data:
        return None
    pointed = pc.replace_substring(entries, ",", ".") if mark == "," else entries
    if (is_blank := pc.equal(pointed, "")).true_count:
        pointed = pc.if_else(is_blank, None, pointed)
    try:
        pointed[:20].cast(pa.float64())  # Failing on a whole column of text is slow.
        values = _floats(pointed.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
    if mark.encode() not in data:
        return NumberReadings({mark: values, other: values})
    has_mark = values > np.floor(values)  # Near enough, unless it finds none: 1.0 has a mark too.
    if not has_mark.any():
        has_mark = as_mask(pc.match_substring(entries, mark).fill_null(False))
    examples = entries.take(np.flatnonzero(has_mark)[:100]).to_pylist()
    if examples and all(re.match(_PATTERNS[other], example) for example in examples):
        return None
    return NumberReadings({mark: values, other: np.where(has_mark, np.nan, values)})


def _floats(values: pa.Array) -> np.ndarray:
    return values.to_numpy(zero_copy_only=False, writable=True)
