"""Approximate kNN on hnswlib's graph."""

from contextlib import suppress

import numpy as np
from sklearn.utils import check_random_state

from baselines._base import Seed, import_extra
from baselines._neighbors import IndexedKNN


class HNSWClassifier(IndexedKNN):
    """Inverse-distance vote of the neighbours found in an HNSW graph of all training rows.

    Needs the ``hnsw`` extra. It runs on one thread, since hnswlib builds a different graph each
    time on several.

    Parameters
    ----------
    n_neighbors : int, default=5
        How many neighbours vote.
    M : int, default=8
        Links a node keeps on each layer (twice as many on the lowest).
    ef_construction, ef : int, default=100, 500
        Length of the candidate list while building and while searching.
    random_state : int, RandomState or None, default=None
        Seeds the layers of the nodes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import HNSWClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> HNSWClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    _threads = 1  # The benchmark's peer raises it.

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        M: int = 8,
        ef_construction: int = 100,
        ef: int = 500,
        random_state: Seed = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.M = M
        self.ef_construction = ef_construction
        self.ef = ef
        self.random_state = random_state

    def check_setup(self) -> None:
        self._check_counts("n_neighbors", "ef_construction", "ef")
        self._check_counts("M", minimum=2)
        import_extra("hnswlib", extra="hnsw")

    def _build_index(self, X: np.ndarray) -> None:
        self.index_ = import_extra("hnswlib", extra="hnsw").Index(space="l2", dim=X.shape[1])
        seed = check_random_state(self.random_state).randint(np.iinfo(np.int32).max)
        self.index_.init_index(len(X), M=self.M, ef_construction=self.ef_construction, random_seed=seed)
        self.index_.add_items(self._to_float32(X), num_threads=self._threads)

    def _search(self, X: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        self.index_.set_ef(self.ef)
        queries = self._to_float32(X)
        try:
            neighbors, squared = self.index_.knn_query(queries, k, num_threads=self._threads)
        except RuntimeError:
            # Duplicates can cut the graph into islands, and one query short of k rows fails its batch.
            found = [self._search_reachable(query, k) for query in queries]
            neighbors, squared = (np.vstack(part) for part in zip(*found, strict=True))
        return np.sqrt(squared, dtype=np.float64), neighbors

    def _search_reachable(self, query: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return as many neighbours as can be reached, padded with infinitely distant ones."""
        neighbors, squared = np.zeros((1, k), dtype=np.uint64), np.full((1, k), np.inf)
        for count in range(k, 0, -1):
            with suppress(RuntimeError):
                neighbors[:, :count], squared[:, :count] = self.index_.knn_query(query, count, num_threads=1)
                return neighbors, squared
        raise RuntimeError("hnswlib found no neighbour at all for a query.")
