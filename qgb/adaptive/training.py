"""Fit one plan: the curves, the axes and the balls are moved together by minibatch AdamW.

For a row of class y, with its embedding z (`embedding`) jittered, and its 16 strongest balls as voters:

    w = softmax(log_prior − sharpness · ‖z − centre‖² − dropout mask)
    L = −log(ε + Σ of w over the voters that have the label y)

ε lets the loss give up on a row that looks mislabelled. The squared distance stands in for −4 log(fidelity);
`model.Encoder` then picks angles small enough for the two to agree closely.
"""

from dataclasses import dataclass

import numpy as np

from qgb._core.inputs import row_slices
from qgb._training.adam import Adam, with_bias_correction
from qgb._training.arrays import LocatedRows
from qgb._training.dropout import dropout_mask
from qgb.adaptive.arrays import LabelledBalls, PlanParameters
from qgb.adaptive.axes import Scatter
from qgb.adaptive.cover import cover_classes, nearest_neighbours, plausible_rows, strongest_balls
from qgb.adaptive.embedding import embed, embed_backward
from qgb.adaptive.model import N_VOTERS, BallVote, Encoder
from qgb.adaptive.plans import Plan

_BATCH_ROWS = 128
_MIN_STEPS = 200
_STEPS_AT_FULL_RATE = 400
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
class PlanInputs:
    """What all plans and folds share."""

    located: LocatedRows
    heights: np.ndarray  # (curves, knots) Before training.
    codes: np.ndarray  # (rows,) Each row's class.
    n_classes: int
    max_qubits: int
    budget: int  # Of balls.
    switches: Switches


