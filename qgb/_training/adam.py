"""Adam with decoupled weight decay (AdamW). At step t, for a parameter θ with the gradient g:

    m ← 0.9 m + 0.1 g
    v ← 0.99 v + 0.01 g²
    θ ← θ − rate_factor[t] · learning_rate · (m / (√v + 1e-4) + weight_decay · θ)

The bias correction is part of rate_factor, so here it scales the weight decay too.
Parameters of all shapes lie in one flat array, so that a step is one loop: `compiled.adam_step`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qgb._core.vectors import aligned_zeros
from qgb._training.arrays import AdamState


class Adam:
    """The parameters that Adam moves, with their gradient and moments.

    `start` is a named tuple of arrays, and `settings` gives each its learning rate and weight decay.
    `values` and `gradient` are named tuples like `start`, whose arrays are views into the flat `state`.
    """

    def __init__(self, start: Any, settings: Mapping[str, tuple[float, float]]) -> None:
        size = sum(part.size for part in start)
        self.state = AdamState(*(aligned_zeros(size) for _ in AdamState._fields))
        self.values, self.gradient, _, _, rates, decays = (unflatten(flat, start) for flat in self.state)
        for name, value, rate, decay in zip(start._fields, self.values, rates, decays, strict=True):
            value[...] = getattr(start, name)
            rate[...], decay[...] = settings[name]


def unflatten(flat: np.ndarray, like: Any) -> Any:
    """Return views into `flat`, as a named tuple of arrays shaped like those of `like`."""
    parts = np.split(flat, np.cumsum([part.size for part in like])[:-1])
    return type(like)(*(part.reshape(model.shape) for part, model in zip(parts, like, strict=True)))


def with_bias_correction(schedule: np.ndarray) -> np.ndarray:
    """Return each step's `rate_factor`: the `schedule`, corrected for m and v starting at zero."""
    steps = np.arange(1, len(schedule) + 1)
    return (schedule * (1 - 0.99**steps) ** 0.5 / (1 - 0.9**steps)).astype(np.float32)
