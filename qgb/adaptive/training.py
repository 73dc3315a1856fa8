"""Fit one plan: the curves, the axes and the balls are moved together by minibatch Adam.

Training stands ``exp(-sharpness * distance²)`` in for a power of the fidelity. `vote.BallVote` then
picks angles small enough for the two to agree closely.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qgb._core.inputs import row_slices
from qgb._training.adam import SITTING_OUT, Descent, paces
from qgb._training.knots import Cells
from qgb.adaptive.axes import Scatter
from qgb.adaptive.cover import cover_classes, nearest_balls, plausible_rows, strongest_balls
from qgb.adaptive.model import N_VOTERS, BallVote, Encoder
from qgb.adaptive.plans import Plan

_BATCH_ROWS = 128
_MIN_STEPS = 200
_STEPS_AT_FULL_PACE = 400
_ROWS_PER_COLUMN_AT_FULL_DECAY = 40
_MAX_ROW_VISITS = 600_000
# Every batch looks for fresh voters for some of its rows. Between searches of all rows at once, a ball
# could spread unchecked over rows that did not list it.
_VISITS_PER_SEARCH = 4
_ASSUMED_LABEL_NOISE = 0.25
_NOISE_POOL_ROWS = 2048


@dataclass(frozen=True)
class Switches:
    """The classifier's parameters of the same names."""

    learn_curves: bool
    learn_axes: bool
    learn_centers: bool
    learn_reach: bool
    perturb: bool
    tolerate_noise: bool
    screen_labels: bool


@dataclass(frozen=True, eq=False)
class Task:
    """What all plans and folds share."""

    cells: Cells
    heights: np.ndarray
    codes: np.ndarray
    n_classes: int
    max_qubits: int
    switches: Switches


class Parameters(NamedTuple):
    log_gains: np.ndarray  # Stretches a whole curve.
    log_slopes: np.ndarray  # Stretches one segment, so a curve stays monotone.
    axes: np.ndarray
    centers: np.ndarray
    log_sharpness: np.ndarray
    log_priors: np.ndarray


