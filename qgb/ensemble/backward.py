"""A step of training, compiled: the forward pass, the gradient of `trainer`'s loss L, and Adam's update.

`d_x` is ∂L/∂x. For a row of class y, with the weights w and the vote p of `member`:

    d_p[y]         = −(1 − ε) / ((1 − ε) p[y] + ε / K)
    d_share[y, j]  = d_p[y] · w[j]
    d_logit[j]     = d_p[y] · w[j] · (share[y, j] − p[y])      where logit[j] = log w[j], before normalising
    d_distance[j]  = −sharpness[j] · d_logit[j]

Call d_distance[j] / distance[j] the *pull* between the row and ball j. The row's embedding z then has the
gradient Σⱼ pull[j] · (z − centre[j]), and each centre gets its own term of that sum, negated. The lower
bound on a distance is ignored here; it only keeps the pull finite.
"""

import numpy as np

from qgb._core.jit import compiler
from qgb._core.simd import add_to, filled, load, store, total
from qgb._core.vectors import LANES
from qgb._training.arrays import LocatedRows
from qgb._training.compiled import adam_step
from qgb.ensemble.arrays import (
    TILE,
    DerivedArrays,
    KnotTree,
    MemberParameters,
    Objective,
    Scratch,
    SoftBalls,
    Steps,
    TrainingState,
)
from qgb.ensemble.forward import (
    add_product,
    derive,
    embed_rows,
    inner_loop,
    squared_distances,
    weigh_balls,
    weight_for_class,
)

f32 = np.float32


@compiler(allocates=False)
def take_steps(
    steps: Steps,
    objective: Objective,
    tree: KnotTree,
    state: TrainingState,
    derived: DerivedArrays,
    scratch: Scratch,
) -> None:
    """Update `state` once for each batch of `steps`. `derived` and `scratch` are overwritten."""
    values, gradient, balls = state.values, state.gradient, derived.balls
    for step in range(len(steps.batches)):
        derive(tree, values, derived)
        for start in range(0, steps.batches.shape[1], TILE):
            rows = steps.batches[step, start : start + TILE]
            _drop_balls(values.log_priors, steps.dropout_mask[steps.dropout_offsets[step] + start :], balls)
            embed_rows(objective.located, rows, tree.first_knots, derived.knots, scratch.embeddings)
            squared_distances(scratch.embeddings, balls, scratch.distances)

            _vote_backward(objective, rows, balls, gradient, scratch)
            _distances_backward(values.centers, gradient.centers, scratch)
            _embed_backward(objective.located, rows, tree.first_knots, scratch.d_embeddings, scratch.d_knots)
        _finish_centers_backward(values.centers, gradient.centers, scratch.pull_on_balls)
        _knots_backward(tree, values.vectors, derived.gains, scratch.d_knots, gradient)
        _add_penalty_gradient(derived.gains, objective.gain_penalty, gradient.log_gains)
        _softmax_backward(balls.shares, gradient.share_logits)

        adam_step(state.adam, steps.rate_factors[step])
        average, latest = state.average, state.adam.values
        for i in range(len(average)):
            average[i] += steps.averaging_rates[step] * (latest[i] - average[i])


@inner_loop
def _drop_balls(log_priors: np.ndarray, dropout_mask: np.ndarray, balls: SoftBalls) -> None:
    for ball in range(0, len(log_priors), LANES):
        store(balls.log_priors, 0, ball, load(log_priors, 0, ball) - load(dropout_mask, 0, ball))


@inner_loop
def _vote_backward(
    objective: Objective, rows: np.ndarray, balls: SoftBalls, gradient: MemberParameters, scratch: Scratch
) -> None:
    """Turn a tile's squared distances into its pulls, which replace them in `scratch.distances`, negated.

    `gradient.share_logits` gathers the gradient of the shares themselves, until `_softmax_backward`.
    """
    noise_rate, distances, weights = objective.noise_rate, scratch.distances, scratch.weights
    for row in range(TILE):
        label = objective.codes[rows[row]]
        normaliser = f32(1) / weigh_balls(distances, row, balls, weights)
        vote = weight_for_class(weights, balls.shares, label) * normaliser
        likelihood = (f32(1) - noise_rate) * vote + noise_rate / f32(len(balls.shares))
        d_vote_over_weight_sum = normaliser * ((noise_rate - f32(1)) / likelihood)
        pull_on_row = filled(0)
        for ball in range(0, len(weights), LANES):
            d_share = load(weights, 0, ball) * d_vote_over_weight_sum
            add_to(gradient.share_logits, label, ball, d_share)
            d_logit = d_share * (load(balls.shares, label, ball) - vote)
            add_to(gradient.log_priors, 0, ball, d_logit)
            d_distance, distance = 0 - d_logit * load(balls.sharpness, 0, ball), load(distances, row, ball)
            add_to(gradient.log_sharpness, 0, ball, d_distance * distance)
            pull = d_distance / distance
            store(distances, row, ball, 0 - pull)
            add_to(scratch.pull_on_balls, 0, ball, pull)
            pull_on_row += pull
        scratch.pull_on_rows[row] = total(pull_on_row)


