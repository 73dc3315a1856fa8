"""Split CSV, TSV and whitespace-separated text into entries."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.decoding import count_lines
from qgb.tables.header import count_known_names
from qgb.tables.layout import Record, gather, lay_out
from qgb.tables.options import DELIMITER_WORDS, DELIMITERS, WHITESPACE, Options
from qgb.tables.raw import Column, Notes, RawTable, trim
from qgb.tables.schema import Schema

_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 2**20
_SINGLE_QUOTED_ENTRY = re.compile(r"(^|[,;|\s])'[^']*'([,;|\s]|$)")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")


def read_delimited(blocks: Iterator[str], options: Options, notes: Notes) -> Iterator[RawTable]:
    """Yield the table, having found the quote and the delimiter from its first lines."""
    text, start, delimiter = next(blocks), options.skip_rows or 0, options.delimiter
    if declared := re.match(r'"?sep=(.)"?[,;]*\n', text, re.IGNORECASE):  # Excel's own hint.
        delimiter, start = delimiter or declared[1], max(start, 1)
    while count_lines(text.encode()) < start + _SAMPLE_LINES and (more := next(blocks, "")):
        text += more
    text = "".join(text.split("\n", start)[start:])
    lines = text[: text.find("\n", _SAMPLE_CHARACTERS) + 1 or None].split("\n")
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))
    sample = [line for line in sample if not line.startswith("#")] or sample
    if not sample:
        raise UserError(f"No rows are left after the first {start}. Lower dataset.skip_rows.")
    quote = _quote_character(sample)
    trained = options.trained
    if not delimiter and trained:
        delimiter = _known_delimiter(sample, quote, trained)
    delimiter = delimiter or _detect_delimiter(sample, quote)
    if trained and not options.delimiter and _is_one_column(sample, trained):
        delimiter = "\t"
    width, _ = _usual_width(sample, delimiter, quote)
    if width < 2 and not trained:
        marks = (_detect_delimiter(sample, quote), ":")
        better = next((mark for mark in marks if _usual_width(sample, mark, quote)[0] > 1), None)
        raise UserError(
            f"Split at {_word(delimiter)}, the file has one column, but it needs a target and a feature. "
            + (f"Try dataset.delimiter={_word(better)}" if better else "Check dataset.delimiter.")
        )
    limits.check_shape(0, width - 1 - len(options.drop))
    notes.facts.append(f"Delimiter: {_word(delimiter) if width > 1 else 'none'}")
    grids = _grids(chain([text], blocks), start, delimiter, quote, width)
    for table in lay_out(grids, options, notes, width):
        table.delimiter = delimiter if width > 1 else None
        yield table


def _word(delimiter: str) -> str:
    return next((word for word, mark in DELIMITER_WORDS.items() if mark == delimiter), repr(delimiter))


def _quote_character(sample: list[str]) -> str:
    single = sum(bool(_SINGLE_QUOTED_ENTRY.search(line)) for line in sample)
    return "'" if single > len(sample) / 2 and not any('"' in line for line in sample) else '"'


def _split(lines: Iterable[str], delimiter: str, quote: str, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip() for line in lines)
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=strict)


def _usual_width(sample: list[str], delimiter: str, quote: str) -> tuple[int, float]:
    """Return the commonest number of entries in a line, and the share of lines that have it."""
    try:
        widths = Counter(len(row) for row in _split(sample, delimiter, quote))
    except csv.Error:  # With the wrong delimiter, a long line overruns the parser's limit on one entry.
        return 1, 0.0
    width = max(widths, key=lambda width: (widths[width], width))
    return width, widths[width] / widths.total()


def _known_delimiter(sample: list[str], quote: str, trained: Schema) -> str | None:
    """Return the delimiter that sets most of the training file's names apart. That file's own wins a tie."""

    def n_names(mark: str) -> int:
        try:
            return max(count_known_names(row, trained) for row in _split(sample[:50], mark, quote))
        except csv.Error:
            return 0

    best = max([trained.delimiter or ",", *DELIMITERS.values()], key=n_names)
    return best if n_names(best) > len(trained.fields) / 2 else None


def _is_one_column(sample: list[str], trained: Schema) -> bool:
    """Return whether the file holds a model's only feature alone, so that commas are part of its entries."""
    if len(trained.fields) != 1:
        return False
    if trained.fields[0].decimal == "," and all(map(_DECIMAL_COMMA.fullmatch, sample)):
        return True
    return count_known_names([sample[0].strip('"')], trained) > 0 and "\t" not in "".join(sample)


