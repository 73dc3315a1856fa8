"""The three answers to a claim: by the paper's own numbers, by ours, and by ours elsewhere."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from experiments.report.paper.claims.claim import EFFECT, Claim, Condition, Outcome, outcome_of
from experiments.report.paper.claims.elsewhere import Elsewhere
from experiments.report.paper.claims.scoresheet import CHOICES, Multiverse, Scoresheet, papers_sheet
from experiments.report.runs import Absent, Runs

MOST = 0.8  # The share of the universes that settles a verdict.
DECISIVE = 1 / 3  # A choice decides if it moves the share that holds by this much.
SHARE_OF_PAPERS_GAIN = 0.5
CHOICE_NAMES = {"metric": "the metric", "k": "k", "noise": "the kind of noise", "slope": "GLVQ's slope"}
ByMetric = dict[str, list[Condition]]


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    in_paper: ByMetric  # Empty where the paper prints no such numbers.
    universes: list[tuple[Scoresheet, list[Condition]]]
    elsewhere: dict[str, ByMetric]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A line for each universe: its choices, its `outcome`, and under 0, 1, … each condition's effect."""
        return pd.DataFrame(
            {**sheet.choices, "outcome": outcome_of(conditions)}
            | dict(enumerate(each.effect.mean for each in conditions))  # type: ignore[arg-type]
            for sheet, conditions in self.universes
        )

    def share(self, outcome: Outcome = Outcome.HOLDS) -> float:
        return float((self.table.outcome == outcome).mean())

    def shares_by(self, choice: str) -> pd.Series:
        """The share of the universes in which it holds, for each value of one choice."""
        return (self.table.outcome == Outcome.HOLDS).groupby(self.table[choice], sort=False).mean()

    def effects_by(self, choice: str) -> pd.Series:
        """The deciding condition's mean effect, for each value of one choice."""
        return self.table[self.deciding_condition].groupby(self.table[choice], sort=False).mean()

    @cached_property
    def deciding_choices(self) -> list[str]:
        """The one that moves the effect most comes first. The draw is never one: it is luck, and no choice.

        Nor is one that barely moves the effect, though it may tip it over its bound.
        """
        moves = {choice: np.ptp(self.effects_by(choice).to_numpy()) for choice in CHOICES}
        deciding = (
            each
            for each in CHOICES
            if np.ptp(self.shares_by(each).to_numpy()) >= DECISIVE and moves[each] >= EFFECT
        )
        return sorted(deciding, key=lambda choice: -moves[choice])

    @cached_property
    def deciding_condition(self) -> int:
        """The position of the one that is missed most often."""
        by_condition = zip(*(conditions for _, conditions in self.universes), strict=True)
        misses = [sum(each.outcome is not Outcome.HOLDS for each in column) for column in by_condition]
        return misses.index(max(misses))

    @property
    def word(self) -> str:
        if self.share() >= MOST:
            return "reproduced"
        if self.share(Outcome.FAILS) >= MOST or (self.share(Outcome.FAILS) and not self.share()):
            return "contradicted"
        return "depends" if self.deciding_choices else "inconclusive"

    @property
    def verdict(self) -> str:
        return f"depends on {CHOICE_NAMES[self.deciding_choices[0]]}" if self.word == "depends" else self.word


def judge_all(claims: list[Claim], runs: Runs, multiverse: Multiverse) -> list[Judgement]:
    """Those claims that the records can test."""
    sheet_of = cache(lambda make, metric: make(runs, metric))
    judgements = []
    for claim in claims:
        with suppress(Absent):
            judgements.append(_judged(claim, multiverse, lambda place, metric: sheet_of(place.sheet, metric)))
    return judgements


def _judged(
    claim: Claim, multiverse: Multiverse, sheet_of: Callable[[Elsewhere, str], Scoresheet]
) -> Judgement:
    in_paper = {
        metric: [replace(each, must_be_clear=False) for each in conditions]
        for metric, conditions in _by_metric(claim, papers_sheet).items()
    }
    universes = []
    for sheet in multiverse.universes(claim.choices):
        # The paper prints its ablations' accuracy, but not their macro-F1.
        theirs = in_paper.get(sheet.choices["metric"]) or in_paper.get("accuracy")
        if conditions := claim.rule(sheet):
            universes.append((sheet, list(map(_as_large, conditions, theirs)) if theirs else conditions))
    tried = {place.words: _by_metric(claim, partial(sheet_of, place)) for place in claim.elsewhere}
    return Judgement(claim, in_paper, universes, {words: found for words, found in tried.items() if found})


def _by_metric(claim: Claim, sheet_of: Callable[[str], Scoresheet]) -> ByMetric:
    found = {}
    for metric in CHOICES["metric"]:
        with suppress(Absent):
            if conditions := claim.rule(sheet_of(metric)):
                found[metric] = conditions
    return found


def _as_large(ours: Condition, theirs: Condition) -> Condition:
    """A gain that the paper's numbers show is reproduced by one of its sign and size, significant or not."""
    if not ours.must_be_clear or theirs.outcome is not Outcome.HOLDS:
        return ours
    least = max(ours.at_least, SHARE_OF_PAPERS_GAIN * theirs.effect.mean)
    return replace(ours, at_least=least, must_be_clear=False)
