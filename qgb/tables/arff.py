"""ARFF as Weka reads it, and KEEL's dialect of it.

liac-arff and SciPy both refuse much of that: tabs, comments in a row, weights, dates and KEEL's lines.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.layout import Record, gather
from qgb.tables.options import Options
from qgb.tables.raw import Column, Notes, RawTable, as_mask, listing, quoted

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_TOKEN = re.compile(rf"""{_QUOTED}|[{{}}]|[^\s,{{}}]+""")
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^%])*")
_BETWEEN_COMMAS = re.compile(rf"\s*({_QUOTED}|[^,]*?)\s*(?:,|$)")
_ATTRIBUTE = re.compile(
    rf"({_QUOTED}|.+?)(?:\s*(\{{.*)|[\s,]*(?<![^\s,'\"])(numeric|real|integer|string|date|relational)\b(.*))",
    re.I,
)
_WEIGHT = re.compile(r"(?<=\S)[\s,]*\{\s*[-+.\deE]+\s*\}[\s,]*$")
_NOT_PLAIN = re.compile(r"""['"%{]""")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_GAPS = ["?", "", "<null>"]
# Java's spelling of a date's parts, the longer first.
_DATE_PARTS = {
    "yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m", "dd": "%d", "d": "%d",
    "HH": "%H", "H": "%H", "hh": "%I", "h": "%I", "mm": "%M", "ss": "%S", "SSS": "%f", "a": "%p",
    "EEEE": "%A", "EEE": "%a", "XXX": "%z", "X": "%z", "Z": "%z", "z": "%Z",
}  # fmt: skip


@dataclass
class _Attribute:
    name: str
    kind: str
    details: list[str]  # The values of a nominal one, or a date's pattern.
    role: str | None = None

    @property
    def omitted(self) -> str:
        """Return the value that a sparse row means by leaving this attribute out."""
        return {"numeric": "0", "nominal": "".join(self.details[:1])}.get(self.kind, "")


def read_arff(blocks: Iterator[str], options: Options, notes: Notes) -> Iterator[RawTable]:
    numbered = enumerate((line.strip() for text in blocks for line in text.split("\n")[:-1]), start=1)
    lines = [(number, line) for number, line in numbered if line and line[0] != "%"]
    n_header = next((at for at, (_, line) in enumerate(lines) if line.lower().startswith("@data")), None)
    if n_header is None:
        raise UserError("The ARFF file has no @data line. If it is a plain table, say dataset.format=csv")
    attributes = _attributes(lines[:n_header], notes)
    limits.check_shape(len(lines) - n_header - 1, len(attributes) - 1 - len(options.drop))
    table = gather(_records(lines[n_header + 1 :], attributes, notes), "line")
    if not len(table):
        raise UserError("The ARFF file has no rows after @data.")
    pairs = zip(attributes, table.columns, strict=True)
    table.columns = [_column(attribute, column.entries, table) for attribute, column in pairs]
    yield table


def _unsound(number: int, fault: str) -> UserError:
    return UserError(f"The file is not sound ARFF: line {number} {fault}. Mend that line.")


def _uncommented(line: str) -> str:
    return "".join(_BEFORE_COMMENT.findall(line)[:1]).rstrip() if "%" in line else line


def _unquoted(token: str) -> str:
    if len(token) < 2 or token[0] not in "'\"" or token[-1] != token[0]:
        return token
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), token[1:-1])


def _by_commas(text: str) -> list[str]:
    """Split values in KEEL's way, in which a value may hold spaces."""
    return [_unquoted(entry) for entry in _BETWEEN_COMMAS.findall(text + ",")[:-1]]


def _by_tokens(text: str) -> list[str]:
    """Split values in Weka's way, in which any run of commas and spaces sets them apart."""
    return [_unquoted(token) for token in _TOKEN.findall(text)]


def _attributes(lines: list[tuple[int, str]], notes: Notes) -> list[_Attribute]:
    declarations: list[tuple[int, str, str]] = []
    for number, line in lines:
        if match := re.match(r"@([a-z]+)\s*(.*)", _uncommented(line), re.IGNORECASE):
            declarations.append((number, match[1].lower(), match[2]))
        elif declarations:  # A long list of values runs on.
            first, keyword, text = declarations.pop()
            declarations.append((first, keyword, f"{text} {_uncommented(line)}"))
    attributes, depth = [], 0
    for number, keyword, text in declarations:
        if keyword == "attribute":
            attribute = _attribute(number, text)
            if depth == 0:
                attributes.append(attribute)
            if attribute.kind == "relational":  # Those up to its @end are columns of an inner table.
                depth += 1
        elif keyword == "end":
            depth -= 1
        elif keyword in ("input", "inputs", "output", "outputs"):
            _declare_roles(attributes, number, text, keyword.startswith("in"))
    if not attributes:
        raise UserError(
            "The ARFF file has no @attribute line. If it is a plain table, say dataset.format=csv"
        )
    if bags := [quoted(each.name) for each in attributes if each.kind == "relational"]:
        notes.warn(f"Each cell of {listing(bags)} is a table of its own, and is read as text.")
    return attributes


