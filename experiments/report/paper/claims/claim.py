"""A claim: what the paper says and where, and the rule that tests it."""

from collections.abc import Callable
from dataclasses import dataclass

from experiments.report.paper.claims.condition import Condition
from experiments.report.paper.claims.scoresheet import Scoresheet
from experiments.report.runs import Runs

# It raises Absent without its scores, and gives no condition where the claim does not apply.
Rule = Callable[[Scoresheet], list[Condition]]


@dataclass(frozen=True)
class Trial:
    """A test of whether a claim carries over, beyond the paper's experiments."""

    words: str
    briefly: str
    sheet: Callable[[Runs, str], Scoresheet]  # From the runs and a metric.
    rule: Rule | None = None  # Where the claim's own does not fit.


@dataclass(frozen=True)
class Claim:
    """Something that the paper says, with the rule that tests it."""

    topic: str
    statement: str
    place: str  # Where the paper makes it, in short.
    source: str  # What the paper says there, in our words.
    rule: Rule
    choices: tuple[str, ...] = ()  # Those of the multiverse that can touch it.
    elsewhere: tuple[Trial, ...] = ()
    note: str = ""
    remarks: tuple[Callable[[Runs], str], ...] = ()  # Figures that bear on it, and are not judged.
    rests_on: str = "splits"  # Or "draws", or "a study" of its own.
    needs_times: bool = False  # Beside its scores.
    command: str = "make reproduce"  # What makes the runs that it needs.
