"""For the projection: class means and the covariance within the classes, from one chunked pass.

W = Σ over the rows x of (x − the mean of x's class) (x − the mean of x's class)ᵀ / N
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qgb._core.inputs import (
    Matrix,
    cache_sized_slices,
    class_indicator,
    dense_block,
    require_finite,
    row_slices,
)

_SPARSE_PRODUCT_DENSITY = 0.02
_ROWS_PER_WIDE_BLOCK = 1024


@dataclass(frozen=True)
class ClassStatistics:
    """Moments of ``(X - origin) / unit``, where origin and unit keep the sums well inside float64."""

    origin: np.ndarray  # (columns,) The mean of all rows.
    unit: np.ndarray  # (columns,)
    counts: np.ndarray  # (classes,)
    means: np.ndarray  # (classes, columns)
    within_variance: np.ndarray  # (columns,) The diagonal of W.
    within: np.ndarray | None  # (columns, columns) W, or None unless it was asked for.

    @property
    def priors(self) -> np.ndarray:
        return self.counts / self.counts.sum()

    @property
    def total_variance(self) -> np.ndarray:
        return self.within_variance + self.priors @ self.means**2


def class_statistics(X: Matrix, codes: np.ndarray, covariance: bool = True) -> ClassStatistics:
    """Return the classes' moments, or raise on NaN and infinity. `codes` must run from 0 with no gaps."""
    from qgb._loops import scatter as loops

    counts, first_rows = loops.count_classes(codes)
    unit = _column_units(X)
    # Measuring each row from one row of its own class avoids cancellation under a large offset,
    # and gives exactly zero for a column that is constant within the class.
    anchors = dense_block(X, first_rows)
    with np.errstate(all="ignore"):
        moments = _sparse_moments(X, codes, counts, unit, covariance)
        if moments is None:
            moments = _anchored_moments(X, codes, anchors, unit, covariance)
        else:
            anchors = np.zeros_like(anchors)
        sums, squares = moments
        shifts = sums / counts[:, None]
        squares -= shifts.T @ sums if covariance else (shifts * sums).sum(axis=0)
        squares /= len(codes)
        means = (anchors - anchors[0]) / unit + shifts
        centre = counts @ means / len(codes)
        variance = np.maximum(np.diag(squares) if covariance else squares, 0)
        require_finite(variance + ((means - centre) ** 2).sum(axis=0), X)
    origin = anchors[0] + centre * unit
    return ClassStatistics(origin, unit, counts, means - centre, variance, squares if covariance else None)


def _column_units(X: Matrix) -> np.ndarray:
    """Return a power of two near each column's size: dividing by it is exact, and keeps squares in range."""
    if sparse.issparse(X):
        size = np.zeros(X.shape[1])
        with np.errstate(invalid="ignore"):
            np.maximum.at(size, X.indices, np.abs(X.data, dtype=np.float64))
    else:
        sample = X[:: max(1, X.shape[0] // 256)]
        size = np.abs(np.array([sample.min(axis=0), sample.max(axis=0)], np.float64)).max(axis=0)
    return np.ldexp(1.0, np.clip(np.frexp(size)[1], -1000, 1000))


def _anchored_moments(
    X: Matrix, codes: np.ndarray, anchors: np.ndarray, unit: np.ndarray, covariance: bool
) -> tuple[np.ndarray, np.ndarray]:
    from qgb._loops import scatter as loops

    n_rows, n_columns = X.shape
    sums = np.zeros_like(anchors)
    squares = np.zeros((n_columns, n_columns) if covariance else n_columns)
    # Adding up a wide covariance costs more than a cache miss, so take fewer and taller blocks.
    tall = covariance and n_columns > 256 and not sparse.issparse(X)
    for rows in row_slices(n_rows, _ROWS_PER_WIDE_BLOCK) if tall else cache_sized_slices(X):
        residuals = loops.class_residuals(dense_block(X, rows), codes[rows], anchors, 1 / unit, sums)
        squares += residuals.T @ residuals if covariance else np.einsum("ij,ij->j", residuals, residuals)
    return sums, squares


def _sparse_moments(
    X: Matrix, codes: np.ndarray, counts: np.ndarray, unit: np.ndarray, covariance: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the moments about zero by sparse products, or None where those would be slow or lose digits."""
    if not sparse.issparse(X) or X.nnz > _SPARSE_PRODUCT_DENSITY * X.shape[0] * X.shape[1]:
        return None
    scaled = sparse.csr_array(X, dtype=np.float64) @ sparse.diags_array(1 / unit)
    sums = (class_indicator(codes).T @ scaled).toarray()
    diagonal = (scaled * scaled).sum(axis=0)
    if np.any(diagonal - (sums**2 / counts[:, None]).sum(axis=0) < 1e-4 * diagonal):
        return None
    return sums, (scaled.T @ scaled).toarray() if covariance else diagonal
