"""Find the table in a grid of entries: titles, the header, blank rows and columns, ragged rows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.header import (
    count_title_rows,
    find_known_header,
    has_header,
    is_text_over_values,
    join_two_row_header,
)
from qgb.tables.options import Options
from qgb.tables.orange import take_orange_header
from qgb.tables.raw import Column, Notes, RawTable, as_mask, counted, quoted, trim
from qgb.tables.schema import Schema

Record = tuple[int, list[str]]  # A row's number in the file, and its entries.

_ROWS_PER_BATCH = 500  # Small, so that Python's strings never exist all at once.
_MOST_HEADER_ROWS = 3
_NO_ROWS = "The file has no rows. Check the path, dataset.sheet and dataset.skip_rows."


def gather(records: Iterable[Record], row_word: str) -> RawTable:
    """A grid: columns with no names yet, and the length of each row."""
    batches, numbers, lengths = [], [], []
    filled = (record for record in records if record[1])
    while batch := list(islice(filled, _ROWS_PER_BATCH)):
        numbers += [number for number, _ in batch]
        lengths += [len(row) for _, row in batch]
        batches.append(trim(pa.array(list(chain.from_iterable(row for _, row in batch)), pa.string())))
    limits.check_shape(len(numbers), min(max(lengths, default=0) - 1, limits.MAX_COLUMNS))
    entries, sizes = pa.concat_arrays([*batches, pa.array([""])]), np.array(lengths, int)
    starts, blank = np.cumsum(sizes) - sizes, len(entries) - 1
    columns = [
        Column("", entries.take(np.where(position < sizes, starts + position, blank)))
        for position in range(sizes.max(initial=0))
    ]
    return RawTable(columns, np.array(numbers, int), row_word, lengths=sizes)


def lay_out(
    grids: Iterable[RawTable], options: Options, notes: Notes, width: int | None = None
) -> Iterator[RawTable]:
    """A training file comes whole, and one that is read like it block by block.

    `width` is the usual number of entries in a line, where the format makes lines differ only by fault.
    """
    grids = filter(len, grids)
    if options.trained:
        yield from _in_blocks(grids, options.trained, options, notes, width)
        return
    blocks, n_rows, widest = [], 0, 0
    for grid in grids:
        blocks.append(grid)
        n_rows, widest = n_rows + len(grid), max(widest, len(grid.columns))
        limits.check_shape(n_rows - 1, min(widest - 1 - len(options.drop), limits.MAX_COLUMNS))
    if not blocks:
        raise UserError(_NO_ROWS)
    yield _whole(RawTable.joined(blocks), options, notes, width)


def _could_be_row_names(entries: list[str], trained: Schema) -> bool:
    is_counted = entries == [str(number) for number in range(1, len(entries) + 1)]
    return (
        trained.names[0] == "column_0"
        or (is_counted and len(entries) > 9)
        or not any(map(str.isdecimal, entries))
    )


def _whole(table: RawTable, options: Options, notes: Notes, width: int | None) -> RawTable:
    table.keep_rows(~table.blank_rows())
    _require_rows(table)
    is_orange = options.header is not False and take_orange_header(table, notes)
    if options.header is not False and not is_orange:
        join_two_row_header(table, None, notes)
    if options.skip_rows is None and not is_orange:
        _drop_titles(table, count_title_rows(table, width), notes)
    _drop_comments(table, notes)
    _require_rows(table)
    if width is not None and table.lengths is not None:
        n_names = table.lengths[0]
        _check_long_rows(table, max(width, n_names))
        _align_row_names(table, n_names, width)
        _report_short_rows(table, min(width, n_names), notes)
    span = _filled_span(table)
    n_blank, table.columns = len(table.columns) - span.stop, table.columns[span]
    table.has_header = is_orange or (has_header(table, options) if options.header is None else options.header)
    if table.has_header:
        _take_header(table, notes)
    else:
        notes.facts.append("Header: none (dataset.header=true if the first row holds names)")
        if n_blank and options.target is None:
            notes.warnings.append(
                "Every row ends in a blank cell, so the last filled column counts as the last."
            )
    return table


def _in_blocks(
    grids: Iterator[RawTable], trained: Schema, options: Options, notes: Notes, width: int | None
) -> Iterator[RawTable]:
    """The first block settles the layout. It may have one row, so the training file's names guide it."""
    first = next(grids, None)
    if first is None or first.blank_rows().all():
        raise UserError(_NO_ROWS)
    first.keep_rows(np.cumsum(~first.blank_rows()) > 0)
    take_orange_header(first, notes)
    join_two_row_header(first, trained, notes)
    header = None if options.header is False else find_known_header(first, trained)
    header = 0 if options.header and header is None else header
    n_titles = count_title_rows(first, width) if header is None and len(first) > 2 else header or 0
    _drop_titles(first, n_titles, notes)
    n_entries = len(first.columns)
    if width is not None and first.lengths is not None:
        n_names = n_entries = width if header is None else first.lengths[0]
        # Unquoted decimal commas would pass for R's row names too, were the rows not counted or named.
        if (
            width > n_names > 1
            and len(first) > 1
            and _could_be_row_names(first.columns[0].entries[1:].to_pylist(), trained)
        ):
            _align_row_names(first, n_names, width)
            if first.row(0)[width - 1]:
                n_entries = width
                notes.warnings.append(
                    "The header is one name short, so the first cell of each row is taken as R's row name."
                )
    first.widen(n_entries)
    first.columns, beyond = first.columns[:n_entries], first.columns[n_entries:]
    # With no header, a blank column may be a gap in the only row.
    span = slice(0, n_entries) if header is None and len(first) < 3 else _filled_span(first)
    first.columns += beyond
    names = [""] * n_entries if header is None else first.row(0)[:n_entries]
    notes.facts.append(f"Header: {'none' if header is None else f'{first.row_word} {first.row_numbers[0]}'}")
    if header is not None:
        below = (first.row(number) for number in range(1, min(len(first), _MOST_HEADER_ROWS)))
        known = {"", *trained.header_words}
        n_further = len(
            list(takewhile(lambda row: any(row) and (_is_rule(row) or known.issuperset(row)), below))
        )
        is_data = np.arange(len(first)) > n_further
        if n_further:
            notes.warnings.append(
                f"Left out a further header row: {first.locate(~is_data & (np.arange(len(first)) > 0))}."
            )
        first.keep_rows(is_data)
    for table in chain([first], grids):
        table.widen(n_entries)
        if n_entries > 1:
            _drop_comments(table, notes)
        if span.start and not all(column.is_blank for column in table.columns[: span.start]):
            raise UserError("A first column has no name, and is blank only at first. Give it a name.")
        _check_long_rows(table, span.stop)
        if width is not None:
            _report_short_rows(table, span.stop, notes)
        table.columns = [replace(each, name=name) for each, name in zip(table.columns, names, strict=False)][
            span
        ]
        table.columns[0].name = table.columns[0].name.removeprefix("# ")
        table.has_header, table.first_column = header is not None, span.start
        if (repeats := _repeated_headers(table)).any():
            notes.warnings.append(f"Left out the repeated header on {table.locate(repeats)}.")
            table.keep_rows(~repeats)
        yield table


