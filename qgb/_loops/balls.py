"""The loops of `qgb.balls`, which has the formula.

`angles` is (rows, qubits); `seeds`, `groups` and `ball_of_row` are (rows,).
"""

import numpy as np

from qgb._core.jit import compiler


@compiler()
def claim_rows(
    angles: np.ndarray,
    seeds: np.ndarray,
    threshold: float,
    groups: np.ndarray,
    n_groups: int,
    max_groups: int,
    is_sorted: bool,
    is_euclidean: bool,
) -> int:
    """Let each unclaimed seed claim the unclaimed rows (group -1) whose fidelity reaches `threshold`.

    At distance δ, ``cos²(δ/2) ≤ fidelity ≤ exp(-δ²/4)``, so only a thin shell needs the cosines.
    `is_sorted` says that the rows are in order of their first angle. With `is_euclidean` a seed claims
    just the sphere inside that shell.
    """
    reach = 2 * np.arccos(np.sqrt(threshold))
    surely_in = reach**2 * (1 - 1e-9) if threshold > 0 else np.inf
    surely_out = -4 * np.log(threshold) * (1 + 1e-9) + 1e-14
    if is_euclidean:
        surely_in = surely_out = reach**2
    start, stop = 0, len(angles)
    for seed in seeds:
        if groups[seed] >= 0:
            continue
        center = angles[seed].astype(np.float64)
        if is_sorted:
            start = np.searchsorted(angles[:, 0], center[0] - reach - 1e-6)
            stop = np.searchsorted(angles[:, 0], center[0] + reach + 1e-6)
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


@compiler()
def ball_geometry(
    angles: np.ndarray, ball_of_row: np.ndarray, n_balls: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each ball's mean, its members' mean distance from that, and their number."""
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
