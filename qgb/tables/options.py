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
_DECIMALS = {"point": ".", "dot": ".", "comma": ",", ".": ".", ",": ","}
_FORMATS = {name: name for name in ("csv", "xlsx", "xls", "ods", "parquet", "arff", "libsvm", "mat", "dta")}
_FORMATS |= {"tsv": "csv", "keel": "arff"}
_DATE_ORDERS = {name: name for name in ("dmy", "mdy", "ymd")}
_SWITCH = {"true": True, "yes": True, "false": False, "no": False}
_HYDRA_KEYWORDS = {"true", "false", "null", "nan", "inf"}

ColumnKey = int | str


class _Default(int):
    """A position that the user did not ask for."""


LAST_UNLESS_DECLARED = _Default(-1)


@dataclass(frozen=True)
class Options:
    """Checked overrides. None leaves the choice to the reader."""

    target: ColumnKey | None = None
    group: ColumnKey | None = None
    time: ColumnKey | None = None
    drop: tuple[ColumnKey, ...] = ()
    text: tuple[ColumnKey, ...] = ()
    missing: tuple[str, ...] = ()
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    sheet: int | str | None = None
    merge_case: bool = False
    variable: tuple[str, ...] = ()
    member: str | None = None
    test_member: str | None = None
    trained: Schema | None = None  # No override: the file is to be read as that one was.

    @property
    def known_words(self) -> list[str]:
        """What the file is likely to hold, which can tell its code page."""
        named = [
            key
            for key in (self.target, self.group, self.time, *self.drop, *self.text)
            if isinstance(key, str)
        ]
        return named + (self.trained.words if self.trained else [])


def parse_options(given: Mapping[str, Any]) -> Options:
    known = [field.name for field in fields(Options) if field.name != "trained"]
    for key in given:
        if key not in known:
            raise UserError(f"There is no option dataset.{key}.{suggest(key, known)}")
    columns = {
        key: given.get(key)
        for key in ("target", "group", "time")
        if not isinstance(given.get(key), _Default | None)
    }
    for key in (key for key in columns if _is_list(columns[key])):
        raise UserError(f"dataset.{key} takes one column's name or position, as in dataset.{key}=-1")
    named = {key: _key(column) for key, column in columns.items()}
    chosen = {key: value for key, value in given.items() if value is not None and value != "auto"}
    return Options(
        target=named.get("target"),
        group=named.get("group"),
        time=named.get("time"),
        drop=_keys(given.get("drop")),
        text=_keys(given.get("text")),
        missing=tuple(str(mark).strip() for mark in _keys(given.get("missing"))),
        format=_choice("format", chosen.get("format"), _FORMATS),
        encoding=_encoding(chosen.get("encoding")),
        delimiter=_delimiter(chosen.get("delimiter")),
        decimal=_choice("decimal", chosen.get("decimal"), _DECIMALS),
        date_order=_choice("date_order", chosen.get("date_order"), _DATE_ORDERS),
        header=_choice("header", chosen.get("header"), _SWITCH),
        skip_rows=_skip_rows(chosen.get("skip_rows")),
        sheet=_key(chosen["sheet"]) if "sheet" in chosen else None,
        merge_case=bool(_choice("merge_case", chosen.get("merge_case"), _SWITCH)),
        variable=tuple(map(str, _keys(chosen.get("variable")))),
        member=str(chosen["member"]) if "member" in chosen else None,
        test_member=str(chosen["test_member"]) if "test_member" in chosen else None,
    )


def list_override(option: str, values: Iterable[ColumnKey]) -> str:
    """`dataset.option=[...]`, quoted both for Hydra's grammar and for the shell."""
    return shlex.quote(f"dataset.{option}=[{','.join(_hydra_value(value) for value in values)}]")


def text_override(option: str, value: str) -> str:
    return shlex.quote(f"dataset.{option}={_hydra_value(value)}")


def is_bare_word(value: str) -> bool:
    """Whether Hydra reads the value, unquoted, as this very string."""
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
    if value is None:
        return ()
    return tuple(_key(item) for item in value) if _is_list(value) else (_key(value),)


def _choice(option: str, value: object, choices: Mapping[str, Any]) -> Any:
    if value is None:
        return None
    if str(value).lower() not in choices:
        words = ", ".join(word for word in choices if word.isalpha())
        raise UserError(f"dataset.{option} cannot be {value!r}. Choose from: {words}.")
    return choices[str(value).lower()]


def _delimiter(value: object) -> str | None:
    if isinstance(value, str) and len(value) == 1 and not value.isalnum() and value not in '"\r\n':
        return value
    return _choice("delimiter", value, DELIMITER_WORDS)


def _encoding(value: object) -> str | None:
    if value is None:
        return None
    try:
        "a".encode(str(value))  # Unlike a look-up, this also rejects codecs such as base64.
    except (LookupError, ValueError):
        raise UserError(
            f"dataset.encoding cannot be {value!r}. Name an encoding such as utf-8, utf-16 or cp1252."
        ) from None
    return codecs.lookup(str(value)).name


def _skip_rows(value: object) -> int | None:
    if value is None:
        return None
    if not str(value).isdecimal():
        raise UserError(f"dataset.skip_rows cannot be {value!r}. Give a count, as in dataset.skip_rows=2")
    return int(str(value))
