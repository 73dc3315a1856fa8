"""One trained member, and how members are pooled. At a row's embedding z, its balls j vote:

    distance[j] = ‖z − centre[j]‖, but at least √0.001
    w           = softmax(log_prior − sharpness · distance)        a weight for each ball
    p[k]        = Σⱼ w[j] · share[k, j]                            the vote for class k

The classifier's angles are the embeddings, scaled down and centred on π/2. So near π/2, √(−log F) of
the fidelity F is very nearly half the distance between angles. That makes the weights a function of F.
"""

import numpy as np
from scipy.special import softmax

from qgb._core.vectors import LANES, aligned_copy, aligned_zeros
from qgb._training.arrays import LocatedRows
from qgb._training.calibration import Calibration
from qgb.ensemble.arrays import MIN_SQUARED_DISTANCE, TILE, SoftBalls


class Member:
    """A trained member. It takes aligned copies of the arrays that it is given."""

    def __init__(self, first_knots: np.ndarray, knots: np.ndarray, balls: SoftBalls) -> None:
        self.first_knots = np.array(first_knots)  # (curves,) Where each curve's knots begin.
        self.knots = aligned_copy(knots)  # (knots + 1, 32) Each knot's embedding, and last the rows' mean.
        self.balls = SoftBalls(*map(aligned_copy, balls))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Member, (self.first_knots, self.knots, self.balls)

    def embed(self, located: LocatedRows, rows: np.ndarray) -> np.ndarray:
        """Return z, of shape (rows, 32)."""
        return self._embed_in_whole_tiles(located, rows)[: len(rows)]

    def vote(self, located: LocatedRows, rows: np.ndarray) -> np.ndarray:
        """Return p, of shape (rows, classes)."""
        return self._vote_and_nearest(located, rows)[0]

    def distance_to_nearest_ball(self, located: LocatedRows, rows: np.ndarray) -> np.ndarray:
        return self._vote_and_nearest(located, rows)[1]

    def weights_and_distances(self, embeddings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return w and the distances, both of shape (rows, balls)."""
        balls = self.balls
        squared = embeddings @ balls.center_columns + balls.norms + (embeddings**2).sum(axis=1, keepdims=True)
        distances = np.sqrt(np.maximum(squared, MIN_SQUARED_DISTANCE))
        return softmax(balls.log_priors - balls.sharpness * distances, axis=1), distances

    def _vote_and_nearest(self, located: LocatedRows, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        from qgb.ensemble.forward import vote_on_rows

        n_classes, n_balls = self.balls.shares.shape
        votes, nearest = np.empty((len(rows), n_classes), np.float32), np.empty(len(rows), np.float32)
        embeddings, scratch = self._embed_in_whole_tiles(located, rows), aligned_zeros(TILE + 1, n_balls)
        vote_on_rows(embeddings, self.balls, scratch[:TILE], scratch[TILE], votes, nearest)
        return votes, nearest

    def _embed_in_whole_tiles(self, located: LocatedRows, rows: np.ndarray) -> np.ndarray:
        from qgb.ensemble.forward import embed_rows

        embeddings = aligned_zeros(len(rows) + -len(rows) % TILE, LANES)
        embed_rows(located, rows, self.first_knots, self.knots, embeddings)
        return embeddings


def pooled_vote(
    members: list[Member], calibration: Calibration, located: LocatedRows, rows: np.ndarray
) -> np.ndarray:
    """Return probabilities (rows, classes): the geometric mean of the members' votes, calibrated."""
    logs = sum(np.log(member.vote(located, rows) + np.float32(1e-12)) for member in members) / len(members)
    return calibration(np.exp(logs, dtype=np.float64))
