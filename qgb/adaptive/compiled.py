"""The adaptive classifier's inner loops, compiled by Numba at the first fit and cached on disk."""

import numpy as np

from qgb.jit import compiler

_compile = compiler()
# For loops over finite numbers only, whose sums may then be reordered and vectorised.
_vectorise = compiler(fastmath=True)
f32 = np.float32
unsigned = np.uint64  # Spares Numba's test for a negative index, which stops vectorisation.


@_compile
def dense_deviations(block: np.ndarray, medians: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``block - medians`` as the values, columns and row starts of a CSR matrix."""
    values, columns = np.empty(block.size), np.empty(block.size, np.int32)
    starts = np.zeros(len(block) + 1, np.int64)
    count = 0
    for row in range(len(block)):
        for column in range(block.shape[1]):
            deviation = block[row, column] - medians[column]
            values[unsigned(count)], columns[unsigned(count)] = deviation, column
            count += deviation != 0
        starts[row + 1] = count
    return values[:count], columns[:count], starts


@_compile
def locate(
    values: np.ndarray,
    columns: np.ndarray,
    starts: np.ndarray,
    curve_of_column: np.ndarray,
    knots: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of `curves.Cells` for a CSR matrix of deviations. Columns with no curve are left out."""
    curves, segments = np.empty(len(values), np.uint32), np.empty(len(values), np.uint8)
    fractions, kept_starts = np.empty(len(values), f32), np.zeros(len(starts), np.uint64)
    last, count = knots.shape[1] - 1, 0
    for row in range(len(starts) - 1):
        for cell in range(starts[row], starts[row + 1]):
            if curve_of_column[columns[cell]] < 0:
                continue
            curve = unsigned(curve_of_column[columns[cell]])
            value = min(max(values[cell], knots[curve, 0]), knots[curve, last])
            segment = 0
            for knot in range(1, last):
                segment += knots[curve, knot] < value
            low, high = knots[curve, segment], knots[curve, segment + 1]
            curves[count], segments[count], fractions[count] = curve, segment, (value - low) / (high - low)
            count += 1
        kept_starts[row + 1] = count
    return kept_starts, curves[:count], segments[:count], fractions[:count]


@_vectorise
def project(cells: tuple, rows: np.ndarray, heights: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Some rows, sent through the curves and then along the axes."""
    starts, curves, segments, fractions = cells
    points = np.zeros((len(rows), axes.shape[1]), f32)
    for place in range(len(rows)):
        for cell in range(starts[rows[place]], starts[rows[place] + 1]):
            curve, segment = curves[cell], segments[cell]
            low = heights[curve, segment]
            height = low + fractions[cell] * (heights[curve, segment + 1] - low)
            for axis in range(axes.shape[1]):
                points[place, axis] += height * axes[curve, axis]
    return points


@_vectorise
def project_backward(
    cells: tuple,
    rows: np.ndarray,
    heights: np.ndarray,
    axes: np.ndarray,
    d_points: np.ndarray,
    d_axes: np.ndarray,
) -> np.ndarray:
    """Carry a gradient back through `project`: add to `d_axes`, and return that of the heights."""
    starts, curves, segments, fractions = cells
    d_heights = np.zeros(heights.shape, f32)
    for place in range(len(rows)):
        for cell in range(starts[rows[place]], starts[rows[place] + 1]):
            curve, segment, fraction = curves[cell], segments[cell], fractions[cell]
            low = heights[curve, segment]
            height = low + fraction * (heights[curve, segment + 1] - low)
            d_height = f32(0)
            for axis in range(axes.shape[1]):
                d_height += d_points[place, axis] * axes[curve, axis]
                d_axes[curve, axis] += d_points[place, axis] * height
            d_heights[curve, segment] += d_height - fraction * d_height
            d_heights[curve, segment + 1] += fraction * d_height
    return d_heights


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
        total, right = f32(0), f32(0)
        for place in range(k):
            # Bounded below, because denormal numbers are slow.
            weights[place] = np.exp(max(weights[place] - top, f32(-25)))
            total += weights[place]
            if labels[voters[row, place]] == codes[row]:
                right += weights[place]
        share = right / total
        for place in range(k):
            ball = voters[row, place]
            pull = weights[place] / total * (share - f32(labels[ball] == codes[row])) / (share + f32(floor))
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


@_vectorise
def adam_step(
    values: np.ndarray,
    gradient: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    rates: np.ndarray,
    decays: np.ndarray,
    pace: float,
) -> None:
    """One step of Adam with decoupled weight decay. Clears `gradient` for the next batch."""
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
        top, total = -1e300, 0.0
        for place in range(voters.shape[1]):
            ball, overlap = voters[row, place], 1.0
            for axis in range(n_axes):
                overlap *= cosines[axis] * center_cosines[ball, axis] + sines[axis] * center_sines[ball, axis]
            weights[row, place] = log_priors[ball] + 2 * powers[ball] * np.log(max(overlap, 1e-300))
            top = max(top, weights[row, place])
        for place in range(voters.shape[1]):
            weights[row, place] = np.exp(max(weights[row, place] - top, -600.0))
            total += weights[row, place]
        for place in range(voters.shape[1]):
            weights[row, place] /= total
    return weights
