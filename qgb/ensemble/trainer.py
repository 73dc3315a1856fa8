"""The training of one member. Each step does this, in `backward.take_steps`:

1. Draw a batch of 128 rows, with replacement, each with a chance in proportion to its weight.
2. Embed them (`embedding`). For each tile of 16 rows, drop some balls at random; the others vote (`member`).
3. Take the gradient, in all `MemberParameters`, of the loss

       L = Σ over the batch of −log((1 − ε) · p[y] + ε / K)  +  λ · Σ over the curves of gain

   where p[y] is the vote for the row's own class, K the number of classes, and ε the share of the labels
   that are taken to be random. The penalty λ = 6 · 128 / rows fades the columns that do not help.
4. Update the parameters by AdamW (`_training.adam`). The learning rate warms up, then falls linearly to 0.
5. Move a running average of the parameters towards their new values. The member is that average.
"""

from typing import NamedTuple

import numpy as np

from qgb._core.vectors import LANES, aligned_zeros, round_up_to_lanes
from qgb._training.adam import Adam, unflatten, with_bias_correction
from qgb._training.dropout import dropout_mask
from qgb.ensemble.arrays import (
    DerivedArrays,
    MemberParameters,
    Objective,
    Scratch,
    SoftBalls,
    Steps,
    TrainingState,
)
from qgb.ensemble.member import Member
from qgb.ensemble.training_set import TrainingSet


class _Variant(NamedTuple):
    """How one member differs from the others, so that their errors differ too."""

    bend_scale: float  # How freely the curves of numeric columns bend.
    starts_whitened: bool


_VARIANTS = (
    _Variant(0.0, True),
    _Variant(0.5, False),
    _Variant(1.0, False),
    _Variant(0.15, False),
    _Variant(0.5, True),
)
_MAX_BALLS = 256
_ROWS_PER_BALL = 8
_MIN_BALLS_PER_CLASS = 4
_BATCH_ROWS = 128
_STEPS_AT_2000_ROWS = 2000
_LEARNING_RATE = 0.03
_WARM_UP_STEPS = 20
_WEIGHT_DECAY = 1.0  # Of the vectors alone.
_GAIN_PENALTY = 6.0  # Beside the loss summed over all rows. λ is this times batch rows / all rows.
_DROPOUT_RATE = 0.05
_DROPOUT_RATE_UNDER_NOISE = 0.2
_DROPOUT_OFFSETS = 2**15  # Windows of one random mask are far cheaper than fresh random numbers.
_MIN_NOISE_RATE = 1e-4
_AVERAGED_SHARE = 1 / 6  # The running average spans about this last share of the steps so far.


def planned_steps(n_rows: float) -> int:
    return int(_STEPS_AT_2000_ROWS * (n_rows / 2000) ** 0.5)