def _require_rows(table: RawTable) -> None:
    if len(table) < 2:
        raise UserError("The file has too few rows to learn from. Check dataset.path and dataset.skip_rows.")


def _drop_titles(table: RawTable, n_titles: int, notes: Notes) -> None:
    is_title = np.arange(len(table)) < n_titles
    if is_title.any():
        first = next(filter(None, table.row(0)))
        notes.warnings.append(
            f"Left out {table.locate(is_title)} as a title ({quoted(first)}). "
            "If that is wrong, set dataset.skip_rows to the number of lines above the table."
        )
        table.keep_rows(~is_title)


def _drop_comments(table: RawTable, notes: Notes) -> None:
    # A table copied from Markdown brings its fence along.
    is_comment = as_mask(pc.or_(*(pc.starts_with(table.columns[0].entries, mark) for mark in ("#", "```"))))
    if not is_comment.any():
        return
    for column in table.columns[1:]:
        is_comment = is_comment & as_mask(pc.equal(column.entries, ""))
    if is_comment.any():
        notes.warnings.append(f"Left out the comment on {table.locate(is_comment)}.")
        table.keep_rows(~is_comment)


def _check_long_rows(table: RawTable, width: int) -> None:
    too_long = np.zeros(len(table), dtype=bool)
    for column in table.columns[width:]:
        too_long |= as_mask(pc.not_equal(column.entries, ""))
    if too_long.any():
        raise UserError(
            f"There are more than the usual {width} cells on {table.locate(too_long)}. Quote any cell that "
            "holds the delimiter, or check dataset.delimiter and dataset.skip_rows."
        )


