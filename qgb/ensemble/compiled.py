"""The ensemble's inner loops. A point is one vector, and the balls come in whole vectors.

They allocate nothing and release the interpreter, so members train side by side on threads.
"""

import numpy as np

from qgb._core.jit import compiler
from qgb._core.simd import LANES, add_to, exp, filled, largest, load, maximum, sqrt, store, total
from qgb.adaptive.compiled import adam_step, project, project_backward
from qgb.ensemble.member import LEAST_SQUARED, TILE

_entry = compiler(_nrt=False)
_inner = compiler(_nrt=False, no_cpython_wrapper=True)
f32 = np.float32


@_inner
def _multiply(
    left: np.ndarray, n_rows: int, stride: int, step: int, right: np.ndarray, out: np.ndarray
) -> None:
    """``out += L @ right``, where ``L[i, j] = left[i * stride + j * step]``. Rows come in fours.

    It is as quick as BLAS at these sizes, starts no threads, and gives a row one result in any batch.
    """
    for column in range(0, right.shape[1], LANES):
        for row in range(0, n_rows, 4):
            a, b = load(out, row, column), load(out, row + 1, column)
            c, d = load(out, row + 2, column), load(out, row + 3, column)
            for inner in range(len(right)):
                factor, at = load(right, inner, column), row * stride + inner * step
                a += factor * left[np.uint64(at)]
                b += factor * left[np.uint64(at + stride)]
                c += factor * left[np.uint64(at + 2 * stride)]
                d += factor * left[np.uint64(at + 3 * stride)]
            store(out, row, column, a)
            store(out, row + 1, column, b)
            store(out, row + 2, column, c)
            store(out, row + 3, column, d)


@_inner
def _measure(
    points: np.ndarray,
    flat_points: np.ndarray,
    center_columns: np.ndarray,
    norms: np.ndarray,
    squared: np.ndarray,
) -> None:
    """The squared distance from each point of a tile to each ball. `center_columns` is -2 centresᵀ."""
    for row in range(TILE):
        point = load(points, row, 0)
        norm = total(point * point)
        for ball in range(0, len(norms), LANES):
            store(squared, row, ball, load(norms, 0, ball) + norm)
    _multiply(flat_points, len(squared), points.shape[1], np.int64(1), center_columns, squared)


@_inner
def _weigh(
    distances: np.ndarray, row: int, sharpness: np.ndarray, log_priors: np.ndarray, weights: np.ndarray
) -> float:
    """Fill `weights` with each ball's weight, and return their sum. Squared `distances` become plain."""
    top = filled(-3e38)
    for ball in range(0, len(weights), LANES):
        distance = sqrt(maximum(load(distances, row, ball), LEAST_SQUARED))
        store(distances, row, ball, distance)
        strength = load(log_priors, 0, ball) - load(sharpness, 0, ball) * distance
        store(weights, 0, ball, strength)
        top = maximum(top, strength)
    strongest, sums = largest(top), filled(0)
    for ball in range(0, len(weights), LANES):
        weight = exp(load(weights, 0, ball) - strongest)
        store(weights, 0, ball, weight)
        sums += weight
    return total(sums)


