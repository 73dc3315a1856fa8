"""Exact kNN on faiss's flat index, for training sets too large for scikit-learn's search."""

from typing import Any

import numpy as np

from baselines._neighbors import IndexedKNN

SPARE_CANDIDATES = 5
SCAN_SETTINGS = {
    # By default a batch of narrow queries is scanned without BLAS, four times more slowly.
    "distance_compute_blas_threshold": 20,
    # A block of distances that stays in the CPU's cache.
    "distance_compute_blas_query_bs": 256,
    "distance_compute_blas_database_bs": 512,
}


class FlatKNNClassifier(IndexedKNN):
    """``KNeighborsClassifier(weights="distance")`` by an exhaustive float32 scan.

    The scan shortlists a few rows more than k, and float64 distances choose among them and weight
    the vote. So the result is scikit-learn's unless rows tie for the k-th place, or more rows than
    the shortlist holds are too close together for float32 to tell apart.

    Parameters
    ----------
    n_neighbors : int, default=5
        How many neighbours vote.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import FlatKNNClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> FlatKNNClassifier().fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    def __init__(self, n_neighbors: int = 5) -> None:
        self.n_neighbors = n_neighbors

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the index, which would name this build of faiss, and is quick to make again."""
        return {name: value for name, value in super().__getstate__().items() if name != "index_"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_rows" in state:
            self._build_index(self._rows)

    def _build_index(self, X: np.ndarray) -> None:
        import faiss  # Slow to load, and no other baseline needs it.

        self._rows = X
        self.index_ = faiss.IndexFlatL2(X.shape[1])
        self.index_.add(self._to_float32(X))

    def _search(self, X: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        import faiss

        # These settings are process-wide, so the old values are put back.
        before = {name: getattr(faiss.cvar, name) for name in SCAN_SETTINGS}
        try:
            for name, value in SCAN_SETTINGS.items():
                setattr(faiss.cvar, name, value)
            _, shortlist = self.index_.search(self._to_float32(X), min(k + SPARE_CANDIDATES, len(self._rows)))
        finally:
            for name, value in before.items():
                setattr(faiss.cvar, name, value)
        distances = np.column_stack([np.linalg.norm(self._rows[rank] - X, axis=1) for rank in shortlist.T])
        nearest = np.argsort(distances, axis=1, kind="stable")[:, :k]
        return np.take_along_axis(distances, nearest, axis=1), np.take_along_axis(shortlist, nearest, axis=1)
