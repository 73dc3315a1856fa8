"""A table as booktabs LaTeX that fits the usual classes upright, in type that is never shrunk.

A wide table first has its headings wrapped, then its deviations stacked under their means, then its text
wrapped. If that is not enough, its columns are split into panels, one under the other. A long one is
continued. All lengths are in points.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from experiments.escaping import latex_raised, latex_text, one_line
from experiments.report.parts import Entry, Table, stacked

# The least among the classes article, IEEEtran, llncs and elsarticle. Heights are estimates, so have slack.
_COLUMN_WIDTH, _TEXT_WIDTH, _TEXT_HEIGHT = 221, 345, 535
_LINE, _CAPTION_LINE, _ROW_GAP, _RULES = 9, 12, 2, 26
_SLANTED_LENGTH = 80
_INTERVAL_WIDTH = 85
_LONGEST_TEXT = 600  # Characters. A row or a note must fit on one page.
_MOST_WAITING_FLOATS = 8
_MOST_ROWS_MOVED = 5
# Of Computer Modern at 8 pt, rounded up. Any other character counts as the widest.
_LETTERS_OF_WIDTH = {
    2.4: "!',.:;[]il", 2.9: " -fj", 3.4: "()rstI_", 3.8: "cez", 4.3: "$*/0123456789ago–",
    4.8: "?JSbdhknpquvxy", 5.8: "EFLPZ", 6.7: "ABCDGHKNOQRTUVXYw&+=@±−", 7.1: "#%m",
}  # fmt: skip
_WIDTHS = {letter: width for width, letters in _LETTERS_OF_WIDTH.items() for letter in letters}
_WIDEST, _BOLDER = 9.0, 1.17
_WORD = re.compile(r"[^ _=]*[ _=]+|[^ _=]+")
_WIDEST_WORD = 90  # A wider one may break anywhere.


class _Style(NamedTuple):
    padding: float  # On each side of a column.
    wraps_headings: bool = True
    stacks: bool = True
    text_width: float = 200
    breaks_names: bool = False  # In a heading, after a hyphen or an underscore.


_STYLES = [
    _Style(5, wraps_headings=False, stacks=False),
    _Style(4, stacks=False),
    _Style(3, stacks=False),
    *(_Style(3, text_width=width) for width in (200, 160, 130, 110, 95, 82, 70)),
    _Style(2.5, text_width=58),
    _Style(2, text_width=58, breaks_names=True),
]


class _Cell(NamedTuple):
    lines: list[str]  # As LaTeX.
    width: float


def latex(table: Table) -> str:
    floats = list(_floats(table))
    for at in range(_MOST_WAITING_FLOATS, len(floats), _MOST_WAITING_FLOATS):
        floats[at] = f"\\clearpage\n{floats[at]}"
    return "\n".join([r"% Needs \usepackage{booktabs,graphicx}.", *floats]) + "\n"


def in_one_piece(table: Table, width: float) -> str:
    """Return a short table as one float, for a page whose width is known."""
    whole = _fitted(table, range(len(table.header)), width)
    return _float(table, [(whole, range(len(table.rows)))], is_first=True, may_span=False) + "\n"


def prose(text: str) -> str:
    """Return a caption or a note as LaTeX. A long name may break anywhere."""
    words = map(_pieces, _shortened(text).split(" "))
    return " ".join(r"\allowbreak{}".join(map(latex_text, pieces)) for pieces in words)


def _shortened(text: str) -> str:
    return one_line(text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…")


@cache
def _width(text: str) -> float:
    return sum(
        _WIDTHS.get(letter) or (_width("(U+0000)") if "(U+" in latex_text(letter) else _WIDEST)
        for letter in text
    )


def _pieces(word: str) -> list[str]:
    return [word] if _width(word.rstrip()) <= _WIDEST_WORD else list(word)


def _wrapped(text: str, width: float) -> list[str]:
    lines = [""]
    for word in itertools.chain.from_iterable(map(_pieces, _WORD.findall(text))):
        if lines[-1] and _width((lines[-1] + word).rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines]


def _cell(lines: list[str], bold: bool = False, marks: str = "") -> _Cell:
    """Set some lines as one cell. Where a mean is in bold, its deviation or interval stays light."""
    texts, widths = [], []
    for line in (re.sub(r"(?<![^ (])-(?=\d)", "−", line) for line in lines):
        heavy = re.split(r"(?=±|\([-−+\d])", line)[0] if bold else ""
        light = line.removeprefix(heavy)
        texts.append(rf"\textbf{{{latex_text(heavy)}}}{latex_text(light)}" if heavy else latex_text(light))
        widths.append(_BOLDER * _width(heavy) + _width(light))
    if marks:
        texts[0], widths[0] = texts[0] + latex_raised(marks), widths[0] + _width(marks)
    return _Cell(texts, max(widths))


@lru_cache(maxsize=2**16)  # The search for a layout sets each entry many times.
def _body_cell(text: str, is_number: bool, bold: bool, marks: str, style: _Style) -> _Cell:
    text = _shortened(text)
    pieces = stacked(text) if is_number and style.stacks else [text.replace(" ± ", "±")]
    width = max(style.text_width, _INTERVAL_WIDTH) if is_number else style.text_width
    return _cell([line for piece in pieces for line in _wrapped(piece, width)], bold, marks)


@dataclass(frozen=True)
class _Tabular:
    """Some of a table's columns, set in one style."""

    table: Table
    columns: Sequence[int]
    style: _Style

    @cached_property
    def body(self) -> list[list[_Cell]]:
        return [[self._entry(row[at], at) for at in self.columns] for row in self.table.entries]

    def _entry(self, entry: Entry, column: int) -> _Cell:
        is_number = column >= self.table.text_columns
        return _body_cell(entry.text, is_number, entry.bold, self.table.marks(entry), self.style)

    @cached_property
    def header(self) -> list[_Cell]:
        cells = []
        for place, column in enumerate(self.columns):
            name, below = _shortened(self.table.header[column]), max(row[place].width for row in self.body)
            if self._slants and column >= self.table.text_columns:
                lines = _cell(_wrapped(name, _SLANTED_LENGTH)).lines
                text = r"\rotatebox{90}{\shortstack[l]{%s}}" % r"\\".join(lines)  # noqa: UP031
                cells.append(_Cell([text], _LINE * len(lines)))
            elif self.style.breaks_names:
                cells.append(_cell(_wrapped(re.sub(r"(?<=\w{3})-(?=\w{3})", "- ", name), below)))
            elif self.style.wraps_headings:
                word = min(max(map(_width, name.split()), default=0), 0.8 * self.style.text_width)
                cells.append(_cell(_wrapped(name, max(below, word))))
            else:
                cells.append(_cell([name]))
        return cells

    @property
    def _slants(self) -> bool:
        return self.table.slanted and self.style.wraps_headings

    @cached_property
    def groups(self) -> list[tuple[range, _Cell]]:
        """The places that each heading spans, and that heading wrapped to their width."""
        found = []
        names = [_shortened(self.table.groups[at]) for at in self.columns] if self.table.groups else []
        for name, places in itertools.groupby(range(len(names)), names.__getitem__):
            members = list(places)
            span = range(members[0], members[-1] + 1)
            found.append((span, _cell(_wrapped(name, self._span_width(span)))))
        return found

    def _span_width(self, span: range) -> float:
        widths = (max(row[place].width for row in (self.header, *self.body)) for place in span)
        return sum(widths) + 2 * self.style.padding * (len(span) - 1)

    @cached_property
    def width(self) -> float:
        overhang = sum(max(0, cell.width - self._span_width(span)) for span, cell in self.groups)
        return self._span_width(range(len(self.columns))) + overhang

    def height(self, rows: range) -> float:
        shown = [self.header, *(self.body[at] for at in rows), [cell for _, cell in self.groups]]
        n_lines = sum(max((len(cell.lines) for cell in row), default=0) for row in shown)
        gaps = _ROW_GAP * len(shown) if self._is_tall else 0
        return _RULES + _LINE * n_lines + gaps + (_SLANTED_LENGTH if self._slants else 0)

    @cached_property
    def _is_tall(self) -> bool:
        return any(len(cell.lines) > 1 for row in self.body for cell in row)

    def lines(self, rows: range) -> Iterator[str]:
        alignment = "".join("l" if at < self.table.text_columns else "r" for at in self.columns)
        yield rf"\setlength{{\tabcolsep}}{{{self.style.padding}pt}}"
        yield rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}"
        yield r"\toprule"
        if any(cell.width for _, cell in self.groups):
            for line in _side_by_side([cell for _, cell in self.groups], from_below=True):
                spanned = zip(self.groups, line, strict=True)
                yield _row([_multicolumn(len(span), text) for (span, _), text in spanned])
            named = (span for span, cell in self.groups if cell.width)
            yield "".join(rf"\cmidrule(lr){{{span.start + 1}-{span.stop}}}" for span in named)
        yield from map(_row, _side_by_side(self.header, from_below=True))
        for at in rows:
            if at in (rows.start, len(self.body) - self.table.summary_rows):
                yield r"\midrule"
            elif self._is_tall:
                yield rf"\addlinespace[{_ROW_GAP}pt]"
            yield from map(_row, _side_by_side(self.body[at]))
        yield from (r"\bottomrule", r"\end{tabular}\par\smallskip")


