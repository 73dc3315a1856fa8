"""Approximate kNN as its libraries run it at full speed. The HNSW baseline keeps to one thread."""

import faiss
import numpy as np

from baselines import HNSWClassifier
from baselines._neighbors import IndexedKNN

M, EF_CONSTRUCTION, EF_SEARCH = 8, 100, 50


class HnswlibKNN(HNSWClassifier):
    def __init__(self, threads: int = 1) -> None:
        super().__init__(M=M, ef_construction=EF_CONSTRUCTION, ef=EF_SEARCH)
        self.threads = self._threads = threads


class FaissHnswKNN(IndexedKNN):
    def __init__(self, n_neighbors: int = 5) -> None:
        self.n_neighbors = n_neighbors

    def _build_index(self, X: np.ndarray) -> None:
        self.index_ = faiss.IndexHNSWFlat(X.shape[1], M)
        self.index_.hnsw.efConstruction = EF_CONSTRUCTION
        self.index_.hnsw.efSearch = EF_SEARCH
        self.index_.add(self._to_float32(X))

    def _search(self, X: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        squared, neighbors = self.index_.search(self._to_float32(X), k)
        return np.sqrt(squared), neighbors
