"""The loops of `qgb.vote`, which has the formula.

`neighbours`, `distances` and `weights` are (rows, k).
"""

import numpy as np

from qgb._core.jit import compiler


@compiler()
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


@compiler()
def similarity_weights(
    neighbours: np.ndarray, distances: np.ndarray, purities: np.ndarray, alpha: float, epsilon: float
) -> np.ndarray:
    """Return the weights (rows, k) of `qgb.vote`'s formula. If all k are equally near, all count in full."""
    weights = 1 / (1 + distances + epsilon)
    k = weights.shape[1]
    for row in range(len(weights)):
        high, low = weights[row, 0], weights[row, k - 1]
        for place in range(k):
            normalised = (weights[row, place] - low) / (high - low) if high > low else 1.0
            weights[row, place] = purities[np.uint64(neighbours[row, place])] * normalised * alpha
    return weights


@compiler()
def tally(
    neighbours: np.ndarray, weights: np.ndarray, labels: np.ndarray, purities: np.ndarray, n_classes: int
) -> np.ndarray:
    """Return each row's winning class. `labels` and `purities` are (balls,)."""
    winners = np.empty(len(neighbours), np.int64)
    scores = np.zeros(n_classes)
    k = neighbours.shape[1]
    for row in range(len(neighbours)):
        # Usually the nearest ball's class has a clear majority, and no other class need be counted.
        nearest_label, lead = labels[np.uint64(neighbours[row, 0])], 0.0
        for place in range(k):
            agrees = labels[np.uint64(neighbours[row, place])] == nearest_label
            lead += weights[row, place] * (1.0 if agrees else -1.000001)
        if lead > 0:
            winners[row] = nearest_label
            continue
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
