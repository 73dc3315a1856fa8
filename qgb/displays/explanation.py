"""Why one row got its prediction."""

from typing import Any, Self

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qgb.displays.style import class_colours, short_text
from qgb.ensemble.columns import as_table, take_rows


class ExplanationDisplay:
    """The balls that weigh most in one row's vote, each beside its typical training row.

    `from_estimator` makes one. After `plot` it has `ax_`, `figure_` and `bars_`.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from qgb import EnsembleQGBClassifier
    >>> X, y = load_wine(return_X_y=True)
    >>> from qgb.displays import ExplanationDisplay
    >>> model = EnsembleQGBClassifier(random_state=0).fit(X, y)
    >>> display = ExplanationDisplay.from_estimator(model, X, row=0, n_balls=3)
    >>> len(display.bars_)
    3
    """

    def __init__(
        self, voters: pd.DataFrame, columns: list[Any], own_values: list[Any], probabilities: pd.Series
    ) -> None:
        self.voters, self.columns, self.own_values, self.probabilities = (
            voters,
            columns,
            own_values,
            probabilities,
        )

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        row: int = 0,
        n_balls: int = 8,
        n_columns: int = 4,
        ax: Axes | None = None,
    ) -> Self:
        """For an ensemble and the row of X at position `row`, shown in the most important columns."""
        if not hasattr(estimator, "typical_rows_"):
            raise TypeError(
                "ExplanationDisplay needs a fitted EnsembleQGBClassifier, which keeps a typical row for each "
                "ball. For the other classifiers, explain(X) lists the balls that voted."
            )
        query = take_rows(as_table(X), np.array([row]))
        voters = estimator.explain(query, n_balls)
        shown = np.argsort(-estimator.feature_importances_, kind="stable")[:n_columns]
        own = pd.DataFrame(query.toarray() if hasattr(query, "toarray") else query)
        n_found = voters.shape[1] - own.shape[1]
        names = [estimator.columns_.names[position] for position in shown]
        voters = voters.iloc[:, [*range(n_found), *(n_found + shown)]]
        probabilities = pd.Series(estimator.predict_proba(query)[0], estimator.classes_)
        return cls(voters, names, [own.iloc[0, position] for position in shown], probabilities).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw it, on `ax` or on a new figure."""
        voters, n_columns = self.voters, len(self.columns)
        self.ax_ = (
            ax
            or plt.subplots(figsize=(5.5 + 1.3 * n_columns, 1.9 + 0.33 * len(voters)), layout="constrained")[
                1
            ]
        )
        self.figure_, axes = self.ax_.figure, self.ax_
        colours = class_colours(self.probabilities.index)
        places, percents = np.arange(len(voters)), 100 * voters["weight"]
        self.bars_ = axes.barh(places, percents, color=[colours[label] for label in voters["label"]])
        names = [
            f"{short_text(ball.label)}, {ball.purity:.0%} pure"
            for ball in voters[["label", "purity"]].itertuples()
        ]
        axes.set_yticks(places, names)
        axes.set_ylim(len(voters) - 0.4, -2.5)
        axes.set_xlabel(f"Share of the vote (%); these {len(voters)} balls hold {percents.sum():.0f}%")
        axes.spines[["top", "right"]].set_visible(False)
        winner, probability = short_text(self.probabilities.idxmax()), self.probabilities.max()
        axes.set_title(f"Predicted: {winner}, with probability {probability:.2f}", loc="left")

        header = [
            "Typical row",
            *(f"column {name}" if isinstance(name, int) else name for name in self.columns),
        ]
        lines = [
            header,
            ["This row", *self.own_values],
            *voters.iloc[:, -n_columns - 1 :].astype(object).to_numpy(),
        ]
        for place, line in enumerate(lines, -2):
            style: Any = {-2: {"fontweight": "bold"}, -1: {"fontstyle": "italic"}}.get(place, {})
            where: Any = {
                "xy": (1, place),
                "xycoords": axes.get_yaxis_transform(),
                "textcoords": "offset points",
            }
            for column, value in enumerate(line):
                axes.annotate(
                    short_text(value), xytext=(8 + 92 * column, 0), va="center", size=9, **where, **style
                )
        return self
