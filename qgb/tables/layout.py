"""Find the table in a grid of entries: titles, the header, blank rows and columns, ragged rows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb.tables import header, limits
from qgb.tables.options import Options
from qgb.tables.orange import take_orange_header
from qgb.tables.raw import Column, Notes, RawTable, as_mask, counted, quoted, trim
from qgb.tables.schema import Schema

Record = tuple[int, list[str]]  # A row's number in the file, and its entries.

_ROWS_PER_BATCH = 500  # Small, so that Python's strings never exist all at once.
_MOST_HEADER_ROWS = 3
_NO_ROWS = "The file has no rows. Check the path, dataset.sheet and dataset.skip_rows."


def gather(records: Iterable[Record], row_word: str) -> RawTable:
    """Return the records as a grid: columns with no names yet, and the length of each row."""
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
    """Yield the table that the grids hold: a training file whole, and any other block by block.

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
    yield _as_whole(RawTable.joined(blocks), options, notes, width)


def _as_whole(table: RawTable, options: Options, notes: Notes, width: int | None) -> RawTable:
    table.keep_rows(~table.blank_rows())
    _require_rows(table)
    is_orange = options.header is not False and take_orange_header(table, notes)
    if options.header is not False and not is_orange:
        header.join_two_row_header(table, None, notes)
    if options.skip_rows is None and not is_orange:
        _drop_titles(table, header.count_title_rows(table, width), notes)
    _drop_comments(table, notes)
    _require_rows(table)
    if width is not None and table.lengths is not None:
        n_names = table.lengths[0]
        _check_long_rows(table, max(width, n_names))
        _align_row_names(table, n_names, width)
        _report_short_rows(table, min(width, n_names), notes)
    span = _filled_span(table.columns)
    n_blank, table.columns = len(table.columns) - span.stop, table.columns[span]
    is_unsaid = options.header is None and not is_orange
    table.has_header = header.has_header(table, options) if is_unsaid else bool(is_orange or options.header)
    if table.has_header:
        _take_header(table, notes)
    else:
        notes.facts.append("Header: none (dataset.header=true if the first row holds names)")
        if n_blank and options.target is None:
            notes.warn("Every row ends in a blank cell, so the last filled column counts as the last.")
    return table


def _in_blocks(
    grids: Iterator[RawTable], trained: Schema, options: Options, notes: Notes, width: int | None
) -> Iterator[RawTable]:
    """Yield each block with the layout of the first. That may have one row, so `trained` guides it."""
    first = next(grids, None)
    if first is None or first.blank_rows().all():
        raise UserError(_NO_ROWS)
    first.keep_rows(np.cumsum(~first.blank_rows()) > 0)
    take_orange_header(first, notes)
    header.join_two_row_header(first, trained, notes)
    n_above = None if options.header is False else header.find_known_header(first, trained)
    has_header = n_above is not None or bool(options.header)
    if not has_header and len(first) > 2:
        n_above = header.count_title_rows(first, width)
    _drop_titles(first, n_above or 0, notes)
    n_entries = len(first.columns)
    if width is not None and first.lengths is not None:
        n_entries = first.lengths[0] if has_header else width
        if width > n_entries > 1 and _could_have_row_names(first, trained):
            _align_row_names(first, n_entries, width)
            if first.row(0)[width - 1]:
                n_entries = width
                notes.warn(
                    "The header is one name short, so the first cell of each row is taken as R's row name."
                )
    first.widen(n_entries)
    # With no header, a blank column may be a gap in the only row.
    span = _filled_span(first.columns[:n_entries]) if has_header or len(first) > 2 else slice(0, n_entries)
    names = first.row(0) if has_header else [""] * n_entries
    notes.facts.append(f"Header: {first.row_word} {first.row_numbers[0]}" if has_header else "Header: none")
    if has_header:
        _drop_known_header(first, trained, notes)
    for table in chain([first], grids):
        table.widen(n_entries)
        if n_entries > 1:
            _drop_comments(table, notes)
        if not all(column.is_blank for column in table.columns[: span.start]):
            raise UserError("A first column has no name, and is blank only at first. Give it a name.")
        _check_long_rows(table, span.stop)
        if width is not None:
            _report_short_rows(table, span.stop, notes)
        pairs = zip(table.columns[span], names[span], strict=True)
        table.columns = [replace(column, name=name) for column, name in pairs]
        table.columns[0].name = table.columns[0].name.removeprefix("# ")
        table.has_header, table.first_column = has_header, span.start
        if (repeats := _repeated_headers(table)).any():
            notes.warn(f"Left out the repeated header on {table.locate(repeats)}.")
            table.keep_rows(~repeats)
        yield table


