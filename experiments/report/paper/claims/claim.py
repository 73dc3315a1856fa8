"""A claim, and what the records say of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from experiments.report.runs import Runs


@dataclass(frozen=True)
class Finding:
    brief: str  # One line, with a number or two.
    conditions: Mapping[str, bool]  # Each in words, and whether it is met.
    evidence: str = ""  # What the line leaves out.

    def verdict(self, words: Sequence[str]) -> str:
        """`words` are for all conditions met, some, and none."""
        met = list(self.conditions.values())
        return words[0 if all(met) else 1 if any(met) else 2]


@dataclass(frozen=True)
class Claim:
    topic: str
    statement: str
    test: Callable[[Runs], Finding]  # Raises Absent without its records.
    assumptions: tuple[str, ...] = ()  # Where a difference may be ours, not the paper's.
    is_ours: bool = False  # A check of our own, which holds or not.
    is_tuned: bool = False  # A claim of the paper's again, with every method tuned.

    @property
    def words(self) -> tuple[str, str, str]:
        return (
            ("holds", "holds in part", "does not hold")
            if self.is_ours
            else ("reproduced", "partly", "not reproduced")
        )
