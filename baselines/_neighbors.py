"""What the nearest-neighbour baselines share: the vote, and the float32 frame of an index."""

from abc import abstractmethod

import numpy as np
from sklearn.utils import gen_batches

from baselines._base import ProbabilisticBaseline

QUERIES_PER_SEARCH = 4096


def inverse_distance_vote(distances: np.ndarray, neighbor_codes: np.ndarray, n_classes: int) -> np.ndarray:
    """Return class shares as scikit-learn's ``weights="distance"`` does: exact matches vote alone."""
    exact = distances == 0
    with np.errstate(divide="ignore"):
        weights = np.where(exact.any(axis=1, keepdims=True), exact, 1 / distances)
    votes = np.zeros((len(distances), n_classes))
    np.add.at(votes, (np.arange(len(votes))[:, None], neighbor_codes), weights)
    return votes / votes.sum(axis=1, keepdims=True)


class IndexedKNN(ProbabilisticBaseline):
    """Distance-weighted kNN on a float32 search index; k is cut to the number of training rows."""

    n_neighbors: int

    @abstractmethod
    def _build_index(self, X: np.ndarray) -> None: ...

    @abstractmethod
    def _search(self, X: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances to the k nearest training rows, and their positions."""

    def check_setup(self) -> None:
        self._check_counts("n_neighbors")

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        self._origin = X.mean(axis=0)
        self._unit = np.ptp(X, axis=0).max() or 1.0
        self._codes = codes
        self._build_index(X)
        self.n_prototypes_ = len(X)

    def _predict_proba(self, X: np.ndarray) -> np.ndarray:
        shares = np.empty((len(X), len(self.classes_)))
        for batch in gen_batches(len(X), QUERIES_PER_SEARCH):
            distances, neighbors = self._search(X[batch], min(self.n_neighbors, self.n_prototypes_))
            shares[batch] = inverse_distance_vote(distances, self._codes[neighbors], len(self.classes_))
        return shares

    def _to_float32(self, X: np.ndarray) -> np.ndarray:
        # One shift and one scale change no vote, and keep offsets and units from eating float32's digits.
        return ((X - self._origin) / self._unit).astype(np.float32)
