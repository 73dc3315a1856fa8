"""Extra measurements of a fitted model. An experiment names one as `probe`; it fills `details`."""

from copy import copy
from typing import Any

import numpy as np
from sklearn.neighbors import NearestNeighbors

from experiments.configs import Config
from experiments.data.prepare import Split
from experiments.execution.scores import label_scores
from experiments.execution.timing import stably_timed

_BEAM_WIDTHS = (5, 8, 12, 20, 40, 80)
_NEIGHBOUR_COUNTS = (1, 3, 5, 8)
_GRID_SIDE = 150
_SINGLE_QUERIES = 200
_COMPARATOR_BITS = (2, 5)


def graph_search(model: Any, split: Split) -> Config:
    """Return, at each `ef`, the recall of the true k nearest balls and the distances computed per query."""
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
    """Return what it takes to draw a two-column dataset in angle space, with the balls and the graph."""
    origin, *corners = model.encode(np.array([[0.0, 0], [1, 0], [0, 1]]))
    ticks = np.linspace(-0.15, np.pi + 0.15, _GRID_SIDE)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    # The encoding is affine, so it can be inverted to ask for a prediction at any pair of angles.
    regions = model.predict((grid - origin) @ np.linalg.inv(np.array(corners) - origin))
    rows = _rounded(inputs=split.X_train, rows=model.encode(split.X_train), row_labels=split.y_train)
    return rows | _rounded(extent=ticks[[0, -1]]) | _graph(model) | {"regions": "".join(map(str, regions))}


def greedy_search(model: Any, split: Split) -> Config:
    """Return the graph, and where each test row's search ends: with a beam of 1, and with the model's."""
    queries, graph = model.encode(split.X_test), model.search_
    nearest = NearestNeighbors(n_neighbors=1).fit(graph.centers).kneighbors(queries)[1][:, 0]
    found = graph.nearest(queries, 1)[0][:, 0]
    graph.index.hnsw.efSearch = 1
    greedy = graph.nearest(queries, 1)[0][:, 0]
    return _rounded(queries=queries, nearest=nearest, found=found, greedy=greedy) | _graph(model)


def _rounded(**arrays: np.ndarray) -> Config:
    return {name: np.round(values, 3).tolist() for name, values in arrays.items()}


def _graph(model: Any) -> Config:
    graph = model.search_
    arrays = {name: getattr(model.balls_, name) for name in ("centers", "radii", "purities", "labels")}
    links = [graph.links(layer).tolist() for layer in range(graph.levels.max() + 1)]
    return _rounded(**arrays, levels=graph.levels) | {"links": links, "entry": graph.index.hnsw.entry_point}


def every_k(model: Any, split: Split) -> Config:
    """Return the accuracy and macro-F1 for each k. A fit does not depend on k, so one serves them all."""
    scores, n_classes = {}, int(max(split.y_train.max(), split.y_test.max())) + 1
    for k in _NEIGHBOUR_COUNTS:
        predicted = copy(model).set_params(n_neighbors=k).predict(split.X_test)
        found = label_scores(split.y_test, predicted, n_classes)
        scores[str(k)] = [round(found["accuracy"], 6), round(found["macro_f1"], 6)]
    return scores


def pure_balls(model: Any, split: Split) -> Config:
    return {"pure": int((model.balls_.purities == 1).sum())}


def single_queries(model: Any, split: Split) -> Config:
    """Return the seconds that one row takes in `predict` and in the search alone, and its distances."""
    import faiss

    rows = split.X_test[:_SINGLE_QUERIES, None]
    found = {"seconds": stably_timed(lambda: [model.predict(row) for row in rows]).seconds / len(rows)}
    if hasattr(model, "search_"):
        angles = model.encode(rows[:, 0])[:, None]

        def search() -> list[Any]:
            faiss.cvar.hnsw_stats.reset()
            return [model.search_.nearest(row, model.n_neighbors) for row in angles]

        found["search_seconds"] = stably_timed(search).seconds / len(rows)
        found["distances"] = faiss.cvar.hnsw_stats.ndis / len(rows) or len(model.balls_)  # A scan takes all.
    return found


def circuit_resources(model: Any, split: Split) -> Config:
    return model.kernel.resources(model.n_qubits_)


def device_costs(model: Any, split: Split) -> Config:
    """Return both circuits as transpiled for the kernel's backend, and as OpenQASM."""
    return model.kernel.costs(*model.encode(split.X_train[:2]), model.similarity_threshold, _COMPARATOR_BITS)
