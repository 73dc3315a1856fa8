"""Time and memory as the rows, the balls and the classes grow."""

import tempfile
from pathlib import Path

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from qgb import EnsembleQGBClassifier, QGBWkNNClassifier
from scripts.bench.measure import peak_bytes, run
from scripts.bench.speed import our_classifiers
from scripts.bench.tables import Comparison, comparison_table, duration, section, table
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
            before, after = run(model, small), run(model, large)
            for step, n_before, n_after, seconds_before, seconds_after in (
                ("fit", len(small.X_train), len(large.X_train), before.fit_seconds, after.fit_seconds),
                (
                    "predict",
                    len(small.X_test),
                    len(large.X_test),
                    before.predict_seconds,
                    after.predict_seconds,
                ),
            ):
                ours = f"{name}, {step}, {n_after:,} rows", seconds_after / n_after, after.accuracy
                reference = f"{n_before:,} rows", seconds_before / n_before, before.accuracy
                limit = 1 if model is ensemble and step == "fit" else _MAX_SLOWDOWN
                comparisons.append(Comparison(*ours, *reference, limit))
        model = QGBWkNNClassifier(random_state=SEED)
        memory = [
            _memory_line(
                "fit", peak_bytes(lambda: model.fit(large.X_train, large.y_train)), large.X_train.nbytes
            ),
            _memory_line("predict", peak_bytes(lambda: model.predict(large.X_test)), large.X_test.nbytes),
        ]
    return section(
        "Ten times the rows",
        "a1's rows, repeated with a little noise, in memory-mapped float32 files that were just written and "
        "so are likely in the page cache. Times are for one row.",
        comparison_table(comparisons),
        table(["Paper's classifier", "Peak allocation", "Input", "Ratio", "Target", "Verdict"], memory),
    )


def _memory_line(step: str, peak: int, size: int) -> list[str]:
    verdict = "met" if peak / size < _MAX_MEMORY_SHARE else "**missed**"
    megabytes = [f"{value / 1e6:,.1f} MB" for value in (peak, size)]
    return [step, *megabytes, f"{peak / size:.3g}", f"< {_MAX_MEMORY_SHARE}", verdict]


def many_balls(workload: Workload) -> str:
    n_rows = workload.scaled(100_000, 5 * _MANY_CLASSES)
    datasets = {
        "a1": workload.a1,
        f"{_MANY_CLASSES} classes": load("many_classes", n_samples=n_rows, n_classes=_MANY_CLASSES),
    }
    lines = []
    for name, split in datasets.items():
        lda = run(LinearDiscriminantAnalysis(), split)
        for threshold in (0.3, 0.999):
            ours = run(QGBWkNNClassifier(similarity_threshold=threshold, random_state=SEED), split)
            model = ours.model
            shape = [f"{len(split.X_train):,}", threshold, model.n_qubits_, f"{len(model.balls_):,}"]
            times = map(duration, (ours.fit_seconds, ours.predict_seconds / len(split.X_test)))
            against = [f"{ours.fit_seconds / lda.fit_seconds:.3g}", f"{lda.accuracy:.5f}"]
            lines.append(
                [name, *shape, type(model.search_).__name__, *times, f"{ours.accuracy:.5f}", *against]
            )
    header = [
        "Data",
        "Training rows",
        "Ts",
        "Qubits",
        "Balls",
        "Search",
        "Fit",
        "Predict, a query",
        "Accuracy",
    ]
    return section(
        "Many balls",
        "The paper's classifier at a high similarity threshold, and with many classes.",
        table([*header, "Fit over LDA's", "LDA's accuracy"], lines),
    )
