"""Adam with decoupled weight decay, over parameters of many shapes held in one flat array."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

SITTING_OUT = 30.0  # Taken off the log weight of a ball that is dropped from a step.


def aligned(*shape: int) -> np.ndarray:
    """Float32 zeros that start on a cache line, where a whole vector loads in half the time."""
    size = math.prod(shape)
    memory = np.zeros(size + 16, np.float32)
    start = -memory.__array_interface__["data"][0] % 64 // 4
    return memory[start : start + size].reshape(shape)


def views_of(flat: np.ndarray, like: Any) -> Any:
    """`flat`, cut into a named tuple of arrays shaped as those of `like`."""
    parts = np.split(flat, np.cumsum([part.size for part in like])[:-1])
    return type(like)(*(part.reshape(model.shape) for part, model in zip(parts, like, strict=True)))


class Descent:
    """`values` and `gradient` are shaped like `start`. `settings` give each part's rate and decay."""

    def __init__(self, start: Any, settings: Mapping[str, tuple[Any, Any]]) -> None:
        size = sum(part.size for part in start)
        # The arguments of `compiled.adam_step`: values, gradient, its mean and square, rates, decays.
        self.state = tuple(aligned(size) for _ in range(6))
        self.values, self.gradient, _, _, rates, decays = (views_of(flat, start) for flat in self.state)
        for name, value, rate, decay in zip(start._fields, self.values, rates, decays, strict=True):
            value[...] = getattr(start, name)
            rate[...], decay[...] = settings[name]


def paces(schedule: np.ndarray) -> np.ndarray:
    """A schedule of rates for the steps from the first on, corrected for Adam's moments starting at zero."""
    steps = np.arange(1, len(schedule) + 1)
    return (schedule * (1 - 0.99**steps) ** 0.5 / (1 - 0.9**steps)).astype(np.float32)
