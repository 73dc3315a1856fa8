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
    pairs: Counter[tuple[str, str]] = field(default_factory=Counter)  # (label, prediction)
    auc: float | None = None  # It does not add up, so it is there only where all rows were scored at once.
    n_independent: int | None = None  # Where rows come in groups: how many lone rows they are worth.

    def add(self, labels: np.ndarray, predictions: np.ndarray) -> None:
        """A row with no label or no prediction is passed over."""
        self.pairs.update(
            pd.DataFrame({"label": labels, "prediction": predictions}, dtype=object).value_counts().to_dict()
        )

    @property
    def by_class(self) -> pd.DataFrame:
        sizes: Counter[str] = Counter()
        for (label, _), count in sorted(self.pairs.items()):
            sizes[label] += count
        rights = [self.pairs[label, label] for label in sizes]
        table = pd.DataFrame({"rows": list(sizes.values()), "right": rights}, index=list(sizes))
        predicted = pd.Series(dict(self.pairs)).groupby(level=1).sum()
        return table.assign(
            recall=table.right / table.rows, precision=table.right / predicted.reindex(table.index)
        )

    def scores(self) -> list[tuple[str, str, str]]:
        """Each score's name, the model's figure, and that of always answering the commonest class."""
        classes = self.by_class
        n_rows, n_right = int(classes.rows.sum()), int(classes.right.sum())
        n_trials = self.n_independent or n_rows
        low, high = binomtest(round(n_right * n_trials / n_rows), n_trials).proportion_ci(method="wilson")
        return [
            (
                "Accuracy",
                f"{n_right / n_rows:.3f} (95% interval {low:.3f} to {high:.3f})",
                f"{classes.rows.max() / n_rows:.3f}",
            ),
            ("Mean recall", f"{classes.recall.mean():.3f}", f"{1 / len(classes):.3f}"),
            *([] if self.auc is None else [("AUC", f"{self.auc:.3f}", "0.500")]),
        ]

    def lines(self) -> list[str]:
        classes = self.by_class
        shown = (
            classes
            if len(classes) <= _MOST_CLASSES_SHOWN
            else classes.nsmallest(_MOST_CLASSES_SHOWN, "recall")
        )
        recalls = [
            (
                str(name),
                f"{row.recall:.3f}",
                f"{row.right:,.0f} of {row.rows:,.0f}",
            )
            for name, row in shown.iterrows()
        ]
        return [
            *aligned([("", "Model", f"Majority (always {classes.rows.idxmax()!r})"), *self.scores()]),
            "Recall for each class:"
            if shown is classes
            else f"The lowest recalls, of {len(classes):,} classes:",
            *aligned(recalls),
            "Precision, the share of the predictions of a class that were right:",
            *aligned([(str(name), precision_text(each)) for name, each in shown.precision.items()]),
        ]


def precision_text(precision: float) -> str:
    return "none (never predicted)" if np.isnan(precision) else f"{precision:.3f}"
