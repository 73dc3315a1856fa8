"""Why one row got its prediction."""

from dataclasses import dataclass
from typing import Any, Self

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qgb.displays.style import class_colours, short_text
from qgb.ensemble.columns import as_table, take_rows


@dataclass(eq=False, repr=False)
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

    voters: pd.DataFrame
    columns: list[Any]
    own_values: list[Any]
    probabilities: pd.Series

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
        """Plot an ensemble's vote on the row of X at position `row`, with its most important columns."""
        if not hasattr(estimator, "typical_rows_"):
            raise TypeError(
                "ExplanationDisplay needs a fitted EnsembleQGBClassifier, which keeps a typical row for each "
                "ball. For the other classifiers, explain(X) lists the balls that voted."
            )
        query = take_rows(as_table(X), np.array([row]))
        voters = estimator.explain(query, n_balls)
        shown = np.argsort(-estimator.feature_importances_, kind="stable")[:n_columns]
        own = pd.DataFrame(query.toarray() if hasattr(query, "toarray") else query)
        names = [estimator.columns_.names[position] for position in shown]
        if estimator.typical_rows_ is not None:
            n_found = voters.shape[1] - own.shape[1]
            voters = voters.iloc[:, [*range(n_found), *(n_found + shown)]]
        probabilities = pd.Series(estimator.predict_proba(query)[0], estimator.classes_)
        return cls(voters, names, [own.iloc[0, position] for position in shown], probabilities).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw it, on `ax` or on a new figure."""
        voters = self.voters
        size = 5.5 + 1.3 * len(self.columns), 1.9 + 0.33 * len(voters)
        self.ax_ = ax or plt.subplots(figsize=size, layout="constrained")[1]
        self.figure_, axes = self.ax_.figure, self.ax_
        colours = class_colours(self.probabilities.index)
        places, percents = np.arange(len(voters)), 100 * voters["weight"]
        self.bars_ = axes.barh(places, percents, color=[colours[label] for label in voters["label"]])
        labels_and_purities = zip(voters["label"], voters["purity"], strict=True)
        names = [f"{short_text(label)}, {purity:.0%} pure" for label, purity in labels_and_purities]
        axes.set_yticks(places, names)
        axes.set_ylim(len(voters) - 0.4, -2.5)
        axes.set_xlabel(f"Share of the vote (%); these {len(voters)} balls hold {percents.sum():.0f}%")
        axes.spines[["top", "right"]].set_visible(False)
        winner, probability = short_text(self.probabilities.idxmax()), self.probabilities.max()
        axes.set_title(f"Predicted: {winner}, with probability {probability:.2f}", loc="left")

        header = [f"column {name}" if isinstance(name, int) else name for name in self.columns]
        has_rows = "typical_row" in voters  # A model file leaves them out.
        self._write_line(-2, ["Typical row" if has_rows else "Ball", *header], fontweight="bold")
        self._write_line(-1, ["This row", *self.own_values], fontstyle="italic")
        lines = voters.iloc[:, -len(self.columns) - 1 :] if has_rows else voters[["ball"]]
        for place, line in enumerate(lines.astype(object).to_numpy()):
            self._write_line(place, line)
        return self

    def _write_line(self, place: int, values: Any, **style: Any) -> None:
        """Write a line of the table, to the right of the bar at `place`."""
        style.update(xycoords=self.ax_.get_yaxis_transform(), textcoords="offset points", va="center", size=9)
        for column, value in enumerate(values):
            self.ax_.annotate(short_text(value), xy=(1, place), xytext=(8 + 92 * column, 0), **style)
