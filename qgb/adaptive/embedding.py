"""A monotone, piecewise-linear curve for each column, and the embedding that the curves give a row x:

    z = Σ over the columns c of curve[c](x[c]) · axes[c]

`heights` (curves, knots) holds each curve's value at its knots, and `axes` is (curves, axes).
"""

import numpy as np
from scipy import sparse

from qgb._core.inputs import Matrix, require_finite, row_slices
from qgb._core.vectors import LANES, round_up_to_lanes
from qgb._training.arrays import LocatedRows
from qgb._training.knots import Knots, column_medians, number_curves, rows_per_block, varying_columns

_KNOT_QUANTILES = np.array([0, 0.02, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.98, 1])
_SKEWED = 2.0
_HEAVY_TAILED = 5.0  # The root mean square deviation over the typical one; 1.5 for a normal column.


def fit_curves(X: Matrix, rows: np.ndarray, unskew: bool) -> tuple[Knots, np.ndarray, LocatedRows]:
    """Return the knots for some rows of X, the curves' first heights, and those rows among the knots."""
    medians, blocks = column_medians(X), list(row_slices(len(rows), rows_per_block(X)))
    for some in blocks:
        block = X[rows[some]]
        require_finite(block.data if sparse.issparse(X) else block, X)
    columns = varying_columns(X, rows, medians)
    curves = np.array([_first_curve(deviations, len(rows), unskew) for deviations in columns.values()])
    require_finite(curves, X)
    knots = Knots(medians, number_curves(columns, X.shape[1]), curves[:, 0].copy())
    del columns
    located = LocatedRows.concatenate([knots.locate(X[rows[some]]) for some in blocks])
    return knots, curves[:, 1].astype(np.float32), located


def curve_values(located: LocatedRows, heights: np.ndarray) -> sparse.csr_array:
    """Return curve[c](x[c]), of shape (rows, curves)."""
    low, high = heights[located.curves, located.segments], heights[located.curves, located.segments + 1]
    values = low + located.fractions * (high - low)
    layout = (values, located.curves.astype(np.int32), located.starts.astype(np.int64))
    return sparse.csr_array(layout, shape=(len(located.starts) - 1, len(heights)))


def embed(located: LocatedRows, rows: np.ndarray, heights: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return z for some of the rows, of shape (rows, axes)."""
    from qgb.adaptive import compiled

    padded_axes = _padded(axes)
    embeddings = np.empty((len(rows), padded_axes.shape[1]), np.float32)
    compiled.fill_embeddings(located, rows, heights, padded_axes, embeddings)
    return np.ascontiguousarray(embeddings[:, : axes.shape[1]])


def embed_backward(
    located: LocatedRows, rows: np.ndarray, heights: np.ndarray, axes: np.ndarray, d_embeddings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the gradients of the heights and the axes, from that of `embed`'s result."""
    from qgb.adaptive import compiled

    padded_axes, d_padded = _padded(axes), _padded(d_embeddings)
    d_heights, d_axes = np.zeros_like(heights), np.zeros_like(padded_axes)
    compiled.add_embedding_gradient(located, rows, heights, padded_axes, d_padded, d_heights, d_axes)
    return d_heights, d_axes[:, : axes.shape[1]]


def _padded(rows: np.ndarray) -> np.ndarray:
    """Pad the rows with zeros, since the compiled loops work on whole vectors."""
    if rows.shape[1] % LANES == 0:
        return rows
    padded = np.zeros((len(rows), round_up_to_lanes(rows.shape[1])), np.float32)
    padded[:, : rows.shape[1]] = rows
    return padded


@np.errstate(over="ignore", invalid="ignore")
def _first_curve(deviations: np.ndarray, n_rows: int, unskew: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return one column's knots and heights: a straight line, or an arcsinh where the tail is long."""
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
