"""Arrays that suit the vector instructions of `simd`. This module does not import Numba, which is slow."""

import math

import numpy as np

LANES = 32  # The float32 numbers in one vector.


def round_up_to_lanes(count: int) -> int:
    return count + -count % LANES


def aligned_zeros(*shape: int) -> np.ndarray:
    """Return float32 zeros that start on a cache line, where a whole vector loads in half the time."""
    size = math.prod(shape)
    memory = np.zeros(size + 16, np.float32)
    start = -memory.__array_interface__["data"][0] % 64 // 4
    return memory[start : start + size].reshape(shape)


def aligned_copy(array: np.ndarray) -> np.ndarray:
    copy = aligned_zeros(*array.shape)
    copy[...] = array
    return copy
