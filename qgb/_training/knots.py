"""A monotone, piecewise-linear curve for each column, which puts it on a common scale.

Every curve is zero at its column's median. So only the cells that differ from the median are stored,
and one-hot or TF-IDF columns stay sparse whether or not they came in a sparse matrix.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qgb._core.inputs import Matrix, dense_block, require_finite, row_slices

LANES = 32  # As in qgb._core.simd, which is slow to import.
NO_KNOTS = np.empty(0, np.int64)
_KNOT_QUANTILES = np.array([0, 0.02, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.98, 1])
_CELL_TYPES = (np.uint32, np.uint16, np.float32)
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

    @classmethod
    def joined(cls, blocks: list[Self]) -> Self:
        """Empties `blocks` as it goes, so that no cell is held twice for long."""
        starts = np.cumsum(
            np.concatenate([[0], *(np.diff(block.starts) for block in blocks)]), dtype=np.uint64
        )
        parts = [list(part) for part in zip(*blocks, strict=True)][1:]
        blocks.clear()
        return cls(starts, *(np.concatenate(parts.pop(0)) for _ in _CELL_TYPES))

    @property
    def rows(self) -> np.ndarray:
        return np.arange(len(self.starts) - 1)

    def through(self, heights: np.ndarray) -> sparse.csr_array:
        """The rows' heights on the curves, rows × curves."""
        low, high = heights[self.curves, self.segments], heights[self.curves, self.segments + 1]
        values = low + self.fractions * (high - low)
        layout = (values, self.curves.astype(np.int32), self.starts.astype(np.int64))
        return sparse.csr_array(layout, shape=(len(self.starts) - 1, len(heights)))

    def project(self, rows: np.ndarray, heights: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """Some rows, sent through the curves and then along the axes."""
        from qgb.adaptive import compiled

        vectors = _padded(axes)
        points = np.empty((len(rows), vectors.shape[1]), np.float32)
        compiled.project(tuple(self), rows, heights, NO_KNOTS, vectors, points)
        return np.ascontiguousarray(points[:, : axes.shape[1]])

    def project_backward(
        self, rows: np.ndarray, heights: np.ndarray, axes: np.ndarray, d_points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The gradients of the heights and the axes, from that of `project`'s result."""
        from qgb.adaptive import compiled

        vectors = _padded(axes)
        d_vectors, d_heights = np.zeros_like(vectors), np.zeros_like(heights)
        compiled.project_backward(
            tuple(self), rows, heights, NO_KNOTS, vectors, _padded(d_points), d_vectors, d_heights
        )
        return d_heights, d_vectors[:, : axes.shape[1]]


def _padded(rows: np.ndarray) -> np.ndarray:
    """The compiled loops work on whole vectors."""
    if rows.shape[1] % LANES == 0:
        return rows
    padded = np.zeros((len(rows), rows.shape[1] + -rows.shape[1] % LANES), np.float32)
    padded[:, : rows.shape[1]] = rows
    return padded


def column_medians(X: Matrix) -> np.ndarray:
    """From evenly spaced rows. Always one of the column's finite values, so that ties with it are exact."""
    rows = X[:: -(-X.shape[0] // _ROWS_FOR_MEDIANS)]
    middle = rows.shape[0] // 2
    columns = np.arange(X.shape[1])
    if sparse.issparse(X):
        columns = columns[np.bincount(rows.indices, minlength=X.shape[1]) >= middle]
    medians = np.zeros(X.shape[1])
    for some in row_slices(len(columns), 256):
        block = dense_block(rows[:, columns[some]], slice(None))
        is_known = np.isfinite(block)
        ordered = np.sort(np.where(is_known, block, np.inf), axis=0)
        medians[columns[some]] = ordered[is_known.sum(axis=0) // 2, np.arange(block.shape[1])]
    return np.where(np.isfinite(medians), medians, 0)


def _deviations(X: Matrix, medians: np.ndarray) -> sparse.csr_array:
    if not sparse.issparse(X):
        with np.errstate(over="ignore"):
            return sparse.csr_array(dense_block(X, slice(None)) - medians)
    repeated = sparse.csr_array(np.ones((X.shape[0], 1))) @ sparse.csr_array(medians[None])
    shifted = sparse.csr_array(X, dtype=np.float64) - repeated
    shifted.sort_indices()
    return shifted


def varying_columns(X: Matrix, rows: np.ndarray, medians: np.ndarray) -> dict[int, np.ndarray]:
    """For each column worth a curve, those of some rows' values that differ from its median, less that.

    A gap differs, unless the column has nothing else.
    """
    blocks = [_deviations(X[rows[some]], medians) for some in row_slices(len(rows), rows_per_block(X))]
    by_column = sparse.vstack(blocks, format="csr")
    del blocks
    by_column = by_column.tocsc()
    counts = np.diff(by_column.indptr)
    for column in np.flatnonzero(counts == len(rows)) if np.isnan(by_column.data).any() else ():
        counts[column] *= not np.isnan(by_column.data[by_column.indptr[column] :][: len(rows)]).all()
    is_used = _useful_columns(counts, len(rows))
    return {
        int(j): by_column.data[by_column.indptr[j] : by_column.indptr[j + 1]] for j in np.flatnonzero(is_used)
    }


def rows_per_block(X: Matrix) -> int:
    cells_per_row = X.nnz // X.shape[0] if sparse.issparse(X) else X.shape[1]
    return max(1, _CELLS_PER_BLOCK // max(64, cells_per_row))


@dataclass(frozen=True, eq=False)
class Knots:
    """Where the curves bend, measured from the medians. An unused column has no curve (-1)."""

    medians: np.ndarray
    curve_of_column: np.ndarray
    positions: np.ndarray  # curves × knots, ascending; a repeated knot makes an empty segment
    # For the ensemble: the knot that stands for a gap (-1 for none), and whether values number the knots.
    gap_knots: np.ndarray | None = None
    is_category: np.ndarray | None = None

    @classmethod
    def fit(cls, X: Matrix, rows: np.ndarray, unskew: bool) -> tuple[Self, np.ndarray, Cells]:
        """The knots for some rows of X, the curves' first heights there, and those rows as cells."""
        medians = column_medians(X)
        for some in row_slices(len(rows), rows_per_block(X)):
            block = X[rows[some]]
            require_finite(block.data if sparse.issparse(X) else block, X)
        columns = varying_columns(X, rows, medians)
        curves = np.array([_first_curve(deviations, len(rows), unskew) for deviations in columns.values()])
        require_finite(curves, X)
        knots = cls(medians, number_curves(columns, X.shape[1]), curves[:, 0].copy())
        del columns
        blocks = [knots.locate(X[rows[some]]) for some in row_slices(len(rows), rows_per_block(X))]
        return knots, curves[:, 1].astype(np.float32), Cells.joined(blocks)

    def locate(self, X: Matrix) -> Cells:
        """Raises on NaN and infinity, unless there are knots for gaps."""
        from qgb.adaptive import compiled

        if sparse.issparse(X):
            shifted = _deviations(X, self.medians)
            values, columns, starts = (
                shifted.data,
                shifted.indices.astype(np.int32),
                shifted.indptr.astype(np.int64),
            )
        else:
            values, columns = dense_block(X, slice(None)).ravel(), np.empty(0, np.int32)
            starts = np.arange(0, len(values) + 1, X.shape[1])
        if self.gap_knots is None:
            require_finite(values, X)
        cells = (np.zeros(len(starts), np.uint64), *(np.empty(len(values), kind) for kind in _CELL_TYPES))
        count = compiled.locate((_read_only(values), columns, starts, self.medians), self._curves, cells)
        return Cells(
            cells[0], *(part[:count].copy() if 2 * count < len(part) else part[:count] for part in cells[1:])
        )

    @cached_property
    def _curves(self) -> tuple[np.ndarray, ...]:
        gap_knots = np.full(len(self.positions), -1) if self.gap_knots is None else self.gap_knots
        is_category = np.zeros(len(self.positions), bool) if self.is_category is None else self.is_category
        return self.curve_of_column, self.positions, gap_knots, is_category


def _read_only(values: np.ndarray) -> np.ndarray:
    """Numba would compile once for each kind."""
    view = values.view()
    view.flags.writeable = False
    return view


def number_curves(columns: Iterable[int], n_columns: int) -> np.ndarray:
    is_used = np.isin(np.arange(n_columns), list(columns))
    return np.where(is_used, np.cumsum(is_used) - 1, -1)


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
