"""The stages' inner loops, compiled by Numba. Imported at the first fit, and cached on disk.

Rows here are a few numbers wide, where NumPy spends its time on temporaries and short inner loops.
"""

import numpy as np

from qgb.jit import compiler

_compile = compiler()


@_compile
def count_classes(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How often each code occurs, and the first row that has it."""
    counts = np.zeros(codes.max() + 1, np.int64)
    first_rows = np.zeros_like(counts)
    for row in range(len(codes) - 1, -1, -1):
        counts[codes[row]] += 1
        first_rows[codes[row]] = row
    return counts, first_rows


@_compile
def class_residuals(
    block: np.ndarray, codes: np.ndarray, anchors: np.ndarray, scale: np.ndarray, sums: np.ndarray
) -> np.ndarray:
    """``(block - anchors[codes]) * scale``, also added into each class's row of `sums`."""
    residuals = np.empty(block.shape)
    for row in range(len(block)):
        code = np.uint32(codes[row])
        for column in range(block.shape[1]):
            residual = (block[row, column] - anchors[code, column]) * scale[column]
            residuals[row, column] = residual
            sums[code, column] += residual
    return residuals


@_compile
def add_offset(values: np.ndarray, offset: np.ndarray, out: np.ndarray) -> bool:
    """Write ``values + offset`` to `out`, and say whether all of it is finite."""
    finite = True
    for axis in range(values.shape[1]):
        for row in range(len(values)):
            out[row, axis] = values[row, axis] + offset[axis]
            finite &= abs(out[row, axis]) < np.inf
    return finite


# Sums may be reordered, so that they vectorise; NaN and infinity still carry through.
@compiler(fastmath={"reassoc", "contract"})
def project(block: np.ndarray, axes: np.ndarray, offset: np.ndarray, out: np.ndarray) -> bool:
    """As `add_offset` of ``block @ axes.T``."""
    finite = True
    for row in range(len(block)):
        for axis in range(len(axes)):
            total = 0.0
            for column in range(block.shape[1]):
                total += block[row, column] * axes[axis, column]
            out[row, axis] = total + offset[axis]
            finite &= abs(out[row, axis]) < np.inf
    return finite


@_compile
def column_ranges(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.full(values.shape[1], np.inf), np.full(values.shape[1], -np.inf)
    for row in range(len(values)):
        for axis in range(values.shape[1]):
            if values[row, axis] < low[axis]:
                low[axis] = values[row, axis]
            if values[row, axis] > high[axis]:
                high[axis] = values[row, axis]
    return low, high


@_compile
def scale_to_angles(values: np.ndarray, low: np.ndarray, span: np.ndarray) -> None:
    for row in range(len(values)):
        for axis in range(values.shape[1]):
            values[row, axis] = (values[row, axis] - low[axis]) / span[axis] * np.pi


@_compile
def claim_rows(
    angles: np.ndarray,
    seeds: np.ndarray,
    threshold: float,
    groups: np.ndarray,
    n_groups: int,
    max_groups: int,
    is_sorted: bool,
) -> int:
    """Let each unclaimed seed claim the unclaimed rows (group -1) whose fidelity reaches `threshold`.

    At distance δ, ``cos²(δ/2) ≤ fidelity ≤ exp(-δ²/4)``, so only a thin shell needs the cosines.
    `is_sorted` says that the rows are in order of their first angle.
    """
    reach = 2 * np.arccos(np.sqrt(threshold))
    surely_in = reach**2 * (1 - 1e-9) if threshold > 0 else np.inf
    surely_out = -4 * np.log(threshold) * (1 + 1e-9) + 1e-14
    start, stop = 0, len(angles)
    for seed in seeds:
        if groups[seed] >= 0:
            continue
        center = angles[seed].astype(np.float64)
        if is_sorted:
            start = _first_at_least(angles, center[0] - reach - 1e-6)
            stop = _first_at_least(angles, center[0] + reach + 1e-6)
        groups[seed] = n_groups
        for row in range(np.uint64(start), np.uint64(stop)):
            if groups[row] >= 0:
                continue
            squared = 0.0
            for axis in range(len(center)):
                squared += (angles[row, axis] - center[axis]) ** 2
                if axis % 4 == 3 and squared > surely_out:
                    break
            if squared > surely_out:
                continue
            overlap = 1.0
            if squared > surely_in:
                for axis in range(len(center)):
                    overlap *= np.cos((angles[row, axis] - center[axis]) / 2)
            if overlap**2 >= threshold:
                groups[row] = n_groups
        n_groups += 1
        if n_groups == max_groups:
            break
    return n_groups


@_compile
def _first_at_least(angles: np.ndarray, value: float) -> int:
    low, high = 0, len(angles)
    while low < high:
        middle = (low + high) // 2
        if angles[middle, 0] < value:
            low = middle + 1
        else:
            high = middle
    return low


@_compile
def ball_geometry(
    angles: np.ndarray, ball_of_row: np.ndarray, n_balls: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each ball's mean, its members' mean distance from that, and their number."""
    centers = np.zeros((n_balls, angles.shape[1]))
    radii, sizes = np.zeros(n_balls), np.zeros(n_balls, np.int64)
    for row in range(len(angles)):
        ball = ball_of_row[row]
        sizes[ball] += 1
        for axis in range(angles.shape[1]):
            centers[ball, axis] += angles[row, axis]
    for ball in range(n_balls):
        for axis in range(angles.shape[1]):
            centers[ball, axis] /= sizes[ball]
    for row in range(len(angles)):
        ball = ball_of_row[row]
        squared = 0.0
        for axis in range(angles.shape[1]):
            squared += (angles[row, axis] - centers[ball, axis]) ** 2
        radii[ball] += np.sqrt(squared) / sizes[ball]
    return centers, radii, sizes


@_compile
def nearest_centers(queries: np.ndarray, axes: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """The k nearest centres, nearest first. `axes` holds the centres as columns."""
    n_axes, n_centers = axes.shape
    found, distances = np.empty((len(queries), k), np.int64), np.empty((len(queries), k))
    squared = np.empty(n_centers)
    for row in range(len(queries)):
        for center in range(n_centers):
            squared[center] = (axes[0, center] - queries[row, 0]) ** 2
        for axis in range(1, n_axes):
            angle = queries[row, axis]
            for center in range(n_centers):
                squared[center] += (axes[axis, center] - angle) ** 2
        worst = np.inf
        for center in range(n_centers):
            if center >= k and squared[center] >= worst:
                continue
            place = min(center, k - 1)
            while place > 0 and distances[row, place - 1] > squared[center]:
                distances[row, place], found[row, place] = distances[row, place - 1], found[row, place - 1]
                place -= 1
            distances[row, place], found[row, place] = squared[center], center
            worst = distances[row, k - 1]
    return found, np.sqrt(distances)


@_compile
def nearest_of_few_centers(queries: np.ndarray, axes: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """As `nearest_centers`, by counting each centre's rank: quadratic, but with no branch to mispredict."""
    n_rows, n_centers = len(queries), axes.shape[1]
    # The spare last slot takes every centre that is not among the k nearest.
    spare = n_rows * k
    found, distances = np.empty(spare + 1, np.int64), np.empty(spare + 1)
    squared, slots = np.zeros((n_centers, n_rows)), np.empty(n_rows, np.int64)
    for axis in range(len(axes)):
        angles = queries[:, axis].copy()
        for center in range(n_centers):
            angle = axes[axis, center]
            for row in range(n_rows):
                squared[center, row] += (angle - angles[row]) ** 2
    for center in range(n_centers):
        slots[:] = 0
        for other in range(center):
            for row in range(n_rows):
                slots[row] += squared[other, row] <= squared[center, row]
        for other in range(center + 1, n_centers):
            for row in range(n_rows):
                slots[row] += squared[other, row] < squared[center, row]
        for row in range(n_rows):
            slots[row] = row * k + slots[row] if slots[row] < k else spare
        for row in range(n_rows):
            slot = np.uint64(slots[row])
            found[slot], distances[slot] = center, squared[center, row]
    return found[:spare].reshape(n_rows, k), np.sqrt(distances[:spare]).reshape(n_rows, k)


@_compile
def settle_ties(
    neighbours: np.ndarray, distances: np.ndarray, purities: np.ndarray, sizes: np.ndarray, tolerance: float
) -> None:
    """Make distances equal that differ by rounding alone, and put the purer, then larger, of those first."""
    for row in range(len(neighbours)):
        start = 0
        for place in range(1, neighbours.shape[1]):
            if not distances[row, place] - distances[row, start] <= tolerance:
                start = place
                continue
            distances[row, place] = distances[row, start]
            ball, slot = neighbours[row, place], place
            while slot > start:
                other = neighbours[row, slot - 1]
                if (purities[other], sizes[other], -other) > (purities[ball], sizes[ball], -ball):
                    break
                neighbours[row, slot] = other
                slot -= 1
            neighbours[row, slot] = ball


@_compile
def similarity_weights(
    neighbours: np.ndarray, distances: np.ndarray, purities: np.ndarray, alpha: float, epsilon: float
) -> np.ndarray:
    weights = 1 / (1 + distances + epsilon)
    k = weights.shape[1]
    for row in range(len(weights)):
        high, low = weights[row, 0], weights[row, k - 1]
        for place in range(k):
            normalised = (weights[row, place] - low) / (high - low) if high > low else 1.0
            weights[row, place] = purities[np.uint64(neighbours[row, place])] * normalised * alpha
    return weights


@_compile
def tally(
    neighbours: np.ndarray, weights: np.ndarray, labels: np.ndarray, purities: np.ndarray, n_classes: int
) -> np.ndarray:
    winners = np.empty(len(neighbours), np.int64)
    scores = np.zeros(n_classes)
    k = neighbours.shape[1]
    for row in range(len(neighbours)):
        for place in range(k):
            scores[np.uint64(labels[np.uint64(neighbours[row, place])])] += weights[row, place]
        best_score, best_purity = 0.0, -1.0
        for place in range(k):
            best_score = max(best_score, scores[np.uint64(labels[np.uint64(neighbours[row, place])])])
        for place in range(k):
            ball = np.uint64(neighbours[row, place])
            # Equal sums can round apart.
            if scores[np.uint64(labels[ball])] >= best_score * (1 - 1e-12) and purities[ball] > best_purity:
                best_purity, winners[row] = purities[ball], labels[ball]
        for place in range(k):
            scores[np.uint64(labels[np.uint64(neighbours[row, place])])] = 0.0
    return winners
