"""Where a value lies among its column's knots.

Both classifiers pass each column through a piecewise-linear curve f, which bends at knots t[0] < t[1] < …
For a value x between t[s] and t[s + 1]:

    fraction = (x − t[s]) / (t[s + 1] − t[s])
    f(x) = f(t[s]) + fraction · (f(t[s + 1]) − f(t[s]))

Training changes f, but the knots t stay fixed, so the segment s and the fraction are found once.
Every curve is zero at its column's median. So only the values that differ from the median are stored,
and one-hot or TF-IDF columns stay sparse whether or not they came in a sparse matrix.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from qgb._core.inputs import Matrix, dense_block, require_finite, row_slices
from qgb._training.arrays import Deviations, KnotTable, LocatedRows

_ROWS_FOR_MEDIANS = 1024
_VALUES_PER_BLOCK = 2**18
_MANY_COLUMNS = 4096
_RARE_SHARE = 0.005


@dataclass(frozen=True, eq=False)
class Knots:
    medians: np.ndarray  # (columns,)
    curve_of_column: np.ndarray  # (columns,) -1 for a column that is not used.
    positions: np.ndarray  # (curves, knots) Less the median, ascending. A repeat makes an empty segment.
    # The ensemble alone has these two.
    gap_knots: np.ndarray | None = None  # (curves,) The knot that stands for a missing value, or -1.
    is_category: np.ndarray | None = None  # (curves,) Whether a value is itself the number of a knot.

    def locate(self, X: Matrix) -> LocatedRows:
        """Return where the rows' values lie. It raises on NaN and infinity, unless gaps have knots."""
        from qgb._training.compiled import locate_entries

        if sparse.issparse(X):
            shifted = _less_medians(X, self.medians)
            values = shifted.data
            columns, starts = shifted.indices.astype(np.int32), shifted.indptr.astype(np.int64)
        else:
            values = dense_block(X, slice(None)).ravel()
            columns, starts = np.empty(0, np.int32), np.arange(0, len(values) + 1, X.shape[1])
        if self.gap_knots is None:
            require_finite(values, X)
        located = LocatedRows.blank(X.shape[0], len(values))
        deviations = Deviations(_read_only(values), columns, starts, self.medians)
        used = locate_entries(deviations, self._table, located)
        # A view would keep the unused memory alive.
        trimmed = (field[:used].copy() if 2 * used < len(field) else field[:used] for field in located[1:])
        return LocatedRows(located.starts, *trimmed)

    @cached_property
    def _table(self) -> KnotTable:
        gap_knots = np.full(len(self.positions), -1) if self.gap_knots is None else self.gap_knots
        is_category = np.zeros(len(self.positions), bool) if self.is_category is None else self.is_category
        return KnotTable(self.curve_of_column, self.positions, gap_knots, is_category)


def column_medians(X: Matrix) -> np.ndarray:
    """Return the medians of evenly spaced rows. Each is a value of its column, so ties with it are exact."""
    rows = X[:: math.ceil(X.shape[0] / _ROWS_FOR_MEDIANS)]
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


def _less_medians(X: Matrix, medians: np.ndarray) -> sparse.csr_array:
    if not sparse.issparse(X):
        with np.errstate(over="ignore"):
            return sparse.csr_array(dense_block(X, slice(None)) - medians)
    repeated = sparse.csr_array(np.ones((X.shape[0], 1))) @ sparse.csr_array(medians[None])
    shifted = sparse.csr_array(X, dtype=np.float64) - repeated
    shifted.sort_indices()
    return shifted


def varying_columns(X: Matrix, rows: np.ndarray, medians: np.ndarray) -> dict[int, np.ndarray]:
    """Return, for each column that varies among `rows`, its nonzero deviations from the median.

    A gap counts as a deviation, unless the column has nothing else.
    """
    blocks = [_less_medians(X[rows[some]], medians) for some in row_slices(len(rows), rows_per_block(X))]
    by_column = sparse.vstack(blocks, format="csr")
    del blocks
    by_column = by_column.tocsc()
    values, starts, counts = by_column.data, by_column.indptr, np.diff(by_column.indptr)
    if np.isnan(values).any():
        for column in np.flatnonzero(counts == len(rows)):
            if np.isnan(values[starts[column] : starts[column + 1]]).all():
                counts[column] = 0
    used = np.flatnonzero(_useful_columns(counts, len(rows)))
    return {int(column): values[starts[column] : starts[column + 1]] for column in used}


def rows_per_block(X: Matrix) -> int:
    values_per_row = X.nnz // X.shape[0] if sparse.issparse(X) else X.shape[1]
    return max(1, _VALUES_PER_BLOCK // max(64, values_per_row))


def _read_only(values: np.ndarray) -> np.ndarray:
    """Return a read-only view. Else Numba would compile the loop twice: for writable arrays, and others."""
    view = values.view()
    view.flags.writeable = False
    return view


def number_curves(columns: Iterable[int], n_columns: int) -> np.ndarray:
    """Return `Knots.curve_of_column`, where just these `columns` have a curve."""
    is_used = np.isin(np.arange(n_columns), list(columns))
    return np.where(is_used, np.cumsum(is_used) - 1, -1)


def _useful_columns(entry_counts: np.ndarray, n_rows: int) -> np.ndarray:
    """Flag the columns that vary, less the rarest where there are many: each costs time at every step."""
    if not entry_counts.any():
        raise ValueError("Every column of X is constant, so nothing tells the classes apart.")
    if np.count_nonzero(entry_counts) <= _MANY_COLUMNS:
        return entry_counts > 0
    is_used = entry_counts > _RARE_SHARE * n_rows
    is_used[np.argsort(-entry_counts, kind="stable")[:_MANY_COLUMNS]] = True
    return is_used
