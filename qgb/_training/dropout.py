"""Dropout of balls: in training, balls are left out of the vote at random."""

import numpy as np

_DROPPED = 30.0  # exp(−30) of its weight is next to nothing, and keeps a vote finite if all are dropped.


def dropout_mask(shape: int | tuple[int, ...], rate: float, rng: np.random.Generator) -> np.ndarray:
    """Return a mask to subtract from log weights: 0 for a ball that votes, and large for one dropped."""
    return (rng.random(shape) < rate) * np.float32(_DROPPED)
