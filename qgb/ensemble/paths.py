"""Each column moves a row along a path in angle space. This lays out the knots of the paths.

A path starts at its root, the column's median or commonest category, which lies at the origin. Every
other knot is one step from its parent: `rise` times the root's vector, which makes a straight line,
plus `freedom` times a vector of its own, which bends it. A category or a gap is a knot next to the root.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qgb._core.inputs import Matrix
from qgb._training.knots import Cells, Knots, column_medians, number_curves, varying_columns

_MOST_BINS = 16
_ROWS_FOR_HALF_TRUST = 2  # A category or gap this rare moves half as freely.
_TAILS = (0.005, 0.02)
_MOST_KNOTS = 6000  # Of number columns, in all: each costs time at every step of training.
_LARGEST = 1e150


class _Path(NamedTuple):
    positions: np.ndarray  # Of a number's knots, from its median.
    root: int
    parents: np.ndarray
    rises: np.ndarray
    bends: np.ndarray  # The freedom of a number's knots, which each member scales.
    freedoms: np.ndarray  # That of categories and gaps.
    gap_knot: int = -1


@dataclass(frozen=True, eq=False)
class Paths:
    """One entry a knot, path after path."""

    first_knots: np.ndarray  # One a path.
    order: np.ndarray  # All but the roots, each after its parent.
    parents: np.ndarray
    roots: np.ndarray
    curves: np.ndarray
    rises: np.ndarray
    bends: np.ndarray
    freedoms: np.ndarray

    @classmethod
    def fit(cls, X: Matrix, level_counts: dict[int, np.ndarray]) -> tuple[Knots, Self]:
        """`level_counts` say, for each column of categories, how many training rows have each code."""
        rows = np.arange(X.shape[0])
        medians = column_medians(X)
        medians[list(level_counts)] = 0
        columns = varying_columns(X, rows, medians)
        n_bins = int(np.clip(_MOST_KNOTS // len(columns) - 6, 1, _MOST_BINS))
        paths = [
            _category_path(level_counts[column])
            if column in level_counts
            else _number_path(values, len(rows), n_bins)
            for column, values in columns.items()
        ]
        width = max(len(path.positions) for path in paths)
        positions = np.array(
            [
                np.append(path.positions, np.full(width - len(path.positions), path.positions[-1]))
                for path in paths
            ]
        )
        gap_knots, is_category = (
            np.array([path.gap_knot for path in paths]),
            np.isin(list(columns), list(level_counts)),
        )
        knots = Knots(medians, number_curves(columns, X.shape[1]), positions, gap_knots, is_category)

        sizes = [len(path.parents) for path in paths]
        first_knots, curves = np.cumsum([0, *sizes[:-1]]), np.repeat(np.arange(len(paths)), sizes)
        parents = np.concatenate([path.parents for path in paths]) + first_knots[curves]
        roots = (first_knots + [path.root for path in paths])[curves]
        order = np.lexsort((np.abs(np.arange(len(roots)) - roots), curves))
        factors = (
            np.concatenate([getattr(path, name) for path in paths], dtype=np.float32)
            for name in ("rises", "bends", "freedoms")
        )
        return knots, cls(first_knots, order[order != roots[order]], parents, roots, curves, *factors)

    def shares(self, cells: Cells) -> sparse.csr_array:
        """Rows × knots: how much of each knot's point is in each row's. Roots are left out."""
        low = self.first_knots[cells.curves] + cells.segments
        knots = np.column_stack([low, np.minimum(low + 1, len(self.roots) - 1)]).ravel()
        weights = np.column_stack([1 - cells.fractions, cells.fractions]).ravel()
        shape = len(cells.starts) - 1, len(self.roots)
        return sparse.csr_array((weights, knots, 2 * cells.starts.astype(np.int64)), shape=shape)

    def straight(self) -> tuple[np.ndarray, sparse.csr_array]:
        """The vectors that are not bends, and how much of each is in each knot's point."""
        heights = np.zeros(len(self.roots))
        for knot in self.order:
            heights[knot] = heights[self.parents[knot]] + self.rises[knot]
        knots = np.arange(len(heights))
        on_root = sparse.csr_array((heights, (knots, self.roots)), shape=(len(knots),) * 2)
        used = np.flatnonzero((self.roots == knots) | (self.freedoms > 0))
        return used, sparse.csr_array(on_root + sparse.diags_array(self.freedoms))[:, used]


def _category_path(counts: np.ndarray) -> _Path:
    """As if each level had a vector: a knot's is its own, less the root's. A rare level's is shrunk."""
    trust = counts / (counts + _ROWS_FOR_HALF_TRUST)
    zeros = np.zeros(len(counts))
    return _Path(
        np.array([0.0, 1.0]), 0, zeros.astype(np.int64), zeros - trust[0], zeros, np.append(0, trust[1:])
    )


def _number_path(deviations: np.ndarray, n_rows: int, n_bins: int) -> _Path:
    n_gaps = np.count_nonzero(np.isnan(deviations))
    others = np.sort(np.clip(deviations[np.isfinite(deviations)], -_LARGEST, _LARGEST))
    n_known, n_below = n_rows - len(deviations) + len(others), np.searchsorted(others, 0)

    def quantiles(shares: np.ndarray) -> np.ndarray:
        """Of the known values, those at the median too."""
        ranks, n_zeros = np.rint(shares * (n_known - 1)).astype(int), n_known - len(others)
        places = np.where(ranks < n_below, ranks, np.where(ranks < n_below + n_zeros, -1, ranks - n_zeros))
        return np.append(others, 0)[places]

    if len(others):
        shares = np.linspace(0, 1, n_bins + 1)
        edges = np.unique([0, *others[np.rint(shares * (len(others) - 1)).astype(int)]])
        tails = quantiles(np.array([*_TAILS, *(1 - np.array(_TAILS))] if n_bins > 4 else []))
        span = edges[-1] - edges[0]
        # Past the training rows a path runs on for one range, and then stops.
        beyond = [edges[0] - span, edges[-1] + span] if others[0] != others[-1] else []
        positions = np.unique([*edges, *tails, *beyond])
        square = np.sum((others / span) ** 2) / n_known - (np.sum(others / span) / n_known) ** 2
        spread = np.ptp(quantiles(np.array([0.25, 0.75]))) / 1.35 or np.sqrt(max(square, 1e-12)) * span
        line, values = (np.arcsinh(each / max(spread, span * 1e-12) / 2) for each in (positions, others))
        variance = max(np.sum(values**2) / n_rows - (np.sum(values) / n_rows) ** 2, 1e-24)
        # By its standard deviation alone, a rare flag or word would outweigh every other column.
        variance = max(variance, np.mean(values**2) / 4)
        heights = line / np.sqrt(variance) / (1 if beyond else 2)
        is_edge = np.isin(positions, edges)
        bins = np.interp(line, line[is_edge], np.arange(len(edges))) * (len(edges) > 2)
    else:
        positions, heights, bins = np.array([0.0, 1.0]), np.zeros(2), np.zeros(2)
    knots, root = np.arange(len(positions)), int(np.searchsorted(positions, 0))
    parents = knots - np.sign(knots - root)
    rises, bends = heights - heights[parents], np.abs(bins - bins[parents])
    if not n_gaps:
        return _Path(positions, root, parents, rises, bends, np.zeros(len(knots)))
    freedoms = np.append(np.zeros(len(knots)), n_gaps / (n_gaps + _ROWS_FOR_HALF_TRUST))
    return _Path(
        positions,
        root,
        np.append(parents, root),
        np.append(rises, 0),
        np.append(bends, 0),
        freedoms,
        len(knots),
    )