def _attribute(number: int, text: str) -> _Attribute:
    if not (match := _ATTRIBUTE.fullmatch(text)):
        raise _unsound(number, "needs a name and then numeric, string, date or {values}")
    name, nominal, kind = _unquoted(match[1].rstrip(", \t")), match[2], (match[3] or "").lower()
    if nominal is None:
        return _Attribute(name, "numeric" if kind in ("real", "integer") else kind, _by_tokens(match[4]))
    inner = _WEIGHT.sub("", nominal)[1:].rpartition("}")[0]
    values, tokens = _by_commas(inner), _by_tokens(inner)
    return _Attribute(name, "nominal", tokens if len(values) == 1 else [*filter(None, values), *tokens])


def _declare_roles(attributes: list[_Attribute], number: int, text: str, are_inputs: bool) -> None:
    known = {each.name.casefold() for each in attributes}
    names = {name.casefold() for name in _by_commas(text) if name}
    names = names if names <= known else {name.casefold() for name in _by_tokens(text)}
    if unknown := sorted(names - known):
        raise _unsound(number, f"names {quoted(unknown[0])}, which is no attribute")
    for each in attributes:
        if not are_inputs and each.name.casefold() in names:
            each.role = "target"
        elif are_inputs and each.name.casefold() not in names:
            each.role = each.role or "ignored"
    if are_inputs and len(others := [each for each in attributes if each.role]) == 1:
        others[0].role = "target"  # KEEL takes what is no input as the output.


def _records(lines: list[tuple[int, str]], attributes: list[_Attribute], notes: Notes) -> Iterator[Record]:
    omitted, width, has_weights = [each.omitted for each in attributes], len(attributes), False
    for number, line in lines:
        row = line.split(",")
        if len(row) != width or _NOT_PLAIN.search(line):
            line = _uncommented(line)
            if "{" in line[1:] and (weight := _WEIGHT.search(line)):
                line, has_weights = line[: weight.start()], True
            if line.startswith("{"):
                row = _sparse_row(number, line, omitted)
            else:
                ways = (_by_tokens(line), _by_commas(line), _by_commas(line.rstrip(", \t")))
                row = next((way for way in ways if len(way) == width), ways[0])
        if row and len(row) != width:
            raise _unsound(number, f"has {len(row)} values for {width} attributes")
        yield number, row
    if has_weights:
        notes.warn("The rows' weights are not used: every row counts once.")


def _sparse_row(number: int, line: str, omitted: list[str]) -> list[str]:
    tokens, row = _by_tokens(line)[1:], omitted.copy()
    if tokens[-1:] != ["}"] or len(tokens) % 2 == 0:
        raise _unsound(number, "is no sparse row of the form {index value, ...}")
    for index, value in zip(tokens[:-1:2], tokens[1::2], strict=True):
        if not index.isdecimal() or int(index) >= len(row):
            raise _unsound(number, f"has the index {quoted(index)}, but there are {len(row)} attributes")
        row[int(index)] = value
    return row


def _column(attribute: _Attribute, entries: pa.Array, table: RawTable) -> Column:
    is_gap = pc.is_in(entries, pa.array(_GAPS))
    entries, present = pc.if_else(is_gap, "", entries), ~as_mask(is_gap)
    if attribute.kind == "numeric":
        with suppress(pa.ArrowInvalid):  # The checks of any other column then name the entry.
            entries = pc.if_else(is_gap, None, entries).cast(pa.float64())
    elif attribute.kind == "nominal":
        declared = pa.array([value.strip() for value in attribute.details], pa.string())
        if (is_wrong := present & ~as_mask(pc.is_in(entries, declared))).any():
            row = int(is_wrong.argmax())
            fault = f"has {quoted(entries[row].as_py())}, which {quoted(attribute.name)} does not declare"
            raise _unsound(table.row_numbers[row], fault)
    elif attribute.kind == "date" and attribute.details:
        pattern = _date_format(attribute.details[0])
        days = pd.to_datetime(entries.to_pylist(), format=pattern, errors="coerce", utc=True)
        if (days.notna() == present).all():  # Else the pattern is beyond us, and they are read as any dates.
            spelled = days.strftime("%Y-%m-%d %H:%M:%S").fillna("").str.removesuffix(" 00:00:00")
            entries = pa.array(spelled.tolist())
    return Column(attribute.name, entries, attribute.kind == "nominal", attribute.role)


def _date_format(pattern: str) -> str:
    parts = re.compile("|".join(["'[^']*'", *_DATE_PARTS]))
    return parts.sub(lambda part: _DATE_PARTS.get(part[0], part[0].strip("'")), pattern.replace("%", "%%"))
