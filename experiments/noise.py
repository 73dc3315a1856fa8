"""Noise on the prepared training rows. The input is never changed. Only `on_test` touches test rows."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from experiments.values import Rule, is_number, require

Rows = tuple[np.ndarray, np.ndarray]


def _up_to(most: float) -> Rule:
    allowed = "a finite number, 0 or more" if most == math.inf else f"a number from 0 to {most:g}"
    return lambda value: is_number(value) and 0 <= value <= most, allowed


def _spread(X: np.ndarray) -> np.ndarray:
    """Return the standard deviation of each column's known values. A raw table's gaps stay gaps."""
    spread = X.std(axis=0)
    for column in np.flatnonzero(np.isnan(spread)):
        known = X[~np.isnan(X[:, column]), column]
        spread[column] = known.std() if len(known) else 0
    return spread


@dataclass(frozen=True)
class Noise(ABC):
    ratio: float
    max_ratio: ClassVar[float] = 1.0
    changes_labels: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require("noise.ratio", self.ratio, _up_to(self.max_ratio))

    def __call__(self, X: np.ndarray, y: np.ndarray, seed: int) -> Rows:
        X, y = X.copy(), y.copy()
        if self.ratio > 0:
            self._corrupt(X, y, np.random.default_rng(seed))
        return X, y

    def _some_rows(self, n_rows: int, rng: np.random.Generator) -> np.ndarray:
        return rng.choice(n_rows, round(self.ratio * n_rows), replace=False)

    @abstractmethod
    def _corrupt(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None: ...


class Gaussian(Noise):
    """Adds N(0, (ratio · σ_j)²) to column j of every row."""

    max_ratio = math.inf

    def _corrupt(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        X += rng.standard_normal(X.shape) * (self.ratio * _spread(X))


class GaussianTest(Gaussian):
    """`Gaussian` on the training rows, and noise of the same size on the test rows."""

    def on_test(self, X_test: np.ndarray, X_train: np.ndarray, seed: int) -> np.ndarray:
        """Return the test rows with noise on them. `X_train` is still clean."""
        rng = np.random.default_rng([seed, 1])
        return X_test + rng.standard_normal(X_test.shape) * (self.ratio * _spread(X_train))


@dataclass(frozen=True)
class GaussianRows(Noise):
    """Adds N(0, (scale · σ_j)²) to column j of a share `ratio` of the rows."""

    scale: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require("noise.scale", self.scale, _up_to(math.inf))

    def _corrupt(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        rows = self._some_rows(len(X), rng)
        X[rows] += rng.standard_normal((len(rows), X.shape[1])) * (self.scale * _spread(X))


class LabelFlip(Noise):
    """Moves a share `ratio` of the rows to another class, chosen uniformly."""

    changes_labels = True

    def _corrupt(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        rows, n_classes = self._some_rows(len(y), rng), y.max() + 1
        y[rows] = (y[rows] + rng.integers(1, n_classes, len(rows))) % n_classes


class LabelPair(Noise):
    """Moves a share `ratio` of the rows to the next class in sorted order; the first follows the last."""

    changes_labels = True

    def _corrupt(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
        rows = self._some_rows(len(y), rng)
        y[rows] = (y[rows] + 1) % (y.max() + 1)
