"""Two repairs of the paper's method. They are ours, and use only the hooks that docs/stages.md describes.

Algorithm 1 splits an impure group by class, so a few wrong labels become a pure ball, which votes like a ball
of thousands. And its fixed threshold makes so few groups that a rare class may get no ball at all.
"""

from collections.abc import Callable, Iterator
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator

from qgb._core.base import Balls
from qgb._core.private_sklearn import Interval, check_parameters

__all__ = ["RecursiveGranulation", "SizeWeightedVote"]

_N_PAIRS = 5000
_SHARE = Interval(Real, 0, 1, closed="both")


class RecursiveGranulation(BaseEstimator):
    """A `granulation` that groups an impure group again, more finely, and never splits one by class.

    The first threshold is a quantile of the similarities of 5,000 random pairs of rows. As in Algorithm 1, a
    random row then takes all remaining rows that reach it. What is still impure at the end stays one ball.

    Parameters
    ----------
    quantile : float, default=0.9
        So a first group holds about a tenth of the rows, whatever the kernel and the number of qubits.
    purity : float, default=0.8
        A group in which the commonest class has a smaller share is grouped again.
    min_rows : int, default=10
        But only if it has more rows than this.
    power : float, default=0.4
        Each level raises the threshold to this power, which brings it nearer to 1.
    max_depth : int, default=6
        How often a group can be grouped again.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from qgb import QGBWkNNClassifier
    >>> from qgb.variants import RecursiveGranulation
    >>> X, y = load_wine(return_X_y=True)
    >>> model = QGBWkNNClassifier(granulation=RecursiveGranulation(), random_state=0)
    >>> model.fit(X, y).predict(X[[0, 100, 170]])
    array([0, 1, 2])
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "quantile": [_SHARE],
        "purity": [_SHARE],
        "min_rows": [Interval(Integral, 1, None, closed="left")],
        "power": [Interval(Real, 0, 1, closed="neither")],
        "max_depth": [Interval(Integral, 0, None, closed="left")],
    }

    def __init__(
        self,
        quantile: float = 0.9,
        purity: float = 0.8,
        min_rows: int = 10,
        power: float = 0.4,
        max_depth: int = 6,
    ) -> None:
        self.quantile = quantile
        self.purity = purity
        self.min_rows = min_rows
        self.power = power
        self.max_depth = max_depth

    def __call__(
        self, angles: np.ndarray, codes: np.ndarray, similarity: Callable, rng: np.random.Generator
    ) -> np.ndarray:
        """Return each row's ball."""
        check_parameters(self)
        values = similarity(*rng.integers(len(codes), size=(2, _N_PAIRS)))
        # Many equal rows would raise the threshold to 1, and make a ball of every other row.
        values = values[values < 1]
        threshold = np.quantile(values, self.quantile) if len(values) else 1.0

        ball_of_row, n_balls = np.empty(len(codes), np.int64), 0
        waiting = [(rng.permutation(len(codes)), threshold, 0)]
        while waiting:
            rows, threshold, depth = waiting.pop()
            for group in _groups(rows, similarity, threshold):
                is_impure = np.bincount(codes[group]).max() < self.purity * len(group)
                if is_impure and len(group) > self.min_rows and depth < self.max_depth:
                    waiting.append((rng.permutation(group), threshold**self.power, depth + 1))
                else:
                    ball_of_row[group] = n_balls
                    n_balls += 1
        return ball_of_row


def _groups(rows: np.ndarray, similarity: Callable, threshold: float) -> Iterator[np.ndarray]:
    """Yield the groups of shuffled rows: the first that remains takes all that are similar enough to it."""
    while len(rows):
        is_similar = similarity(rows, rows[0]) >= threshold
        is_similar[0] = True
        yield rows[is_similar]
        rows = rows[~is_similar]


class SizeWeightedVote(BaseEstimator):
    """A `voting` that multiplies the paper's weight by a power of the ball's size.

    Parameters
    ----------
    power : float, default=0.5
        0 gives the paper's vote. At 1, large balls outvote the nearest ones.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from qgb import QGBWkNNClassifier
    >>> from qgb.variants import SizeWeightedVote
    >>> X, y = load_wine(return_X_y=True)
    >>> QGBWkNNClassifier(voting=SizeWeightedVote(), random_state=0).fit(X, y).predict(X[[0, 100, 170]])
    array([0, 1, 2])
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "power": [Interval(Real, 0, None, closed="left")]
    }

    def __init__(self, power: float = 0.5) -> None:
        self.power = power

    def __call__(self, neighbours: np.ndarray, distances: np.ndarray, balls: Balls) -> np.ndarray:
        """Return the weights (rows, k)."""
        check_parameters(self)
        closeness = 1 / (1 + distances + 1e-8)
        above_least, spread = closeness - closeness[:, -1:], np.ptp(closeness, axis=1, keepdims=True)
        rescaled = np.divide(above_least, spread, out=np.ones_like(closeness), where=spread > 0)
        return rescaled * balls.purities[neighbours] * balls.sizes[neighbours] ** float(self.power)
