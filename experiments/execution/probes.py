"""Extra measurements of a fitted model. An experiment names one as `probe`; it fills `details`."""

from typing import Any

import numpy as np
from sklearn.neighbors import NearestNeighbors

from experiments.cells import Config
from experiments.data.prepare import Split

_BEAM_WIDTHS = (5, 8, 12, 20, 40, 80)
_GRID_SIDE = 150


def graph_search(model: Any, split: Split) -> Config:
    """Recall of the true k nearest balls, and distances computed for a query, at each `ef`."""
    import faiss

    graph, k = model.search_, model.n_neighbors
    queries = model.encode(split.X_test)
    kth_distance = NearestNeighbors(n_neighbors=k).fit(graph.centers).kneighbors(queries)[0][:, -1:]
    recalls, evaluations = [], []
    for ef in _BEAM_WIDTHS:
        graph.index.hnsw.efSearch = ef
        faiss.cvar.hnsw_stats.reset()
        _, distances = graph.nearest(queries, k)
        recalls.append(round(float(np.mean(distances <= kth_distance + 1e-7)), 5))
        evaluations.append(round(faiss.cvar.hnsw_stats.ndis / len(queries), 2))
    return {
        "ef": _BEAM_WIDTHS,
        "recall": recalls,
        "evaluations": evaluations,
        "purity_sd": round(float(model.balls_.purities.std()), 4),
    }


def picture(model: Any, split: Split) -> Config:
    """What it takes to draw a two-column dataset in angle space, with the balls and the graph."""
    origin, *corners = model.encode(np.array([[0.0, 0], [1, 0], [0, 1]]))
    ticks = np.linspace(-0.15, np.pi + 0.15, _GRID_SIDE)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    # The encoding is affine, so it can be inverted to ask for a prediction at any pair of angles.
    regions = model.predict((grid - origin) @ np.linalg.inv(np.array(corners) - origin))
    balls, graph = model.balls_, model.search_
    arrays = {
        "rows": model.encode(split.X_train),
        "row_labels": split.y_train,
        "extent": ticks[[0, -1]],
        "centers": balls.centers,
        "radii": balls.radii,
        "purities": balls.purities,
        "labels": balls.labels,
        "levels": graph.levels,
    }
    return {name: np.round(values, 3).tolist() for name, values in arrays.items()} | {
        "regions": "".join(map(str, regions)),
        "links": [graph.links(layer).tolist() for layer in range(graph.levels.max() + 1)],
    }


def circuit_resources(model: Any, split: Split) -> Config:
    return model.kernel.resources(model.n_qubits_)