class Objective:
    """The loss of a batch of rows, as a function of the parameters."""

    def __init__(self, task: Task, first_heights: np.ndarray, labels: np.ndarray) -> None:
        self.task, self.labels = task, labels
        self.first_rises = np.diff(first_heights, axis=1)
        self.below_median = (first_heights[:, :-1] < 0).astype(np.float32)
        n_segments = self.first_rises.shape[1]
        self.segment_precedes_knot = np.triu(np.ones((n_segments, n_segments + 1), np.float32), 1)
        noise = _ASSUMED_LABEL_NOISE if task.switches.tolerate_noise else 1e-6
        # A row that the vote gives less than this is taken for mislabelled, and pulls ever less.
        self.floor = noise / (1 - noise) / task.n_classes

    def curves(self, values: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """The rise over each segment, and the height at each knot."""
        rises = self.first_rises * np.exp(values.log_slopes + values.log_gains[:, None])
        depth = np.einsum("ij,ij->i", rises, self.below_median)
        return rises, rises @ self.segment_precedes_knot - depth[:, None]

    def add_gradient(
        self,
        values: Parameters,
        gradient: Parameters,
        rows: np.ndarray,
        voters: np.ndarray,
        jitter: np.ndarray,
        handicaps: np.ndarray,
    ) -> None:
        """Also brings the first rows' `voters` up to date, in place."""
        from qgb.adaptive import compiled

        cells = self.task.cells
        rises, heights = self.curves(values)
        points = cells.project(rows, heights, values.axes) + jitter
        balls = values.centers, np.exp(values.log_sharpness), values.log_priors, self.labels
        if len(values.centers) > voters.shape[1]:
            due = slice(len(rows) // _VISITS_PER_SEARCH)
            strongest_balls(points[due], *balls[:3], voters.shape[1], voters[due])
        d_balls = gradient.centers, gradient.log_sharpness, gradient.log_priors
        codes = self.task.codes[rows]
        d_points = compiled.vote_backward(points, codes, voters, handicaps, balls, d_balls, self.floor)
        d_heights, d_axes = cells.project_backward(rows, heights, values.axes, d_points)
        gradient.axes[:] += d_axes
        d_rises = d_heights @ self.segment_precedes_knot.T
        d_rises -= np.einsum("ij->i", d_heights)[:, None] * self.below_median
        d_rises *= rises
        gradient.log_slopes[:] += d_rises
        gradient.log_gains[:] += np.einsum("ij->i", d_rises)


def train(
    task: Task, rows: np.ndarray, scatter: Scatter, plan: Plan, n_balls: int, rng: np.random.Generator
) -> tuple[Encoder, BallVote]:
    heights = (task.heights * scatter.gains[:, None]).astype(np.float32)
    find_axes = scatter.discriminant_axes if plan.discriminant_only else scatter.broad_axes
    axes = np.ascontiguousarray(find_axes(task.max_qubits), np.float32)
    points = task.cells.project(rows, heights, axes)
    codes = task.codes[rows]
    is_screened = plan.screened and task.switches.screen_labels
    covered = plausible_rows(points, codes, rng) if is_screened else slice(None)
    centers, labels = cover_classes(points[covered], codes[covered], n_balls, rng)

    voters = nearest_balls(points, centers, N_VOTERS)
    radius, gap = _spacing(points, centers, voters)
    scale = np.sqrt(plan.sharpness / gap)
    unbent = np.zeros_like(heights[:, 1:])
    level = np.zeros(len(centers))
    start = Parameters(unbent[:, 0], unbent, axes * scale, centers * scale, level, level)
    objective = Objective(task, heights, labels)
    values = _descend(objective, start, rows, voters, plan, radius * scale, rng)

    heights = objective.curves(values)[1]
    points = task.cells.project(rows, heights, values.axes)
    encoder = Encoder.spanning(heights, values.axes.copy(), np.vstack([points, values.centers]))
    # Near a centre, -log(fidelity) is a quarter of the squared difference in angles.
    powers = 4 * np.exp(values.log_sharpness, dtype=np.float64) / encoder.scale**2
    log_priors = values.log_priors.astype(np.float64)
    return encoder, BallVote(encoder.angles_of(values.centers), labels, powers, log_priors, task.n_classes)


def _spacing(points: np.ndarray, centers: np.ndarray, voters: np.ndarray) -> tuple[float, float]:
    """A ball's radius along one axis, and half the step in squared distance to the fourth nearest ball."""
    some = slice(None, None, 1 + len(points) // 4096)
    squared = ((points[some, None] - centers[voters[some, :4]]) ** 2).sum(axis=2).mean(axis=0)
    gap = max((squared[-1] - squared[0]) / 2, 1e-3 * squared[0], 1e-6)
    return float(np.sqrt(squared[0] / points.shape[1])), float(gap)


def _rates_and_decays(
    start: Parameters, plan: Plan, switches: Switches, radius: float, n_rows: int, n_steps: int
) -> dict[str, tuple[float, float]]:
    axis_size = max(float(np.sqrt(np.mean(start.axes**2))), 1e-6)
    # With many rows the encoding needs little restraint, and moving it fast tears rows from their balls.
    axis_decay = plan.axis_decay * min(1, _ROWS_PER_COLUMN_AT_FULL_DECAY * len(start.axes) / n_rows)
    encoding_pace = plan.pace * min(1, _STEPS_AT_FULL_PACE / n_steps) ** 0.5
    return {
        "log_gains": (0.02 * encoding_pace * switches.learn_curves, 0),
        "log_slopes": (0.02 * encoding_pace * switches.learn_curves, 0.3),
        "axes": (0.03 * axis_size * encoding_pace * switches.learn_axes, axis_decay / axis_size),
        "centers": (0.05 * radius * plan.pace * switches.learn_centers, 0),
        "log_sharpness": (0.03 * switches.learn_reach, 0.15),
        "log_priors": (0.04 * switches.learn_reach, 0.15),
    }


def _descend(
    objective: Objective,
    start: Parameters,
    rows: np.ndarray,
    voters: np.ndarray,
    plan: Plan,
    radius: float,
    rng: np.random.Generator,
) -> Parameters:
    from qgb.adaptive import compiled

    switches = objective.task.switches

    # Each batch takes a random window of these, which is far cheaper than fresh random numbers.
    pool = _NOISE_POOL_ROWS + _BATCH_ROWS
    jitter = rng.standard_normal((pool, start.axes.shape[1]), np.float32)
    jitter *= plan.jitter * radius * switches.perturb
    sits_out = rng.random((pool, voters.shape[1])) < plan.dropout * switches.perturb
    handicaps = sits_out * np.float32(SITTING_OUT)

    batches = list(row_slices(len(rows), min(_BATCH_ROWS, max(16, len(rows) // 8))))
    n_epochs = max(min(plan.epochs, _MAX_ROW_VISITS // len(rows)), _MIN_STEPS // max(len(batches), 4))
    n_steps = n_epochs * len(batches)
    descent = Descent(start, _rates_and_decays(start, plan, switches, radius, len(rows), n_steps))
    cooling = iter(paces(np.minimum(1, 2 * (1 - np.arange(1, n_steps + 1) / (n_steps + 1)))))
    for _ in range(n_epochs):
        order = rng.permutation(len(rows))
        for batch, offset in zip(batches, rng.integers(_NOISE_POOL_ROWS, size=len(batches)), strict=True):
            chosen = order[batch]
            window = slice(offset, offset + len(chosen))
            some_voters = voters[chosen]
            objective.add_gradient(
                descent.values, descent.gradient, rows[chosen], some_voters, jitter[window], handicaps[window]
            )
            voters[chosen] = some_voters
            compiled.adam_step(descent.state, next(cooling))
    return descent.values
