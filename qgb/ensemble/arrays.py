"""The named groups of arrays that the ensemble's loops take. Real numbers are float32.

An embedding has `LANES` = 32 numbers, which is one vector. Balls come in multiples of 32, too.
"""

from typing import NamedTuple, Self

import numpy as np

from qgb._core.vectors import LANES, aligned_zeros
from qgb._training.arrays import AdamState, LocatedRows

# The loops take this many rows at a time, so that their distances to all balls stay in the cache.
TILE = 16
# Keeps the gradient of a distance finite at a ball's centre.
MIN_SQUARED_DISTANCE = 1e-3


class MemberParameters(NamedTuple):
    """What training changes. A gradient has the same form."""

    vectors: np.ndarray  # (knots, 32) The knots' embeddings are built from these; see `embedding`.
    centers: np.ndarray  # (balls, 32)
    share_logits: np.ndarray  # (classes, balls)
    log_sharpness: np.ndarray  # (balls,)
    log_priors: np.ndarray  # (balls,)
    log_gains: np.ndarray  # (curves, rounded up to a multiple of 32,)


class KnotTree(NamedTuple):
    """The constants in `embedding`'s formula for the knots. The knots of one curve follow each other."""

    first_knots: np.ndarray  # (curves,) Where each curve's knots begin.
    order: np.ndarray  # Every knot but the roots, each after its parent.
    parents: np.ndarray  # (knots,)
    roots: np.ndarray  # (knots,) The root of the knot's curve.
    curves: np.ndarray  # (knots,)
    rises: np.ndarray  # (knots,) For numbers, the step in standardised arcsinh(value) from the parent.
    flexibility: np.ndarray  # (knots,) Multiplies the knot's own vector.
    frequencies: np.ndarray  # (knots,) The knot's mean interpolation weight over the training rows.


class SoftBalls(NamedTuple):
    """The balls, in the form that `member`'s formula needs."""

    center_columns: np.ndarray  # (32, balls) −2 · centresᵀ, since ‖z − c‖² = ‖z‖² − 2 z·c + ‖c‖².
    norms: np.ndarray  # (balls,) ‖c‖²
    sharpness: np.ndarray  # (balls,)
    log_priors: np.ndarray  # (balls,)
    shares: np.ndarray  # (classes, balls) Each column sums to 1.

    @classmethod
    def blank(cls, n_balls: int, n_classes: int) -> Self:
        norms, sharpness, log_priors = aligned_zeros(3, n_balls)
        center_columns, shares = aligned_zeros(LANES, n_balls), aligned_zeros(n_classes, n_balls)
        return cls(center_columns, norms, sharpness, log_priors, shares)

    @property
    def centers(self) -> np.ndarray:
        return self.center_columns.T / -2


class DerivedArrays(NamedTuple):
    """What the vote is computed from. `forward.derive` works them out from the `MemberParameters`."""

    knots: np.ndarray  # (knots + 1, 32) Each knot's embedding, and last the mean embedding of the rows.
    gains: np.ndarray  # exp(log_gains)
    balls: SoftBalls


class Objective(NamedTuple):
    """The data and the constants of `trainer`'s loss."""

    located: LocatedRows
    codes: np.ndarray  # (rows,) Each row's class.
    noise_rate: np.float32  # ε
    gain_penalty: np.float32  # λ


class Steps(NamedTuple):
    """What differs from one step of training to the next."""

    batches: np.ndarray  # (steps, rows of a batch)
    dropout_mask: np.ndarray  # One long random mask. Each tile reads a window of it, a number a ball.
    dropout_offsets: np.ndarray  # (steps,) Where the window of the step's first tile starts.
    rate_factors: np.ndarray  # (steps,) The learning-rate schedule, times Adam's bias correction.
    averaging_rates: np.ndarray  # (steps,)


class TrainingState(NamedTuple):
    """What a step of training updates. `values` and `gradient` are views into the flat arrays of `adam`."""

    values: MemberParameters
    gradient: MemberParameters
    adam: AdamState
    average: np.ndarray  # The running average of `adam.values`.


class Scratch(NamedTuple):
    """Working memory, since the loops allocate none. `d_x` is the gradient of the loss in x."""

    embeddings: np.ndarray  # (TILE, 32)
    d_embeddings: np.ndarray  # (TILE, 32)
    d_knots: np.ndarray  # Like `DerivedArrays.knots`.
    distances: np.ndarray  # (TILE, balls) Reused in place: squared distances, distances, then −pulls.
    weights: np.ndarray  # (balls,) Of one row, before they are normalised.
    pull_on_balls: np.ndarray  # (balls,) See `backward`.
    pull_on_rows: np.ndarray  # (TILE,)

    @classmethod
    def blank(cls, n_knots: int, n_balls: int) -> Self:
        return cls(
            embeddings=aligned_zeros(TILE, LANES),
            d_embeddings=aligned_zeros(TILE, LANES),
            d_knots=aligned_zeros(n_knots, LANES),
            distances=aligned_zeros(TILE, n_balls),
            weights=aligned_zeros(n_balls),
            pull_on_balls=aligned_zeros(n_balls),
            pull_on_rows=aligned_zeros(TILE),
        )
