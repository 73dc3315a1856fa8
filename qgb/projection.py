"""Section 2.1.1, step 1: linear discriminant analysis down to min(d, K - 1) axes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import linalg, sparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from qgb.inputs import (
    Matrix,
    cache_sized_slices,
    check_queries,
    check_training,
    dense_block,
    require_finite,
    row_slices,
)
from qgb.scatter import ClassStatistics, class_statistics

MAX_GRAM_SIDE = 15_000
# Shares of a column's total variance. They are too small to move a well-defined LDA, and they give
# a direction with no spread inside the classes a large, finite weight instead of dropping it.
_RIDGES = (1e-10, 1e-8, 1e-6, 1e-4)
_WIDE_RIDGE = 1e-6


@dataclass(frozen=True)
class AffineMap:
    """``X @ weights + offset``, a block of rows at a time. Raises on NaN and infinity."""

    weights: np.ndarray
    offset: np.ndarray

    def __call__(self, X: Matrix) -> np.ndarray:
        from qgb import compiled

        dtype = np.float32 if X.dtype == np.float32 else np.float64
        result = np.empty((X.shape[0], len(self.offset)), dtype)
        with np.errstate(all="ignore"):
            for rows in row_slices(X.shape[0], 4096) if sparse.issparse(X) else cache_sized_slices(X):
                block = X[rows] if sparse.issparse(X) else np.asarray(X[rows], dtype=np.float64)
                if not compiled.add_offset(block @ self.weights, self.offset, result[rows]):
                    require_finite(result[rows], X[rows])
        return result


def fit_lda(X: Matrix, codes: np.ndarray) -> AffineMap:
    """Fisher's axes, most discriminating first, scaled to unit variance within the classes.

    Where the class means span fewer than min(d, K - 1) directions, the other axes are zero.
    """
    n_rows, n_columns = X.shape
    if min(X.shape) > MAX_GRAM_SIDE:
        raise ValueError(
            f"X is {n_rows} x {n_columns}, and LDA needs at most {MAX_GRAM_SIDE} rows or at most "
            f"{MAX_GRAM_SIDE} columns. Reduce the columns first, e.g. with TruncatedSVD."
        )
    statistics = class_statistics(X, codes, covariance=n_columns <= n_rows)
    spread = np.sqrt(statistics.total_variance)
    standardise = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
    between = (np.sqrt(statistics.priors)[:, None] * statistics.means * standardise).T
    if statistics.within is None:
        axes = _axes_from_row_gram(X, codes, statistics, standardise, between)
    else:
        axes = _axes_from_covariance(statistics.within * standardise * standardise[:, None], between)

    weights = np.zeros((n_columns, min(n_columns, len(statistics.counts) - 1)))
    axes = axes[:, : weights.shape[1]]
    # The sign is arbitrary; fixing it makes the angles the same under every LAPACK.
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    weights[:, : axes.shape[1]] = axes * (standardise / statistics.unit)[:, None]
    return AffineMap(weights, -statistics.origin @ weights)


def _axes_from_covariance(within: np.ndarray, between: np.ndarray) -> np.ndarray:
    for ridge in _RIDGES:
        within[np.diag_indices_from(within)] += ridge
        try:
            factor = np.linalg.cholesky(within)
        except np.linalg.LinAlgError:
            continue
        whitened = linalg.solve_triangular(factor, between, lower=True, check_finite=False)
        directions, separations, _ = np.linalg.svd(whitened, full_matrices=False)
        directions = directions[:, separations > 1e-8 + 1e-12 * separations[0]]
        return linalg.solve_triangular(factor, directions, lower=True, trans="T", check_finite=False)
    raise ValueError("The within-class covariance of X is lost to rounding; remove its extreme outliers.")


def _axes_from_row_gram(
    X: Matrix, codes: np.ndarray, statistics: ClassStatistics, standardise: np.ndarray, between: np.ndarray
) -> np.ndarray:
    """The same axes by Woodbury's identity, so that more columns than rows cost N², not d²."""
    n_rows = len(codes)
    scale = standardise / statistics.unit / np.sqrt(n_rows)
    if sparse.issparse(X):
        rows = sparse.csr_array(X, dtype=np.float64) @ sparse.diags_array(scale)
    else:
        rows = (dense_block(X, slice(None)) - statistics.origin) * scale

    def less_class_means(values: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(statistics.counts), values.shape[1]))
        np.add.at(sums, codes, values)
        return values - (sums / statistics.counts[:, None])[codes]

    gram = rows @ rows.T
    gram = less_class_means(less_class_means(gram.toarray() if sparse.issparse(gram) else gram).T)
    gram[np.diag_indices(n_rows)] += _WIDE_RIDGE
    dual = less_class_means(np.linalg.solve(gram, less_class_means(rows @ between)))
    solved = (between - rows.T @ dual) / _WIDE_RIDGE
    separations, mixes = np.linalg.eigh(between.T @ solved)
    keep = np.flatnonzero(separations > 1e-12 + 1e-10 * separations[-1])[::-1]
    return solved @ mixes[:, keep] / np.sqrt(separations[keep])


class LDAProjection(TransformerMixin, BaseEstimator):
    """The classifier's LDA stage as a transformer, for use before any other estimator."""

    def fit(self, X: Any, y: Any) -> Self:
        X, self.classes_, codes = check_training(self, X, y)
        self.map_ = fit_lda(X, codes)
        return self

    def transform(self, X: Any) -> np.ndarray:
        X = check_queries(self, X)
        return self.map_(X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags
