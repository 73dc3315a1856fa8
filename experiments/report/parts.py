"""What a report is made of: paragraphs, tables, plots and attachments. `latex` sets a table for a paper."""

import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from experiments.escaping import markdown_text, one_line, spreadsheet_text
from experiments.report.formats import as_number, score
from experiments.report.runs import Runs

_MOST_PLAIN_COLUMNS = 8
Notes = tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """One cell of a table, with its footnotes."""

    text: str
    bold: bool = False
    notes: Notes = ()
    link: str = ""  # To a page of the report.


Row = Sequence[str | Entry]


@dataclass(frozen=True)
class Table:
    """One table of a report. `frame` has its numbers."""

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    groups: Sequence[str] = ()  # A heading over each column; equal neighbours merge.
    text_columns: int = 1  # These come first, and are set flush left.
    summary_rows: int = 0  # These come last, under a rule.
    folded: bool = False
    slanted: bool = False  # LaTeX turns the names over the numbers, so that many columns fit.
    splits_by_heading: bool = False  # If too wide, LaTeX gives each heading a panel with all the groups.
    unpaired: "Table | None" = None  # The same with one score in an entry, where this has two.

    @cached_property
    def entries(self) -> list[list[Entry]]:
        return [[Entry(entry) if isinstance(entry, str) else entry for entry in row] for row in self.rows]

    @property
    def flat_header(self) -> list[str]:
        groups = self.groups or [""] * len(self.header)
        return [f"{group} {name}".strip() for group, name in zip(groups, self.header, strict=True)]

    @cached_property
    def footnotes(self) -> dict[str, int]:
        notes = dict.fromkeys(note for row in self.entries for entry in row for note in entry.notes)
        return {note: number for number, note in enumerate(notes, start=1)}

    def marks(self, entry: Entry) -> str:
        return ",".join(map(str, sorted(self.footnotes[note] for note in entry.notes)))

    def markdown(self, pages: str = "") -> str:
        """Return it as Markdown. `pages` leads from where it stands to the report's pages."""

        def one(entry: Entry) -> str:
            text = f"**{markdown_text(entry.text)}**" if entry.bold else markdown_text(entry.text)
            text = f"[{text}]({pages}{entry.link})" if entry.link else text
            return text + (f"<sup>{self.marks(entry)}</sup>" if entry.notes else "")

        rule = [":--" if column < self.text_columns else "--:" for column in range(len(self.header))]
        rows = [map(markdown_text, self.flat_header), rule, *(map(one, row) for row in self.entries)]
        lines = [markdown_text(self.caption), "", *(f"| {' | '.join(row)} |" for row in rows)]
        if self.footnotes:
            lines += ["", *(f"{number}. {markdown_text(note)}" for note, number in self.footnotes.items())]
        return "\n".join(lines) + "\n"

    def _columns(self) -> Iterator[tuple[str, Sequence[str]]]:
        """Yield each column's title and entries. A deviation or a bound gets a column of its own."""
        for at, title in enumerate(self.flat_header):
            texts = [row[at].text for row in self.entries]
            numbers = [each for each in map(as_number, texts) if each is not None]
            if at < self.text_columns or len(numbers) < len(texts):
                yield title, [text[:] for text in texts]  # As plain text.
                continue
            yield title, numbers
            for name in dict.fromkeys(name for each in numbers for name in each.beside):
                yield f"{title} {name}", [each.beside.get(name, score(math.nan)) for each in numbers]

    @property
    def frame(self) -> pd.DataFrame:
        """The table as numbers, with no rounding. The columns that name a line are its index."""
        titles, columns = zip(*(self.unpaired or self)._columns(), strict=True)
        values = ([getattr(each, "value", each) for each in column] for column in columns)
        frame = pd.DataFrame(dict(enumerate(values)))
        n_names = self.text_columns if self.text_columns < len(titles) else 1
        frame = frame.set_index(list(range(n_names))).rename_axis(list(titles[:n_names]))
        return frame.set_axis(titles[n_names:], axis=1)

    def csv(self) -> str:
        """Return it as CSV, with footnotes as a last column. The byte-order mark tells Excel the encoding."""
        if self.unpaired:
            return self.unpaired.csv()
        columns = [
            [title, *(getattr(each, "alone", each) for each in texts)] for title, texts in self._columns()
        ]
        if self.footnotes:
            notes = (dict.fromkeys(note for entry in row for note in entry.notes) for row in self.entries)
            columns.append(["Notes", *map(" ".join, notes)])
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            map(spreadsheet_text, line) for line in zip(*columns, strict=True)
        )
        return "\ufeff" + text.getvalue()

    def text(self) -> str:
        """Return it for the terminal. A star stands for bold, and a wide table stacks its deviations."""

        def one(entry: Entry) -> list[str]:
            first, *rest = stacked(entry.text) if len(self.header) > _MOST_PLAIN_COLUMNS else [entry.text]
            star, marks = "*" if entry.bold else "", f"[{self.marks(entry)}]" if entry.notes else ""
            return [star + first + marks, *rest]

        groups = ["" if name == before else name for before, name in itertools.pairwise(["", *self.groups])]
        rows = [line for row in self.entries for line in itertools.zip_longest(*map(one, row), fillvalue="")]
        columns = []
        for at, column in enumerate(zip(*filter(None, [groups, self.header, *rows]), strict=True)):
            texts, align = list(map(one_line, column)), str.ljust if at < self.text_columns else str.rjust
            columns.append([align(text, max(map(len, texts))) for text in texts])
        lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
        notes = [f"[{number}] {one_line(note)}" for note, number in self.footnotes.items()]
        caption = one_line(self.caption).replace("is in bold", "has an asterisk")
        return "\n".join([caption, "", *lines, *notes])


