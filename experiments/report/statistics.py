"""Paired intervals and rank tests. A dataset is one observation, since its seeds and folds share rows."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from experiments.report.formats import Number, number, signed

SIGNIFICANCE = 0.05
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
    values = values[values != 0]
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
    return stats.t.ppf(0.975, len(samples) - 1) * samples.std(axis=0, ddof=1) / math.sqrt(len(samples))


def paired_anova(scores: pd.DataFrame) -> float:
    """Return the p of the F-test that the columns differ. Each line is one split, and one alone gives 1."""
    values = scores.to_numpy(float)
    values = values - values.mean(axis=1, keepdims=True)
    between = len(values) * (values.mean(axis=0) ** 2).sum()
    within = ((values - values.mean(axis=0)) ** 2).sum()
    n_others, n_repeats = values.shape[1] - 1, len(values) - 1
    if not n_repeats or between < 1e-20:
        return 1.0
    return float(stats.f.sf(n_repeats * between / max(within, 1e-30), n_others, n_others * n_repeats))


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
    quantile = stats.studentized_range.ppf(1 - SIGNIFICANCE, n_methods, np.inf) / math.sqrt(2)
    return float(quantile * math.sqrt(n_methods * (n_methods + 1) / (6 * n_datasets)))


def against_each(gains: pd.DataFrame, method: str) -> pd.DataFrame:
    """Return the method's wins, ties and losses against each rival, with Holm-corrected Wilcoxon p."""
    leads = gains.drop(columns=method).rsub(gains[method], axis=0).round(_DECIMALS)
    counts = {"wins": (leads > 0).sum(), "ties": (leads == 0).sum(), "losses": (leads < 0).sum()}
    signed_ranks = (leads.abs().rank() * np.sign(leads)).sum()
    p = holm([wilcoxon(leads[rival]) for rival in leads])
    return pd.DataFrame(counts).assign(p=p, outcome=np.sign(signed_ranks) * (p < SIGNIFICANCE))
