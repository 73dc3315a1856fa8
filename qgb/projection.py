"""Section 2.1.1, step 1: linear discriminant analysis (LDA), from d columns to min(d, K − 1) axes.

With W and B the covariances within and between the K classes, the axes v solve

    B v = λ W v,   vᵀ W v = 1,   for the largest λ

X is (rows, d). `codes` (rows,) number the classes from 0. `between` is (d, K), and B = between @ betweenᵀ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from scipy import linalg, sparse
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags

from qgb._core.inputs import (
    Matrix,
    cache_sized_slices,
    check_queries,
    check_training,
    require_finite,
    row_slices,
)
from qgb._core.private_sklearn import Interval, check_parameters
from qgb.scatter import ClassStatistics, class_statistics

MAX_GRAM_SIDE = 15_000
# Shares of a column's total variance. They are too small to move a well-defined LDA, and they give
# a direction with no spread inside the classes a large, finite weight instead of dropping it.
_RIDGES = (1e-10, 1e-8, 1e-6, 1e-4)
_WIDE_RIDGE = 1e-6
_COLUMNS_PER_STRIP = 1024
# BLAS packs its operands first, which costs more than the product itself for so few axes.
_MAX_AXES_WITHOUT_BLAS = 4


@dataclass(frozen=True)
class AffineMap:
    """The map ``X @ weights + offset``, applied a block of rows at a time. It raises on NaN and infinity."""

    weights: np.ndarray  # (columns, axes)
    offset: np.ndarray  # (axes,)

    def __call__(self, X: Matrix) -> np.ndarray:
        dtype = np.float32 if X.dtype == np.float32 else np.float64
        result = np.empty((X.shape[0], len(self.offset)), dtype)
        with np.errstate(all="ignore"):
            for rows in row_slices(X.shape[0], 4096) if sparse.issparse(X) else cache_sized_slices(X):
                if not self._write(X[rows], result[rows]):
                    require_finite(result[rows], X[rows])
        return result

    def _write(self, block: Matrix, out: np.ndarray) -> bool:
        """Map `block` into `out`, and say whether all of it is finite."""
        from qgb._loops import projection as loops

        if not sparse.issparse(block):
            block = np.ascontiguousarray(block, dtype=np.float64)
            if block.shape[1] == len(self.weights) and len(self.offset) <= _MAX_AXES_WITHOUT_BLAS:
                return loops.project(block, np.array(self.weights.T, order="C"), self.offset, out)
        return loops.add_offset(block @ self.weights, self.offset, out)


def fit_lda(X: Matrix, codes: np.ndarray) -> AffineMap:
    """Return the map onto Fisher's axes, most discriminating first, with unit variance within the classes.

    Where the class means span fewer than min(d, K - 1) directions, the other axes are zero.
    """
    n_rows, n_columns = X.shape
    _check_size(n_rows, n_columns)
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


def fit_lda_after_pca(X: Matrix, codes: np.ndarray, variance: float) -> AffineMap:
    """Return `fit_lda` of the principal components that hold this share of the variance, as one map."""
    from sklearn.decomposition import PCA

    _check_size(*X.shape)
    rows = np.asarray(X.toarray() if sparse.issparse(X) else X, np.float64)  # type: ignore[union-attr]
    mean = rows.mean(axis=0)
    pca = PCA(variance, svd_solver="covariance_eigh" if rows.shape[1] <= len(rows) else "full")
    lda = fit_lda(pca.fit_transform(rows - mean), codes)
    weights = pca.components_.T @ lda.weights
    return AffineMap(weights, lda.offset - mean @ weights)


def _check_size(n_rows: int, n_columns: int) -> None:
    if min(n_rows, n_columns) > MAX_GRAM_SIDE:
        raise ValueError(
            f"X is {n_rows} x {n_columns}, and LDA needs at most {MAX_GRAM_SIDE} rows or at most "
            f"{MAX_GRAM_SIDE} columns. Reduce the columns first, e.g. with TruncatedSVD."
        )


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
    """Return the same axes by Woodbury's identity, so that more columns than rows cost N², not d²."""
    n_rows = len(codes)
    scale = standardise / statistics.unit / np.sqrt(n_rows)

    def strips() -> Iterator[tuple[slice, Matrix]]:
        if sparse.issparse(X):
            yield slice(None), sparse.csr_array(X, dtype=np.float64) @ sparse.diags_array(scale)
            return
        for columns in row_slices(X.shape[1], _COLUMNS_PER_STRIP):
            yield columns, (X[:, columns] - statistics.origin[columns]) * scale[columns]

    def less_class_means(values: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(statistics.counts), values.shape[1]))
        np.add.at(sums, codes, values)
        return values - (sums / statistics.counts[:, None])[codes]

    gram, overlaps = np.zeros((n_rows, n_rows)), np.zeros((n_rows, between.shape[1]))
    for columns, strip in strips():
        gram += (strip @ strip.T).toarray() if sparse.issparse(strip) else strip @ strip.T
        overlaps += strip @ between[columns]
    gram = less_class_means(less_class_means(gram).T)
    gram[np.diag_indices(n_rows)] += _WIDE_RIDGE
    dual = less_class_means(np.linalg.solve(gram, less_class_means(overlaps)))
    solved = (between - np.vstack([strip.T @ dual for _, strip in strips()])) / _WIDE_RIDGE
    separations, mixes = np.linalg.eigh(between.T @ solved)
    keep = np.flatnonzero(separations > 1e-12 + 1e-10 * separations[-1])[::-1]
    return solved @ mixes[:, keep] / np.sqrt(separations[keep])


class LDAProjection(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """The classifier's LDA stage as a transformer, for use before any other estimator.

    Parameters
    ----------
    pca_variance : float or None, default=None
        First keep the principal components that hold this share of the variance. The paper states no such
        step, but its scores on wide tables suggest 0.95; see docs/protocol.md.
    pca_above_columns : int, default=100
        A table with no more columns than this gets no PCA.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    map_ : AffineMap
        Its `weights` and `offset` give the result, as ``X @ weights + offset``.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from qgb import LDAProjection
    >>> X, y = load_wine(return_X_y=True)
    >>> LDAProjection().fit_transform(X, y).shape
    (178, 2)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "pca_variance": [Interval(Real, 0, 1, closed="neither"), None],
        "pca_above_columns": [Interval(Integral, 0, None, closed="left")],
    }
    # For pickles from before these settings.
    pca_variance: float | None = None
    pca_above_columns = 100

    def __init__(self, pca_variance: float | None = None, pca_above_columns: int = 100) -> None:
        self.pca_variance = pca_variance
        self.pca_above_columns = pca_above_columns

    def fit(self, X: Any, y: Any) -> Self:
        """Find the discriminant axes, and return the fitted transformer.

        Parameters
        ----------
        X : array, DataFrame, sparse matrix or memory map of shape (n_rows, n_features)
            Finite numbers, in any units.
        y : array-like of shape (n_rows,)
            Labels of any type, in two classes or more.
        """
        check_parameters(self)
        X, self.classes_, codes = check_training(self, X, y)
        if self.pca_variance is not None and X.shape[1] > self.pca_above_columns:
            self.map_ = fit_lda_after_pca(X, codes, self.pca_variance)
        else:
            self.map_ = fit_lda(X, codes)
        self._n_features_out = len(self.map_.offset)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the rows on those axes, of shape (n_rows, min(n_features, n_classes - 1))."""
        X = check_queries(self, X)
        return self.map_(X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags
