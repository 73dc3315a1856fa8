"""The number of balls at which the graph overtakes the exact scan."""

from collections.abc import Sequence

import numpy as np

from qgb import QGBWkNNClassifier
from qgb.graph import LayeredGraph, purity_guided_levels
from qgb.search import MAX_BALLS_FOR_SCAN, ExactScan
from scripts.bench.measure import seconds
from scripts.bench.tables import duration, section, table
from scripts.bench.workload import SEED, Workload

_QUBITS = (2, 8, 30)
_BALLS = (500, 2000, 4000, 8000, 32_000)
_QUERIES = 4096


def scan_against_graph(workload: Workload) -> str:
    rng = np.random.default_rng(SEED)
    counts = [count for count in _BALLS if count <= workload.scaled(_BALLS[-1], _BALLS[0])]
    lines, crossings = [], []
    for n_qubits in _QUBITS:
        queries = rng.uniform(0, np.pi, (workload.scaled(_QUERIES, 100), n_qubits))
        ratios = []
        for n_balls in counts:
            scan, graph, recall = _time_both(rng.uniform(0, np.pi, (n_balls, n_qubits)), queries, rng)
            ratios.append(scan / graph)
            times = map(duration, (scan, graph))
            lines.append([n_qubits, f"{n_balls:,}", *times, f"{scan / graph:.3g}", f"{recall:.4f}"])
        crossings.append([n_qubits, crossing(counts, ratios)])
    return section(
        "Scan against graph",
        "Time for one query, among random centres. The scan is exact, has nothing to build and uses "
        f'one thread. `search="auto"` scans up to `MAX_BALLS_FOR_SCAN` = {MAX_BALLS_FOR_SCAN:,} balls.',
        table("Qubits | Balls | Scan | Graph | Scan over graph | Graph's recall", lines),
        table("Qubits | Balls at which the graph overtakes", crossings),
    )


def _time_both(
    centers: np.ndarray, queries: np.ndarray, rng: np.random.Generator
) -> tuple[float, float, float]:
    defaults = QGBWkNNClassifier()
    levels, k = purity_guided_levels(np.ones(len(centers)), defaults.beta, rng), defaults.n_neighbors
    graph = LayeredGraph(centers, levels, defaults.max_links, defaults.ef_construction, defaults.ef_search)
    scan = ExactScan(centers)
    true, found = scan.nearest(queries, k)[0], graph.nearest(queries, k)[0]
    return (
        seconds(lambda: scan.nearest(queries, k)) / len(queries),
        seconds(lambda: graph.nearest(queries, k)) / len(queries),
        float((true[:, :, None] == found[:, None]).any(axis=2).mean()),
    )


def crossing(counts: Sequence[int], ratios: Sequence[float]) -> str:
    """Say where the ratio first passes 1, interpolated on logarithmic axes."""
    past = next((place for place, ratio in enumerate(ratios) if ratio > 1), None)
    if past is None:
        return f"over {counts[-1]:,}"
    if past == 0:
        return f"under {counts[0]:,}"
    pair = slice(past - 1, past + 1)
    return f"about {round(np.exp(np.interp(0, np.log(ratios[pair]), np.log(counts[pair]))), -2):,.0f}"
