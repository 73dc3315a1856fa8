"""Approximate kNN as its libraries run it at full speed. The HNSW baseline keeps to one thread."""

import faiss
import numpy as np

from baselines._base import import_extra
from baselines._neighbors import IndexedKNN

M, EF_CONSTRUCTION, EF_SEARCH = 8, 100, 50


class HnswlibKNN(IndexedKNN):
    def __init__(self, n_neighbors: int = 5, threads: int = 1) -> None:
        self.n_neighbors = n_neighbors
        self.threads = threads

    def _build_index(self, X: np.ndarray) -> None:
        self.index_ = import_extra("hnswlib", extra="hnsw").Index(space="l2", dim=X.shape[1])
        self.index_.init_index(len(X), M=M, ef_construction=EF_CONSTRUCTION)
        self.index_.add_items(self._to_float32(X), num_threads=self.threads)
        self.index_.set_ef(EF_SEARCH)

    def _search(self, X: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        neighbors, squared = self.index_.knn_query(self._to_float32(X), k, num_threads=self.threads)
        return np.sqrt(squared), neighbors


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
