"""The k balls of least ‖angles − centre‖ by an exact scan, which beats the graph while balls are few.

`angles` is (rows, qubits) and `centers` (balls, qubits). Both results of a search are (rows, k).
"""

from dataclasses import dataclass

import numpy as np

# About where the graph overtakes the scan at 30 qubits; with fewer qubits it does so later.
# `python -m scripts.bench crossover` measures it.
MAX_BALLS_FOR_SCAN = 4000
_MAX_BALLS_FOR_RANKING = 16


def check_search(angles: np.ndarray, centers: np.ndarray, k: int) -> None:
    """Raise for queries that do not suit the centres. Neither the compiled scan nor faiss checks bounds."""
    if angles.ndim != 2 or angles.shape[1] != centers.shape[1] or np.isnan(angles).any():
        raise ValueError(f"Queries must be rows of {centers.shape[1]} angles, without NaN.")
    if k < 1:
        raise ValueError(f"The number of neighbours must be at least 1, not {k}.")


@dataclass(frozen=True, eq=False)
class ExactScan:
    centers: np.ndarray

    def nearest(self, angles: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices and distances of the k nearest centres. The lower index wins a tie."""
        from qgb._loops import search as loops

        queries = np.ascontiguousarray(angles, dtype=np.float64)
        check_search(queries, self.centers, k)
        few = len(self.centers) <= _MAX_BALLS_FOR_RANKING
        scan = loops.nearest_of_few_centers if few else loops.nearest_centers
        return scan(queries, np.array(self.centers.T, order="C"), min(k, len(self.centers)))
