"""Read one sheet of an xlsx workbook into cells."""

import io
import unicodedata
import warnings
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import Any

from experiments.data.userfile import limits
from experiments.data.userfile.layout import Record, lay_out
from experiments.data.userfile.options import Options
from experiments.data.userfile.raw import Notes, RawTable, listing, quoted
from experiments.errors import UserError

_PEEK_ROWS = 100
_FEWEST_TABLE_ROWS = 6


def read_workbook(data: bytes, options: Options, notes: Notes) -> RawTable:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, which we do not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, options.sheet, notes)
            notes.facts.append(f"Sheet: {quoted(sheet.title)}")
            return lay_out(_records(sheet, options.skip_rows or 0), "row", options, notes)
    except UserError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise UserError(
            f"The file is not a sound xlsx workbook ({error}). Unpack it if it is a zip archive, "
            "or save it again as xlsx or CSV."
        ) from None


def _choose_sheet(sheets: list[Any], wanted: int | str | None, notes: Notes) -> Any:
    titles = listing(f"{position} {quoted(sheet.title)}" for position, sheet in enumerate(sheets))
    if isinstance(wanted, int) and -len(sheets) <= wanted < len(sheets):
        return sheets[wanted]
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == str(wanted).strip().casefold():
                return sheet
        raise UserError(f"dataset.sheet names no sheet: {wanted!r}. The sheets are {titles}.")
    tables = [at for at, sheet in enumerate(sheets) if sheet.sheet_state == "visible" and _has_table(sheet)]
    chosen = sheets[tables[0] if tables else 0]
    if len(sheets) > 1:
        notes.warnings.append(
            f"Only {quoted(chosen.title)} was read, of the sheets {titles}."
            + (f" Choose another as in dataset.sheet={tables[1]}" if len(tables) > 1 else "")
        )
    return chosen


def _has_table(sheet: Any) -> bool:
    rows = (row for _, row in islice(_records(sheet, 0), _PEEK_ROWS))
    return sum(sum(map(bool, row)) > 1 for row in rows) >= _FEWEST_TABLE_ROWS


def _records(sheet: Any, skip_rows: int) -> Iterator[Record]:
    sheet.reset_dimensions()  # Some writers record a wrong size, and openpyxl would cut the table to it.
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        if number > skip_rows:
            row = [_spell(value) for value in values]
            while row and not row[-1]:
                row.pop()
            limits.check_shape(0, len(row) - 1)
            yield number, row


def _spell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, timedelta):
        return repr(value / timedelta(days=1))
    return unicodedata.normalize("NFC", str(value))
