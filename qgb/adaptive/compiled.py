"""The adaptive classifier's inner loops. The ensemble shares the cells, their projection and Adam."""

import numpy as np

from qgb._core.jit import compiler
from qgb._core.simd import LANES, add_to, filled, load, store, total

# For loops over finite numbers only, whose sums may then be reordered and vectorised.
_vectorise = compiler(fastmath=True)
_in_place = compiler(fastmath=True, _nrt=False)  # Those that allocate nothing.
f32 = np.float32
unsigned = np.uint64  # Spares Numba's test for a negative index, which stops vectorisation.


@compiler(_nrt=False)
def locate(deviations: tuple, curves: tuple, cells: tuple) -> int:
    """Fill `cells` from a CSR matrix of deviations, and count them. Columns with no curve are left out.

    With no `columns`, the matrix is dense, and `medians` are still to be taken off.
    """
    values, columns, starts, medians = deviations
    curve_of_column, knots, gap_knots, is_category = curves
    kept_starts, kept_curves, segments, fractions = cells
    last, count = unsigned(knots.shape[1] - 1), unsigned(0)
    for row in range(len(starts) - 1):
        for cell in range(unsigned(starts[row]), unsigned(starts[row + 1])):
            column = unsigned(columns[cell]) if len(columns) else cell - unsigned(starts[row])
            value = values[cell] if len(columns) else values[cell] - medians[column]
            if value == 0 or curve_of_column[column] < 0:
                continue
            curve, segment, fraction = unsigned(curve_of_column[column]), 0, 0.0
            if value != value:
                segment = gap_knots[curve]
            elif is_category[curve]:
                segment = int(value)
            else:
                value = min(max(value, knots[curve, 0]), knots[curve, last])
                for knot in range(unsigned(1), last):
                    segment += knots[curve, knot] < value
                low, high = knots[curve, unsigned(segment)], knots[curve, unsigned(segment + 1)]
                fraction = (value - low) / (high - low)
            kept_curves[count], segments[count], fractions[count] = curve, segment, fraction
            count += unsigned(segment >= 0)
        kept_starts[row + 1] = count
    return int(count)


@_in_place
def project(
    cells: tuple,
    rows: np.ndarray,
    heights: np.ndarray,
    first_knots: np.ndarray,
    vectors: np.ndarray,
    points: np.ndarray,
) -> None:
    """Fill `points` with the sum of each row's cells, each a point on its column's path.

    With `first_knots`, `vectors` holds the point of every knot. Otherwise it holds one axis a path,
    along which the knots lie at their `heights`. Its width is a multiple of `LANES`.
    """
    starts, curves, segments, fractions = cells
    for axis in range(0, vectors.shape[1], LANES):
        for place in range(len(rows)):
            point, row = filled(0), unsigned(rows[place])
            for cell in range(starts[row], starts[row + unsigned(1)]):
                curve, segment, fraction = curves[cell], segments[cell], fractions[cell]
                if len(first_knots):
                    knot = first_knots[curve] + segment
                    low = load(vectors, knot, axis)
                    point += low + (load(vectors, knot + 1, axis) - low) * fraction
                else:
                    start = heights[curve, segment]
                    point += load(vectors, curve, axis) * (
                        start + fraction * (heights[curve, segment + 1] - start)
                    )
            store(points, place, axis, point)


@_in_place
def project_backward(
    cells: tuple,
    rows: np.ndarray,
    heights: np.ndarray,
    first_knots: np.ndarray,
    vectors: np.ndarray,
    d_points: np.ndarray,
    d_vectors: np.ndarray,
    d_heights: np.ndarray,
) -> None:
    """Carry a gradient back through `project`, adding to `d_vectors` and `d_heights`."""
    starts, curves, segments, fractions = cells
    for axis in range(0, vectors.shape[1], LANES):
        for place in range(len(rows)):
            d_point, row = load(d_points, place, axis), unsigned(rows[place])
            for cell in range(starts[row], starts[row + unsigned(1)]):
                curve, segment, fraction = curves[cell], segments[cell], fractions[cell]
                if len(first_knots):
                    knot = first_knots[curve] + segment
                    add_to(d_vectors, knot, axis, d_point * (f32(1) - fraction))
                    add_to(d_vectors, knot + 1, axis, d_point * fraction)
                else:
                    start = heights[curve, segment]
                    add_to(
                        d_vectors,
                        curve,
                        axis,
                        d_point * (start + fraction * (heights[curve, segment + 1] - start)),
                    )
                    d_height = total(d_point * load(vectors, curve, axis))
                    d_heights[curve, segment] += d_height - fraction * d_height
                    d_heights[curve, segment + 1] += fraction * d_height


