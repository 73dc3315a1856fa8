"""The loops of `qgb.search`, which has the formula.

`queries` is (rows, qubits), and `axes` (qubits, balls).
"""

import numpy as np

from qgb._core.jit import compiler


@compiler()
def nearest_centers(queries: np.ndarray, axes: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the k nearest centres, nearest first. `axes` holds the centres as columns."""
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


@compiler()
def nearest_of_few_centers(queries: np.ndarray, axes: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Do as `nearest_centers`, by counting each centre's rank: quadratic, but no branch is mispredicted."""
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
