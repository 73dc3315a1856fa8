"""A monotone, piecewise-linear curve for each column, which puts it on a common scale.

Every curve is zero at its column's median. So only the cells that differ from the median are stored,
and one-hot or TF-IDF columns stay sparse whether or not they came in a sparse matrix.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qgb.inputs import Matrix, dense_block, require_finite, row_slices

_KNOT_QUANTILES = np.array([0, 0.02, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.98, 1])
_ROWS_FOR_MEDIANS = 1024
_CELLS_PER_BLOCK = 2**18
_MANY_COLUMNS = 4096
_RARE_SHARE = 0.005
_SKEWED = 2.0
_HEAVY_TAILED = 5.0  # The root mean square deviation over the typical one; 1.5 for a normal column.


class Cells(NamedTuple):
    """Rows in CSR form. A cell lies a fraction of the way along one segment of its column's curve."""

    starts: np.ndarray
    curves: np.ndarray
    segments: np.ndarray
    fractions: np.ndarray

    def through(self, heights: np.ndarray) -> sparse.csr_array:
        """The rows' heights on the curves, rows × curves."""
        low, high = heights[self.curves, self.segments], heights[self.curves, self.segments + 1]
        values = low + self.fractions * (high - low)
        layout = (values, self.curves.astype(np.int32), self.starts.astype(np.int64))
        return sparse.csr_array(layout, shape=(len(self.starts) - 1, len(heights)))


def column_medians(X: Matrix) -> np.ndarray:
    """From evenly spaced rows. Always one of the column's own values, so that ties with it are exact."""
    rows = X[:: -(-X.shape[0] // _ROWS_FOR_MEDIANS)]
    middle = rows.shape[0] // 2
    columns = np.arange(X.shape[1])
    if sparse.issparse(X):
        columns = columns[np.bincount(rows.indices, minlength=X.shape[1]) >= middle]
    medians = np.zeros(X.shape[1])
    for some in row_slices(len(columns), 256):
        medians[columns[some]] = np.sort(dense_block(rows[:, columns[some]], slice(None)), axis=0)[middle]
    require_finite(medians, X)
    return medians


def _deviations(X: Matrix, medians: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``X - medians`` as the values, columns and row starts of a CSR matrix. Raises on NaN and infinity."""
    from qgb.adaptive import compiled

    if sparse.issparse(X):
        repeated = sparse.csr_array(np.ones((X.shape[0], 1))) @ sparse.csr_array(medians[None])
        shifted = sparse.csr_array(X, dtype=np.float64) - repeated
        shifted.sort_indices()
        parts = shifted.data, shifted.indices.astype(np.int32), shifted.indptr.astype(np.int64)
    else:
        parts = compiled.dense_deviations(dense_block(X, slice(None)), medians)
    require_finite(parts[0], X)
    return parts


def rows_per_block(X: Matrix) -> int:
    cells_per_row = X.nnz // X.shape[0] if sparse.issparse(X) else X.shape[1]
    return max(1, _CELLS_PER_BLOCK // max(64, cells_per_row))


@dataclass(frozen=True, eq=False)
class Knots:
    """Where the curves bend, measured from the medians. An unused column has no curve (-1)."""

    medians: np.ndarray
    curve_of_column: np.ndarray
    positions: np.ndarray  # curves × knots, ascending; a repeated knot makes an empty segment

    @classmethod
    def fit(cls, X: Matrix, rows: np.ndarray, unskew: bool) -> tuple[Self, np.ndarray, Cells]:
        """The knots for some rows of X, the curves' first heights there, and those rows as cells."""
        from qgb.adaptive import compiled

        medians = column_medians(X)
        blocks = [
            sparse.csr_array(_deviations(X[rows[some]], medians), shape=(len(rows[some]), X.shape[1]))
            for some in row_slices(len(rows), rows_per_block(X))
        ]
        by_row = sparse.vstack(blocks, format="csr")
        del blocks
        is_used = _useful_columns(np.bincount(by_row.indices, minlength=X.shape[1]), len(rows))
        curve_of_column = np.where(is_used, np.cumsum(is_used) - 1, -1)
        by_column = by_row.tocsc()
        shapes = [
            _first_curve(by_column.data[by_column.indptr[j] : by_column.indptr[j + 1]], len(rows), unskew)
            for j in np.flatnonzero(is_used)
        ]
        del by_column
        curves = np.reshape(shapes, (len(shapes), 2, len(_KNOT_QUANTILES) + 3))
        require_finite(curves, X)
        knots = cls(medians, curve_of_column, curves[:, 0].copy())
        layout = by_row.data, by_row.indices.astype(np.int32, copy=False), by_row.indptr.astype(np.int64)
        cells = Cells(*compiled.locate(*layout, curve_of_column, knots.positions))
        return knots, curves[:, 1].astype(np.float32), cells

    def locate(self, X: Matrix) -> Cells:
        """Raises on NaN and infinity."""
        from qgb.adaptive import compiled

        return Cells(*compiled.locate(*_deviations(X, self.medians), self.curve_of_column, self.positions))


def _useful_columns(cell_counts: np.ndarray, n_rows: int) -> np.ndarray:
    """All that vary, less the rarest where there are many: each costs time at every training step."""
    if not cell_counts.any():
        raise ValueError("Every column of X is constant, so nothing tells the classes apart.")
    if np.count_nonzero(cell_counts) <= _MANY_COLUMNS:
        return cell_counts > 0
    is_used = cell_counts > _RARE_SHARE * n_rows
    is_used[np.argsort(-cell_counts, kind="stable")[:_MANY_COLUMNS]] = True
    return is_used


@np.errstate(over="ignore", invalid="ignore")
def _first_curve(deviations: np.ndarray, n_rows: int, unskew: bool) -> tuple[np.ndarray, np.ndarray]:
    """Knots and heights for one column: a straight line, or an arcsinh where the tail is long."""
    deviations = np.sort(deviations)
    inner = np.sort(np.append(deviations[(_KNOT_QUANTILES * (len(deviations) - 1)).astype(int)], 0))
    # The curve runs on for one range past the training rows, and is level from there.
    span = inner[-1] - inner[0]
    knots = np.concatenate([[inner[0] - span], inner, [inner[-1] + span]])

    values, heights = deviations / span, knots / span
    mean, square = values.sum() / n_rows, values @ values / n_rows
    if unskew:
        third = (values * values) @ values / n_rows - 3 * mean * square + 2 * mean**3
        typical = max(np.sort(np.abs(values))[len(values) // 2], 1e-300)
        is_skewed = abs(third) > _SKEWED * max(square - mean**2, 0) ** 1.5
        if is_skewed or np.sqrt(square * n_rows / len(values)) > _HEAVY_TAILED * typical:
            heights = np.arcsinh(heights / typical)
            values = np.interp(deviations, knots, heights)
            mean, square = values.sum() / n_rows, values @ values / n_rows
    # By its standard deviation alone, a rare category or word would outweigh every other column.
    return knots, heights / np.sqrt(max(square - mean**2, square * n_rows / len(values) / 4))
