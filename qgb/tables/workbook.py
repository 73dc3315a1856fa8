"""Read one sheet of an xlsx, xls or ods workbook into entries."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.extent import check_extent
from qgb.tables.header import count_known_names
from qgb.tables.layout import Record, gather, lay_out
from qgb.tables.numbers import looks_like_number
from qgb.tables.options import Options
from qgb.tables.raw import Notes, RawTable, listing, quoted

_PEEK_ROWS = 100
_FEWEST_TABLE_ROWS = 6
_MOST_ROWS_OF_NOTES = 30
_NAME_OF_NOTES = re.compile(r"(?i)code ?book|dictionary|read ?me|legend|metadata")


def read_workbook(path: Path, options: Options, notes: Notes) -> Iterator[RawTable]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        check_extent(path)
        with path.open("rb") as stream:  # By content: a path's ending would choose the format.
            book = CalamineWorkbook.from_filelike(stream)
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        name = _choose_sheet(book, [each.name for each in sheets], visible, options, notes)
        sheet: Any = book.get_sheet_by_name(name)
        grid = gather(_records(sheet, options.skip_rows or 0), "row")
    except (UserError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the library's Rust is no Exception.
        raise UserError(
            f"The file is not a sound xlsx, xls or ods workbook, or it has a password ({error}). "
            "Save it again as plain xlsx or CSV."
        ) from None
    notes.facts.append(f"Sheet: {quoted(sheet.name)}")
    try:
        tables = list(lay_out([grid], options, notes))
    except UserError as error:
        raise UserError(f"{error}{notes.other_sheets}") from None
    for table in tables:
        table.sheet_rows = list(sheet.iter_rows()) if options.trained else None
        yield table


def _choose_sheet(book: Any, names: list[str], visible: list[str], options: Options, notes: Notes) -> str:
    """Return the name of the sheet that the user chose, or else of the first visible one with data."""
    titles, wanted = listing(f"{at} {quoted(name)}" for at, name in enumerate(names)), options.sheet
    if isinstance(wanted, int) and -len(names) <= wanted < len(names):
        return names[wanted]
    if wanted is not None:
        for name in names:
            if name.strip().casefold() == str(wanted).strip().casefold():
                return name
        raise UserError(f"dataset.sheet names no sheet: {wanted!r}. The sheets are {titles}.")
    if len(names) == 1:
        return names[0]
    tables = [name for name in visible if _has_table(book.get_sheet_by_name(name), options)]
    if len(tables) > 1 and not options.trained:
        tables = _data_first({name: book.get_sheet_by_name(name) for name in tables}, titles)
    chosen = (tables or visible or names)[0]
    notes.other_sheets = f" This is the sheet {quoted(chosen)}; dataset.sheet chooses among {titles}."
    advice = f" Choose another as in dataset.sheet={names.index(tables[1])}" if len(tables) > 1 else ""
    notes.warn(f"Only {quoted(chosen)} was read, of the sheets {titles}.{advice}")
    return chosen


def _data_first(sheets: dict[str, Any], titles: str) -> list[str]:
    """Return the sheets' names, with those of notes and codebooks last. Raise where that is in doubt."""
    rows = {name: _first_rows(sheet) for name, sheet in sheets.items()}
    greatest_height = max(sheet.height for sheet in sheets.values())
    short = {name for name, sheet in sheets.items() if sheet.height < greatest_height / 3}

    def holds_notes(name: str) -> bool:
        below_header = {entry for row in rows[name][1:] for entry in row[:2] if not looks_like_number(entry)}
        headers = (set(rows[other][0]) - {""} for other in sheets if other != name)
        names_columns = any(len(header & below_header) > max(1, len(header) / 2) for header in headers)
        is_brief = name in short and sheets[name].height < _MOST_ROWS_OF_NOTES
        return is_brief or names_columns or bool(_NAME_OF_NOTES.search(name))

    names = sorted(sheets, key=holds_notes)
    first_column = [row[0] for row in rows[names[0]]]
    is_distinct = len(set(first_column)) == len(first_column)
    if names[0] in short and is_distinct and not any(map(looks_like_number, first_column)):
        raise UserError(
            f"The sheet {quoted(names[0])} may be a codebook, and another is far longer. Choose one with "
            f"dataset.sheet. The sheets are {titles}."
        )
    return names


def _has_table(sheet: Any, options: Options) -> bool:
    rows = _first_rows(sheet)
    if options.trained and options.trained.has_header:
        return any(count_known_names(row, options.trained) > len(options.trained.fields) / 2 for row in rows)
    return sum(sum(map(bool, row)) > 1 for row in rows) >= _FEWEST_TABLE_ROWS


def _first_rows(sheet: Any) -> list[list[str]]:
    return [row for _, row in islice(_records(sheet, 0), _PEEK_ROWS)]


def _records(sheet: Any, skip_rows: int) -> Iterator[Record]:
    for number, values in enumerate(sheet.iter_rows() if sheet.height else (), start=1):
        if number > skip_rows:
            row = [_spell(value) for value in values]
            while len(row) > 1 and not row[-1]:
                row.pop()
            limits.check_shape(0, len(row) - 1)
            yield number, row


def _spell(value: object) -> str:
    """Return a cell's value as text. 1.234 gets a fourth decimal, so as not to look like thousands."""
    if isinstance(value, timedelta):
        value = value / timedelta(days=1)
    if isinstance(value, float):
        return re.sub(r"^-?[1-9]\d{0,2}\.\d{3}$", r"\g<0>0", repr(value).removesuffix(".0"))
    return unicodedata.normalize("NFC", str(value))