class MemberTrainer:
    """Trains member `number` on some `rows` of `data`, a few steps at a time.

    `noise_rate` is ε, though ε is never quite 0. Above 0 it also raises the dropout rate.
    """

    def __init__(
        self, data: TrainingSet, rows: np.ndarray, number: int, noise_rate: float, rng: np.random.Generator
    ) -> None:
        self._data, self._rows, self._rng = data, rows, rng
        self._noise_rate = np.float32(max(noise_rate, _MIN_NOISE_RATE))
        weights = data.weights[rows]
        self._cumulative_weights = np.cumsum(weights) if np.ptp(weights) else None
        variant = _VARIANTS[number % len(_VARIANTS)]
        self.tree = data.curves.tree(variant.bend_scale, data.knot_frequencies)

        by_rows = min(_MAX_BALLS, int(data.n_independent) // _ROWS_PER_BALL)
        n_balls = round_up_to_lanes(max(_MIN_BALLS_PER_CLASS * data.n_classes, by_rows))
        seed_rows = _seed_rows(data, rows, n_balls, rng)
        start = _initial_parameters(data, rows, seed_rows, variant.starts_whitened, rng)
        adam = Adam(start, _learning_rates_and_decays(data))
        self.state = TrainingState(adam.values, adam.gradient, adam.state, adam.state.values.copy())
        self._derived = DerivedArrays(
            knots=aligned_zeros(len(start.vectors) + 1, LANES),
            gains=aligned_zeros(len(start.log_gains)),
            balls=SoftBalls.blank(n_balls, data.n_classes),
        )
        self.state.values.centers[:] = self.member().embed(data.located, seed_rows)

        dropout_rate = _DROPOUT_RATE_UNDER_NOISE if noise_rate > 0 else _DROPOUT_RATE
        self.dropout_mask = dropout_mask(_DROPOUT_OFFSETS + _BATCH_ROWS + n_balls, dropout_rate, rng)
        steps = np.arange(planned_steps(data.n_independent))
        warm_up, linear_decay = np.minimum(1, (steps + 1) / _WARM_UP_STEPS), 1 - steps / len(steps)
        self._rate_factors = with_bias_correction(warm_up * linear_decay)
        self._averaging_rates = (1 / (1 + steps * _AVERAGED_SHARE)).astype(np.float32)

    def advance(self, steps: slice) -> None:
        """Take these of the planned steps."""
        shape = len(self._rate_factors[steps]), _BATCH_ROWS
        if self._cumulative_weights is None:
            drawn = self._rng.integers(len(self._rows), size=shape)
        else:
            cumulative = self._cumulative_weights
            drawn = np.searchsorted(cumulative, self._rng.random(shape) * cumulative[-1])
        self.train_on(self._rows[drawn], self._rate_factors[steps], self._averaging_rates[steps])

    def train_on(self, batches: np.ndarray, rate_factors: np.ndarray, averaging_rates: np.ndarray) -> None:
        """Take a step for each of `batches` (steps, rows of a batch)."""
        from qgb.ensemble.backward import take_steps

        data = self._data
        gain_penalty = np.float32(_GAIN_PENALTY * batches.shape[1] / data.n_independent)
        dropout_offsets = self._rng.integers(_DROPOUT_OFFSETS, size=len(batches))
        take_steps(
            Steps(batches, self.dropout_mask, dropout_offsets, rate_factors, averaging_rates),
            Objective(data.located, data.codes, self._noise_rate, gain_penalty),
            self.tree,
            self.state,
            self._derived,
            Scratch.blank(len(self._derived.knots), len(self.state.values.centers)),
        )

    def member(self) -> Member:
        """Return the member that the running average of the parameters makes."""
        from qgb.ensemble.forward import derive

        derive(self.tree, unflatten(self.state.average, self.state.values), self._derived)
        return Member(self.tree.first_knots, self._derived.knots, self._derived.balls)


def _seed_rows(data: TrainingSet, rows: np.ndarray, n_balls: int, rng: np.random.Generator) -> np.ndarray:
    """Return random rows to start the balls on: one of every class, and rare classes oversampled."""
    codes, weights = data.codes[rows], data.weights[rows]
    # The least of such keys are a draw without replacement, with chances of weight / √(the class's weight).
    keys = rng.exponential(size=len(rows)) * np.sqrt(np.bincount(codes, weights)[codes]) / weights
    order = np.argsort(keys)
    first_of_each_class = order[np.unique(codes[order], return_index=True)[1]]
    keys[first_of_each_class] = 0
    return np.resize(rows[np.argsort(keys, kind="stable")[:n_balls]], n_balls)


def _initial_parameters(
    data: TrainingSet, rows: np.ndarray, seed_rows: np.ndarray, whitened: bool, rng: np.random.Generator
) -> MemberParameters:
    """Return straight curves in random directions, and balls that favour the classes of their seed rows."""
    vectors = np.zeros((len(data.curves.roots), LANES))
    vectors[data.linear_knots] = data.random_projection(whitened, rng)
    log_gains = data.initial_log_gains(rows)
    return MemberParameters(
        vectors,
        centers=np.zeros((len(seed_rows), LANES)),  # Set once the seed rows can be embedded.
        share_logits=3.5 * (np.arange(data.n_classes)[:, None] == data.codes[seed_rows]),
        log_sharpness=np.full(len(seed_rows), np.log(2)),
        log_priors=np.zeros(len(seed_rows)),
        log_gains=np.pad(log_gains, (0, -len(log_gains) % LANES)),
    )


def _learning_rates_and_decays(data: TrainingSet) -> dict[str, tuple[float, float]]:
    # The updates of many vectors add up in a row's embedding, so each must be smaller.
    n_vectors = len(data.linear_knots) + float(data.curves.bend_flexibility.sum())
    damping = min(1, 2 * (30 / n_vectors) ** 0.5)
    weight_decay = _WEIGHT_DECAY / damping * (2000 / max(data.n_independent, 100)) ** 0.5
    return {
        "vectors": (_LEARNING_RATE * damping / 2, weight_decay),
        "centers": (2 * _LEARNING_RATE, 0),
        "share_logits": (5 * _LEARNING_RATE, 0),
        "log_sharpness": (_LEARNING_RATE, 0),
        "log_priors": (_LEARNING_RATE / 2, 0),
        "log_gains": (2 * _LEARNING_RATE, 0),
    }
