"""The nearest balls by an exact scan, which beats the graph while balls are few."""

from dataclasses import dataclass

import numpy as np

# Where the graph overtakes the scan; `make bench` measures both sides of it.
MAX_BALLS_FOR_SCAN = 4000


@dataclass(frozen=True, eq=False)
class ExactScan:
    centers: np.ndarray

    def nearest(self, angles: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Indices and Euclidean distances of the k nearest centres; the lower index wins a tie."""
        from qgb import compiled

        queries = np.ascontiguousarray(angles, dtype=np.float64)
        return compiled.nearest_centers(
            queries, np.array(self.centers.T, order="C"), min(k, len(self.centers))
        )
