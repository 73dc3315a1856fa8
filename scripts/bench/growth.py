"""Time and memory as the rows, the balls and the classes grow, and where the graph overtakes the scan."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from experiments.data.prepare import Split
from qgb import EnsembleQGBClassifier, QGBWkNNClassifier
from qgb.graph import LayeredGraph, purity_guided_levels
from qgb.search import MAX_BALLS_FOR_SCAN, ExactScan
from scripts.bench.measure import Timing, peak_bytes, run, seconds
from scripts.bench.speed import our_classifiers
from scripts.bench.tables import (
    accuracy,
    compared,
    comparison_table,
    duration,
    judged,
    section,
    table,
    target_table,
)
from scripts.bench.workload import SEED, Workload, head, load, memory_mapped

_MAX_SLOWDOWN = 1.5
_MANY_CLASSES = 300
_QUBITS = (2, 8, 30)
_BALLS = (500, 2000, 4000, 8000, 32_000)
_QUERIES = 4096


def many_rows(workload: Workload) -> str:
    n_small = workload.scaled(1_000_000)
    with tempfile.TemporaryDirectory(dir=workload.scratch) as folder:
        large = memory_mapped(workload.a1, 10 * n_small, 2 * n_small, Path(folder))
        small = head(large, n_small, n_small // 5)
        comparisons = []
        ensemble = EnsembleQGBClassifier(n_jobs=workload.threads, random_state=SEED)
        for name, model in (our_classifiers() | {"Ensemble": ensemble}).items():
            before, after = _time_for_a_row(model, small), _time_for_a_row(model, large)
            for step in ("fit", "predict"):
                (n_before, reference), (n_after, ours) = before[step], after[step]
                what = f"{name}, {step}, {n_after:,} rows"
                limit = 1 if model is ensemble and step == "fit" else _MAX_SLOWDOWN
                comparisons.append(compared(what, ours, f"{n_before:,} rows", reference, limit))
        model = QGBWkNNClassifier(random_state=SEED)
        fit = peak_bytes(lambda: model.fit(large.X_train, large.y_train)) / large.X_train.nbytes
        predict = peak_bytes(lambda: model.predict(large.X_test)) / large.X_test.nbytes
    what = "The paper's classifier: peak allocation in {}, over its input"
    return section(
        "Ten times the rows",
        "a1's rows, repeated with a little noise, in memory-mapped float32 files that were just written and "
        "so are likely in the page cache. Times are for one row.",
        comparison_table(*comparisons),
        target_table(judged(what.format("fit"), fit, 0.5), judged(what.format("predict"), predict, 0.5)),
    )


def _time_for_a_row(model: Any, split: Split) -> dict[str, tuple[int, Timing]]:
    """Return, for "fit" and "predict", the number of rows and the timing for one of them."""
    (fit, predict), n_train, n_test = run(model, split), len(split.X_train), len(split.X_test)
    return {
        "fit": (n_train, Timing(fit.seconds / n_train, fit.accuracy)),
        "predict": (n_test, Timing(predict.seconds / n_test, predict.accuracy)),
    }


def many_balls(workload: Workload) -> str:
    n_rows = workload.scaled(100_000, 5 * _MANY_CLASSES)
    datasets = {
        "a1": workload.a1,
        f"{_MANY_CLASSES} classes": load("many_classes", n_samples=n_rows, n_classes=_MANY_CLASSES),
    }
    lines = []
    for name, split in datasets.items():
        lda, _ = run(LinearDiscriminantAnalysis(), split)
        for threshold in (0.3, 0.999):
            model = QGBWkNNClassifier(similarity_threshold=threshold, random_state=SEED)
            fit, predict = run(model, split)
            shape = [f"{len(split.X_train):,}", threshold, model.n_qubits_, f"{len(model.balls_):,}"]
            times = map(duration, (fit.seconds, predict.seconds / len(split.X_test)))
            against = [f"{fit.seconds / lda.seconds:.3g}", accuracy(lda)]
            lines.append([name, *shape, type(model.search_).__name__, *times, accuracy(fit), *against])
    header = "Data | Training rows | Ts | Qubits | Balls | Search | Fit | Predict, a query | Accuracy"
    return section(
        "Many balls",
        "The paper's classifier at a high similarity threshold, and with many classes.",
        table(f"{header} | Fit over LDA's | LDA's accuracy", lines),
    )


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
