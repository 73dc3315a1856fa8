"""Write labelled rows block by block, as CSV, xlsx or Parquet."""

import csv
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb._core.spreadsheet import MAY_HOLD_FORMULA, guarded
from qgb.tables.numbers import is_long_whole_number
from qgb.tables.raw import as_mask, bytes_of, quoted

_SHORT_BARE_NUMBER = re.compile(r"(?!.{16})-?(0|[1-9]\d*)(\.\d*[1-9])?")  # A float gives it back as written.
_MOST_SHEET_ROWS, _MOST_SHEET_COLUMNS, _LONGEST_SHEET_TEXT = 2**20, 2**14, 2**15 - 1
_SHEET = "Predictions"
_ANSWERS = re.compile(r"\0prediction(_\d+)?(\0probability_[^\0]*){2,}(\0novelty(_\d+)?)?$")
_SHEET_FORMATS = {
    datetime: "yyyy-mm-dd hh:mm:ss",
    date: "yyyy-mm-dd",
    time: "hh:mm:ss",
    timedelta: "[h]:mm:ss",
}


@dataclass(frozen=True)
class OutputColumn:
    """One block of a column, in each form that a writer may want."""

    heading: str
    name: str  # Unique, as Parquet needs.
    text: pa.Array
    typed: pa.Array | None = None  # The numbers or dates that the text stands for, where that is known.
    sheet_entries: list[Any] | None = None  # As the workbook that it came from had them.

    @property
    def holds_floats(self) -> bool:
        return self.typed is not None and pa.types.is_floating(self.typed.type)


Blocks = Iterable[list[OutputColumn]]


def write_csv(blocks: Blocks, stream: BinaryIO) -> None:
    for number, columns in enumerate(blocks):
        if number == 0:
            headings = _csv_entries(pa.array([each.heading for each in columns]))
            stream.write(",".join(headings.to_pylist()).encode() + b"\n")
        lines = pc.binary_join_element_wise(*(_csv_entries(each.text) for each in columns), ",")
        stream.write(bytes_of(pc.binary_join_element_wise(lines, "", "\n")))


def _csv_entries(entries: pa.Array) -> pa.Array:
    """Return the entries guarded against running as formulas, and quoted where they need it."""
    data = bytes_of(entries)
    if not data.translate(None, b"0123456789.eE-") and (b"-" not in data or _are_numbers(entries)):
        return entries
    encoded = entries.dictionary_encode()
    entries = encoded.dictionary
    if (is_suspect := pc.match_substring_regex(entries, MAY_HOLD_FORMULA)).true_count:
        safe = pa.array(map(guarded, entries.filter(is_suspect).to_pylist()), pa.string())
        entries = pc.replace_with_mask(entries, is_suspect, safe)
    in_quotes = pc.binary_join_element_wise('"', pc.replace_substring(entries, '"', '""'), '"', "")
    needs_quotes = pc.match_substring_regex(entries, r'[",;\t\r\n]')
    return pc.if_else(needs_quotes, in_quotes, entries).take(encoded.indices)


def _are_numbers(entries: pa.Array) -> bool:
    try:
        pc.if_else(pc.equal(entries, ""), "0", entries).cast(pa.float64())
    except pa.ArrowInvalid:
        return False
    return True


def _loses_digits(texts: pa.Array) -> np.ndarray:
    """Mark the numbers that a float would not give back: those with leading zeros, and long whole ones."""
    return as_mask(pc.match_substring_regex(texts, "^-?0[0-9]")) | is_long_whole_number(texts)


def write_parquet(blocks: Blocks, stream: BinaryIO) -> None:
    import pyarrow.parquet as pq

    blocks = iter(blocks)
    first = next(blocks)  # It settles which columns are typed, and which are text.
    typed = {each.name for each in first if each.typed is not None}
    typed -= {each.name for each in first if each.holds_floats and _loses_digits(each.text).any()}

    def values(column: OutputColumn) -> pa.Array:
        if column.name not in typed:
            return pc.if_else(pc.equal(column.text, ""), None, column.text)
        if column.typed is None:
            raise UserError(f"Only the later dates in {quoted(column.name)} have a time zone. Write CSV.")
        return column.typed

    with pq.ParquetWriter(stream, pa.schema({each.name: values(each).type for each in first})) as writer:
        for columns in chain([first], blocks):
            writer.write_table(pa.table({each.name: values(each) for each in columns}))


