"""The forward pass, compiled: parameters → knots → the rows' embeddings → distances → the vote.

`embedding` and `member` have the formulas. ``load(array, row, column)`` is the 32 numbers from that place
on, so a loop in steps of `LANES` treats 32 balls at once. These loops allocate nothing and release the
interpreter's lock, so members run side by side on threads.
"""

import numpy as np

from qgb._core.jit import compiler
from qgb._core.simd import exp, filled, largest, load, maximum, sqrt, store, total
from qgb._core.vectors import LANES
from qgb._training.arrays import LocatedRows
from qgb.ensemble.arrays import (
    MIN_SQUARED_DISTANCE,
    TILE,
    DerivedArrays,
    KnotTree,
    MemberParameters,
    SoftBalls,
)

inner_loop = compiler(allocates=False, called_from_python=False)
f32 = np.float32


@compiler(allocates=False)
def derive(tree: KnotTree, values: MemberParameters, out: DerivedArrays) -> None:
    """Fill `out` from the parameters."""
    knots, gains, balls = out
    for curve in range(0, len(gains), LANES):
        store(gains, 0, curve, exp(load(values.log_gains, 0, curve)))

    mean = filled(0)
    for knot in tree.order:
        along_line = load(values.vectors, tree.roots[knot], 0) * tree.rises[knot]
        offset = along_line + load(values.vectors, knot, 0) * tree.flexibility[knot]
        embedding = load(knots, tree.parents[knot], 0) + offset * gains[tree.curves[knot]]
        store(knots, knot, 0, embedding)
        mean += embedding * tree.frequencies[knot]
    store(knots, len(knots) - 1, 0, mean)

    for ball in range(len(values.centers)):
        center = load(values.centers, ball, 0)
        balls.norms[ball] = total(center * center)
        for axis in range(LANES):
            balls.center_columns[axis, ball] = f32(-2) * values.centers[ball, axis]
    for ball in range(0, len(values.centers), LANES):
        store(balls.sharpness, 0, ball, exp(load(values.log_sharpness, 0, ball)))
        store(balls.log_priors, 0, ball, load(values.log_priors, 0, ball))
        # A softmax over the classes.
        top, sums = load(values.share_logits, 0, ball), filled(0)
        for label in range(len(balls.shares)):
            top = maximum(top, load(values.share_logits, label, ball))
        for label in range(len(balls.shares)):
            share = exp(load(values.share_logits, label, ball) - top)
            store(balls.shares, label, ball, share)
            sums += share
        for label in range(len(balls.shares)):
            store(balls.shares, label, ball, load(balls.shares, label, ball) / sums)


@compiler(fastmath=True, allocates=False)
def embed_rows(
    located: LocatedRows, rows: np.ndarray, first_knots: np.ndarray, knots: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (rows, 32) with the embeddings of `rows`: Σ over the columns, less the mean embedding."""
    mean = load(knots, len(knots) - 1, 0)
    for place in range(len(rows)):
        embedding, row = filled(0), np.uint64(rows[place])
        for entry in range(located.starts[row], located.starts[row + np.uint64(1)]):
            knot = first_knots[located.curves[entry]] + located.segments[entry]
            low = load(knots, knot, 0)
            embedding += low + (load(knots, knot + 1, 0) - low) * located.fractions[entry]
        store(out, place, 0, embedding - mean)


@compiler(allocates=False)
def vote_on_rows(
    embeddings: np.ndarray,
    balls: SoftBalls,
    distances: np.ndarray,
    weights: np.ndarray,
    votes: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """Fill `votes` (rows, classes), and `nearest` (rows,) with the distance to the nearest ball.

    `embeddings` is padded to whole tiles. `distances` (TILE, balls) and `weights` (balls,) are scratch.
    """
    for start in range(0, len(votes), TILE):
        squared_distances(embeddings[start:], balls, distances)
        for row in range(min(TILE, len(votes) - start)):
            normaliser = f32(1) / weigh_balls(distances, row, balls, weights)
            for label in range(len(balls.shares)):
                votes[start + row, label] = weight_for_class(weights, balls.shares, label) * normaliser
            nearness = filled(-3e38)
            for ball in range(0, len(weights), LANES):
                nearness = maximum(nearness, 0 - load(distances, row, ball))
            nearest[start + row] = -largest(nearness)


@inner_loop
def squared_distances(embeddings: np.ndarray, balls: SoftBalls, out: np.ndarray) -> None:
    """Fill `out` (TILE, balls) with ‖z‖² + ‖c‖² − 2 z·c, for the first TILE embeddings."""
    for row in range(TILE):
        embedding = load(embeddings, row, 0)
        norm = total(embedding * embedding)
        for ball in range(0, len(balls.norms), LANES):
            store(out, row, ball, load(balls.norms, 0, ball) + norm)
    add_product(embeddings, balls.center_columns, out)


@inner_loop
def weigh_balls(distances: np.ndarray, row: int, balls: SoftBalls, out: np.ndarray) -> float:
    """Fill `out` (balls,) with one row's weights, up to a common factor, and return their sum.

    That row of `distances` comes in squared, and is replaced by its square root.
    """
    top = filled(-3e38)
    for ball in range(0, len(out), LANES):
        distance = sqrt(maximum(load(distances, row, ball), MIN_SQUARED_DISTANCE))
        store(distances, row, ball, distance)
        logit = load(balls.log_priors, 0, ball) - load(balls.sharpness, 0, ball) * distance
        store(out, 0, ball, logit)
        top = maximum(top, logit)
    top_logit, sums = largest(top), filled(0)
    for ball in range(0, len(out), LANES):
        weight = exp(load(out, 0, ball) - top_logit)
        store(out, 0, ball, weight)
        sums += weight
    return total(sums)


@inner_loop
def weight_for_class(weights: np.ndarray, shares: np.ndarray, label: int) -> float:
    """Return ``weights @ shares[label]``."""
    sums = filled(0)
    for ball in range(0, len(weights), LANES):
        sums += load(weights, 0, ball) * load(shares, label, ball)
    return total(sums)


@inner_loop
def add_product(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Do ``out += left[: len(out)] @ right``, four rows at a time.

    It is as quick as BLAS at these sizes, starts no threads, and gives a row one result in any batch.
    """
    for column in range(0, right.shape[1], LANES):
        for row in range(0, len(out), 4):
            a, b = load(out, row, column), load(out, row + 1, column)
            c, d = load(out, row + 2, column), load(out, row + 3, column)
            for inner in range(len(right)):
                factor = load(right, inner, column)
                a += factor * left[np.uint64(row), inner]
                b += factor * left[np.uint64(row + 1), inner]
                c += factor * left[np.uint64(row + 2), inner]
                d += factor * left[np.uint64(row + 3), inner]
            store(out, row, column, a)
            store(out, row + 1, column, b)
            store(out, row + 2, column, c)
            store(out, row + 3, column, d)
