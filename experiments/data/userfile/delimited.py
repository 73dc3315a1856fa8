"""Split CSV, TSV and whitespace-separated text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from experiments.data.userfile import limits
from experiments.data.userfile.layout import Record, lay_out
from experiments.data.userfile.options import DELIMITER_WORDS, DELIMITERS, WHITESPACE, Options
from experiments.data.userfile.raw import Notes, RawTable
from experiments.errors import UserError

_SAMPLE_LINES = 200
_SINGLE_QUOTED_CELL = re.compile(r"(^|[,;|\s])'[^']*'([,;|\s]|$)")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")


def read_delimited(text: str, options: Options, notes: Notes) -> RawTable:
    lines = text.split("\n")
    start = options.skip_rows or 0
    delimiter = options.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0], re.IGNORECASE):  # Excel's own hint.
        delimiter, start = delimiter or declared[1], max(start, 1)
    sample = list(islice(filter(str.strip, islice(lines, start, None)), _SAMPLE_LINES))
    sample = [line for line in sample if not line.startswith("#")] or sample
    if not sample:
        raise UserError(f"No rows are left after the first {start}. Lower dataset.skip_rows.")
    quote = _quote_character(sample)
    delimiter = delimiter or _detect_delimiter(sample, quote)
    width, _ = _usual_width(sample, delimiter, quote)
    if width < 2:
        marks = (_detect_delimiter(sample, quote), ":")
        better = next((mark for mark in marks if _usual_width(sample, mark, quote)[0] > 1), None)
        raise UserError(
            f"Split at {_word(delimiter)}, the file has one column, but it needs a target and a feature. "
            + (f"Try dataset.delimiter={_word(better)}" if better else "Check dataset.delimiter.")
        )
    limits.check_shape(len(lines) - lines.count(""), width - 1 - len(options.drop))
    notes.facts.append(f"Delimiter: {_word(delimiter)}")
    table = lay_out(_records(lines, start, delimiter, quote, width), "line", options, notes, width)
    table.delimiter = delimiter
    return table


def _word(delimiter: str) -> str:
    return next((word for word, mark in DELIMITER_WORDS.items() if mark == delimiter), repr(delimiter))


def _quote_character(sample: list[str]) -> str:
    single = sum(bool(_SINGLE_QUOTED_CELL.search(line)) for line in sample)
    return "'" if single > len(sample) / 2 and not any('"' in line for line in sample) else '"'


def _split(lines: Iterable[str], delimiter: str, quote: str, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip() for line in lines)
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=strict)


def _usual_width(sample: list[str], delimiter: str, quote: str) -> tuple[int, float]:
    """The commonest number of cells in a line, and the share of lines that have it."""
    try:
        widths = Counter(len(row) for row in _split(sample, delimiter, quote))
    except csv.Error:  # With the wrong delimiter, a long line overruns the parser's limit on one cell.
        return 1, 0.0
    width = max(widths, key=lambda width: (widths[width], width))
    return width, widths[width] / widths.total()


def _detect_delimiter(sample: list[str], quote: str) -> str:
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
    cells = [cell for line in sample[len(sample) // 2 :] for cell in line.split(delimiter) if "," in cell]
    return bool(cells) and all(_DECIMAL_COMMA.fullmatch(cell.strip()) for cell in cells)


def _records(lines: list[str], start: int, delimiter: str, quote: str, width: int) -> Iterator[Record]:
    reader = _split(islice(lines, start, None), delimiter, quote)
    end = start
    try:
        for row in reader:
            first, end = end, start + reader.line_num  # type: ignore[attr-defined]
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
            yield first + 1, row
    except csv.Error:
        raise UserError(
            f"Line {end + 1} opens a quote that is not closed, or has a cell of over "
            f"{csv.field_size_limit():,} characters. Mend that line."
        ) from None