def _drop_known_header(table: RawTable, trained: Schema, notes: Notes) -> None:
    """Remove the row of names, and under it any rule or words such as the training file had there."""
    known, n_rows = {"", *trained.header_words}, 1
    for row in map(table.row, range(1, min(len(table), _MOST_HEADER_ROWS))):
        if not (any(row) and (_is_rule(row) or known.issuperset(row))):
            break
        n_rows += 1
    if n_rows > 1:
        notes.warn(f"Left out a further header row: {table.locate(np.arange(1, n_rows))}.")
    table.keep_rows(np.arange(len(table)) >= n_rows)


def _could_have_row_names(table: RawTable, trained: Schema) -> bool:
    """Return whether the first column counts or names the rows. Else unquoted decimal commas are likelier."""
    entries = table.columns[0].entries[1:].to_pylist()
    is_counted = len(entries) > 9 and entries == [str(number) for number in range(1, len(entries) + 1)]
    is_named = not any(map(str.isdecimal, entries))
    return bool(entries) and (trained.names[0] == "column_0" or is_counted or is_named)


def _require_rows(table: RawTable) -> None:
    if len(table) < 2:
        raise UserError("The file has too few rows to learn from. Check dataset.path and dataset.skip_rows.")


def _drop_titles(table: RawTable, n_titles: int, notes: Notes) -> None:
    is_title = np.arange(len(table)) < n_titles
    if is_title.any():
        first = next(filter(None, table.row(0)))
        notes.warn(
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
        notes.warn(f"Left out the comment on {table.locate(is_comment)}.")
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
        notes.warn(f"Too few cells on {table.locate(short)}: the last ones count as missing.")


def _align_row_names(table: RawTable, n_names: int, width: int) -> None:
    """Move the names one column to the right if they are R's, which has no name above its row names."""
    if n_names >= width or table.columns[width - 1].is_blank or not header.is_text_over_values(table, 0):
        return
    row_names = table.columns[0].entries[1:]
    if n_names < width - 1 or len(row_names.unique()) < len(row_names):
        raise UserError(
            f"The header on line {table.row_numbers[0]} has {n_names} names, but most lines have {width} "
            "cells. Name every column and quote any cell that holds the delimiter, or pass over the "
            f"header with dataset.skip_rows={table.row_numbers[0]}"
        )
    table.set_row(0, ["", *table.row(0)[:-1]])


def _filled_span(columns: list[Column]) -> slice:
    """Return the span from the first filled column to the last. Users count the blank ones between."""
    first = next(at for at in range(len(columns)) if not columns[at].is_blank)
    last = next(at for at in reversed(range(len(columns))) if not columns[at].is_blank)
    return slice(first, last + 1)


def _is_rule(row: list[str]) -> bool:
    """Return whether the row is all dashes, as under the names for a line or for "no unit"."""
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
    """Name the columns by the first row. Remove it, its repeats and any further rows of the header."""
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
        by_json = any(all(entry.startswith('{"') for entry in each) for each in (row, table.row(number + 1)))
        if not (_is_rule(row) or by_json or header.is_text_over_values(table, number, fewest_columns=2)):
            break
        repeats[number], first = True, table.row_numbers[0]
        table.header_words = [*table.header_words, *row]
        doubt = f" If {table.row_word} {first} is a title, say dataset.skip_rows={first}"
    if repeats.any():
        notes.warn(
            f"Left out {counted(int(repeats.sum()), 'further header row')}: {table.locate(repeats)}.{doubt}"
        )
    repeats[0] = True
    table.keep_rows(~repeats)
