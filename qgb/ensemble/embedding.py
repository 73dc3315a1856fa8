"""A piecewise-linear embedding of each column in 32 dimensions. A row's embedding is their sum, centred:

    z = Σ over the columns of curve(value) − the mean of that sum over a sample of the training rows

A curve runs straight from the embedding e of one knot to that of the next; see `_training.knots`. Its
*root*, the column's median or commonest category, has e = 0. Every other knot k builds on a *parent*, its
neighbour on the way to the root:

    e[k] = e[parent] + gain · (rise[k] · v[root] + flexibility[k] · v[k])

Training learns the vectors v, and one gain for each curve. The rises alone put the knots on one line,
along v[root], and the second term bends it. A category or a missing value is a knot under the root.
This module chooses what is not learnt: the knots, and their parents, rises and flexibility.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qgb._core.inputs import Matrix
from qgb._training.arrays import LocatedRows
from qgb._training.knots import Knots, column_medians, number_curves, varying_columns
from qgb.ensemble.arrays import KnotTree

_MAX_BINS = 16
_ROWS_FOR_HALF_FLEXIBILITY = 2  # A category or gap this rare is shrunk by half.
_TAIL_QUANTILES = (0.005, 0.02)
_MAX_KNOTS = 6000  # Of numeric columns, in all: each costs time at every step of training.
_MAX_DEVIATION = 1e150


class _Curve(NamedTuple):
    """One column's part of `Curves`. Its knots count from 0."""

    positions: np.ndarray  # Of a numeric column's knots, less its median.
    root: int
    parents: np.ndarray
    rises: np.ndarray
    bend_flexibility: np.ndarray
    level_flexibility: np.ndarray
    gap_knot: int = -1


