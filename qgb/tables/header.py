"""Tell titles and column names from data, by how the first rows compare with those below."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb.tables.dates import looks_like_date
from qgb.tables.missing import is_missing_number
from qgb.tables.numbers import looks_like_number
from qgb.tables.options import Options
from qgb.tables.raw import Column, Notes, RawTable, quoted_list, tidy_name
from qgb.tables.schema import Schema

_MOST_TITLE_ROWS = 50
_MOST_ROWS_ABOVE_QUESTIONS = 6
_SAMPLE_ROWS = 30
_SAYS_NOTHING = ("response", "open-ended response")
_ROWS_FOR_VARIETY = 10_000


def count_known_names(row: Iterable[str], trained: Schema) -> int:
    known = {name.casefold() for name in trained.names}
    return len(known.intersection(tidy_name(entry.removeprefix("# ")).casefold() for entry in row))


def find_known_header(table: RawTable, trained: Schema) -> int | None:
    """Return the row of names in a file like the training file. There may be just one row under it."""
    rows = [table.row(number) for number in range(min(len(table), _MOST_TITLE_ROWS))]
    counts = [count_known_names(row, trained) for row in rows]
    if max(counts) > len(trained.fields) / 2:
        return counts.index(max(counts))
    first = next((number for number, row in enumerate(rows) if sum(map(bool, row)) > 1), 0)
    if counts[first] and trained.has_header:
        return first
    # Other names can be told from data only by words where the training file had numbers.
    has_values = any(field.kind in ("number", "date") for field in trained.fields)
    words = [entry for entry in rows[first] if not is_missing_number(entry)]
    is_data = any(map(_is_value, words)) or not set(trained.words).isdisjoint(words)
    return first if words and has_values and not is_data else None


def join_two_row_header(table: RawTable, trained: Schema | None, notes: Notes) -> None:
    """Make one row of names from a survey's two: its questions, and under them their parts."""
    tops = range(min(len(table) - (1 if trained else 3), _MOST_ROWS_ABOVE_QUESTIONS))
    for top in (number for number in tops if sum(map(bool, table.row(number))) > 1):
        upper, lower = table.row(top), table.row(top + 1)
        if not (names := _joined_names(upper, lower)):
            if sum(map(bool, upper)) > len(upper) / 2:  # The header, or data. A title is mostly blank.
                return
            continue
        if trained:
            alone = max(count_known_names(row, trained) for row in (upper, lower))
            is_header = count_known_names(names, trained) > alone
        else:
            is_header = is_text_over_values(table, top + 1) or _is_all_new_words(table, top + 1)
        if is_header:
            rows = np.arange(len(table))
            notes.facts.append(f"Names: joined from {table.locate(np.isin(rows, [top, top + 1]))}")
            table.keep_rows(rows != top)
            table.set_row(top, names)
        return


def _joined_names(upper: list[str], lower: list[str]) -> list[str] | None:
    """Return one name for each column, or None unless each row lacks some name that the other has."""
    counts = Counter(lower)
    is_vague = [not name or counts[name] > 1 or name.lower() in _SAYS_NOTHING for name in lower]
    has_spans = any(name and not above for above, name in zip(upper, lower, strict=True))
    is_needed = any(above and vague for above, vague in zip(upper, is_vague, strict=True))
    if not (upper[0] and has_spans and is_needed) or any(map(_is_value, filter(None, upper))):
        return None
    names, question = [], ""
    for above, name, vague in zip(upper, lower, is_vague, strict=True):
        question = above or question
        if not name or name.lower() in _SAYS_NOTHING:
            names.append(above)
        else:
            names.append(f"{question}: {name}" if vague else name)
    return names


