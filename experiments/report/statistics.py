"""Paired intervals and rank tests. A dataset is one observation, since its seeds and folds share rows."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from experiments.report.formats import Number, number, signed
from qgb._core.late import LateModule

# It takes a second to import, and many tables need none of it.
stats = LateModule(lambda: import_module("scipy.stats"))
SIGNIFICANCE = 0.05
_FEWEST_ROWS = 5.5  # It takes six rows, all won, for the sign test to reach 0.05.
_DECIMALS = 12  # Keeps a difference of 1e-17 between equal means from counting as a win.


@dataclass(frozen=True)
class Interval:
    """The mean of some differences, with its 95% t interval. One difference gives no bounds."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, differences: ArrayLike) -> Self:
        values = np.round(np.asarray(differences, dtype=float), _DECIMALS)
        mean, half = float(values.mean()), float(half_interval(values))
        return cls(mean, mean - half, mean + half)

    @property
    def is_above(self) -> bool:
        return self.low > 0

    @property
    def is_below(self) -> bool:
        return self.high < 0

    @property
    def sign(self) -> int:
        """The side of zero on which it lies, as 1 or -1. It is 0 if the interval holds zero."""
        return int(self.is_above) - int(self.is_below)

    def text(self, decimals: int = 3) -> Number:
        mean, low, high = (signed(value, decimals) for value in (self.mean, self.low, self.high))
        text = mean if math.isnan(self.low) else f"{mean} ({low} to {high})"
        return number(text, self.mean, {"low": low, "high": high})

    __str__ = text


def in_both_metrics(accuracy: ArrayLike, macro_f1: ArrayLike) -> Number:
    """Write the interval of differences in accuracy, and that in macro-F1 if it says otherwise."""
    first, second = Interval.of(accuracy), Interval.of(macro_f1)
    text = str(first) if first.sign == second.sign else f"{first}, but in macro-F1 {second}"
    return number(text, first.mean, first.text().beside)


def wilcoxon(differences: ArrayLike) -> float:
    """Return the two-sided p of Wilcoxon's signed-rank test. Zeros are dropped, and alone give 1."""
    values = np.round(np.asarray(differences, dtype=float), _DECIMALS)
    return _wilcoxon(tuple(values[values != 0]))


@lru_cache(maxsize=4096)  # A page's sentences and its tables ask the same.
def _wilcoxon(values: tuple[float, ...]) -> float:
    return float(stats.wilcoxon(values).pvalue) if len(values) > 1 else 1.0


def datasets_for_wilcoxon(n_tests: int) -> int:
    """Return the fewest datasets on which winning all is significant after Holm's correction."""
    return math.floor(math.log2(2 * n_tests / SIGNIFICANCE)) + 1


def holm(p_values: ArrayLike) -> np.ndarray:
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


def half_interval(values: ArrayLike) -> np.ndarray:
    """Return half the width of the 95% t interval of the mean, over the first axis."""
    samples = np.asarray(values, dtype=float)
    if len(samples) < 2:
        return np.full(samples.shape[1:], np.nan)
    from scipy.special import stdtrit

    return stdtrit(len(samples) - 1, 0.975) * samples.std(axis=0, ddof=1) / math.sqrt(len(samples))


