"""A claim is a rule: from a scoresheet to conditions, each an effect and the bound that it must keep."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from experiments.report.formats import score, signed
from experiments.report.paper.claims.elsewhere import Elsewhere
from experiments.report.paper.claims.scoresheet import Scoresheet
from experiments.report.statistics import Interval

EFFECT = 0.005  # A smaller gain in a score is none.
COMPETITIVE = 0.01  # A method this near the best is competitive.
NEAR = 0.02  # Two scores this near agree, and noise may cost this much.


class Outcome(Enum):
    HOLDS = "holds"
    UNCLEAR = "unclear"
    FAILS = "fails"


@dataclass(frozen=True)
class Condition:
    what: str  # The effect, in words.
    effect: Interval
    at_least: float = -math.inf
    at_most: float = math.inf
    spell: Callable[[float], str] = signed
    must_be_clear: bool = False  # Whether its interval must also exclude zero.

    @property
    def outcome(self) -> Outcome:
        """It is unclear where the interval holds both the claim and its opposite."""
        if self.at_least - 1e-12 <= self.effect.mean <= self.at_most + 1e-12:
            return Outcome.UNCLEAR if self.must_be_clear and self.effect.low <= 0 else Outcome.HOLDS
        reaches = self.effect.high >= self.at_least and self.effect.low <= self.at_most
        return Outcome.UNCLEAR if reaches else Outcome.FAILS

    @property
    def bound(self) -> str:
        if self.at_most == math.inf:
            return f"at least {self.spell(self.at_least)}" + ", and clearly above zero" * self.must_be_clear
        return f"at most {self.spell(self.at_most)}"

    def __str__(self) -> str:
        low, mean, high = map(self.spell, (self.effect.low, self.effect.mean, self.effect.high))
        return mean if math.isnan(self.effect.low) else f"{mean} ({low} to {high})"


def gain(what: str, differences: np.ndarray) -> Condition:
    return Condition(what, Interval.of(differences), at_least=EFFECT, must_be_clear=True)


def no_worse(what: str, differences: np.ndarray, margin: float = COMPETITIVE) -> Condition:
    return Condition(what, Interval.of(differences), at_least=-margin)


def near(what: str, distances: np.ndarray, margin: float) -> Condition:
    return Condition(what, Interval.of(distances), at_most=margin, spell=score)


def outcome_of(conditions: Sequence[Condition]) -> Outcome:
    """All must hold, and one that fails decides."""
    outcomes = {condition.outcome for condition in conditions}
    return next(each for each in (Outcome.FAILS, Outcome.UNCLEAR, Outcome.HOLDS) if each in outcomes)


@dataclass(frozen=True)
class Claim:
    topic: str
    statement: str
    rule: Callable[[Scoresheet], list[Condition]]  # Raises Absent without its scores.
    choices: tuple[str, ...] = ()  # Those of the multiverse that can touch it.
    elsewhere: tuple[Elsewhere, ...] = ()
    note: str = ""
