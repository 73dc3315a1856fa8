"""Where the balls lie among the rows."""

from dataclasses import dataclass
from typing import Any, Self

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from sklearn.decomposition import PCA

from qgb.displays.style import class_colours, short_text
from qgb.ensemble.columns import as_table, take_rows

_MOST_CLASSES_NAMED = 20
_MOST_POINTS = 3000


@dataclass(eq=False, repr=False)
class BallsDisplay:
    """The balls over the rows, on the two directions of angle space in which the rows spread most.

    `from_estimator` makes one. After `plot` it has `ax_`, `figure_`, `rows_` and `balls_`.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from qgb import QGBWkNNClassifier
    >>> X, y = load_wine(return_X_y=True)
    >>> from qgb.displays import BallsDisplay
    >>> model = QGBWkNNClassifier(random_state=0).fit(X, y)
    >>> display = BallsDisplay.from_estimator(model, X, y)
    >>> display.ax_.get_ylabel()
    'Second direction'
    """

    rows: np.ndarray  # (rows, 2)
    row_labels: Any
    centers: np.ndarray  # (balls, 2)
    labels: Any
    sizes: np.ndarray
    classes: Any

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, y: Any = None, *, member: int = 0, ax: Axes | None = None
    ) -> Self:
        """Plot any of our classifiers, or one `member` of an ensemble. `y` defaults to the prediction."""
        table, balls, width = as_table(X), estimator.balls_, estimator.n_qubits_
        some = np.unique(np.linspace(0, table.shape[0] - 1, _MOST_POINTS).astype(int))
        table = take_rows(table, some)
        angles = estimator.encode(table)
        n_members = angles.shape[1] // width
        if not 0 <= member < n_members:
            raise ValueError(f"member must be from 0 to {n_members - 1}; got {member}.")
        angles = angles[:, member * width : (member + 1) * width]
        own = np.split(np.arange(len(balls)), n_members)[member]
        points = np.vstack([angles, balls.centers[own]])
        flat = PCA(min(2, *angles.shape), svd_solver="full").fit(angles).transform(points)
        flat = np.pad(flat, [(0, 0), (0, 2 - flat.shape[1])])
        row_labels = estimator.predict(table) if y is None else np.asarray(y)[some]
        labels = estimator.classes_[balls.labels[own]]
        rows, centers = np.split(flat, [len(some)])
        return cls(rows, row_labels, centers, labels, balls.sizes[own], estimator.classes_).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw it, on `ax` or on a new figure."""
        self.ax_ = ax or plt.subplots(figsize=(7.5, 5.5), layout="constrained")[1]
        self.figure_, axes, colours = self.ax_.figure, self.ax_, class_colours(self.classes)
        row_colours = [colours.get(label, (0.5, 0.5, 0.5)) for label in self.row_labels]
        self.rows_ = axes.scatter(self.rows[:, 0], self.rows[:, 1], s=7, c=row_colours, alpha=0.5, lw=0)
        areas = np.minimum(25_000 * self.sizes / max(self.sizes.sum(), 1), 2500)
        ring_colours = [colours[label] for label in self.labels]
        x, y = self.centers.T
        self.balls_ = axes.scatter(x, y, s=areas, facecolors="none", edgecolors=ring_colours)
        axes.set(xticks=[], yticks=[], xlabel="First direction in angle space", ylabel="Second direction")
        axes.set_title("Rows as dots, and balls as rings whose area follows their size", loc="left")
        if len(colours) <= _MOST_CLASSES_NAMED:
            patches = [Patch(color=colour) for colour in colours.values()]
            names = [short_text(label) for label in colours]
            axes.legend(patches, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return self