def _detect_delimiter(sample: list[str], quote: str) -> str:
    """Return the mark that splits the lines most evenly."""
    fits = {mark: _usual_width(sample, mark, quote) for mark in DELIMITERS.values()}
    # Rarer marks come first: commas also occur in numbers, and spaces anywhere.
    candidates = [mark for mark, (width, _) in fits.items() if width > 1]
    if not candidates:
        return ","
    best = candidates[0]
    for mark in candidates[1:]:
        (width, share), (best_width, best_share) = fits[mark], fits[best]
        if mark != WHITESPACE:
            better = share > best_share and width >= best_width and not _commas_are_decimal(sample, best)
        elif best == ",":
            better = share >= best_share and _commas_are_decimal(sample, mark)
        else:  # Columns lined up with runs of tabs.
            better = best == "\t" and share == 1 and best_share < 1 and width <= best_width
        if better:
            best = mark
    return best


def _commas_are_decimal(sample: list[str], delimiter: str) -> bool:
    lower_half = sample[len(sample) // 2 :]
    entries = [entry for line in lower_half for entry in line.split(delimiter) if "," in entry]
    return bool(entries) and all(_DECIMAL_COMMA.fullmatch(entry.strip()) for entry in entries)


def _grids(blocks: Iterable[str], start: int, delimiter: str, quote: str, width: int) -> Iterator[RawTable]:
    """Yield a grid for each block of text. `start` lines came before the blocks."""
    waiting: list[str] = []

    def parsed(text: str) -> tuple[str, RawTable | None]:
        return text, _regular_grid(text, delimiter, quote, width)

    with ThreadPoolExecutor(limits.THREADS) as pool:
        # Each block is parsed while the next is decoded, and no further ahead.
        for job, following in pairwise(chain((pool.submit(parsed, text) for text in blocks), [None])):
            text, grid = job.result()  # type: ignore[union-attr]
            if grid and not waiting:
                grid.row_numbers += start
                start += len(grid)
            else:
                lines = waiting + text.split("\n")[:-1]
                records = list(_records(lines, start, delimiter, quote, width, following is None))
                n_done = records.pop()[0] - 1 - start
                grid, start, waiting = gather(records, "line"), start + n_done, lines[n_done:]
            yield grid


def _regular_grid(text: str, delimiter: str, quote: str, width: int) -> RawTable | None:
    """Parse with Arrow, several times quicker than Python. Return None unless each line is one full row."""
    has_quotes = quote in text
    has_spaces_by_quotes = has_quotes and (f" {quote}" in text or delimiter == WHITESPACE)
    if not delimiter.isascii() or width < 2 or has_spaces_by_quotes:
        return None
    if delimiter == WHITESPACE:
        lines = pc.ascii_trim_whitespace(pc.split_pattern(pa.array([text]), "\n").flatten())
        text = "\n".join(pc.binary_join(pc.ascii_split_whitespace(lines), " ").to_pylist())
    data, names = text.encode(), [str(position) for position in range(width)]
    try:
        parsed = arrow_csv.read_csv(
            pa.py_buffer(data),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter, quote_char=quote, newlines_in_values=has_quotes),
            arrow_csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if not len(parsed) or len(parsed) != count_lines(data) or parsed[0].num_chunks != 1:
        return None
    if parsed[-1][-1].as_py().endswith("\n"):  # A quoted entry runs on past the block.
        return None
    columns = [Column("", trim(entries.chunk(0))) for entries in parsed.columns]
    return RawTable(columns, 1 + np.arange(len(parsed)), "line", lengths=np.full(len(parsed), width))


def _records(
    lines: list[str], start: int, delimiter: str, quote: str, width: int, is_last: bool
) -> Iterator[Record]:
    """Yield each row, and last an empty one at the first line not done: an entry may run past the block."""
    reader, end = _split(lines, delimiter, quote), 0
    try:
        for row in reader:
            first, end = end, reader.line_num  # type: ignore[attr-defined]
            if end == len(lines) and not is_last and row and row[-1].endswith("\n"):
                end = first
                break
            if end - first > 1:
                # An unclosed quote swallows the rows after it. Only a strict parse notices.
                tight = re.sub(rf"{quote} +(?={re.escape(delimiter)}|$)", quote, "\n".join(lines[first:end]))
                try:
                    list(_split(tight.split("\n"), delimiter, quote, strict=True))
                except csv.Error:
                    end = first
                    raise
            if len(row) != width and lines[first].startswith("#"):
                row = [lines[first]]  # A comment, whose commas mean nothing.
            if lines[first].strip(" "):
                yield start + first + 1, row
    except csv.Error:
        raise UserError(
            f"Line {start + end + 1} opens a quote that is not closed, or has a cell of over "
            f"{csv.field_size_limit():,} characters. Mend that line."
        ) from None
    yield start + end + 1, []