@_entry
def poll(
    points: np.ndarray,
    flat_points: np.ndarray,
    balls: tuple,
    distances: np.ndarray,
    weights: np.ndarray,
    votes: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """Fill `votes` with each class's share, and `nearest` with the distance to the nearest ball."""
    center_columns, norms, sharpness, log_priors, shares = balls
    for start in range(0, len(votes), TILE):
        _measure(points[start:], flat_points[start * LANES :], center_columns, norms, distances)
        for row in range(min(TILE, len(votes) - start)):
            scale = f32(1) / _weigh(distances, row, sharpness, log_priors, weights)
            for label in range(len(shares)):
                vote = filled(0)
                for ball in range(0, len(weights), LANES):
                    vote += load(weights, 0, ball) * load(shares, label, ball)
                votes[start + row, label] = total(vote) * scale
            nearness = filled(-3e38)
            for ball in range(0, len(weights), LANES):
                nearness = maximum(nearness, 0 - load(distances, row, ball))
            nearest[start + row] = -largest(nearness)


@_entry
def lay_out(tree: tuple, values: tuple, knots: np.ndarray, gains: np.ndarray, balls: tuple) -> None:
    """From the parameters, fill the `knots` and `balls` of a `Member`."""
    order, parents, roots, curves, rises, freedoms, usage = tree
    vectors, centers, logits, log_sharpness, log_priors, log_gains = values
    center_columns, norms, sharpness, priors, shares = balls
    for curve in range(0, len(gains), LANES):
        store(gains, 0, curve, exp(load(log_gains, 0, curve)))
    mean = filled(0)
    for knot in order:
        step = load(vectors, roots[knot], 0) * rises[knot] + load(vectors, knot, 0) * freedoms[knot]
        point = load(knots, parents[knot], 0) + step * gains[curves[knot]]
        store(knots, knot, 0, point)
        mean += point * usage[knot]
    store(knots, len(knots) - 1, 0, mean)
    for ball in range(len(centers)):
        center = load(centers, ball, 0)
        norms[ball] = total(center * center)
        for axis in range(LANES):
            center_columns[axis, ball] = f32(-2) * centers[ball, axis]
    for ball in range(0, len(centers), LANES):
        store(sharpness, 0, ball, exp(load(log_sharpness, 0, ball)))
        store(priors, 0, ball, load(log_priors, 0, ball))
        top, sums = load(logits, 0, ball), filled(0)
        for label in range(len(logits)):
            top = maximum(top, load(logits, label, ball))
        for label in range(len(logits)):
            share = exp(load(logits, label, ball) - top)
            store(shares, label, ball, share)
            sums += share
        for label in range(len(logits)):
            store(shares, label, ball, load(shares, label, ball) / sums)


@_inner
def _vote_backward(
    codes: np.ndarray,
    row_of: np.ndarray,
    floor: float,
    balls: tuple,
    gradient: tuple,
    distances: np.ndarray,
    weights: np.ndarray,
    pulls: np.ndarray,
    row_pulls: np.ndarray,
) -> None:
    """For a tile, and the loss -log(the true class's share of the vote, lifted by the floor).

    A pull is the loss's slope in a distance, over that distance. Each distance is replaced by its pull,
    negated. `pulls` and `row_pulls` sum them for each ball and row.
    """
    _, _, sharpness, log_priors, shares = balls
    _, _, d_shares, d_log_sharpness, d_log_priors, _ = gradient
    for row in range(TILE):
        scale = f32(1) / _weigh(distances, row, sharpness, log_priors, weights)
        label, vote = codes[row_of[row]], filled(0)
        for ball in range(0, len(weights), LANES):
            vote += load(weights, 0, ball) * load(shares, label, ball)
        share = total(vote) * scale
        lifted = (f32(1) - floor) * share + floor / f32(len(shares))
        scale *= (floor - f32(1)) / lifted
        row_pull = filled(0)
        for ball in range(0, len(weights), LANES):
            d_share = load(weights, 0, ball) * scale
            add_to(d_shares, label, ball, d_share)
            d_strength = d_share * (load(shares, label, ball) - share)
            add_to(d_log_priors, 0, ball, d_strength)
            d_distance, distance = 0 - d_strength * load(sharpness, 0, ball), load(distances, row, ball)
            add_to(d_log_sharpness, 0, ball, d_distance * distance)
            pull = d_distance / distance
            store(distances, row, ball, 0 - pull)
            add_to(pulls, 0, ball, pull)
            row_pull += pull
        row_pulls[row] = total(row_pull)


@_inner
def _lay_out_backward(
    tree: tuple,
    values: tuple,
    gradient: tuple,
    gains: np.ndarray,
    shares: np.ndarray,
    d_knots: np.ndarray,
    penalty: float,
) -> None:
    """The last row of `d_knots` is the gradient of the rows' mean. Clears `d_knots`."""
    order, parents, roots, curves, rises, freedoms, usage = tree
    vectors = values[0]
    d_vectors, _, d_logits, _, _, d_log_gains = gradient
    d_mean = load(d_knots, len(d_knots) - 1, 0)
    for place in range(len(order) - 1, -1, -1):
        knot = order[place]
        d_point = load(d_knots, knot, 0) + d_mean * usage[knot]
        add_to(d_knots, parents[knot], 0, d_point)
        d_step = d_point * gains[curves[knot]]
        step = load(vectors, roots[knot], 0) * rises[knot] + load(vectors, knot, 0) * freedoms[knot]
        d_log_gains[curves[knot]] += total(d_step * step)
        add_to(d_vectors, roots[knot], 0, d_step * rises[knot])
        add_to(d_vectors, knot, 0, d_step * freedoms[knot])
    for knot in range(len(d_knots)):
        store(d_knots, knot, 0, filled(0))
    for curve in range(0, len(gains), LANES):
        add_to(d_log_gains, 0, curve, load(gains, 0, curve) * penalty)
    for ball in range(0, shares.shape[1], LANES):
        mean = filled(0)
        for label in range(len(shares)):
            mean += load(shares, label, ball) * load(d_logits, label, ball)
        for label in range(len(shares)):
            store(d_logits, label, ball, load(shares, label, ball) * (load(d_logits, label, ball) - mean))


@_entry
def descend(
    task: tuple,
    tree: tuple,
    state: tuple,
    layout: tuple,
    row_work: tuple,
    ball_work: tuple,
    steps: tuple,
    penalty: float,
) -> None:
    """One step of Adam for each batch of rows, and the running average of the values.

    Each tile takes a window of `handicaps`, which makes some balls sit it out.
    """
    cells, first_knots, no_heights, codes, handicaps, floor = task
    values, gradient, adam, average = state
    knots, gains, balls = layout
    points, flat_points, d_points, d_knots = row_work
    distances, flat_distances, weights, pulls, row_pulls = ball_work
    batches, offsets, paces, blends = steps
    centers, d_centers, flat_values = values[1], gradient[1], adam[0]
    for step in range(len(batches)):
        lay_out(tree, values, knots, gains, balls)
        mean, d_mean = load(knots, len(knots) - 1, 0), filled(0)
        for start in range(0, batches.shape[1], TILE):
            rows = batches[step, start : start + TILE]
            project(cells, rows, no_heights, first_knots, knots, points)
            for row in range(TILE):
                add_to(points, row, 0, 0 - mean)
            for ball in range(0, len(centers), LANES):
                handicap = load(handicaps, 0, offsets[step] + start + ball)
                store(balls[3], 0, ball, load(values[4], 0, ball) - handicap)
            _measure(points, flat_points, balls[0], balls[1], distances)
            _vote_backward(codes, rows, floor, balls, gradient, distances, weights, pulls, row_pulls)
            # The gradient of a point is Σ pull · (point - centre), and that of a centre its opposite.
            for row in range(TILE):
                store(d_points, row, 0, load(points, row, 0) * row_pulls[row])
            _multiply(flat_distances, len(points), len(centers), np.int64(1), centers, d_points)
            _multiply(flat_distances, len(centers), np.int64(1), len(centers), points, d_centers)
            project_backward(cells, rows, no_heights, first_knots, knots, d_points, d_knots, no_heights)
            for row in range(TILE):
                d_mean = d_mean - load(d_points, row, 0)
        for ball in range(len(centers)):
            add_to(d_centers, ball, 0, load(centers, ball, 0) * pulls[ball])
            pulls[ball] = 0
        store(d_knots, len(d_knots) - 1, 0, d_mean)
        _lay_out_backward(tree, values, gradient, gains, balls[4], d_knots, penalty)
        adam_step(adam, paces[step])
        for place in range(len(average)):
            average[place] += blends[step] * (flat_values[place] - average[place])
