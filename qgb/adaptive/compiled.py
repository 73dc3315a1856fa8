"""The adaptive classifier's inner loops. `training` and `model` have the formulas; `d_x` is ∂L/∂x.

They meet finite numbers only, so their sums may be reordered and vectorised (`fastmath`).
"""

import numpy as np

from qgb._core.jit import compiler
from qgb._core.simd import add_to, filled, load, store, total
from qgb._core.vectors import LANES
from qgb._training.arrays import LocatedRows
from qgb.adaptive.arrays import LabelledBalls, PlanParameters

f32 = np.float32


@compiler(fastmath=True, allocates=False)
def fill_embeddings(
    located: LocatedRows, rows: np.ndarray, heights: np.ndarray, axes: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with what `embedding.embed` returns. It and `axes` are a multiple of `LANES` wide."""
    for axis in range(0, axes.shape[1], LANES):
        for place in range(len(rows)):
            embedding, row = filled(0), np.uint64(rows[place])
            for entry in range(located.starts[row], located.starts[row + np.uint64(1)]):
                curve, segment = located.curves[entry], located.segments[entry]
                fraction = located.fractions[entry]
                low = heights[curve, segment]
                embedding += load(axes, curve, axis) * (low + fraction * (heights[curve, segment + 1] - low))
            store(out, place, axis, embedding)


@compiler(fastmath=True, allocates=False)
def add_embedding_gradient(
    located: LocatedRows,
    rows: np.ndarray,
    heights: np.ndarray,
    axes: np.ndarray,
    d_embeddings: np.ndarray,
    d_heights: np.ndarray,
    d_axes: np.ndarray,
) -> None:
    """Carry `d_embeddings` back through `fill_embeddings`, adding to `d_heights` and `d_axes`."""
    for axis in range(0, axes.shape[1], LANES):
        for place in range(len(rows)):
            d_embedding, row = load(d_embeddings, place, axis), np.uint64(rows[place])
            for entry in range(located.starts[row], located.starts[row + np.uint64(1)]):
                curve, segment = located.curves[entry], located.segments[entry]
                fraction = located.fractions[entry]
                low = heights[curve, segment]
                height = low + fraction * (heights[curve, segment + 1] - low)
                add_to(d_axes, curve, axis, d_embedding * height)
                d_height = total(d_embedding * load(axes, curve, axis))
                d_heights[curve, segment] += d_height - fraction * d_height
                d_heights[curve, segment + 1] += fraction * d_height


@compiler(fastmath=True)
def fill_strongest_balls(
    embeddings: np.ndarray,
    center_columns: np.ndarray,
    sharpness: np.ndarray,
    log_priors: np.ndarray,
    found: np.ndarray,
    has_guess: bool,
) -> None:
    """Fill `found` (rows, k) with each row's balls of least ``sharpness * distance² - log_prior``.

    `embeddings` is (rows, axes), and `center_columns` (axes, balls). With `has_guess`, `found` holds an
    earlier answer, which rules most balls out at once.
    """
    n_axes, n_balls = center_columns.shape
    k = found.shape[1]
    costs, best = np.empty(n_balls, f32), np.empty(k, f32)
    for row in range(len(embeddings)):
        costs[:] = 0
        # Four axes a pass, since the loads and stores of `costs` are what takes the time.
        for axis in range(0, n_axes - 3, 4):
            a, b = embeddings[row, axis], embeddings[row, axis + 1]
            c, d = embeddings[row, axis + 2], embeddings[row, axis + 3]
            for ball in range(n_balls):
                costs[ball] += (
                    (center_columns[axis, ball] - a) ** 2
                    + (center_columns[axis + 1, ball] - b) ** 2
                    + (center_columns[axis + 2, ball] - c) ** 2
                    + (center_columns[axis + 3, ball] - d) ** 2
                )
        for axis in range(n_axes - n_axes % 4, n_axes):
            a = embeddings[row, axis]
            for ball in range(n_balls):
                costs[ball] += (center_columns[axis, ball] - a) ** 2
        for ball in range(n_balls):
            costs[ball] = sharpness[ball] * costs[ball] - log_priors[ball]

        bound = costs[found[row, 0]] if has_guess else costs[0]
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


@compiler(fastmath=True)
def vote_backward(
    embeddings: np.ndarray,
    codes: np.ndarray,
    voters: np.ndarray,
    dropout_mask: np.ndarray,
    balls: LabelledBalls,
    gradient: PlanParameters,
    epsilon: float,
) -> np.ndarray:
    """Return the gradient of the loss in the embeddings (rows, axes), and add the balls' own to `gradient`.

    `voters` and `dropout_mask` are (rows, k), and `codes` (rows,).
    """
    centers, sharpness, log_priors, labels = balls
    d_centers, d_log_sharpness, d_log_priors = gradient.centers, gradient.log_sharpness, gradient.log_priors
    k, n_axes = voters.shape[1], embeddings.shape[1]
    d_embeddings = np.zeros(embeddings.shape, f32)
    costs, weights = np.empty(k, f32), np.empty(k, f32)
    for row in range(len(embeddings)):
        top = f32(-3e38)
        for place in range(k):
            ball, squared = voters[row, place], f32(0)
            for axis in range(n_axes):
                squared += (embeddings[row, axis] - centers[ball, axis]) ** 2
            costs[place] = sharpness[ball] * squared
            weights[place] = log_priors[ball] - costs[place] - dropout_mask[row, place]
            top = max(top, weights[place])
        sum_of_weights, own_class = f32(0), f32(0)
        for place in range(k):
            # Bounded below, because denormal numbers are slow.
            weights[place] = np.exp(max(weights[place] - top, f32(-25)))
            sum_of_weights += weights[place]
            if labels[voters[row, place]] == codes[row]:
                own_class += weights[place]
        share = own_class / sum_of_weights
        for place in range(k):
            ball = voters[row, place]
            error = share - f32(labels[ball] == codes[row])
            d_logit = weights[place] / sum_of_weights * error / (share + f32(epsilon))
            if abs(d_logit) < 1e-5:
                continue
            d_log_priors[ball] += d_logit
            d_log_sharpness[ball] -= d_logit * costs[place]
            pull = d_logit * (f32(2) * sharpness[ball])
            for axis in range(n_axes):
                step = pull * (embeddings[row, axis] - centers[ball, axis])
                d_centers[ball, axis] += step
                d_embeddings[row, axis] -= step
    return d_embeddings


@compiler(fastmath=True)
def fidelity_weights(
    angles: np.ndarray,
    voters: np.ndarray,
    center_cosines: np.ndarray,
    center_sines: np.ndarray,
    powers: np.ndarray,
    log_priors: np.ndarray,
) -> np.ndarray:
    """Return ``prior * fidelity ** power`` for each voter, as a share of its row's total.

    `angles` is (rows, qubits), and `voters` and the result (rows, k). The centres come as the amplitudes of
    their qubits, (balls, qubits), so that a voter costs no cosine.
    """
    n_axes = angles.shape[1]
    weights, cosines, sines = np.empty(voters.shape), np.empty(n_axes), np.empty(n_axes)
    for row in range(len(angles)):
        for axis in range(n_axes):
            cosines[axis], sines[axis] = np.cos(angles[row, axis] / 2), np.sin(angles[row, axis] / 2)
        top, sum_of_weights = -1e300, 0.0
        for place in range(voters.shape[1]):
            ball, overlap = voters[row, place], 1.0
            for axis in range(n_axes):
                overlap *= cosines[axis] * center_cosines[ball, axis] + sines[axis] * center_sines[ball, axis]
            weights[row, place] = log_priors[ball] + 2 * powers[ball] * np.log(max(overlap, 1e-300))
            top = max(top, weights[row, place])
        for place in range(voters.shape[1]):
            weights[row, place] = np.exp(max(weights[row, place] - top, -600.0))
            sum_of_weights += weights[row, place]
        for place in range(voters.shape[1]):
            weights[row, place] /= sum_of_weights
    return weights