@inner_loop
def _distances_backward(centers: np.ndarray, d_centers: np.ndarray, scratch: Scratch) -> None:
    """Carry a tile's pulls back to `d_embeddings`, and to the term −Σ pull · z of `d_centers`."""
    negated_pulls = scratch.distances
    for row in range(TILE):
        store(scratch.d_embeddings, row, 0, load(scratch.embeddings, row, 0) * scratch.pull_on_rows[row])
    add_product(negated_pulls, centers, scratch.d_embeddings)
    add_product(negated_pulls.T, scratch.embeddings, d_centers)


@inner_loop
def _finish_centers_backward(centers: np.ndarray, d_centers: np.ndarray, pull_on_balls: np.ndarray) -> None:
    """Add the other term, Σ pull · centre, once for the whole batch, and clear `pull_on_balls`."""
    for ball in range(len(centers)):
        add_to(d_centers, ball, 0, load(centers, ball, 0) * pull_on_balls[ball])
        pull_on_balls[ball] = 0


@compiler(fastmath=True, allocates=False, called_from_python=False)
def _embed_backward(
    located: LocatedRows,
    rows: np.ndarray,
    first_knots: np.ndarray,
    d_embeddings: np.ndarray,
    d_knots: np.ndarray,
) -> None:
    """Add each row's gradient to the two knots of each of its entries, and take it from the mean's."""
    for place in range(len(rows)):
        d_embedding, row = load(d_embeddings, place, 0), np.uint64(rows[place])
        for entry in range(located.starts[row], located.starts[row + np.uint64(1)]):
            knot = first_knots[located.curves[entry]] + located.segments[entry]
            fraction = located.fractions[entry]
            add_to(d_knots, knot, 0, d_embedding * (f32(1) - fraction))
            add_to(d_knots, knot + 1, 0, d_embedding * fraction)
        add_to(d_knots, len(d_knots) - 1, 0, 0 - d_embedding)


@inner_loop
def _knots_backward(
    tree: KnotTree, vectors: np.ndarray, gains: np.ndarray, d_knots: np.ndarray, gradient: MemberParameters
) -> None:
    """Carry the knots' gradient back to the vectors and the gains, children first, and clear `d_knots`."""
    d_mean = load(d_knots, len(d_knots) - 1, 0)
    for place in range(len(tree.order) - 1, -1, -1):
        knot = tree.order[place]
        root, curve = tree.roots[knot], tree.curves[knot]
        rise, flexibility = tree.rises[knot], tree.flexibility[knot]
        d_embedding = load(d_knots, knot, 0) + d_mean * tree.frequencies[knot]
        add_to(d_knots, tree.parents[knot], 0, d_embedding)
        d_offset = d_embedding * gains[curve]
        offset = load(vectors, root, 0) * rise + load(vectors, knot, 0) * flexibility
        gradient.log_gains[curve] += total(d_offset * offset)
        add_to(gradient.vectors, root, 0, d_offset * rise)
        add_to(gradient.vectors, knot, 0, d_offset * flexibility)
    for knot in range(len(d_knots)):
        store(d_knots, knot, 0, filled(0))


@inner_loop
def _add_penalty_gradient(gains: np.ndarray, gain_penalty: float, d_log_gains: np.ndarray) -> None:
    for curve in range(0, len(gains), LANES):
        add_to(d_log_gains, 0, curve, load(gains, 0, curve) * gain_penalty)


@inner_loop
def _softmax_backward(shares: np.ndarray, d_shares: np.ndarray) -> None:
    """Turn the gradient of the shares (classes, balls) into that of their logits, in place."""
    for ball in range(0, shares.shape[1], LANES):
        mean = filled(0)
        for label in range(len(shares)):
            mean += load(shares, label, ball) * load(d_shares, label, ball)
        for label in range(len(shares)):
            store(d_shares, label, ball, load(shares, label, ball) * (load(d_shares, label, ball) - mean))
