"""Time and memory as the rows, the balls and the classes grow."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from experiments.data.prepare import Split
from qgb import EnsembleQGBClassifier, QGBWkNNClassifier
from scripts.bench.measure import Timing, peak_bytes, run
from scripts.bench.speed import our_classifiers
from scripts.bench.tables import accuracy, compared, comparison_table, duration, section, table, verdict
from scripts.bench.workload import SEED, Workload, head, load, memory_mapped

_MAX_SLOWDOWN = 1.5
_MAX_MEMORY_SHARE = 0.5
_MANY_CLASSES = 300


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
        fit = _memory_line("fit", lambda: model.fit(large.X_train, large.y_train), large.X_train.nbytes)
        predict = _memory_line("predict", lambda: model.predict(large.X_test), large.X_test.nbytes)
    return section(
        "Ten times the rows",
        "a1's rows, repeated with a little noise, in memory-mapped float32 files that were just written and "
        "so are likely in the page cache. Times are for one row.",
        comparison_table(*comparisons),
        table("Paper's classifier | Peak allocation | Input | Ratio | Target | Verdict", [fit, predict]),
    )


def _time_for_a_row(model: Any, split: Split) -> dict[str, tuple[int, Timing]]:
    """Return, for "fit" and "predict", the number of rows and the timing for one of them."""
    (fit, predict), n_train, n_test = run(model, split), len(split.X_train), len(split.X_test)
    return {
        "fit": (n_train, Timing(fit.seconds / n_train, fit.accuracy)),
        "predict": (n_test, Timing(predict.seconds / n_test, predict.accuracy)),
    }


def _memory_line(step: str, action: Callable[[], Any], size: int) -> list[str]:
    peak = peak_bytes(action)
    megabytes = [f"{value / 1e6:,.1f} MB" for value in (peak, size)]
    is_met = peak / size < _MAX_MEMORY_SHARE
    return [step, *megabytes, f"{peak / size:.3g}", f"< {_MAX_MEMORY_SHARE}", verdict(is_met)]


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