@dataclass(frozen=True)
class Contrasts:
    """The differences between candidates, with 95% intervals that hold for all pairs at once (Tukey's).

    So they still hold for the candidate that was picked for its score. They measure the luck of the split.
    """

    means: pd.Series
    # (dataset, split) × candidates, weighted so that their squares sum to the variance of a mean.
    _residuals: pd.DataFrame
    _quantile: float
    _n_rows: float
    _pooled_variance: float

    @classmethod
    def of(cls, scores: pd.DataFrame, n_rows: float = math.inf, level: float = SIGNIFICANCE) -> Self:
        """`scores` is (dataset, split) × candidates. For a share of test rows, `n_rows` counts them all."""
        by_dataset = scores.groupby(level=0)
        n_splits = by_dataset.transform("size")
        weights = 1 / np.sqrt(n_splits * (n_splits - 1)).where(n_splits > 1) / by_dataset.ngroups
        residuals = (scores - by_dataset.transform("mean")).mul(weights, axis=0)
        distinct = residuals.loc[:, ~scores.round(_DECIMALS).T.duplicated().to_numpy()]
        n_distinct = max(distinct.shape[1], 2)
        freedom = (n_distinct - 1) * (len(scores) - by_dataset.ngroups)
        quantile = (
            _studentized_range(level, n_distinct, freedom) / math.sqrt(2)
            if weights.notna().all()
            else math.nan
        )
        return cls(
            by_dataset.mean().mean().round(_DECIMALS), residuals, quantile, n_rows, distinct.var(axis=1).sum()
        )

    @property
    def has_intervals(self) -> bool:
        return not math.isnan(self._quantile)

    def between(self, one: Hashable, other: Hashable) -> Interval:
        gap = float(self.means[one] - self.means[other])
        own_variance = float(((self._residuals[one] - self._residuals[other]) ** 2).sum())
        if not (gap or own_variance):
            return Interval(0, 0, 0)
        half = self._quantile * math.sqrt(max(own_variance, 2 * self._pooled_variance))
        # A lead of a few test rows is none, however alike the splits are.
        half = np.maximum(half, _FEWEST_ROWS**0.5 * math.sqrt(abs(gap) / self._n_rows))
        return Interval(gap, gap - half, gap + half)


@cache
def _studentized_range(level: float, n_groups: int, freedom: float) -> float:
    return float(stats.studentized_range.ppf(1 - level, n_groups, freedom))


def mean_ranks(gains: pd.DataFrame) -> pd.Series:
    """Return each method's mean rank, from datasets × methods. The highest gain has rank 1; ties share."""
    return gains.round(_DECIMALS).rank(axis=1, ascending=False).mean()


def friedman(gains: pd.DataFrame) -> float | None:
    """Return the p of Friedman's test, or None if even one order on all datasets could not be significant."""
    n_datasets, n_methods = gains.shape
    if n_methods < 2 or (n_datasets - 1) * math.lgamma(n_methods + 1) <= -math.log(SIGNIFICANCE):
        return None
    if stats.chi2.sf(n_datasets * (n_methods - 1), n_methods - 1) >= SIGNIFICANCE:
        return None
    values = gains.round(_DECIMALS).to_numpy()
    if not np.ptp(values, axis=1).any():
        return 1.0
    if n_methods == 2:  # It is then the sign test.
        leads = values[:, 0] - values[:, 1]
        return float(stats.binomtest(int((leads > 0).sum()), int((leads != 0).sum())).pvalue)
    return float(stats.friedmanchisquare(*values.T).pvalue)


def critical_difference(n_datasets: int, n_methods: int) -> float:
    """Return the least gap between two mean ranks that Nemenyi's test finds significant (Demšar 2006)."""
    quantile = _studentized_range(SIGNIFICANCE, n_methods, np.inf) / math.sqrt(2)
    return float(quantile * math.sqrt(n_methods * (n_methods + 1) / (6 * n_datasets)))


def against_each(gains: pd.DataFrame, method: str) -> pd.DataFrame:
    """Return the method's wins, ties and losses against each rival, with Holm-corrected Wilcoxon p."""
    leads = gains.drop(columns=method).rsub(gains[method], axis=0).round(_DECIMALS)
    counts = {"wins": (leads > 0).sum(), "ties": (leads == 0).sum(), "losses": (leads < 0).sum()}
    signed_ranks = (leads.abs().rank() * np.sign(leads)).sum()
    p = holm([wilcoxon(leads[rival]) for rival in leads])
    return pd.DataFrame(counts).assign(p=p, outcome=np.sign(signed_ranks) * (p < SIGNIFICANCE))
