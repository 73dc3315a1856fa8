"""What a report is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from matplotlib.figure import Figure

from experiments.report.runs import Runs
from experiments.report.tables import Table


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
