"""The three answers to a claim: by the paper's own numbers, by ours, and by ours elsewhere."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from experiments.report.paper.claims.claim import Claim, Rule, Trial
from experiments.report.paper.claims.condition import EFFECT, Condition, Outcome, outcome_of
from experiments.report.paper.claims.scoresheet import Scoresheet, papers_sheet
from experiments.report.paper.claims.universes import CHOICES, Multiverse, multiverses
from experiments.report.runs import Absent, Runs, absent_unless

MOST = 0.8  # The share of the universes that settles a verdict.
DECISIVE = 1 / 3  # A choice decides if it moves the share that holds by this much.
STEADY = 0.95  # The share of the resamplings in which a steady verdict stays as it is.
SHARE_OF_PAPERS_GAIN = 0.5
CHOICE_NAMES = {
    "metric": "the metric",
    "k": "k",
    "noise": "the noise",
    "rival": "the rival",
    "projection": "the projection",
}
ByMetric = dict[str, list[Condition]]


@dataclass(frozen=True)
class Universe:
    choices: Mapping[str, Any]
    conditions: list[Condition]


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    multiverse: Multiverse
    in_paper: ByMetric  # Empty where the paper prints no such numbers.
    universes: list[Universe]  # The first is our own reading.
    elsewhere: dict[Trial, ByMetric]

    @cached_property
    def _outcomes(self) -> np.ndarray:
        return np.array([outcome_of(universe.conditions) for universe in self.universes])

    def share(self, outcome: Outcome = Outcome.HOLDS) -> float:
        return float((self._outcomes == outcome).mean())

    def shares_by(self, choice: str) -> dict[Any, float]:
        """Return the share of the universes in which it holds, for each value of one choice."""
        return self._means_by(choice, self._outcomes == Outcome.HOLDS)

    def _means_by(self, choice: str, values: np.ndarray) -> dict[Any, Any]:
        """Average over the first axis, which has the universes."""
        levels = np.array([universe.choices[choice] for universe in self.universes], object)
        return {level: values[levels == level].mean(axis=0) for level in dict.fromkeys(levels)}

    def reading(self, **changed: Any) -> list[Condition]:
        """Return the conditions at our own reading, but for the `changed` choices."""
        wanted = {**self.universes[0].choices, **changed}
        found = [universe.conditions for universe in self.universes if universe.choices == wanted]
        absent_unless(found)
        return found[0]

    @cached_property
    def deciding_condition(self) -> int:
        """The position of the condition that is missed most often."""
        by_condition = zip(*(universe.conditions for universe in self.universes), strict=True)
        misses = [sum(each.outcome is not Outcome.HOLDS for each in column) for column in by_condition]
        return misses.index(max(misses))

    @cached_property
    def _moving_choices(self) -> list[str]:
        """The choices that move the effect, the most first. Any other can at most tip it over its bound."""
        effects = np.array([each.conditions[self.deciding_condition].effect.mean for each in self.universes])
        moves = {choice: np.ptp(list(self._means_by(choice, effects).values())) for choice in CHOICES}
        return sorted((choice for choice in moves if moves[choice] >= EFFECT), key=lambda each: -moves[each])

    def _decides(self, choice: str, holds: np.ndarray) -> np.ndarray:
        return np.ptp(list(self._means_by(choice, holds).values()), axis=0) >= DECISIVE - 1e-9

    @cached_property
    def deciding_choices(self) -> list[str]:
        return [each for each in self._moving_choices if self._decides(each, self._outcomes == Outcome.HOLDS)]

    def _verdicts(self, holds: np.ndarray, fails: np.ndarray) -> np.ndarray:
        """Apply the four words' rules over the first axis, which has the universes."""
        rules = {"reproduced": holds.mean(axis=0) >= MOST, "contradicted": fails.mean(axis=0) >= MOST}
        for choice in self._moving_choices:
            rules[f"depends on {CHOICE_NAMES[choice]}"] = self._decides(choice, holds)
        return np.select(list(rules.values()), list(rules), "inconclusive")

    @cached_property
    def verdict(self) -> str:
        holds, fails = (np.asarray(self._outcomes == each) for each in (Outcome.HOLDS, Outcome.FAILS))
        return str(self._verdicts(holds, fails))

    @property
    def word(self) -> str:
        return self.verdict.split()[0]

    @cached_property
    def steadiness(self) -> float:
        """The share of resamplings of its splits or draws, with replacement, that give the same verdict."""
        decided = np.array(
            [[each.when_resampled() for each in universe.conditions] for universe in self.universes]
        )  # (universes, conditions, holds and fails, resamplings)
        holds, fails = np.asarray(decided[:, :, 0].all(axis=1)), np.asarray(decided[:, :, 1].any(axis=1))
        return float((self._verdicts(holds, fails) == self.verdict).mean())

    @property
    def is_unsteady(self) -> bool:
        return not self.multiverse.is_provisional and self.steadiness < STEADY


def judge_all(claims: list[Claim], runs: Runs) -> list[Judgement]:
    """Judge each claim on the best runs that it has whole. One that has none is left out."""
    sheet_of = cache(lambda make, metric: make(runs, metric))
    available, judgements = multiverses(runs), []
    for claim in claims:
        in_paper = _by_metric(claim.rule, papers_sheet)
        tried = {}
        for trial in claim.elsewhere:
            if found := _by_metric(trial.rule or claim.rule, partial(sheet_of, trial.sheet)):
                tried[trial] = found
        for multiverse in available[claim.rests_on]:
            with suppress(Absent):
                universes = universes_of(claim, multiverse)
                judgements.append(Judgement(claim, multiverse, in_paper, universes, tried))
                break
    return judgements


def universes_of(claim: Claim, multiverse: Multiverse) -> list[Universe]:
    """Return the claim's conditions in each universe where it applies. It is Absent without its scores."""
    found, in_paper = [], _by_metric(claim.rule, papers_sheet)
    for sheet in multiverse.universes(claim.choices):
        # The paper prints its ablations' accuracy, but not their macro-F1.
        theirs = in_paper.get(sheet.choices["metric"]) or in_paper.get("accuracy")
        try:
            ours = claim.rule(sheet)
        except Absent:
            if multiverse.is_provisional and sheet.choices["projection"] == "pca":
                continue  # A provisional verdict makes do with the method as written.
            raise
        if ours:
            found.append(Universe(sheet.choices, list(map(_as_large, ours, theirs)) if theirs else ours))
    return found


def _by_metric(rule: Rule, sheet_of: Callable[[str], Scoresheet]) -> ByMetric:
    found = {}
    for metric in CHOICES["metric"]:
        with suppress(Absent):
            found[metric] = rule(sheet_of(metric))
    return found


def _as_large(ours: Condition, theirs: Condition) -> Condition:
    """Raise the bound of a gain to a share of the one that the paper's own numbers show."""
    if ours.at_least <= 0:
        return ours
    return replace(ours, at_least=max(ours.at_least, SHARE_OF_PAPERS_GAIN * theirs.effect.mean))
