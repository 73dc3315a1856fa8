"""Find the table in a grid of cells: titles, the header, blank rows and columns, ragged rows."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.data.userfile import limits
from experiments.data.userfile.header import count_title_rows, has_header, is_text_over_values
from experiments.data.userfile.options import Options
from experiments.data.userfile.raw import Column, Notes, RawTable, as_mask, counted, quoted, trim
from experiments.errors import UserError

Record = tuple[int, list[str]]  # A row's number in the file, and its cells.

_ROWS_PER_BATCH = 500  # Small, so that Python's strings never exist all at once.


def lay_out(
    records: Iterable[Record], row_word: str, options: Options, notes: Notes, width: int | None = None
) -> RawTable:
    """`width` is the usual number of cells in a line, where the format makes lines differ only by fault."""
    table, lengths = _gather(records, row_word)
    lengths_by_row = dict(zip(table.row_numbers.tolist(), lengths.tolist(), strict=True))
    n_filled = sum(as_mask(pc.not_equal(column.cells, "")).astype(np.int32) for column in table.columns)
    table.keep_rows(np.asarray(n_filled) > 0)
    _require_rows(table)
    if options.skip_rows is None:
        _drop_titles(table, width, notes)
    _drop_comments(table, notes)
    _require_rows(table)
    lengths = np.array([lengths_by_row[number] for number in table.row_numbers.tolist()])
    if width is not None:
        _check_long_rows(table, max(width, lengths[0]))
        _align_row_names(table, lengths[0], width)
        if (short := lengths[1:] < min(width, lengths[0])).any():
            notes.warnings.append(
                f"Too few cells on {table.locate(np.append(False, short))}: the last ones count as missing."
            )
    _drop_margins(table)
    table.has_header = has_header(table, options) if options.header is None else options.header
    if table.has_header:
        _take_header(table, notes)
    else:
        notes.facts.append("Header: none (dataset.header=true if the first row holds names)")
    return table


def _gather(records: Iterable[Record], row_word: str) -> tuple[RawTable, np.ndarray]:
    batches, numbers, lengths = [], [], []
    filled = (record for record in records if record[1])
    while batch := list(islice(filled, _ROWS_PER_BATCH)):
        numbers += [number for number, _ in batch]
        lengths += [len(row) for _, row in batch]
        batches.append(trim(pa.array(list(chain.from_iterable(row for _, row in batch)), pa.string())))
    if not batches:
        raise UserError("The file has no rows. Check dataset.path, dataset.sheet and dataset.skip_rows.")
    limits.check_shape(len(numbers), min(max(lengths) - 1, limits.MAX_COLUMNS))
    cells, sizes = pa.concat_arrays([*batches, pa.array([""])]), np.array(lengths)
    starts, blank = np.cumsum(sizes) - sizes, len(cells) - 1
    columns = [
        Column("", cells.take(np.where(position < sizes, starts + position, blank)))
        for position in range(sizes.max())
    ]
    return RawTable(columns, np.array(numbers), row_word), sizes


def _require_rows(table: RawTable) -> None:
    if len(table.row_numbers) < 2:
        raise UserError("The file has too few rows to learn from. Check dataset.path and dataset.skip_rows.")


def _drop_titles(table: RawTable, width: int | None, notes: Notes) -> None:
    is_title = np.arange(len(table.row_numbers)) < count_title_rows(table, width)
    if is_title.any():
        first = next(filter(None, (column.cells[0].as_py() for column in table.columns)))
        notes.warnings.append(
            f"Left out {table.locate(is_title)} as a title ({quoted(first)}). "
            "If that is wrong, set dataset.skip_rows to the number of lines above the table."
        )
        table.keep_rows(~is_title)


def _drop_comments(table: RawTable, notes: Notes) -> None:
    is_comment = as_mask(pc.starts_with(table.columns[0].cells, "#"))
    if not is_comment.any():
        return
    for column in table.columns[1:]:
        is_comment = is_comment & as_mask(pc.equal(column.cells, ""))
    if is_comment.any():
        notes.warnings.append(f"Left out the comment on {table.locate(is_comment)}.")
        table.keep_rows(~is_comment)


def _check_long_rows(table: RawTable, width: int) -> None:
    too_long = np.zeros(len(table.row_numbers), dtype=bool)
    for column in table.columns[width:]:
        too_long |= as_mask(pc.not_equal(column.cells, ""))
    if too_long.any():
        raise UserError(
            f"There are more than the usual {width} cells on {table.locate(too_long)}. Quote any cell that "
            "holds the delimiter, or check dataset.delimiter and dataset.skip_rows."
        )


def _align_row_names(table: RawTable, n_names: int, width: int) -> None:
    """R writes no name above its row names, so its header is one cell short."""
    if n_names >= width or table.columns[width - 1].is_blank:
        return
    if not is_text_over_values(table, 0):
        return
    row_names = table.columns[0].cells[1:]
    if n_names < width - 1 or len(row_names.unique()) < len(row_names):
        raise UserError(
            f"The header on line {table.row_numbers[0]} has {n_names} names, but most lines have {width} "
            "cells. Name every column and quote any cell that holds the delimiter, or pass over the "
            f"header with dataset.skip_rows={table.row_numbers[0]}"
        )
    names = ["", *(column.cells[0].as_py() for column in table.columns[:-1])]
    for name, column in zip(names, table.columns, strict=True):
        column.cells = pa.concat_arrays([pa.array([name]), column.cells[1:]])


def _drop_margins(table: RawTable) -> None:
    """Blank columns inside the table stay, so that positions are those that the user counts."""
    filled = [position for position, column in enumerate(table.columns) if not column.is_blank]
    table.columns = table.columns[filled[0] : filled[-1] + 1]


def _take_header(table: RawTable, notes: Notes) -> None:
    is_header = np.ones(len(table.row_numbers), dtype=bool)
    for column in table.columns:
        column.name = column.cells[0].as_py()
        is_header &= as_mask(pc.equal(column.cells, column.name))
    table.columns[0].name = table.columns[0].name.removeprefix("# ")  # As numpy.savetxt writes it.
    notes.facts.append(f"Header: {table.row_word} {table.row_numbers[0]}")
    # A header of numbers could be matched by a genuine row.
    if any(column.name[:1].isalpha() for column in table.columns):
        repeats = np.append(False, is_header[1:])
    else:
        repeats = np.zeros_like(is_header)
    doubt = ""
    if len(repeats) > 2 and is_text_over_values(table, 1, fewest_columns=2):
        repeats[1] = True  # Units, a second level of names, or the names under a title as wide as they are.
        first = table.row_numbers[0]
        doubt = f" If {table.row_word} {first} is a title, say dataset.skip_rows={first}"
    if repeats.any():
        notes.warnings.append(
            f"Left out {counted(int(repeats.sum()), 'further header row')}: {table.locate(repeats)}.{doubt}"
        )
    repeats[0] = True
    table.keep_rows(~repeats)
