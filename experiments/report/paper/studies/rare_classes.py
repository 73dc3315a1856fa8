"""Tables on which the method predicts one class only, and where the metric decides a conclusion."""

import numpy as np
import pandas as pd

from experiments.report.formats import counted, listing, score
from experiments.report.paper.protocol import field_runs, on_field
from experiments.report.parts import Part, Table
from experiments.report.runs import Runs
from experiments.report.statistics import Interval
from experiments.report.style import METRICS
from experiments.store.rows import hash_of_labels


def predicts_one_class(frame: pd.DataFrame) -> pd.Series:
    """Say of each run whether it gave every test row the same class, as its predictions' hash shows."""
    sizes = set(zip(frame.n_test, frame.n_classes, strict=True))
    constants = (np.full(int(n_test), code) for n_test, n_classes in sizes for code in range(int(n_classes)))
    return frame.predictions.isin(set(map(hash_of_labels, constants)))


def one_class_folds(runs: Runs) -> pd.DataFrame:
    """Count, for each of the field's clean tables, its `folds` and those with `one_class` predicted."""
    frame = field_runs(runs, ["qgb"]).query("noise == 'none'")
    return predicts_one_class(frame).groupby(frame.dataset).agg(folds="size", one_class="sum")


def mostly_one_class(runs: Runs) -> list[str]:
    """Return the field's tables on which the method predicts one class in most folds."""
    return list(one_class_folds(runs).query("one_class > folds / 2").index)


def build(runs: Runs) -> list[Part]:
    counts, names = one_class_folds(runs), mostly_one_class(runs)
    clean, flipped = (
        {metric: on_field(runs, ratio, "qgb", "knn", metric=metric) for metric in METRICS}
        for ratio in (0.0, 0.2)
    )
    rows = []
    for name, folds in counts[counts.one_class > 0].iterrows():
        scores = (clean[metric].at[name, model] for model in ("qgb", "knn") for metric in METRICS)
        rows.append([name, f"{folds.one_class} of {folds.folds}", *map(score, scores)])
    changes = {metric: flipped[metric] - clean[metric] for metric in METRICS}
    leads = [
        ["Its lead on the clean tables", *_leads(clean)],
        ["The loss to 20% flips that it avoids", *_leads(changes)],
    ]
    return [
        f"On {counted(len(names), 'table')} of the field's {len(counts)}, the method predicts one class "
        f"only in most folds: {listing(names) or 'none'}. Accuracy hides that, since that class holds most "
        "of the rows.",
        "The cause is the purity threshold. Where a class is rare, every ball can be 80% pure in the "
        "common class, so none is split and the rare class gets no ball. `fit` warns of this, and "
        "`purity_threshold=1` prevents it.",
        Table(
            "one_class",
            "The clean tables on which it predicts one class only, in any fold.",
            ["Table", "Such folds", *METRICS.values(), *METRICS.values()],
            rows,
            groups=["", "", *(name for name in ("QGB-WkNN", "kNN") for _ in METRICS)],
        ),
        "## The metric can decide a conclusion",
        "Flipped labels make the balls impure, so they are split, and the rare classes are then predicted. "
        "That lowers accuracy, and raises the metrics that weigh all classes alike.",
        Table(
            "metrics_against_knn",
            "The method against kNN on the field's tables, with 95% intervals. Above zero favours the "
            "method.",
            ["", *METRICS.values()],
            leads,
        ),
    ]


def _leads(by_metric: dict[str, pd.DataFrame]) -> list[str]:
    return [str(Interval.of(scores.qgb - scores.knn)) for scores in by_metric.values()]
