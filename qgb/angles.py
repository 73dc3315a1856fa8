"""Section 2.1.1, step 2: each axis scaled so that the training rows span [0, π].

    angle = π · (x − min) / (max − min)

`projected` is (rows, qubits), and so are the angles.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class AngleScale:
    low: np.ndarray  # (qubits,) min
    span: np.ndarray  # (qubits,) max − min, or 1 where that is 0

    @classmethod
    def fit(cls, projected: np.ndarray) -> Self:
        from qgb._loops import angles as loops

        low, high = loops.column_ranges(projected)
        return cls(low, np.where(high > low, high - low, 1.0))

    def apply_in_place(self, projected: np.ndarray) -> np.ndarray:
        """Overwrite `projected` with its angles, and return it.

        Queries beyond the training range are not clipped: the vote's distance is Euclidean.
        """
        from qgb._loops import angles as loops

        loops.scale_to_angles(projected, self.low, self.span)
        return projected
