"""Scores that add up block by block."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from qgb._core.terminal import aligned

_MOST_CLASSES_SHOWN = 30


@dataclass
class Tally:
    """How often each label met each prediction."""

    pairs: Counter[tuple[str, str]] = field(default_factory=Counter)  # (label, prediction)
    auc: float | None = None  # It does not add up, so it is there only where all rows were scored at once.
    n_independent: int | None = None  # Where rows come in groups: how many lone rows they are worth.

    def add(self, labels: np.ndarray, predictions: np.ndarray) -> None:
        """Count these rows, passing over any with no label or no prediction."""
        rows = pd.DataFrame({"label": labels, "prediction": predictions}, dtype=object)
        self.pairs.update(rows.value_counts().to_dict())

    @property
    def by_class(self) -> pd.DataFrame:
        """Return for each label its rows, how many of them were right, its recall and its precision."""
        counts = pd.Series(dict(self.pairs))
        rows, predicted = counts.groupby(level=0).sum(), counts.groupby(level=1).sum()
        table = pd.DataFrame({"rows": rows, "right": [self.pairs[label, label] for label in rows.index]})
        return table.assign(recall=table.right / rows, precision=table.right / predicted)

    def scores(self) -> list[tuple[str, str, str]]:
        """Return each score's name, the model's figure, and that of always answering the commonest class."""
        classes = self.by_class
        n_rows, n_right = int(classes.rows.sum()), int(classes.right.sum())
        n_trials = self.n_independent or n_rows
        low, high = binomtest(round(n_right * n_trials / n_rows), n_trials).proportion_ci(method="wilson")
        accuracy = f"{n_right / n_rows:.3f} (95% interval {low:.3f} to {high:.3f})"
        scores = [
            ("Accuracy", accuracy, f"{classes.rows.max() / n_rows:.3f}"),
            ("Mean recall", f"{classes.recall.mean():.3f}", f"{1 / len(classes):.3f}"),
        ]
        return scores if self.auc is None else [*scores, ("AUC", f"{self.auc:.3f}", "0.500")]

    def lines(self) -> list[str]:
        classes = self.by_class
        shown, heading = classes, "Recall for each class:"
        if len(classes) > _MOST_CLASSES_SHOWN:
            shown = classes.nsmallest(_MOST_CLASSES_SHOWN, "recall")
            heading = f"The lowest recalls, of {len(classes):,} classes:"
        rows = list(shown.itertuples())
        return [
            *aligned([("", "Model", f"Majority (always {classes.rows.idxmax()!r})"), *self.scores()]),
            heading,
            *aligned([(row.Index, f"{row.recall:.3f}", f"{row.right:,} of {row.rows:,}") for row in rows]),
            "Precision, the share of the predictions of a class that were right:",
            *aligned([(row.Index, precision_text(row.precision)) for row in rows]),
        ]


def precision_text(precision: float) -> str:
    return "none (never predicted)" if np.isnan(precision) else f"{precision:.3f}"
