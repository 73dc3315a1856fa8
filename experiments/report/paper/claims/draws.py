"""Whether a printed score could be one of our draws.

A printed score is the mean of three runs of a random method. So its yardstick is the spread of such means,
and not the interval of our own mean.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from experiments.report.formats import listing
from experiments.report.paper.claims.condition import AWAY, RESAMPLINGS, ROUNDING, Condition, Effect, Outcome
from experiments.report.paper.claims.scoresheet import Scoresheet, papers_sheet
from experiments.report.runs import REAL, absent_unless

MARGIN = 0.01  # How far a printed score may lie outside the middle of our means.
_TAIL = 0.025


@dataclass(frozen=True, eq=False)
class Spread:
    """One model's clean scores on the paper's three splits, beside those printed for the method."""

    scores: np.ndarray  # (datasets, splits, draws)
    printed: np.ndarray  # (datasets,)

    @classmethod
    def of(cls, sheet: Scoresheet, model: str = "qgb") -> Self:
        absent_unless(model in sheet.draws)
        return cls(sheet.draws[model], papers_sheet(sheet.choices["metric"]).scores["qgb"][:, 0, 0])

    @property
    def n_draws(self) -> int:
        return self.scores.shape[2]

    @cached_property
    def means(self) -> np.ndarray:
        """(datasets, draws³): the mean of every way to take one draw from each split."""
        first, second, third = self.scores.transpose(1, 0, 2)
        sums = first[:, :, None, None] + second[:, None, :, None] + third[:, None, None, :]
        return sums.reshape(len(sums), -1) / 3

    @cached_property
    def middle(self) -> np.ndarray:
        """(datasets, 2): the ends of the middle 95% of the `means`."""
        n_beyond = int(np.ceil(_TAIL * self.means.shape[1])) - 1
        return np.sort(self.means, axis=1)[:, [n_beyond, -1 - n_beyond]]

    @property
    def outside(self) -> np.ndarray:
        """(datasets,): how far the printed score lies outside the `middle`, or 0."""
        return np.abs(self.printed - self.printed.clip(*self.middle.T))

    @property
    def missed(self) -> list[str]:
        return [name for name, far in zip(REAL, self.outside, strict=True) if far > MARGIN + ROUNDING]

    @property
    def marginal(self) -> list[str]:
        """The datasets that other draws may well put on the other side of the margin."""
        shares = self.passes_when_resampled().mean(axis=0)
        return [name for name, share in zip(REAL, shares, strict=True) if _TAIL < share < 1 - _TAIL]

    def passes_when_resampled(self) -> np.ndarray:
        """(resamplings, datasets): whether it is met once each split's draws are taken with replacement."""
        n, rng = self.n_draws, np.random.default_rng(0)
        shares = rng.multinomial(n, np.full(n, 1 / n), (3, RESAMPLINGS)) / n
        weights = np.einsum("ri,rj,rk->rijk", *shares).reshape(RESAMPLINGS, -1)
        gaps = (self.means - self.printed[:, None]).T
        reach = MARGIN + ROUNDING
        return np.minimum(weights @ (gaps <= reach), weights @ (gaps >= -reach)) >= _TAIL - ROUNDING


@dataclass(frozen=True, kw_only=True)
class WithinOurDraws(Condition):
    """Holds if every dataset's printed score lies within the margin. Its effect is the farthest one's."""

    spread: Spread

    @classmethod
    def of(cls, spread: Spread) -> Self:
        farthest = Effect(spread.outside.max(keepdims=True))
        return cls("Printed clean scores, outside our draws", "", farthest, 0, MARGIN, AWAY, spread=spread)

    @cached_property
    def outcome(self) -> Outcome:
        if not self.spread.missed:
            return Outcome.HOLDS
        return Outcome.FAILS if self.spread.n_draws > 1 else Outcome.UNCLEAR

    def when_resampled(self) -> tuple[np.ndarray, np.ndarray]:
        holds = np.asarray(self.spread.passes_when_resampled().all(axis=1))
        return holds, ~holds

    @property
    def phrase(self) -> str:
        missed = self.spread.missed
        return f"Missed on {listing(missed)}" if missed else f"Met on all {len(REAL)}"

    @property
    def doubt(self) -> str:
        return "one draw shows no spread" if self.spread.n_draws == 1 else "other choices differ"

    def __str__(self) -> str:
        return (
            f"{self.phrase}. The farthest printed score lies {AWAY.words(self.effect.mean)} outside our draws"
        )
