"""Paired tests."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

SIGNIFICANCE = 0.05


def wilcoxon(differences: ArrayLike) -> float:
    """Two-sided. Zeros are dropped, and with nothing else there is no evidence."""
    # Rounding keeps a difference of 1e-17 between equal means from counting as a win.
    values = np.round(np.asarray(differences, dtype=float), 12)
    values = values[values != 0]
    return float(stats.wilcoxon(values).pvalue) if len(values) > 1 else 1.0


def holm(p_values: ArrayLike) -> np.ndarray:
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


def half_interval(values: ArrayLike) -> np.ndarray:
    """Half the width of the 95% t interval of the mean, over the first axis."""
    samples = np.asarray(values, dtype=float)
    if len(samples) < 2:
        return np.full(samples.shape[1:], np.nan)
    return stats.t.ppf(0.975, len(samples) - 1) * stats.sem(samples, axis=0)
