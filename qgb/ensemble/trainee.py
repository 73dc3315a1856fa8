"""The training of one member, a stretch at a time. docs/ensemble.md has what each part earns."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qgb._training.adam import SITTING_OUT, Descent, aligned, paces, views_of
from qgb._training.knots import LANES, Cells
from qgb.ensemble.member import NO_HEIGHTS, TILE, Member, SoftBalls
from qgb.ensemble.paths import Paths

# Members differ in how freely their paths bend, and in whether they start from whitened columns.
_BENDS = (0.0, 0.5, 1.0, 0.15, 0.5)
_WHITENED = (True, False, False, False, True)
_MOST_BALLS = 256
_ROWS_PER_BALL = 8
_BALLS_PER_CLASS = 4
_BATCH_ROWS = 128
_STEPS_AT_2000_ROWS = 2000
_RATE = 0.03
_WARM_UP_STEPS = 20
_PATH_DECAY = 1.0
_GAIN_PENALTY = 6.0  # On the sum of the gains, beside the loss summed over all rows.
_DROPOUT = (0.05, 0.2)  # The chance that a ball sits rows out: on sound labels, and on noisy ones.
_LEAST_FLOOR = 1e-4
_AVERAGED_SHARE = 1 / 6  # A member is the mean of about this last share of its steps.
_HANDICAP_POOL = 2**15
_MOST_WHITENED = 400
_ROWS_FOR_MOMENTS = 2000


@dataclass(frozen=True, eq=False)
class Task:
    """What all members share."""

    paths: Paths
    cells: Cells
    codes: np.ndarray
    weights: np.ndarray
    n_classes: int
    usage: np.ndarray  # The mean share of each knot in a row.
    straight: np.ndarray  # The vectors that are no bends.
    features: sparse.csr_array  # How much of each of those is in some of the rows.

    @classmethod
    def of(
        cls, paths: Paths, cells: Cells, some: Cells, codes: np.ndarray, weights: np.ndarray, n_classes: int
    ) -> Self:
        """`some` is a random part of `cells`."""
        shares, (straight, basis) = paths.shares(some), paths.straight()
        usage = (shares.sum(axis=0) / shares.shape[0]).astype(np.float32)
        features = shares[:: 1 + shares.shape[0] // _ROWS_FOR_MOMENTS] @ basis
        return cls(paths, cells, codes, weights, n_classes, usage, straight, features)

    @property
    def n_steps(self) -> int:
        return int(_STEPS_AT_2000_ROWS * (len(self.codes) / 2000) ** 0.5)


class Parameters(NamedTuple):
    vectors: np.ndarray  # One for each knot; see `paths`.
    centers: np.ndarray
    share_logits: np.ndarray
    log_sharpness: np.ndarray
    log_priors: np.ndarray
    log_gains: np.ndarray  # One for each path.


class Trainee:
    def __init__(
        self, task: Task, rows: np.ndarray, number: int, floor: float, rng: np.random.Generator
    ) -> None:
        """`floor` is the share of the labels that the loss takes for drawn at random."""
        self.task, self._rows, self._rng = task, rows, rng
        paths, kind = task.paths, number % len(_BENDS)
        freedoms = paths.freedoms + np.float32(_BENDS[kind]) * paths.bends
        self.tree = paths.order, paths.parents, paths.roots, paths.curves, paths.rises, freedoms, task.usage
        weights = task.weights[rows]
        self._cumulative_weights = np.cumsum(weights) if np.ptp(weights) else None

        n_balls = _whole_vectors(
            max(_BALLS_PER_CLASS * task.n_classes, min(_MOST_BALLS, len(task.codes) // _ROWS_PER_BALL))
        )
        seeds = _seed_rows(task, rows, n_balls, rng)
        start = _start(task, seeds, _WHITENED[kind], rng)
        self.descent = Descent(start, _rates_and_decays(task))
        self._layout = (
            aligned(len(paths.roots) + 1, LANES),
            aligned(len(start.log_gains)),
            tuple(SoftBalls.blank(n_balls, task.n_classes)),
        )
        self._average = self.descent.state[0].copy()
        self.descent.values.centers[:] = self.member().points(task.cells, seeds)
        self.floor = np.float32(max(floor, _LEAST_FLOOR))
        sits_out = rng.random(_HANDICAP_POOL + _BATCH_ROWS + n_balls) < _DROPOUT[floor > 0]
        self.handicaps = sits_out * np.float32(SITTING_OUT)

        done = np.arange(task.n_steps)
        self._paces = paces(np.minimum(1, (done + 1) / _WARM_UP_STEPS) * (1 - done / task.n_steps))
        self._blends = (1 / (1 + done * _AVERAGED_SHARE)).astype(np.float32)

    def advance(self, steps: slice) -> None:
        shape = len(self._paces[steps]), _BATCH_ROWS
        if self._cumulative_weights is None:
            drawn = self._rng.integers(len(self._rows), size=shape)
        else:
            drawn = np.searchsorted(
                self._cumulative_weights, self._rng.random(shape) * self._cumulative_weights[-1]
            )
        self.descend(self._rows[drawn], self._paces[steps], self._blends[steps])

    def descend(self, batches: np.ndarray, some_paces: np.ndarray, blends: np.ndarray) -> None:
        """A step for each batch of rows."""
        from qgb.ensemble import compiled

        task, descent, n_balls = self.task, self.descent, len(self.descent.values.centers)
        points, distances = aligned(TILE, LANES), aligned(TILE, n_balls)
        compiled.descend(
            (tuple(task.cells), task.paths.first_knots, NO_HEIGHTS, task.codes, self.handicaps, self.floor),
            self.tree,
            (tuple(descent.values), tuple(descent.gradient), descent.state, self._average),
            self._layout,
            (points, points.ravel(), aligned(TILE, LANES), aligned(*self._layout[0].shape)),
            (distances, distances.ravel(), aligned(n_balls), aligned(n_balls), aligned(TILE)),
            (batches, self._rng.integers(_HANDICAP_POOL, size=len(batches)), some_paces, blends),
            np.float32(_GAIN_PENALTY * batches.shape[1] / len(task.codes)),
        )

    def member(self) -> Member:
        from qgb.ensemble import compiled

        knots, gains, balls = self._layout
        compiled.lay_out(self.tree, tuple(views_of(self._average, self.descent.values)), knots, gains, balls)
        return Member(self.task.paths.first_knots, knots, SoftBalls(*balls))


def _whole_vectors(count: int) -> int:
    return count + -count % LANES


def _seed_rows(task: Task, rows: np.ndarray, n_balls: int, rng: np.random.Generator) -> np.ndarray:
    """Random rows to start the balls on: one of every class, and more than their share of the small ones."""
    codes, weights = task.codes[rows], task.weights[rows]
    luck = rng.exponential(size=len(rows)) * np.sqrt(np.bincount(codes, weights)[codes]) / weights
    order = np.argsort(luck)
    luck[order[np.unique(codes[order], return_index=True)[1]]] = 0
    return np.resize(rows[np.argsort(luck, kind="stable")[:n_balls]], n_balls)


def random_directions(task: Task, whitened: bool, rng: np.random.Generator) -> np.ndarray:
    """For each of `task.straight`. Along them the rows lie about 2 from their mean."""
    directions = rng.standard_normal((len(task.straight), LANES))
    if whitened and len(directions) <= _MOST_WHITENED:
        spreads, axes = np.linalg.eigh(np.atleast_2d(np.cov(task.features.toarray().T, bias=True)))
        spreads = np.maximum(spreads, 0) + 0.03 * spreads.mean() + 1e-12
        directions = axes / np.sqrt(spreads) @ (axes.T @ directions)
    return 2 * directions / max(np.sqrt((task.features @ directions).var(axis=0).sum()), 1e-3)


def _start(task: Task, seeds: np.ndarray, whitened: bool, rng: np.random.Generator) -> Parameters:
    vectors = np.zeros((len(task.paths.roots), LANES))
    vectors[task.straight] = random_directions(task, whitened, rng)
    return Parameters(
        vectors,
        centers=np.zeros((len(seeds), LANES)),
        share_logits=3.5 * (np.arange(task.n_classes)[:, None] == task.codes[seeds]),
        log_sharpness=np.full(len(seeds), np.log(2)),
        log_priors=np.zeros(len(seeds)),
        log_gains=np.zeros(_whole_vectors(len(task.paths.first_knots))),
    )


def _rates_and_decays(task: Task) -> dict[str, tuple[float, float]]:
    # The steps of many vectors add up in a row's point, so each must be shorter.
    pace = min(1, 2 * (30 / (len(task.straight) + float(task.paths.bends.sum()))) ** 0.5)
    return {
        "vectors": (_RATE * pace / 2, _PATH_DECAY / pace * (2000 / max(len(task.codes), 100)) ** 0.5),
        "centers": (2 * _RATE, 0),
        "share_logits": (5 * _RATE, 0),
        "log_sharpness": (_RATE, 0),
        "log_priors": (_RATE / 2, 0),
        "log_gains": (2 * _RATE, 0),
    }