class BatchLoss:
    """The loss of a batch of rows, as a function of the parameters."""

    def __init__(self, inputs: PlanInputs, first_heights: np.ndarray, labels: np.ndarray) -> None:
        self.inputs, self.labels = inputs, labels
        self.first_rises = np.diff(first_heights, axis=1)
        self.below_median = (first_heights[:, :-1] < 0).astype(np.float32)
        n_segments = self.first_rises.shape[1]
        self.segment_precedes_knot = np.triu(np.ones((n_segments, n_segments + 1), np.float32), 1)
        noise = _ASSUMED_LABEL_NOISE if inputs.switches.tolerate_noise else 1e-6
        # A row that the vote gives less than this is taken for mislabelled, and pulls ever less.
        self.epsilon = noise / (1 - noise) / inputs.n_classes

    def curves(self, values: PlanParameters) -> tuple[np.ndarray, np.ndarray]:
        """Return each segment's rise, (curves, segments), and each knot's height, (curves, knots)."""
        rises = self.first_rises * np.exp(values.log_slopes + values.log_gains[:, None])
        depth = np.einsum("ij,ij->i", rises, self.below_median)
        return rises, rises @ self.segment_precedes_knot - depth[:, None]

    def add_gradient(
        self,
        values: PlanParameters,
        gradient: PlanParameters,
        rows: np.ndarray,
        voters: np.ndarray,
        jitter: np.ndarray,
        masks: np.ndarray,
    ) -> None:
        """Add the batch's gradient to `gradient`, and bring the first rows' `voters` up to date in place.

        `jitter` is (rows, axes); `voters` and the dropout `masks` are (rows, k).
        """
        from qgb.adaptive import compiled

        located = self.inputs.located
        rises, heights = self.curves(values)
        embeddings = embed(located, rows, heights, values.axes) + jitter
        balls = LabelledBalls(values.centers, np.exp(values.log_sharpness), values.log_priors, self.labels)
        k = voters.shape[1]
        if len(values.centers) > k:
            due = slice(len(rows) // _VISITS_PER_SEARCH)
            strongest_balls(embeddings[due], balls.centers, balls.sharpness, balls.log_priors, k, voters[due])
        codes = self.inputs.codes[rows]
        d_embeddings = compiled.vote_backward(embeddings, codes, voters, masks, balls, gradient, self.epsilon)
        d_heights, d_axes = embed_backward(located, rows, heights, values.axes, d_embeddings)
        gradient.axes[:] += d_axes
        d_rises = d_heights @ self.segment_precedes_knot.T
        d_rises -= np.einsum("ij->i", d_heights)[:, None] * self.below_median
        d_rises *= rises
        gradient.log_slopes[:] += d_rises
        gradient.log_gains[:] += np.einsum("ij->i", d_rises)


def train(
    inputs: PlanInputs, rows: np.ndarray, scatter: Scatter, plan: Plan, rng: np.random.Generator
) -> tuple[Encoder, BallVote]:
    heights = (inputs.heights * scatter.gains[:, None]).astype(np.float32)
    find_axes = scatter.discriminant_axes if plan.discriminant_only else scatter.broad_axes
    axes = np.ascontiguousarray(find_axes(inputs.max_qubits), np.float32)
    embeddings = embed(inputs.located, rows, heights, axes)
    codes = inputs.codes[rows]
    is_screened = plan.screened and inputs.switches.screen_labels
    covered = plausible_rows(embeddings, codes, rng) if is_screened else slice(None)
    n_balls = plan.n_balls(inputs.budget, inputs.n_classes)
    centers, labels = cover_classes(embeddings[covered], codes[covered], n_balls, rng)

    voters = nearest_neighbours(embeddings, centers, N_VOTERS)
    radius, gap = _spacing(embeddings, centers, voters)
    scale = np.sqrt(plan.sharpness / gap)
    start = PlanParameters(
        log_gains=np.zeros(len(heights)),
        log_slopes=np.zeros_like(heights[:, 1:]),
        axes=axes * scale,
        centers=centers * scale,
        log_sharpness=np.zeros(len(centers)),
        log_priors=np.zeros(len(centers)),
    )
    loss = BatchLoss(inputs, heights, labels)
    values = _run_adam(loss, start, rows, voters, plan, radius * scale, rng)

    heights = loss.curves(values)[1]
    embeddings = embed(inputs.located, rows, heights, values.axes)
    encoder = Encoder.spanning(heights, values.axes.copy(), np.vstack([embeddings, values.centers]))
    # Near a centre, -log(fidelity) is a quarter of the squared difference in angles.
    powers = 4 * np.exp(values.log_sharpness, dtype=np.float64) / encoder.scale**2
    log_priors = values.log_priors.astype(np.float64)
    return encoder, BallVote(encoder.angles_of(values.centers), labels, powers, log_priors, inputs.n_classes)


def _spacing(embeddings: np.ndarray, centers: np.ndarray, voters: np.ndarray) -> tuple[float, float]:
    """Return a ball's radius along one axis, and half the step in distance² to the fourth nearest ball."""
    some = slice(None, None, 1 + len(embeddings) // 4096)
    squared = ((embeddings[some, None] - centers[voters[some, :4]]) ** 2).sum(axis=2).mean(axis=0)
    gap = max((squared[-1] - squared[0]) / 2, 1e-3 * squared[0], 1e-6)
    return float(np.sqrt(squared[0] / embeddings.shape[1])), float(gap)


def _rates_and_decays(
    start: PlanParameters, plan: Plan, switches: Switches, radius: float, n_rows: int, n_steps: int
) -> dict[str, tuple[float, float]]:
    axis_size = max(float(np.sqrt(np.mean(start.axes**2))), 1e-6)
    # With many rows the encoding needs little restraint, and moving it fast tears rows from their balls.
    axis_decay = plan.axis_decay * min(1, _ROWS_PER_COLUMN_AT_FULL_DECAY * len(start.axes) / n_rows)
    encoding_rate = plan.rate_scale * min(1, _STEPS_AT_FULL_RATE / n_steps) ** 0.5
    return {
        "log_gains": (0.02 * encoding_rate * switches.learn_curves, 0),
        "log_slopes": (0.02 * encoding_rate * switches.learn_curves, 0.3),
        "axes": (0.03 * axis_size * encoding_rate * switches.learn_axes, axis_decay / axis_size),
        "centers": (0.05 * radius * plan.rate_scale * switches.learn_centers, 0),
        "log_sharpness": (0.03 * switches.learn_reach, 0.15),
        "log_priors": (0.04 * switches.learn_reach, 0.15),
    }


def _run_adam(
    loss: BatchLoss,
    start: PlanParameters,
    rows: np.ndarray,
    voters: np.ndarray,
    plan: Plan,
    radius: float,
    rng: np.random.Generator,
) -> PlanParameters:
    from qgb._training.compiled import adam_step

    switches = loss.inputs.switches

    # Each batch takes a random window of these, which is far cheaper than fresh random numbers.
    pool = _NOISE_POOL_ROWS + _BATCH_ROWS
    jitter = rng.standard_normal((pool, start.axes.shape[1]), np.float32)
    jitter *= plan.jitter * radius * switches.perturb
    masks = dropout_mask((pool, voters.shape[1]), plan.dropout * switches.perturb, rng)

    batches = list(row_slices(len(rows), min(_BATCH_ROWS, max(16, len(rows) // 8))))
    n_epochs = max(min(plan.epochs, _MAX_ROW_VISITS // len(rows)), _MIN_STEPS // max(len(batches), 4))
    n_steps = n_epochs * len(batches)
    adam = Adam(start, _rates_and_decays(start, plan, switches, radius, len(rows), n_steps))
    values, gradient = adam.values, adam.gradient
    # The learning rate holds for half of the steps, and then falls linearly to 0.
    schedule = np.minimum(1, 2 * (1 - np.arange(1, n_steps + 1) / (n_steps + 1)))
    rate_factors = iter(with_bias_correction(schedule))
    for _ in range(n_epochs):
        order = rng.permutation(len(rows))
        for batch, offset in zip(batches, rng.integers(_NOISE_POOL_ROWS, size=len(batches)), strict=True):
            chosen = order[batch]
            window = slice(offset, offset + len(chosen))
            its_voters = voters[chosen]
            loss.add_gradient(values, gradient, rows[chosen], its_voters, jitter[window], masks[window])
            voters[chosen] = its_voters
            adam_step(adam.state, next(rate_factors))
    return values
