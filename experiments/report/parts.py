"""What a report is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from experiments.report.runs import Runs
from experiments.report.tables import Table


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: Figure
    dpi: int = 130


# A string is a paragraph of Markdown.
Part = str | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    experiment: str  # The experiment that makes its records.
    build: Callable[[Runs], Sequence[Part]]  # Raises Absent without them.


@dataclass(frozen=True)
class Finding:
    evidence: str
    conditions: Sequence[bool]

    @property
    def verdict(self) -> str:
        if all(self.conditions):
            return "reproduced"
        return "partly" if any(self.conditions) else "not reproduced"


@dataclass(frozen=True)
class Claim:
    topic: str
    statement: str
    rule: str  # The conditions, in words.
    test: Callable[[Runs], Finding]  # Raises Absent without its records.
    assumptions: tuple[str, ...] = ()  # Where a difference may be ours, not the paper's.