def stacked(text: str) -> list[str]:
    """Split an entry into a number and what goes under it: its deviation, its interval or a second score."""
    pieces = re.split(r" (?=±|\(|but )|(?<=\.\d{3} /) |(?<=\.\d{2} /) ", text)
    return [piece.replace("± ", "±") for piece in pieces]


@dataclass(frozen=True)
class Plot:
    """One figure of a report. It costs nothing until `draw` is called."""

    name: str
    caption: str
    draw: Callable[[], Figure]
    dpi: int = 130
    is_sized: bool = False  # No style changes its size.

    @property
    def description(self) -> str:
        """Its caption's first sentence, for a reader who cannot see it."""
        return re.split(r"(?<=\.) (?=[A-Z“])", one_line(self.caption))[0]


@dataclass(frozen=True)
class Attachment:
    """A text file that a page links to."""

    path: str
    text: str
    is_of_the_folder: bool = False


class OfTheFolder(str):
    """A paragraph on files that lie beside the pages. The one HTML file goes without it."""

    is_of_the_folder = True


# A string is a paragraph of Markdown.
Part = str | Table | Plot | Attachment

# What builds each page of a report, by its file's name. It raises Absent if the runs cannot fill the page.
Pages = dict[str, Callable[[], Sequence[Part]]]


def anchor_of(heading: str) -> str:
    """Return what leads to a heading, as GitHub spells it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def with_suffix(parts: Sequence[Part], suffix: str) -> list[Part]:
    """Return the parts, with `suffix` after the name of each table and figure."""
    return [
        replace(part, name=part.name + suffix) if isinstance(part, Table | Plot) else part for part in parts
    ]


@dataclass(frozen=True)
class Study:
    """One page of the report, with what builds it."""

    name: str  # Of its page.
    title: str
    command: str  # What makes its records.
    build: Callable[[Runs], Sequence[Part]]  # The conclusion comes first. Raises Absent without records.
    group: str  # Under which the front page lists it.