@dataclass(frozen=True, eq=False)
class Curves:
    """What all members' `KnotTree`s share. The fields of the same names are described there."""

    first_knots: np.ndarray
    order: np.ndarray
    parents: np.ndarray
    roots: np.ndarray
    curves: np.ndarray
    rises: np.ndarray
    bend_flexibility: np.ndarray  # (knots,) Of a numeric column's knots. Each member scales it.
    level_flexibility: np.ndarray  # (knots,) Of categories and gaps.

    @classmethod
    def fit(cls, X: Matrix, level_counts: dict[int, np.ndarray]) -> tuple[Knots, Self]:
        """Place the knots. `level_counts` has, for each column of categories, the rows with each code."""
        rows = np.arange(X.shape[0])
        medians = column_medians(X)
        medians[list(level_counts)] = 0
        columns = varying_columns(X, rows, medians)
        n_bins = int(np.clip(_MAX_KNOTS // len(columns) - 6, 1, _MAX_BINS))  # Tails and ends add 6 knots.
        curves = [
            _category_curve(level_counts[column])
            if column in level_counts
            else _numeric_curve(deviations, len(rows), n_bins)
            for column, deviations in columns.items()
        ]
        width = max(len(curve.positions) for curve in curves)
        positions = [np.pad(curve.positions, (0, width - len(curve.positions)), "edge") for curve in curves]
        gap_knots = np.array([curve.gap_knot for curve in curves])
        is_category = np.isin(list(columns), list(level_counts))
        curve_of_column = number_curves(columns, X.shape[1])
        knots = Knots(medians, curve_of_column, np.array(positions), gap_knots, is_category)
        return knots, cls._concatenate(curves)

    @classmethod
    def _concatenate(cls, curves: list[_Curve]) -> Self:
        sizes = [len(curve.parents) for curve in curves]
        first_knots, curve_of_knot = np.cumsum([0, *sizes[:-1]]), np.repeat(np.arange(len(curves)), sizes)
        parents = np.concatenate([curve.parents for curve in curves]) + first_knots[curve_of_knot]
        roots = (first_knots + [curve.root for curve in curves])[curve_of_knot]
        order = np.lexsort((np.abs(np.arange(len(roots)) - roots), curve_of_knot))
        factors = (
            np.concatenate([getattr(curve, name) for curve in curves], dtype=np.float32)
            for name in ("rises", "bend_flexibility", "level_flexibility")
        )
        return cls(first_knots, order[order != roots[order]], parents, roots, curve_of_knot, *factors)

    def tree(self, bend_scale: float, frequencies: np.ndarray) -> KnotTree:
        """Return one member's tree. With a `bend_scale` of 0, the curves of numeric columns stay straight."""
        flexibility = self.level_flexibility + np.float32(bend_scale) * self.bend_flexibility
        shared = self.first_knots, self.order, self.parents, self.roots, self.curves, self.rises
        return KnotTree(*shared, flexibility, frequencies)

    def interpolation_weights(self, located: LocatedRows) -> sparse.csr_array:
        """Return (rows, knots). Its product with the knots' embeddings is the rows', before centring."""
        low = self.first_knots[located.curves] + located.segments
        knots = np.column_stack([low, np.minimum(low + 1, len(self.roots) - 1)]).ravel()
        weights = np.column_stack([1 - located.fractions, located.fractions]).ravel()
        shape = len(located.starts) - 1, len(self.roots)
        return sparse.csr_array((weights, knots, 2 * located.starts.astype(np.int64)), shape=shape)

    def linear_basis(self) -> tuple[np.ndarray, sparse.csr_array]:
        """Return the knots whose vectors count while no curve is bent, and B for which e = B @ those."""
        heights = np.zeros(len(self.roots))
        for knot in self.order:
            heights[knot] = heights[self.parents[knot]] + self.rises[knot]
        knots = np.arange(len(heights))
        on_root = sparse.csr_array((heights, (knots, self.roots)), shape=(len(knots),) * 2)
        linear_knots = np.flatnonzero((self.roots == knots) | (self.level_flexibility > 0))
        basis = sparse.csr_array(on_root + sparse.diags_array(self.level_flexibility))
        return linear_knots, basis[:, linear_knots]


def _category_curve(counts: np.ndarray) -> _Curve:
    """Give each level e = shrinkage · its own vector, less the same of the root. Rare levels shrink most."""
    shrinkage = counts / (counts + _ROWS_FOR_HALF_FLEXIBILITY)
    zeros = np.zeros(len(counts))
    return _Curve(
        positions=np.array([0.0, 1.0]),
        root=0,
        parents=zeros.astype(np.int64),
        rises=zeros - shrinkage[0],
        bend_flexibility=zeros,
        level_flexibility=np.append(0, shrinkage[1:]),
    )


def _numeric_curve(deviations: np.ndarray, n_rows: int, n_bins: int) -> _Curve:
    """Return a column's curve. `deviations` are its gaps and its nonzero differences from its median."""
    n_gaps = np.count_nonzero(np.isnan(deviations))
    nonzero = np.sort(np.clip(deviations[np.isfinite(deviations)], -_MAX_DEVIATION, _MAX_DEVIATION))
    if len(nonzero):
        positions, heights, bins = _quantile_knots(nonzero, n_rows - len(deviations), n_rows, n_bins)
    else:
        positions, heights, bins = np.array([0.0, 1.0]), np.zeros(2), np.zeros(2)
    knots, root = np.arange(len(positions)), int(np.searchsorted(positions, 0))
    parents = knots - np.sign(knots - root)
    rises, bend_flexibility = heights - heights[parents], np.abs(bins - bins[parents])
    if not n_gaps:
        return _Curve(positions, root, parents, rises, bend_flexibility, np.zeros(len(knots)))
    return _Curve(
        positions,
        root,
        np.append(parents, root),
        np.append(rises, 0),
        np.append(bend_flexibility, 0),
        np.append(np.zeros(len(knots)), n_gaps / (n_gaps + _ROWS_FOR_HALF_FLEXIBILITY)),
        gap_knot=len(knots),
    )


def _quantile_knots(
    nonzero: np.ndarray, n_zeros: int, n_rows: int, n_bins: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each knot's position, its height on the straight line, and its place among the bins' edges.

    The line is the standardised arcsinh of the deviation. `nonzero` are the sorted nonzero deviations.
    """
    n_known, n_below = n_zeros + len(nonzero), np.searchsorted(nonzero, 0)

    def quantiles(probabilities: np.ndarray) -> np.ndarray:
        """Return quantiles of all known deviations, the zeros too."""
        ranks = np.rint(probabilities * (n_known - 1)).astype(int)
        places = np.where(ranks < n_below, ranks, np.where(ranks < n_below + n_zeros, -1, ranks - n_zeros))
        return np.append(nonzero, 0)[places]

    edges = np.unique([0, *nonzero[np.rint(np.linspace(0, 1, n_bins + 1) * (len(nonzero) - 1)).astype(int)]])
    tails = quantiles(np.array([*_TAIL_QUANTILES, *(1 - np.array(_TAIL_QUANTILES))] if n_bins > 4 else []))
    span = edges[-1] - edges[0]
    # Past the training rows a curve runs on for one range, and then stops.
    ends = [edges[0] - span, edges[-1] + span] if nonzero[0] != nonzero[-1] else []
    positions = np.unique([*edges, *tails, *ends])

    relative_variance = np.sum((nonzero / span) ** 2) / n_known - (np.sum(nonzero / span) / n_known) ** 2
    robust_deviation = np.ptp(quantiles(np.array([0.25, 0.75]))) / 1.35
    spread = robust_deviation or np.sqrt(max(relative_variance, 1e-12)) * span
    line, values = (np.arcsinh(each / max(spread, span * 1e-12) / 2) for each in (positions, nonzero))
    variance = max(np.sum(values**2) / n_rows - (np.sum(values) / n_rows) ** 2, 1e-24)
    # By its standard deviation alone, a rare flag or word would outweigh every other column.
    variance = max(variance, np.mean(values**2) / 4)
    heights = line / np.sqrt(variance) / (1 if ends else 2)
    if len(edges) <= 2:  # A single bin cannot bend.
        return positions, heights, np.zeros(len(positions))
    return positions, heights, np.interp(line, line[np.isin(positions, edges)], np.arange(len(edges)))
