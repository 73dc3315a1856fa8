"""The `dataset.*` overrides: checking them, and spelling them in messages.

No message puts punctuation after an override, since it would be pasted along with it.
"""

import codecs
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString

from qgb._core.errors import UserError
from qgb.tables.schema import Schema

WHITESPACE = " "
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "whitespace": WHITESPACE}
DELIMITERS["widecomma"] = "\uff0c"  # As Chinese keyboards type it.
DELIMITER_WORDS = DELIMITERS | {"space": WHITESPACE, "colon": ":", "\\t": "\t"}
_FORMATS = ("csv", "xlsx", "xls", "ods", "parquet", "arff", "libsvm", "mat", "dta")
FIRST_READER = "0.3"
_SWITCH = {"true": True, "yes": True, "false": False, "no": False}
# For each option with a fixed set of values: the words that a user may give, and what each stands for.
_CHOICES: dict[str, Mapping[str, Any]] = {
    "format": {name: name for name in _FORMATS} | {"tsv": "csv", "keel": "arff"},
    "delimiter": DELIMITER_WORDS,
    "decimal": {"point": ".", "dot": ".", "comma": ",", ".": ".", ",": ","},
    "date_order": {name: name for name in ("dmy", "mdy", "ymd")},
    "header": _SWITCH,
    "merge_case": _SWITCH,
    "independent": _SWITCH,
    "reader": {FIRST_READER: FIRST_READER},
}
_HYDRA_KEYWORDS = {"true", "false", "null", "nan", "inf"}

ColumnKey = int | str


class _DefaultPosition(int):
    """A position that the user did not ask for."""


LAST_UNLESS_DECLARED = _DefaultPosition(-1)


@dataclass(frozen=True)
class Options:
    """Checked overrides. None leaves the choice to the reader."""

    target: ColumnKey | None = None
    group: ColumnKey | None = None
    time: ColumnKey | None = None
    drop: tuple[ColumnKey, ...] = ()
    text: tuple[ColumnKey, ...] = ()
    numbers: tuple[ColumnKey, ...] = ()
    missing: tuple[str, ...] = ()
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    sheet: int | str | None = None
    merge_case: bool | None = None
    independent: bool = False
    variable: tuple[str, ...] = ()
    member: str | None = None
    test_member: str | None = None
    reader: str | None = None
    trained: Schema | None = None  # Not an override: the training file's, if this one is read like it.

    @property
    def is_first_reader(self) -> bool:
        """Whether to guess where in doubt and to keep IDs, as the runs stored by qgb 0.3 and earlier did."""
        return self.reader == FIRST_READER

    def override(self, option: str, *further: ColumnKey) -> str:
        """Return the override that adds `further` to the list that an option holds now."""
        return list_override(option, [*getattr(self, option), *further])


def parse_options(given: Mapping[str, Any]) -> Options:
    """Return the overrides as `Options`, or raise a `UserError` for an unknown name or value."""
    known = [field.name for field in fields(Options) if field.name != "trained"]
    for key in given:
        if key not in known:
            raise UserError(f"There is no option dataset.{key}.{suggest(key, known)}")
    chosen = [key for key in known if not isinstance(given.get(key), _DefaultPosition | None)]
    return Options(**{key: _parsed(key, given[key]) for key in chosen})


def _parsed(option: str, value: Any) -> Any:
    if option in ("target", "group", "time"):
        if _is_list(value):
            raise UserError(
                f"dataset.{option} takes one column's name or position, as in dataset.{option}=-1"
            )
        return _key(value)
    if option in ("drop", "text", "numbers"):
        return _keys(value)
    if option == "missing":
        return tuple(str(mark).strip() for mark in _keys(value))
    if value == "auto":  # Only from here on, since a column or a mark may be called so.
        return getattr(Options(), option)
    if option == "delimiter" and _can_delimit(value):
        return value
    if option in _CHOICES:
        return _choice(option, value)
    if option == "variable":
        return tuple(map(str, _keys(value)))
    parsers = {"encoding": _encoding, "skip_rows": _skip_rows, "sheet": _key}
    return parsers[option](value) if option in parsers else str(value)


def list_override(option: str, values: Iterable[ColumnKey]) -> str:
    """Return `dataset.option=[...]`, quoted both for Hydra's grammar and for the shell."""
    return shlex.quote(f"dataset.{option}=[{','.join(_hydra_value(value) for value in values)}]")


def text_override(option: str, value: ColumnKey) -> str:
    return shlex.quote(f"dataset.{option}={_hydra_value(value)}")


def is_bare_word(value: str) -> bool:
    """Return whether Hydra reads the value, unquoted, as this very string."""
    return bool(re.fullmatch(r"[A-Za-z_]\w*", value, re.ASCII)) and value.lower() not in _HYDRA_KEYWORDS


def suggest(word: str, known: Sequence[str]) -> str:
    close = get_close_matches(word, known, n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _hydra_value(value: ColumnKey) -> str:
    if isinstance(value, int) or is_bare_word(value):
        return str(value)
    return QuotedString(value, Quote.double).with_quotes()


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _key(value: Any) -> ColumnKey:
    # Hydra turns a column called true or 1.5 into a bool or a float.
    return int(value) if hasattr(value, "__index__") and not isinstance(value, bool) else str(value)


def _keys(value: Any) -> tuple[ColumnKey, ...]:
    return tuple(_key(item) for item in value) if _is_list(value) else (_key(value),)


def _choice(option: str, value: object) -> Any:
    choices = _CHOICES[option]
    if str(value).lower() not in choices:
        words = ", ".join(word for word in choices if word.isalpha())
        raise UserError(f"dataset.{option} cannot be {value!r}. Choose from: {words}.")
    return choices[str(value).lower()]


def _can_delimit(value: object) -> bool:
    return isinstance(value, str) and len(value) == 1 and not value.isalnum() and value not in '"\r\n'


def _encoding(value: object) -> str:
    try:
        "a".encode(str(value))  # Unlike a look-up, this also rejects codecs such as base64.
    except (LookupError, ValueError):
        raise UserError(
            f"dataset.encoding cannot be {value!r}. Name an encoding such as utf-8, utf-16 or cp1252."
        ) from None
    return codecs.lookup(str(value)).name


def _skip_rows(value: object) -> int:
    if not str(value).isdecimal():
        raise UserError(f"dataset.skip_rows cannot be {value!r}. Give a count, as in dataset.skip_rows=2")
    return int(str(value))
