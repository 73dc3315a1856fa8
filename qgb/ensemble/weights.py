"""Which rows are trained on, and what each counts for. The copies of a row become one row of more weight.

A row's weight is split in two:

    weight = its class's mean weight · its weight within the class

Training uses the second factor, and the first multiplies the finished probabilities. By Bayes' rule that is
the same in the limit. But a few rare rows that are drawn again and again would only be learnt by heart.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.class_weight import compute_sample_weight

from qgb._training.folds import stratified_sample

# Training reads a sample of about this many values, within these bounds on its rows.
_SAMPLE_VALUES = 4_500_000
_SAMPLE_ROWS = (30_000, 200_000)
_HIGHEST_FLOOR = 0.5  # Beside a sure vote for the lightest class.


class DistinctRows(NamedTuple):
    """The rows that are left when the copies of one row and label become one."""

    kept: np.ndarray  # (distinct,) Their positions among those rows.
    stand_ins: np.ndarray  # (rows,) The index in `kept` of each row's first copy.
    weights: np.ndarray  # (distinct,) Within the class.
    class_factors: np.ndarray  # (classes,) The largest is 1.

    @classmethod
    def of(cls, copies: np.ndarray, codes: np.ndarray, weights: np.ndarray, n_classes: int) -> Self:
        _, kept, stand_ins = np.unique(copies * n_classes + codes, return_index=True, return_inverse=True)
        totals = np.bincount(stand_ins, weights)
        sizes = np.maximum(np.bincount(codes[kept], minlength=n_classes), 1)
        means = np.bincount(codes, weights, n_classes) / sizes
        return cls(kept, stand_ins, totals / means[codes[kept]], means / means.max())


def row_weights(codes: np.ndarray, classes: np.ndarray, sample_weight: Any, class_weight: Any) -> np.ndarray:
    """Return the product of both kinds of weight, checked."""
    if sample_weight is None and class_weight is None:
        return np.broadcast_to(1.0, len(codes))
    given = 1.0 if sample_weight is None else sample_weight
    weights = check_array(
        np.full(len(codes), given) if np.isscalar(given) else given,
        ensure_2d=False,
        dtype=np.float64,
        ensure_non_negative=True,
        input_name="sample_weight",
    )
    if weights.shape != codes.shape:
        raise ValueError(f"sample_weight has the shape {weights.shape}, and {len(codes)} rows need one each.")
    if class_weight == "balanced":
        weights = weights / np.maximum(np.bincount(codes, weights), 1e-300)[codes]
    elif class_weight:
        weights = weights * compute_sample_weight(class_weight, classes)[codes]
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("class_weight must hold finite numbers, 0 or more.")
    if len(np.unique(codes[weights > 0])) < 2:
        raise ValueError("The weights are zero for all but one class at most; a classifier needs two.")
    return weights


def training_sample(
    codes: np.ndarray, weights: np.ndarray, n_columns: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the positions of the rows to train on. A row of weight 0 is none of them."""
    size = int(np.clip(_SAMPLE_VALUES // n_columns, *_SAMPLE_ROWS))
    if weights.all():
        return stratified_sample(codes, size, rng)
    rows = np.flatnonzero(weights)
    return rows[stratified_sample(codes[rows], size, rng)]


def reweighted(probabilities: np.ndarray, class_factors: np.ndarray, blend: float) -> np.ndarray:
    """Multiply each class's probability by its factor, and rescale.

    The calibration's `blend` puts a floor under each probability. No factor may make that alone win.
    """
    if (class_factors == 1).all():
        return probabilities
    floors = class_factors * blend / len(class_factors)
    excess = np.maximum(floors - _HIGHEST_FLOOR * class_factors[class_factors > 0].min(), 0)
    weighted = probabilities * class_factors - excess
    return weighted / weighted.sum(axis=1, keepdims=True)
