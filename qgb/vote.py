"""Section 2.3: the k nearest balls vote. By Equations 3 to 6:

    s[j]       = 1 / (1 + distance[j] + ε)
    weight[j]  = α · purity[j] · (s[j] − min s) / (max s − min s)
    prediction = the class whose balls have the greatest sum of weights

`neighbours`, `distances` and `weights` are (rows, k), with the nearest ball first.
"""

from collections.abc import Callable

import numpy as np

from qgb._core.base import Balls

EPSILON = 1e-8
# Distances closer than this are equal. It is well above the rounding in a centre or an angle.
_TIE = {np.dtype(np.float64): 1e-9, np.dtype(np.float32): 2e-6}

Search = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]


def nearest_balls(
    search: Search, angles: np.ndarray, k: int, balls: Balls, spare: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Return the k nearest balls and their distances. In a tie the purer ball leads, then the larger."""
    from qgb._loops import vote as loops

    neighbours, distances = search(angles, k + spare)
    loops.settle_ties(neighbours, distances, balls.purities, balls.sizes, _TIE[angles.dtype])
    # Where even the last one found ties for the k-th place, a better one may not have been found.
    if k + spare < len(balls) and (tied := distances[:, k - 1] == distances[:, -1]).any():
        neighbours[tied, :k], distances[tied, :k] = nearest_balls(search, angles[tied], k, balls, 4 * spare)
    return np.ascontiguousarray(neighbours[:, :k]), np.ascontiguousarray(distances[:, :k])


def vote_weights(
    neighbours: np.ndarray, distances: np.ndarray, balls: Balls, voting: str, alpha: float
) -> np.ndarray:
    """Return ``α · purity · normalised similarity``, by Equations 4-6. The ablations weigh every ball 1."""
    from qgb._loops import vote as loops

    if voting != "weighted":
        return np.ones_like(distances)
    return loops.similarity_weights(neighbours, distances, balls.purities, float(alpha), EPSILON)


def winners(neighbours: np.ndarray, weights: np.ndarray, balls: Balls, n_classes: int) -> np.ndarray:
    """Return each row's class, by Equation 3. A tie goes to the purest of the tied balls, then the first."""
    from qgb._loops import vote as loops

    return loops.tally(neighbours, weights, balls.labels, balls.purities, n_classes)


def class_shares(neighbours: np.ndarray, weights: np.ndarray, balls: Balls, n_classes: int) -> np.ndarray:
    """Return each class's share of the weight, with the winner of a tie lifted by one rounding step."""
    rows = np.arange(len(neighbours))
    slots = rows[:, None] * n_classes + balls.labels[neighbours]
    scores = np.bincount(slots.ravel(), weights.ravel(), len(rows) * n_classes).reshape(-1, n_classes)
    shares = scores / scores.sum(axis=1, keepdims=True)
    winner = winners(neighbours, weights, balls, n_classes)
    tied = shares.argmax(axis=1) != winner
    shares[tied, winner[tied]] = np.nextafter(shares[tied].max(axis=1), 1)
    return shares
