"""What a report is made of: paragraphs, tables, plots and attachments. `latex` sets a table for a paper."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from matplotlib.figure import Figure

from experiments.escaping import markdown_text, one_line, spreadsheet_text
from experiments.report.runs import Runs

_MOST_PLAIN_COLUMNS = 8
Notes = tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """One cell of a table, with its footnotes."""

    text: str
    bold: bool = False
    notes: Notes = ()


Row = Sequence[str | Entry]


@dataclass(frozen=True)
class Table:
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

    def markdown(self) -> str:
        def one(entry: Entry) -> str:
            text = f"**{markdown_text(entry.text)}**" if entry.bold else markdown_text(entry.text)
            return text + (f"<sup>{self.marks(entry)}</sup>" if entry.notes else "")

        rule = [":--" if column < self.text_columns else "--:" for column in range(len(self.header))]
        rows = [map(markdown_text, self.flat_header), rule, *(map(one, row) for row in self.entries)]
        lines = [markdown_text(self.caption), "", *(f"| {' | '.join(row)} |" for row in rows)]
        if self.footnotes:
            lines += ["", *(f"{number}. {markdown_text(note)}" for note, number in self.footnotes.items())]
        return "\n".join(lines) + "\n"

    def csv(self) -> str:
        """Return it as CSV, with footnotes as a last column. The byte-order mark lets Excel show ±."""
        lines = [[*self.flat_header, "Notes"]]
        for row in self.entries:
            notes = dict.fromkeys(note for entry in row for note in entry.notes)
            lines.append([*(entry.text for entry in row), " ".join(notes)])
        text = io.StringIO()
        for line in lines:
            shown = line if self.footnotes else line[:-1]
            csv.writer(text, lineterminator="\n").writerow(map(spreadsheet_text, shown))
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
    name: str
    caption: str
    figure: Figure
    dpi: int = 130


@dataclass(frozen=True)
class Attachment:
    """A text file that a page links to."""

    path: str
    text: str


# A string is a paragraph of Markdown.
Part = str | Table | Plot | Attachment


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