def write_xlsx(blocks: Blocks, stream: BinaryIO) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    options = dict.fromkeys(["strings_to_formulas", "strings_to_urls"], False) | {"use_zip64": True}
    with tempfile.TemporaryDirectory(prefix="qgb-") as scratch:
        book = Workbook(stream, options | {"constant_memory": True, "tmpdir": scratch})
        sheet = book.add_worksheet(_SHEET)
        formats = {kind: book.add_format({"num_format": each}) for kind, each in _SHEET_FORMATS.items()}
        sheet.freeze_panes(1, 0)
        try:
            for number, row in enumerate(_sheet_rows(blocks, sheet)):
                for at, entry in enumerate(row):
                    _write_entry(sheet, number, at, entry, formats)
        except BaseException:
            sheet.row_data_fh.close()
            raise
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def _sheet_rows(blocks: Blocks, sheet: Any) -> Iterator[Sequence[Any]]:
    """Yield the headings and then each row, having set the columns' widths by the first rows."""
    n_rows = 1
    for number, columns in enumerate(blocks):
        n_rows += len(columns[0].text)
        if n_rows > _MOST_SHEET_ROWS or len(columns) > _MOST_SHEET_COLUMNS:
            size = f"{_MOST_SHEET_ROWS:,} rows of {_MOST_SHEET_COLUMNS:,} cells"
            raise UserError(f"A sheet holds {size} at most. Write CSV or Parquet.")
        if number == 0:
            for at, column in enumerate(columns):
                longest = max(map(len, [column.heading, *column.text[:100].to_pylist()]))
                sheet.set_column(at, at, min(longest, 30) + 2)
            yield [column.heading for column in columns]
        yield from zip(*map(_sheet_entries, columns), strict=True)


def _write_entry(sheet: Any, row: int, column: int, entry: Any, formats: dict[type, Any]) -> None:
    if isinstance(entry, datetime) and entry.time() == time():
        entry = entry.date()
    if shown := next((formats[kind] for kind in formats if isinstance(entry, kind)), None):
        sheet.write_datetime(row, column, entry, shown)
    elif not isinstance(entry, str):
        sheet.write(row, column, entry)
    elif len(entry) > _LONGEST_SHEET_TEXT:
        raise UserError(f"The cell {quoted(entry)} is too long for a sheet. Write CSV or Parquet.")
    elif entry.startswith("<r>") and entry.endswith("</r>"):  # XlsxWriter would take it for markup.
        sheet.write_rich_string(row, column, entry[:1], entry[1:2], entry[2:])
    elif entry:
        sheet.write_string(row, column, entry)


def _sheet_entries(column: OutputColumn) -> list[Any]:
    """Return a number or a date wherever a sheet can hold it with nothing lost, and otherwise the text."""
    if column.sheet_entries is not None:
        return column.sheet_entries
    texts = column.text.to_pylist()
    typed = pa.nulls(len(texts)) if column.typed is None else column.typed
    if column.holds_floats:
        is_exact = pc.and_(pc.is_finite(typed), pa.array(~_loses_digits(column.text)))
        values = pc.if_else(is_exact, typed, None).to_pylist()
    elif pa.types.is_date(typed.type) or (pa.types.is_timestamp(typed.type) and not typed.type.tz):
        moments = pc.cast(typed, pa.timestamp("ms"), safe=False).to_pylist()
        values = [moment if moment and moment.year >= 1900 else None for moment in moments]
    else:
        values = [float(text) if _SHORT_BARE_NUMBER.fullmatch(text) else None for text in texts]
    return [text if value is None else value for text, value in zip(texts, values, strict=True)]


WRITERS = {".csv": write_csv, ".xlsx": write_xlsx, ".parquet": write_parquet}


def is_labelled_table(path: Path) -> bool:
    """Say whether one of the `WRITERS` wrote the file: whether its last columns are a model's answers."""
    import pyarrow.parquet as pq
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if path.suffix.lower() == ".parquet":
            names = pq.read_schema(path).names
        elif path.suffix.lower() == ".xlsx":
            book = CalamineWorkbook.from_path(str(path))
            names = book.get_sheet_by_index(0).to_python(nrows=1)[0] if book.sheet_names == [_SHEET] else []
        else:
            with path.open(encoding="utf-8", newline="") as stream:
                names = next(csv.reader(stream), [])
    except (CalamineError, csv.Error, IndexError, ValueError):
        return False
    return bool(_ANSWERS.search("".join(f"\0{name}" for name in names)))
