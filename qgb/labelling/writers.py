"""Write labelled rows block by block, as CSV, xlsx or Parquet."""

import re
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb._core.spreadsheet import MAY_HOLD_FORMULA, guarded
from qgb.tables.numbers import is_long_whole_number
from qgb.tables.raw import as_mask, bytes_of, quoted

_BARE_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d*[1-9])?")
_MOST_SHEET_ROWS, _MOST_SHEET_COLUMNS, _LONGEST_SHEET_TEXT = 2**20, 2**14, 2**15 - 1
_EXACT_DIGITS = 15
_SHEET_FORMATS = {
    datetime: "yyyy-mm-dd hh:mm:ss",
    date: "yyyy-mm-dd",
    time: "hh:mm:ss",
    timedelta: "[h]:mm:ss",
}


@dataclass(frozen=True)
class OutputColumn:
    heading: str
    name: str  # Unique, as Parquet needs.
    text: pa.Array
    typed: pa.Array | None = None  # The numbers or dates that the text stands for, where that is known.
    sheet_entries: list[Any] | None = None  # As the workbook that it came from had them.


Blocks = Iterable[list[OutputColumn]]


def write_csv(blocks: Blocks, stream: BinaryIO) -> None:
    for number, columns in enumerate(blocks):
        if number == 0:
            stream.write(
                ",".join(_csv_entries(pa.array([each.heading for each in columns])).to_pylist()).encode()
                + b"\n"
            )
        lines = pc.binary_join_element_wise(*(_csv_entries(each.text) for each in columns), ",")
        stream.write(bytes_of(pc.binary_join_element_wise(lines, "", "\n")))


def _csv_entries(entries: pa.Array) -> pa.Array:
    data = bytes_of(entries)
    if not data.translate(None, b"0123456789.eE-") and (b"-" not in data or _are_numbers(entries)):
        return entries
    encoded = entries.dictionary_encode()
    entries = encoded.dictionary
    if (is_suspect := pc.match_substring_regex(entries, MAY_HOLD_FORMULA)).true_count:
        safe = pa.array(map(guarded, entries.filter(is_suspect).to_pylist()), pa.string())
        entries = pc.replace_with_mask(entries, is_suspect, safe)
    in_quotes = pc.binary_join_element_wise('"', pc.replace_substring(entries, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(entries, r'[",;\t\r\n]'), in_quotes, entries).take(
        encoded.indices
    )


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

    first = next(blocks := iter(blocks))
    is_typed = [
        each.typed is not None
        and not (pa.types.is_floating(each.typed.type) and _loses_digits(each.text).any())
        for each in first
    ]

    def table(columns: list[OutputColumn]) -> pa.Table:
        pairs = zip(columns, is_typed, strict=True)
        if lost := [
            each.name for each, typed in zip(columns, is_typed, strict=True) if typed and each.typed is None
        ]:
            raise UserError(f"Only the later dates in {quoted(lost[0])} have a time zone. Write CSV.")
        return pa.table(
            {
                each.name: each.typed if typed else pc.if_else(pc.equal(each.text, ""), None, each.text)
                for each, typed in pairs
            }
        )

    with pq.ParquetWriter(stream, table(first).schema) as writer:
        for columns in chain([first], blocks):
            writer.write_table(table(columns))


def write_xlsx(blocks: Blocks, stream: BinaryIO) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    options = dict.fromkeys(["strings_to_formulas", "strings_to_urls"], False) | {"use_zip64": True}
    with tempfile.TemporaryDirectory(prefix="qgb-") as scratch:
        book = Workbook(stream, options | {"constant_memory": True, "tmpdir": scratch})
        sheet, n_rows = book.add_worksheet("Predictions"), 0
        formats = {kind: book.add_format({"num_format": each}) for kind, each in _SHEET_FORMATS.items()}
        sheet.freeze_panes(1, 0)
        try:
            for columns in blocks:
                header = [[each.heading for each in columns]] * (n_rows == 0)
                if (
                    n_rows + len(header) + len(columns[0].text) > _MOST_SHEET_ROWS
                    or len(columns) > _MOST_SHEET_COLUMNS
                ):
                    raise UserError(
                        f"A sheet holds {_MOST_SHEET_ROWS:,} rows of {_MOST_SHEET_COLUMNS:,} cells at "
                        "most. Write CSV or Parquet."
                    )
                for at, each in enumerate(columns if header else ()):
                    sheet.set_column(
                        at, at, min(max(len(each.heading), *map(len, each.text[:100].to_pylist())), 30) + 2
                    )
                for row in chain(header, zip(*map(_sheet_entries, columns), strict=True)):
                    for at, entry in enumerate(row):
                        _write_entry(sheet, n_rows, at, entry, formats)
                    n_rows += 1
        except BaseException:
            sheet.row_data_fh.close()
            raise
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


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
    """A number or a date wherever a sheet can hold it with nothing lost, and otherwise the text."""
    if column.sheet_entries is not None:
        return column.sheet_entries
    texts = column.text.to_pylist()
    kind = pa.null() if column.typed is None else column.typed.type
    if pa.types.is_floating(kind) or pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and not kind.tz):
        typed = (
            column.typed
            if pa.types.is_floating(kind)
            else pc.cast(column.typed, pa.timestamp("ms"), safe=False)
        )
        is_lossy = _loses_digits(column.text)
        return [
            value
            if (
                value.year >= 1900
                if isinstance(value, datetime)
                else value is not None and np.isfinite(value) and not lossy
            )
            else text
            for text, value, lossy in zip(texts, typed.to_pylist(), is_lossy, strict=True)  # type: ignore[union-attr]
        ]
    return [
        float(text) if len(text) <= _EXACT_DIGITS and _BARE_NUMBER.fullmatch(text) else text for text in texts
    ]


WRITERS: dict[str, Callable[[Blocks, BinaryIO], None]] = {
    ".csv": write_csv,
    ".xlsx": write_xlsx,
    ".parquet": write_parquet,
}