def _report_short_rows(table: RawTable, width: int, notes: Notes) -> None:
    if table.lengths is not None and (short := table.lengths < width).any():
        notes.warnings.append(f"Too few cells on {table.locate(short)}: the last ones count as missing.")


def _align_row_names(table: RawTable, n_names: int, width: int) -> None:
    """R writes no name above its row names, so its header is one entry short."""
    if n_names >= width or table.columns[width - 1].is_blank:
        return
    if not is_text_over_values(table, 0):
        return
    row_names = table.columns[0].entries[1:]
    if n_names < width - 1 or len(row_names.unique()) < len(row_names):
        raise UserError(
            f"The header on line {table.row_numbers[0]} has {n_names} names, but most lines have {width} "
            "cells. Name every column and quote any cell that holds the delimiter, or pass over the "
            f"header with dataset.skip_rows={table.row_numbers[0]}"
        )
    for name, column in zip(["", *table.row(0)[:-1]], table.columns, strict=True):
        column.set_entry(0, name)


def _filled_span(table: RawTable) -> slice:
    """Blank columns inside the table stay, so that positions are those that the user counts."""
    positions = range(len(table.columns))
    first, last = (
        next(at for at in way if not table.columns[at].is_blank) for way in (positions, positions[::-1])
    )
    return slice(first, last + 1)


def _is_rule(row: list[str]) -> bool:
    """Dashes under the names, as a line or for "no unit"."""
    return len(row) > 1 and all(entry and not entry.strip("-=:") for entry in row)


def _repeated_headers(table: RawTable) -> np.ndarray:
    # A header of numbers could be matched by a genuine row.
    repeats = np.full(len(table), any(column.name[:1].isalpha() for column in table.columns))
    rows = np.flatnonzero(repeats)
    for column in table.columns:
        entries = column.entries if len(rows) == len(table) else column.entries.take(rows)
        repeats[rows] = as_mask(pc.equal(entries, column.name))
        rows = rows[repeats[rows]]
    return repeats


def _take_header(table: RawTable, notes: Notes) -> None:
    for column, name in zip(table.columns, table.row(0), strict=True):
        column.name = name
    repeats = np.append(False, _repeated_headers(table)[1:])
    table.columns[0].name = table.columns[0].name.removeprefix("# ")  # As numpy.savetxt writes it.
    notes.facts.append(f"Header: {table.row_word} {table.row_numbers[0]}")
    doubt = ""
    # Units, a second level of names, or the names under a title as wide as they are.
    for number in range(1, min(len(table) - 1, _MOST_HEADER_ROWS)):
        row = table.row(number)
        # Qualtrics ends its header with a row of JSON.
        is_above_json = any(
            all(entry.startswith('{"') for entry in each) for each in (row, table.row(number + 1))
        )
        if not (_is_rule(row) or is_above_json or is_text_over_values(table, number, fewest_columns=2)):
            break
        repeats[number], first = True, table.row_numbers[0]
        table.header_words = [*table.header_words, *row]
        doubt = f" If {table.row_word} {first} is a title, say dataset.skip_rows={first}"
    if repeats.any():
        notes.warnings.append(
            f"Left out {counted(int(repeats.sum()), 'further header row')}: {table.locate(repeats)}.{doubt}"
        )
    repeats[0] = True
    table.keep_rows(~repeats)
