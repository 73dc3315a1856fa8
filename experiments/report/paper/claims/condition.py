"""A condition: a measured effect, the bound that it must keep, and the words for both."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from experiments.report.statistics import Interval, half_interval

EFFECT = 0.005  # A smaller gain in a score is none.
COMPETITIVE = 0.01  # A method this near the best is competitive.
NEAR = 0.02  # Two scores this near agree, and noise may cost this much.
RESAMPLINGS = 1000
ROUNDING = 1e-12


class Outcome(Enum):
    FAILS = "no"
    UNCLEAR = "unclear"
    HOLDS = "yes"


@dataclass(frozen=True)
class Unit:
    """How an effect is written: in hundredths, with a word for its sign."""

    name: str = " points"
    up: str = "above"
    down: str = "below"

    def scaled(self, value: float) -> float:
        return 100 * value

    def number(self, value: float) -> str:
        """Write it with its sign, and with a second decimal where one would show nothing."""
        shown = self.scaled(value)
        if round(shown, 2) == 0:
            return "0.0"
        return f"{shown:+.1f}" if round(shown, 1) else f"{shown:+.2f}"

    def size(self, value: float) -> str:
        return self.number(value).lstrip("+-")

    def side(self, value: float) -> str:
        return self.up if value >= 0 else self.down

    def words(self, value: float) -> str:
        return f"{self.size(value)}{self.name} {self.side(value)}".strip()

    def span(self, interval: Interval) -> str:
        """Write an interval that follows the `words` for its mean. Sides are named where they differ."""
        low, high = interval.low, interval.high
        if self.side(low) != self.side(high):
            return f"{self.size(low)} {self.down} to {self.size(high)} {self.up}"
        nearer, farther = (high, low) if interval.mean < 0 else (max(low, 0), high)
        return f"{self.size(nearer)} to {self.size(farther)}"


class Doubling(Unit):
    """How the power p of time ∝ sizeᵖ is written: as the factor by which twice the size raises the time."""

    def scaled(self, value: float) -> float:
        return 2**value

    def number(self, value: float) -> str:
        return f"{self.scaled(value):.2f}"


ABOVE, AWAY, LESS = Unit(), Unit(up="", down=""), Unit(up="less", down="more")
TIMES = Doubling(" times", "", "")


@dataclass(frozen=True, eq=False)
class Effect:
    values: np.ndarray  # What its interval is over: one value for each split, draw or dataset.
    by_dataset: Mapping[str, float] = field(default_factory=dict)
    is_over_datasets: bool = False

    @cached_property
    def interval(self) -> Interval:
        return Interval.of(self.values)

    @property
    def mean(self) -> float:
        return self.interval.mean

    @cached_property
    def over_datasets(self) -> Interval | None:
        """The interval over the datasets, where its own measures only the luck of the split or the draw."""
        if self.is_over_datasets or len(self.values) < 2 or len(self.by_dataset) < 3:
            return None
        return Interval.of(list(self.by_dataset.values()))

    @property
    def carrier(self) -> str | None:
        """The one dataset, if there is any, without which less than half of the effect is left."""
        if len(self.by_dataset) < 2 or abs(self.mean) < EFFECT:
            return None
        name = min(self.by_dataset, key=lambda each: self.without(each) / self.mean)
        return name if self.without(name) / self.mean < 0.5 else None

    def without(self, dataset: str) -> float:
        return float(np.mean([value for name, value in self.by_dataset.items() if name != dataset]))


@dataclass(frozen=True)
class Condition:
    what: str  # The effect's name, for the figure.
    template: str  # The effect as a phrase, with {} for its size.
    effect: Effect
    at_least: float = -math.inf
    at_most: float = math.inf
    unit: Unit = ABOVE

    @cached_property
    def outcome(self) -> Outcome:
        holds, fails = self.decide(self.effect.values)
        if holds:
            return Outcome.HOLDS
        return Outcome.FAILS if fails else Outcome.UNCLEAR

    def decide(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return whether the whole interval keeps the bound, and whether the whole of it misses.

        The interval is over the first axis of `values`. A single value has none, and decides by itself.
        """
        mean, half = values.mean(axis=0), np.nan_to_num(half_interval(values))
        least, most = self.at_least - ROUNDING, self.at_most + ROUNDING
        return (mean - half >= least) & (mean + half <= most), (mean + half < least) | (mean - half > most)

    def when_resampled(self) -> tuple[np.ndarray, np.ndarray]:
        """Return `decide` for each resampling. The fixed seed gives every condition the same splits."""
        values = self.effect.values
        chosen = np.random.default_rng(0).integers(len(values), size=(len(values), RESAMPLINGS))
        return self.decide(values[chosen])

    @property
    def is_too_small_a_gain(self) -> bool:
        """Whether the effect is clearly above zero, and yet does not keep its bound."""
        return self.outcome is not Outcome.HOLDS and self.at_least > 0 and self.effect.interval.is_above

    @property
    def doubt(self) -> str:
        """Why it settles nothing, or less than its size suggests."""
        bound = self.unit.size(self.at_most if self.at_most < math.inf else self.at_least)
        if not self.is_too_small_a_gain:
            return f"too near our bound, {bound}"
        how = "short of" if self.outcome is Outcome.FAILS else "not surely up to"
        return f"a clear gain, but {how} our bound, {bound}"

    @property
    def need(self) -> str:
        """The bound, in words."""
        if self.at_most < math.inf:
            return f"at most {self.unit.words(self.at_most)}"
        return f"at {'least' if self.at_least >= 0 else 'most'} {self.unit.words(self.at_least)}"

    @property
    def phrase(self) -> str:
        return self.template.format(self.unit.words(self.effect.mean))

    def __str__(self) -> str:
        """Return the phrase, with its interval and with any dataset that carries it."""
        text, interval = self.phrase, self.effect.interval
        if not math.isnan(interval.low):
            wider = self.effect.over_datasets
            beside = f"; over datasets, {self.unit.span(wider)}" if wider else ""
            text += f" ({self.unit.span(interval)}{beside})"
        if carrier := self.effect.carrier:
            text += f"; without {carrier}, {self.unit.words(self.effect.without(carrier))}"
        return text


def outcome_of(conditions: Sequence[Condition]) -> Outcome:
    """Return the worst of their outcomes: all must hold, and one that fails decides."""
    outcomes = {condition.outcome for condition in conditions}
    return next(each for each in Outcome if each in outcomes)
