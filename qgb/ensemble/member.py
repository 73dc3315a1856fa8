"""One trained member: where its paths put a row, and how its soft balls vote there.

It works on *points*, which are angles before they are scaled down and centred on π/2.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import softmax

from qgb._training.adam import aligned
from qgb._training.knots import LANES, Cells

NO_HEIGHTS = np.empty((0, 0), np.float32)
# Rows at a time in the compiled loops, so that their distances to all balls stay in the cache.
TILE = 16
# Keeps the slope of a distance finite at a ball's centre.
LEAST_SQUARED = 1e-3


class SoftBalls(NamedTuple):
    """Ball j has the weight ``exp(log_priors[j] - sharpness[j] * distance)``, and splits it by `shares`."""

    center_columns: np.ndarray  # -2 · centresᵀ, as a squared distance needs them
    norms: np.ndarray  # Each centre's squared length.
    sharpness: np.ndarray
    log_priors: np.ndarray
    shares: np.ndarray  # classes × balls

    @classmethod
    def blank(cls, n_balls: int, n_classes: int) -> Self:
        norms, sharpness, log_priors = aligned(3, n_balls)
        return cls(aligned(LANES, n_balls), norms, sharpness, log_priors, aligned(n_classes, n_balls))

    @property
    def centers(self) -> np.ndarray:
        return self.center_columns.T / -2


@dataclass(frozen=True, eq=False)
class Member:
    first_knots: np.ndarray
    knots: np.ndarray  # The point of each knot, and last the mean of the training rows' points.
    balls: SoftBalls

    def __post_init__(self) -> None:
        """Takes aligned copies of its own."""
        object.__setattr__(self, "first_knots", np.array(self.first_knots))
        object.__setattr__(self, "knots", _aligned_copy(self.knots))
        object.__setattr__(self, "balls", SoftBalls(*map(_aligned_copy, self.balls)))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Member, (self.first_knots, self.knots, self.balls)

    def points(self, cells: Cells, rows: np.ndarray) -> np.ndarray:
        return self._whole_tiles(cells, rows)[: len(rows)]

    def poll(self, cells: Cells, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each class's share of the vote, and the distance to the nearest ball."""
        from qgb.ensemble import compiled

        points, (n_classes, n_balls) = self._whole_tiles(cells, rows), self.balls.shares.shape
        votes, nearest = np.empty((len(rows), n_classes), np.float32), np.empty(len(rows), np.float32)
        work = aligned(TILE + 1, n_balls)
        compiled.poll(points, points.ravel(), tuple(self.balls), work[:TILE], work[TILE], votes, nearest)
        return votes, nearest

    def ballot(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each ball's share of the weight at each point, and its distance."""
        squared = (
            points @ self.balls.center_columns + self.balls.norms + (points**2).sum(axis=1, keepdims=True)
        )
        distances = np.sqrt(np.maximum(squared, LEAST_SQUARED))
        return softmax(self.balls.log_priors - self.balls.sharpness * distances, axis=1), distances

    def _whole_tiles(self, cells: Cells, rows: np.ndarray) -> np.ndarray:
        from qgb.adaptive import compiled

        points = aligned(len(rows) + -len(rows) % TILE, LANES)
        compiled.project(tuple(cells), rows, NO_HEIGHTS, self.first_knots, self.knots, points)
        points -= self.knots[-1]
        return points


def _aligned_copy(array: np.ndarray) -> np.ndarray:
    copy = aligned(*array.shape)
    copy[...] = array
    return copy