def count_title_rows(table: RawTable, width: int | None) -> int:
    entries_by_column = (column.entries[:_MOST_TITLE_ROWS].to_pylist() for column in table.columns)
    rows = list(zip(*entries_by_column, strict=True))
    used = [at for at in range(len(rows[0])) if any(row[at] for row in rows[len(rows) // 2 :])]
    # Anything above the first full row is a title, provided that this row is clearly the header.
    is_full = [all(row[at] for at in used[1:]) and not any(row[width or len(row) :]) for row in rows]
    full = is_full.index(True) if any(is_full) else 0
    n_lone = next((number for number, row in enumerate(rows) if sum(map(bool, row)) > 1), 0)
    if full > n_lone and (is_text_over_values(table, full) or _is_all_new_words(table, full)):
        return full
    return n_lone


def is_text_over_values(table: RawTable, row: int, fewest_columns: int = 1) -> bool:
    """Return whether the row has words, and never a value, above the columns of numbers or dates."""
    n_words = 0
    for column in table.columns:
        entry = column.entries[row].as_py()
        if not is_missing_number(entry) and _holds_values(column, row + 1):
            if _is_value(entry):
                return False
            n_words += 1
    return n_words >= fewest_columns


def _is_all_new_words(table: RawTable, row: int) -> bool:
    """Return whether no entry is a value or recurs below: the only sign of a header above text alone."""
    pairs = zip(table.row(row), table.columns, strict=True)
    return not any(_is_value(entry) or _recurs(column, row) for entry, column in pairs if entry)


def has_header(table: RawTable, options: Options) -> bool:
    """Return whether the first row holds names, by a vote of the columns. Raise if that is in doubt."""
    first_row = table.row(0)
    if _is_numbered(first_row):
        if all(_recurs(column, 0) for column in table.columns):
            raise _ambiguity(table, first_row)
        return True
    signs = Counter(_sign(column, options) for column in table.columns)
    for_header, against = signs["word over values"] + signs["unseen"], signs["value"] + signs["seen"]
    # Names do recur lower down where files were joined.
    if not against or (signs["word over values"] and not signs["value"]):
        return True
    if not for_header:
        return False
    if not signs["seen"] and (signs["word over values"] >= signs["value"] or _is_a_scale(first_row)):
        return True
    if for_header > 2 * against:
        return True
    # A rare category in the first row proves little, if another of its categories does recur.
    if not signs["word over values"] and signs["seen"] and against > for_header:
        return False
    raise _ambiguity(table, first_row)


def _ambiguity(table: RawTable, first_row: list[str]) -> UserError:
    return UserError(
        f"{table.row_word.capitalize()} {table.row_numbers[0]} could be names or data "
        f"({quoted_list(first_row, 5)}). Say dataset.header=true or dataset.header=false"
    )


def _sign(column: Column, options: Options) -> str | None:
    """Return what one column's first entry says about the first row."""
    first, rest = column.entries[0].as_py(), column.entries[1:]
    if is_missing_number(first) or first in options.missing:
        return None
    if _holds_values(column, 1):
        return "value" if _is_value(first) else "word over values"
    if _recurs(column, 0):
        return "seen"
    rest = rest[:_ROWS_FOR_VARIETY]
    return "unseen" if len(rest.unique()) <= len(rest) / 2 else None


def _recurs(column: Column, row: int) -> bool:
    return bool(pc.any(pc.equal(column.entries[row + 1 :], column.entries[row])).as_py())


def _is_value(entry: str) -> bool:
    return looks_like_number(entry) or looks_like_date(entry)


def _holds_values(column: Column, start: int) -> bool:
    entries = column.entries[start : start + _SAMPLE_ROWS].to_pylist()
    sample = [entry for entry in entries if not is_missing_number(entry)]
    return sum(map(_is_value, sample)) > 0.7 * len(sample)


def _is_numbered(row: list[str]) -> bool:
    """Return whether the row is 0, 1, 2, ..., as pandas names unnamed columns."""
    names = row[1:] if row[0] == "" else row
    return len(names) > 2 and names == [str(position) for position in range(len(names))]


def _is_a_scale(row: list[str]) -> bool:
    """Return whether its numbers go up or down in even steps, as years or wavelengths do as names."""
    numbers = [float(entry) for entry in row if re.fullmatch(r"\d+(\.\d+)?", entry)]
    steps = {round(after - before, 6) for before, after in pairwise(numbers)}
    return len(numbers) > 2 and len(steps) == 1 and steps != {0}
