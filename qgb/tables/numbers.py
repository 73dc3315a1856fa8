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
_WIDE = re.compile(r"[\uff01-\uff5e\uffe0-\uffe6]|(?![0-9])\d")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+[.,]?[0-9]*")


def narrowed(entry: str) -> str:
    """Full-width signs, and the digits of any script, as ASCII."""
    if entry.isascii():
        return entry
    return _WIDE.sub(
        lambda sign: str(unicodedata.decimal(sign[0], unicodedata.normalize("NFKC", sign[0]))), entry
    )  # type: ignore[arg-type]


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
        """The decimal marks that explain every number in the column."""
        point, comma = (np.isnan(self.by_mark[mark]) for mark in ".,")
        return [mark for mark, misses in ((".", point > comma), (",", comma > point)) if not misses.any()]

    @property
    def disputed(self) -> np.ndarray:
        """The entries, such as 1.234, that are a different number under each mark."""
        return (self.by_mark["."] < self.by_mark[","]) | (self.by_mark["."] > self.by_mark[","])


def read_numbers(entries: pa.Array) -> NumberReadings:
    """Read strings, with nulls for the missing ones."""
    if (plain := read_plain(entries)) is not None:
        return plain
    encoded = entries.dictionary_encode()
    bare = encoded.dictionary
    if not bytes_of(bare).isascii():
        bare = pa.array([narrowed(entry) for entry in bare.to_pylist()], pa.string())
    is_percentage = pc.ends_with(bare, "%")
    for ornament, replacement in _ORNAMENTS:
        bare = pc.replace_substring_regex(bare, ornament, replacement)
    by_mark = {}
    for mark, pattern in _PATTERNS.items():
        valid = pc.if_else(pc.match_substring_regex(bare, pattern), bare, pa.scalar(None, pa.string()))
        digits = pc.replace_substring_regex(valid, f"[{_GROUPING}{'.' if mark == ',' else ','}]", "")
        values = pc.replace_substring(digits, ",", ".").cast(pa.float64())
        if is_percentage.true_count:  # Rounding makes 12.3% the very number that 0.123 is.
            values = pc.if_else(is_percentage, pa.array(np.round(_floats(values) / 100, 12)), values)
        by_mark[mark] = _floats(values.take(encoded.indices))
    return NumberReadings(by_mark)


def read_plain(entries: pa.Array) -> NumberReadings | None:
    """The fast path, for a column of bare numbers whose decimal mark is beyond doubt."""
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
