"""The rows that the members train on, with their weights, in the form that training reads."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.class_weight import compute_sample_weight

from qgb._core.vectors import LANES
from qgb._training.arrays import LocatedRows
from qgb._training.folds import stratified_sample
from qgb.ensemble.embedding import Curves

# Training reads a sample of about this many values, within these bounds on its rows.
_SAMPLE_VALUES = 4_500_000
_SAMPLE_ROWS = (30_000, 200_000)
_ROWS_FOR_COVARIANCE = 2000
_MAX_WHITENED_FEATURES = 400


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """What all members share."""

    curves: Curves
    located: LocatedRows
    codes: np.ndarray  # (rows,) Each row's class.
    weights: np.ndarray  # (rows,) Of mean 1.
    n_classes: int
    knot_frequencies: np.ndarray  # (knots,) Each knot's mean interpolation weight.
    linear_knots: np.ndarray  # (features,) See `Curves.linear_basis`.
    linear_features: sparse.csr_array  # (some rows, features) Times those knots' vectors, it embeds the rows.

    @classmethod
    def of(
        cls,
        curves: Curves,
        located: LocatedRows,
        subset: LocatedRows,
        codes: np.ndarray,
        weights: np.ndarray,
        n_classes: int,
    ) -> Self:
        """`subset` is a random part of `located`, large enough for means."""
        interpolation, (linear_knots, basis) = curves.interpolation_weights(subset), curves.linear_basis()
        frequencies = (interpolation.sum(axis=0) / interpolation.shape[0]).astype(np.float32)
        features = interpolation[:: 1 + interpolation.shape[0] // _ROWS_FOR_COVARIANCE] @ basis
        return cls(curves, located, codes, weights, n_classes, frequencies, linear_knots, features)

    def random_projection(self, whitened: bool, rng: np.random.Generator) -> np.ndarray:
        """(features, 32): vectors for the `linear_knots`, which put the rows about 2 from their mean."""
        features = self.linear_features
        directions = rng.standard_normal((len(self.linear_knots), LANES))
        if whitened and len(directions) <= _MAX_WHITENED_FEATURES:
            variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(features.toarray().T, bias=True)))
            variances = np.maximum(variances, 0) + 0.03 * variances.mean() + 1e-12
            directions = axes / np.sqrt(variances) @ (axes.T @ directions)
        return 2 * directions / max(np.sqrt((features @ directions).var(axis=0).sum()), 1e-3)


def row_weights(
    codes: np.ndarray, classes: np.ndarray, sample_weight: Any, class_weight: Any
) -> np.ndarray | None:
    """The product of both kinds of weight, checked. None if neither is given."""
    if sample_weight is None and class_weight is None:
        return None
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
    codes: np.ndarray, weights: np.ndarray | None, n_columns: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the rows to train on, and their weights. A row of weight 0 is none of them."""
    size = int(np.clip(_SAMPLE_VALUES // n_columns, *_SAMPLE_ROWS))
    if weights is None:
        sample = stratified_sample(codes, size, rng)
        return sample, np.ones(len(sample))
    rows = np.flatnonzero(weights)
    sample = rows[stratified_sample(codes[rows], size, rng)]
    return sample, weights[sample] / weights[sample].mean()
