"""Section 2.2: an HNSW graph over the centres, with layers shifted by purity. By Equations 1 and 2:

    level = ⌊−log₂ r − β (purity − the mean purity)⌋,   r uniform on (0, 1],   kept within [0, log₂ M]

`centers` is (M, qubits), for M balls. `purities` and `levels` are (M,).
"""

import sys
from importlib import import_module
from typing import Any, Self

import numpy as np

from qgb._core.late import LateModule
from qgb.search import ExactScan, check_search

faiss = LateModule(lambda: import_module("faiss"))
# Further out, float32 can no longer tell the centres apart, and in the end overflows.
_MAX_GRAPH_ANGLE = 100.0
_FAISS_BUILDS = ("", "_avx2", "_avx512", "_avx512_spr", "_sve")


def purity_guided_levels(purities: np.ndarray, beta: float, rng: np.random.Generator) -> np.ndarray:
    """Return each ball's top layer. The shift comes before the floor, or it could never lift a ball."""
    r = 1 - rng.random(len(purities))
    levels = np.floor(-np.log2(r) - beta * (purities - purities.mean()))
    return np.clip(levels, 0, np.floor(np.log2(len(purities)))).astype(np.int32)


class LayeredGraph:
    """faiss's HNSW with the given top layer for each node, counted from 0."""

    def __new__(cls, *arguments: Any, **named: Any) -> Self:
        """Let older pickles load, which name faiss's build. This runs before a pickled index is read."""
        for build in _FAISS_BUILDS:
            sys.modules.setdefault(f"faiss.swigfaiss{build}", import_module("faiss"))
        return super().__new__(cls)

    def __init__(
        self,
        centers: np.ndarray,
        levels: np.ndarray,
        max_links: int,
        ef_construction: int,
        ef_search: int,
        neighbours: np.ndarray | None = None,
        entry: int = 0,
    ) -> None:
        """Build the graph; or, given the `neighbours` and `entry` of `arguments`, that very graph again."""
        # faiss aborts the process on any of these.
        if len(levels) != len(centers) or len(centers) == 0 or levels.min() < 0:
            raise ValueError("The graph needs at least one centre, and a level of 0 or more for each.")
        if not 2 <= max_links <= 1024 or not np.isfinite(centers).all():
            raise ValueError("The graph needs finite centres, and max_links of 2 or more, up to 1024.")
        if not (1 <= ef_construction <= 10**6 and 1 <= ef_search <= 10**6):
            raise ValueError("The graph needs beam widths from 1 to a million.")
        self.centers = centers
        self.index = faiss.IndexHNSWFlat(centers.shape[1], int(max_links))
        hnsw = self.index.hnsw
        hnsw.efConstruction = int(ef_construction)
        hnsw.efSearch = int(ef_search)
        # faiss makes room for its own, shallower hierarchy; layer 0 has twice the links.
        slots = np.cumsum([0, 2 * max_links, *[max_links] * levels.max()], dtype=np.int32)
        faiss.copy_array_to_vector(slots, hnsw.cum_nneighbor_per_level)
        faiss.copy_array_to_vector((levels + 1).astype(np.int32), hnsw.levels)
        if neighbours is not None:
            self._rewire(levels, slots, neighbours, entry)
            return
        # Threads insert nodes in no fixed order, and one seed must give one graph.
        threads = faiss.omp_get_max_threads()
        faiss.omp_set_num_threads(1)
        try:
            self.index.add(centers.astype(np.float32))
        finally:
            faiss.omp_set_num_threads(threads)

    def arguments(self) -> dict[str, Any]:
        hnsw = self.index.hnsw
        return {
            "centers": self.centers,
            "levels": self.levels,
            "max_links": hnsw.nb_neighbors(0) // 2,
            "ef_construction": hnsw.efConstruction,
            "ef_search": hnsw.efSearch,
            "neighbours": faiss.vector_to_array(hnsw.neighbors),
            "entry": hnsw.entry_point,
        }

    def _rewire(self, levels: np.ndarray, slots: np.ndarray, neighbours: np.ndarray, entry: int) -> None:
        """Install stored links. faiss follows them unchecked, so each must lead to a node of its layer."""
        hnsw, offsets = self.index.hnsw, np.append(0, np.cumsum(slots[levels + 1], dtype=np.int64))
        if len(neighbours) != offsets[-1] or not 0 <= entry < len(levels) or levels[entry] != levels.max():
            raise ValueError("The graph's links do not suit its levels.")
        faiss.copy_array_to_vector(offsets.astype(np.uint64), hnsw.offsets)
        faiss.copy_array_to_vector(neighbours, hnsw.neighbors)
        hnsw.entry_point, hnsw.max_level = entry, int(levels.max())
        self.index.storage.add(self.centers.astype(np.float32))
        self.index.ntotal = len(levels)
        if any((levels[self.links(layer)[:, 1]] < layer).any() for layer in range(levels.max() + 1)):
            raise ValueError("The graph's links do not suit its levels.")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"index": faiss.serialize_index(self.index)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self.index, np.ndarray):
            self.index = faiss.deserialize_index(self.index)

    @property
    def levels(self) -> np.ndarray:
        return faiss.vector_to_array(self.index.hnsw.levels) - 1

    def links(self, layer: int) -> np.ndarray:
        """Return the directed links of one layer, as pairs of nodes."""
        hnsw = self.index.hnsw
        nodes = np.flatnonzero(self.levels >= layer)
        slots = np.arange(hnsw.cum_nb_neighbors(layer), hnsw.cum_nb_neighbors(layer + 1))
        starts = faiss.vector_to_array(hnsw.offsets).astype(np.int64)[nodes]
        targets = faiss.vector_to_array(hnsw.neighbors)[starts[:, None] + slots]
        source, slot = np.nonzero(targets >= 0)
        return np.column_stack([nodes[source], targets[source, slot]])

    def nearest(self, angles: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Search as `ExactScan.nearest` does, but approximately. Rows the graph cannot serve are scanned."""
        check_search(angles, self.centers, k)
        k = min(k, len(self.centers))
        bounded = np.clip(angles, -_MAX_GRAPH_ANGLE, _MAX_GRAPH_ANGLE)
        _, found = self.index.search(np.ascontiguousarray(bounded, dtype=np.float32), k)
        distances = np.linalg.norm(self.centers[found] - bounded[:, None], axis=2)
        order = np.lexsort((found, distances))
        found, distances = np.take_along_axis(found, order, 1), np.take_along_axis(distances, order, 1)
        # faiss pads with -1 when it reaches fewer than k nodes.
        unserved = (found < 0).any(axis=1) | (bounded != angles).any(axis=1)
        if unserved.any():
            found[unserved], distances[unserved] = ExactScan(self.centers).nearest(angles[unserved], k)
        return found, distances
