"""How far a workbook's entries reach, found before it is opened.

The library lays out the whole rectangle up to the farthest entry, and aborts if memory runs out.
"""

import re
import zipfile
from pathlib import Path
from typing import IO, NamedTuple
from xml.parsers import expat

from qgb._core.errors import UserError
from qgb.tables import limits

_LARGE_RECTANGLE = 2**21
_LEAST_SHARE_FILLED = 0.01
_FILLED_ENTRY = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>')


class _Extent(NamedTuple):
    """How many cells of a sheet are filled, and the farthest of them as (row, column), from 1."""

    n_filled: int = 0
    lowest: tuple[int, int] = (0, 0)
    rightmost: tuple[int, int] = (0, 0)

    def including(self, n_filled: int, *places: tuple[int, int]) -> "_Extent":
        rightmost = max(self.rightmost, *places, key=lambda place: place[::-1])
        return _Extent(self.n_filled + n_filled, max(self.lowest, *places), rightmost)


def check_extent(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        limits.check_file_size(sum(member.file_size for member in archive.infolist()))
        for name in filter(re.compile(r"worksheets/[^/]+$|^content\.xml$").search, archive.namelist()):
            with archive.open(name) as stream:
                for extent in _ods_extents(stream) if name == "content.xml" else [_xlsx_extent(stream)]:
                    _check(extent)


def _check(extent: _Extent) -> None:
    from xlsxwriter.utility import xl_rowcol_to_cell

    n_rows, n_columns = extent.lowest[0], extent.rightmost[1]
    if n_rows * n_columns > max(_LARGE_RECTANGLE, extent.n_filled / _LEAST_SHARE_FILLED):
        names = (
            f"{xl_rowcol_to_cell(row - 1, column - 1)} (row {row:,}, column {column:,})"
            for row, column in dict.fromkeys([extent.lowest, extent.rightmost])
        )
        raise UserError(
            f"A sheet is nearly all blank, but reaches as far as the cell {' and the cell '.join(names)}. "
            "Delete any cell far from the table."
        )
    limits.check_shape(n_rows, min(n_columns - 1, limits.MAX_COLUMNS), "Delete any cell far from the table.")


def _xlsx_extent(stream: IO[bytes]) -> _Extent:
    extent = _Extent()
    while chunk := stream.read(2**22) + stream.readline(2**10):
        if found := _FILLED_ENTRY.findall(chunk):
            last_rows = dict(found)  # Of each column, since rows come in order.
            places = ((int(row), _column_number(letters)) for letters, row in last_rows.items())
            extent = extent.including(len(found), *places)
    return extent


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _ods_extents(stream: IO[bytes]) -> list[_Extent]:
    """Return each sheet's extent. The file has no addresses, but says how often rows and cells repeat."""
    sheets: list[_Extent] = []
    row = column = n_rows = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, n_rows
        if tag == "table:table":
            sheets.append(_Extent())
            row = 0
        elif tag == "table:table-row":
            n_rows = int(attributes.get("table:number-rows-repeated", 1))
            row, column = row + n_rows, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            n_columns = int(attributes.get("table:number-columns-repeated", 1))
            column += n_columns
            if "office:value-type" in attributes:
                sheets[-1] = sheets[-1].including(n_rows * n_columns, (row, column))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(stream)
    return sheets