def _side_by_side(cells: list[_Cell], from_below: bool = False) -> list[tuple[str, ...]]:
    step = -1 if from_below else 1
    return list(itertools.zip_longest(*(cell.lines[::step] for cell in cells), fillvalue=""))[::step]


def _multicolumn(n_columns: int, text: str) -> str:
    return rf"\multicolumn{{{n_columns}}}{{@{{}}c@{{}}}}{{{text}}}"


def _row(texts: Sequence[str]) -> str:
    return " & ".join(texts) + r" \\"


def _fitted(table: Table, columns: Sequence[int], width: float = _TEXT_WIDTH) -> _Tabular:
    """Set these columns in the first style that fits, or else in the tightest."""
    for style in _STYLES:
        if (tabular := _Tabular(table, columns, style)).width <= width:
            break
    return tabular


def _split(table: Table) -> list[_Tabular]:
    """Split the columns into parts that fit. Each repeats the rows' names, and cuts no group that fits."""
    n_columns = len(table.header)
    if (whole := _fitted(table, range(n_columns))).width <= _TEXT_WIDTH or n_columns < 3:
        return [whole]
    n_names = min(table.text_columns, n_columns - 1)
    while n_names > 1 and _Tabular(table, range(n_names), _STYLES[-1]).width > 0.75 * _TEXT_WIDTH:
        n_names -= 1
    runs = itertools.groupby(range(n_names, n_columns), lambda at: (table.groups and table.groups[at]) or at)
    groups = [list(run) for _, run in runs]
    halves = [half for each in groups for half in (each[: len(each) // 2], each[len(each) // 2 :]) if half]
    for units in (groups, halves, [[at] for at in range(n_names, n_columns)]):
        for size in sorted({math.ceil(len(units) / n) for n in range(2, len(units) + 2)}, reverse=True):
            chosen = (itertools.chain(*units[at : at + size]) for at in range(0, len(units), size))
            parts = [_Tabular(table, [*range(n_names), *columns], _STYLES[-1]) for columns in chosen]
            if all(part.width <= _TEXT_WIDTH for part in parts):
                return [_fitted(table, part.columns) for part in parts]
    return parts


def _regrouped(table: Table) -> Table:
    """Exchange its groups and headings, so that each metric becomes a group of all the methods."""
    names, scores = range(table.text_columns), range(table.text_columns, len(table.header))
    order = sorted(scores, key=lambda at: list(table.header).index(table.header[at]))
    return replace(
        table,
        header=[*(table.header[at] for at in names), *(table.groups[at] for at in order)],
        groups=[*(table.groups[at] for at in names), *(table.header[at] for at in order)],
        rows=[[row[at] for at in (*names, *order)] for row in table.rows],
    )


Piece = tuple[_Tabular, range]


def _notes(table: Table, pieces: list[Piece]) -> list[str]:
    entries = (table.entries[row][at] for part, rows in pieces for row in rows for at in part.columns)
    return sorted({note for entry in entries for note in entry.notes}, key=table.footnotes.__getitem__)


def _height(table: Table, pieces: list[Piece], width: float) -> float:
    def n_lines(text: str, scale: float) -> int:
        return math.ceil(scale * _width(text) / width)

    notes = _LINE * n_lines("     ".join(map(_shortened, _notes(table, pieces))), 1.1)
    caption = _CAPTION_LINE * (0.5 + n_lines(f"Table 10: {_shortened(table.caption)}", 1.25))
    return caption + sum(part.height(rows) for part, rows in pieces) + notes


def _page_break(part: _Tabular, start: int) -> int:
    """Return the first row of the next page. Rows of one name, such as a dataset's, stay together if few."""
    names, stop = [row[0].text for row in part.table.entries], start + 1
    while stop < len(names):
        if _height(part.table, [(part, range(start, stop + 1))], _TEXT_WIDTH) > _TEXT_HEIGHT:
            nearby = range(stop, max(start, stop - _MOST_ROWS_MOVED), -1)
            return next((at for at in nearby if names[at] != names[at - 1]), stop)
        stop += 1
    return stop


def _floats(table: Table) -> Iterator[str]:
    every_row = range(len(table.rows))
    parts = _split(table) if table.rows else []
    if len(parts) > 1 and table.groups and table.splits_by_heading:
        table = _regrouped(table)
        parts = _split(table)
    pages: list[list[Piece]] = [[]]
    for part in parts:
        if _height(table, [*pages[-1], (part, every_row)], _TEXT_WIDTH) <= _TEXT_HEIGHT:
            pages[-1].append((part, every_row))
            continue
        start = 0
        while start < len(every_row):
            stop = _page_break(part, start)
            pages.append([(part, range(start, stop))])
            start = stop
    for number, pieces in enumerate(filter(None, pages)):
        yield _float(table, pieces, is_first=not number, may_span=len(pages) > 1)


def _float(table: Table, pieces: list[Piece], is_first: bool, may_span: bool) -> str:
    width = math.ceil(max(part.width for part, _ in pieces))
    fits_column = width <= _COLUMN_WIDTH and _height(table, pieces, _COLUMN_WIDTH) <= _TEXT_HEIGHT
    kind = "table" if fits_column and not may_span else "table*"
    caption = rf"\sloppy\caption{{{prose(table.caption)}}}\label{{tab:{table.name}}}"
    notes = [latex_raised(str(table.footnotes[note])) + prose(note) for note in _notes(table, pieces)]
    lines = [
        r"\linespread{1}\selectfont",  # A class's option `review` would stretch it off the page.
        caption if is_first else r"\addtocounter{table}{-1}\caption[]{Continued.}",
        r"\smallskip\centering\fontsize{8}{9}\selectfont",
        *(line for part, rows in pieces for line in part.lines(rows)),
    ]
    if notes:
        lines += [r"{\raggedright", *(rf"{note}\quad" for note in notes), r"\par}"]
    return "\n".join([rf"\begin{{{kind}}}[htbp]", *lines, rf"\end{{{kind}}}"])
