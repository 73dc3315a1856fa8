"""Plots of a fitted classifier, in the manner of scikit-learn's displays."""

from typing import Any, Self

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from sklearn.decomposition import PCA

from qgb.columns import as_table, take_rows

__all__ = ["BallsDisplay", "ExplanationDisplay"]

_MOST_CLASSES_NAMED = 20
_MOST_POINTS = 3000
_LONGEST_TEXT = 14


class ExplanationDisplay:
    """The balls that weigh most in one row's vote, each beside its typical training row.

    `from_estimator` makes one. After `plot` it has `ax_`, `figure_` and `bars_`.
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
        voters, n_columns = self.voters, len(self.columns)
        self.ax_ = (
            ax
            or plt.subplots(figsize=(5.5 + 1.3 * n_columns, 1.9 + 0.33 * len(voters)), layout="constrained")[
                1
            ]
        )
        self.figure_, axes = self.ax_.figure, self.ax_
        colours = _colours(self.probabilities.index)
        places, percents = np.arange(len(voters)), 100 * voters["weight"]
        self.bars_ = axes.barh(places, percents, color=[colours[label] for label in voters["label"]])
        names = [
            f"{_text(ball.label)}, {ball.purity:.0%} pure"
            for ball in voters[["label", "purity"]].itertuples()
        ]
        axes.set_yticks(places, names)
        axes.set_ylim(len(voters) - 0.4, -2.5)
        axes.set_xlabel(f"Share of the vote (%); these {len(voters)} balls hold {percents.sum():.0f}%")
        axes.spines[["top", "right"]].set_visible(False)
        winner, probability = _text(self.probabilities.idxmax()), self.probabilities.max()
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
                    _text(value), xytext=(8 + 92 * column, 0), va="center", size=9, **where, **style
                )
        return self


class BallsDisplay:
    """The balls over the rows, on the two directions of angle space in which the rows spread most.

    `from_estimator` makes one. After `plot` it has `ax_`, `figure_`, `rows_` and `balls_`.
    """

    def __init__(
        self,
        rows: np.ndarray,
        row_labels: Any,
        centers: np.ndarray,
        labels: Any,
        sizes: np.ndarray,
        classes: Any,
    ) -> None:
        self.rows, self.row_labels, self.centers = rows, row_labels, centers
        self.labels, self.sizes, self.classes = labels, sizes, classes

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, y: Any = None, *, member: int = 0, ax: Axes | None = None
    ) -> Self:
        """For any of our classifiers, or one `member` of an ensemble. `y` is by default the prediction."""
        table, balls, width = as_table(X), estimator.balls_, estimator.n_qubits_
        some = np.unique(np.linspace(0, table.shape[0] - 1, _MOST_POINTS).astype(int))
        table = take_rows(table, some)
        angles = estimator.encode(table)
        n_members = angles.shape[1] // width
        if not 0 <= member < n_members:
            raise ValueError(f"member must be from 0 to {n_members - 1}; got {member}.")
        angles, own = (
            angles[:, member * width :][:, :width],
            np.split(np.arange(len(balls)), n_members)[member],
        )
        points = np.vstack([angles, balls.centers[own]])
        flat = PCA(min(2, *angles.shape), svd_solver="full").fit(angles).transform(points)
        flat = np.pad(flat, [(0, 0), (0, 2 - flat.shape[1])])
        row_labels = estimator.predict(table) if y is None else np.asarray(y)[some]
        labels = estimator.classes_[balls.labels[own]]
        return cls(
            flat[: len(some)], row_labels, flat[len(some) :], labels, balls.sizes[own], estimator.classes_
        ).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        self.ax_ = ax or plt.subplots(figsize=(7.5, 5.5), layout="constrained")[1]
        self.figure_, axes, colours = self.ax_.figure, self.ax_, _colours(self.classes)
        x, y = self.rows.T
        self.rows_ = axes.scatter(
            x, y, s=7, c=[colours.get(label, (0.5, 0.5, 0.5)) for label in self.row_labels], alpha=0.5, lw=0
        )
        x, y = self.centers.T
        areas = np.minimum(25_000 * self.sizes / max(self.sizes.sum(), 1), 2500)
        self.balls_ = axes.scatter(
            x, y, s=areas, facecolors="none", edgecolors=[colours[label] for label in self.labels]
        )
        axes.set(xticks=[], yticks=[], xlabel="First direction in angle space", ylabel="Second direction")
        axes.set_title("Rows as dots, and balls as rings whose area follows their size", loc="left")
        if len(colours) <= _MOST_CLASSES_NAMED:
            patches = [Patch(color=colour) for colour in colours.values()]
            axes.legend(patches, map(_text, colours), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return self


def _colours(classes: Any) -> dict[Any, Any]:
    palette = plt.get_cmap("tab10" if len(classes) <= 10 else "tab20")
    return {label: palette(number % palette.N)[:3] for number, label in enumerate(classes)}


def _text(value: Any) -> str:
    """Short, on one line, and never read as mathematics."""
    if pd.isna(value) is True:
        return "–"
    text = f"{value:.4g}" if isinstance(value, float | np.floating) else " ".join(str(value).split())
    text = text.removesuffix(" 00:00:00")
    return (text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…").replace("$", r"\$")