@_vectorise
def strongest_balls(
    points: np.ndarray,
    center_columns: np.ndarray,
    sharpness: np.ndarray,
    log_priors: np.ndarray,
    found: np.ndarray,
    has_guess: bool,
) -> None:
    """Fill `found` with each point's balls of least ``sharpness * distance² - log_prior``.

    With `has_guess`, `found` holds an earlier answer, which rules most balls out at once.
    """
    n_axes, n_balls = center_columns.shape
    k = found.shape[1]
    costs, best = np.empty(n_balls, f32), np.empty(k, f32)
    for row in range(len(points)):
        costs[:] = 0
        # Four axes a pass, since the loads and stores of `costs` are what takes the time.
        for axis in range(0, n_axes - 3, 4):
            a, b, c, d = (
                points[row, axis],
                points[row, axis + 1],
                points[row, axis + 2],
                points[row, axis + 3],
            )
            for ball in range(n_balls):
                costs[ball] += (
                    (center_columns[axis, ball] - a) ** 2
                    + (center_columns[axis + 1, ball] - b) ** 2
                    + (center_columns[axis + 2, ball] - c) ** 2
                    + (center_columns[axis + 3, ball] - d) ** 2
                )
        for axis in range(n_axes - n_axes % 4, n_axes):
            a = points[row, axis]
            for ball in range(n_balls):
                costs[ball] += (center_columns[axis, ball] - a) ** 2
        for ball in range(n_balls):
            costs[ball] = sharpness[ball] * costs[ball] - log_priors[ball]

        bound = costs[0]
        if has_guess:
            bound = costs[found[row, 0]]
        for place in range(1, k):
            bound = max(bound, costs[found[row, place] if has_guess else place])
        count = 0
        for ball in range(n_balls):
            cost = costs[ball]
            if cost > bound or (count >= k and cost == bound):
                continue
            place = min(count, k - 1)
            while place > 0 and best[place - 1] > cost:
                best[place], found[row, place] = best[place - 1], found[row, place - 1]
                place -= 1
            best[place], found[row, place] = cost, ball
            count += 1
            if count >= k:
                bound = best[k - 1]


@_vectorise
def vote_backward(
    points: np.ndarray,
    codes: np.ndarray,
    voters: np.ndarray,
    handicaps: np.ndarray,
    balls: tuple,
    gradients: tuple,
    floor: float,
) -> np.ndarray:
    """The gradient of ``-Σ log(the true class's share of the vote + floor)`` for the points.

    `balls` is (centres, sharpness, log priors, labels). Gradients for the centres, the log of the
    sharpness and the log priors are added to `gradients`. `handicaps` lower the voters' log weights.
    """
    centers, sharpness, log_priors, labels = balls
    d_centers, d_log_sharpness, d_log_priors = gradients
    k, n_axes = voters.shape[1], points.shape[1]
    d_points = np.zeros(points.shape, f32)
    costs, weights = np.empty(k, f32), np.empty(k, f32)
    for row in range(len(points)):
        top = f32(-3e38)
        for place in range(k):
            ball, squared = voters[row, place], f32(0)
            for axis in range(n_axes):
                squared += (points[row, axis] - centers[ball, axis]) ** 2
            costs[place] = sharpness[ball] * squared
            weights[place] = log_priors[ball] - costs[place] - handicaps[row, place]
            top = max(top, weights[place])
        whole, right = f32(0), f32(0)
        for place in range(k):
            # Bounded below, because denormal numbers are slow.
            weights[place] = np.exp(max(weights[place] - top, f32(-25)))
            whole += weights[place]
            if labels[voters[row, place]] == codes[row]:
                right += weights[place]
        share = right / whole
        for place in range(k):
            ball = voters[row, place]
            pull = weights[place] / whole * (share - f32(labels[ball] == codes[row])) / (share + f32(floor))
            if abs(pull) < 1e-5:
                continue
            d_log_priors[ball] += pull
            d_log_sharpness[ball] -= pull * costs[place]
            pull *= f32(2) * sharpness[ball]
            for axis in range(n_axes):
                step = pull * (points[row, axis] - centers[ball, axis])
                d_centers[ball, axis] += step
                d_points[row, axis] -= step
    return d_points


@_in_place
def adam_step(state: tuple, pace: float) -> None:
    """One step of Adam with decoupled weight decay. Clears the gradient for the next batch."""
    values, gradient, mean, square, rates, decays = state
    for place in range(len(values)):
        slope = gradient[place] + f32(1e-12)  # Keeps idle moments out of the denormal range.
        mean[place] = f32(0.9) * mean[place] + f32(0.1) * slope
        square[place] = f32(0.99) * square[place] + f32(0.01) * slope * slope
        direction = mean[place] / (np.sqrt(square[place]) + f32(1e-4)) + decays[place] * values[place]
        values[place] -= f32(pace) * rates[place] * direction
        gradient[place] = 0


@_vectorise
def fidelity_weights(
    angles: np.ndarray,
    voters: np.ndarray,
    center_cosines: np.ndarray,
    center_sines: np.ndarray,
    powers: np.ndarray,
    log_priors: np.ndarray,
) -> np.ndarray:
    """``prior * fidelity ** power`` of each voter, as a share of its row's total.

    The centres come as the amplitudes of their qubits, so that a voter costs no cosine.
    """
    n_axes = angles.shape[1]
    weights, cosines, sines = np.empty(voters.shape), np.empty(n_axes), np.empty(n_axes)
    for row in range(len(angles)):
        for axis in range(n_axes):
            cosines[axis], sines[axis] = np.cos(angles[row, axis] / 2), np.sin(angles[row, axis] / 2)
        top, whole = -1e300, 0.0
        for place in range(voters.shape[1]):
            ball, overlap = voters[row, place], 1.0
            for axis in range(n_axes):
                overlap *= cosines[axis] * center_cosines[ball, axis] + sines[axis] * center_sines[ball, axis]
            weights[row, place] = log_priors[ball] + 2 * powers[ball] * np.log(max(overlap, 1e-300))
            top = max(top, weights[row, place])
        for place in range(voters.shape[1]):
            weights[row, place] = np.exp(max(weights[row, place] - top, -600.0))
            whole += weights[row, place]
        for place in range(voters.shape[1]):
            weights[row, place] /= whole
    return weights
