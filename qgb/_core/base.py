"""What the classifiers share: their balls, and for the paper's and the adaptive one, how they answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags

from qgb._core.inputs import Matrix, check_queries, row_slices

if TYPE_CHECKING:
    import pandas as pd

_QUERIES_PER_CHUNK = 4096
# (angles, the seed row's angles, threshold) -> which rows reach the threshold
Comparison = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


@dataclass(frozen=True, eq=False)
class Balls:
    """A fitted classifier's `balls_`, in angle space. Its length is the number of balls.

    Attributes
    ----------
    centers : ndarray of shape (n_balls, n_qubits)
    radii : ndarray of shape (n_balls,)
        The mean distance of a ball's training rows from its centre.
    purities : ndarray of shape (n_balls,)
        The share of those rows that have its label.
    labels : ndarray of shape (n_balls,)
        Indices into the classifier's `classes_`.
    sizes : ndarray of shape (n_balls,)
        The number of those rows.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from qgb import QGBWkNNClassifier
    >>> X, y = load_wine(return_X_y=True)
    >>> balls = QGBWkNNClassifier(random_state=0).fit(X, y).balls_
    >>> int(balls.sizes.sum()), balls.centers.shape[1]
    (178, 2)
    """

    centers: np.ndarray
    radii: np.ndarray
    purities: np.ndarray
    labels: np.ndarray
    sizes: np.ndarray

    def __len__(self) -> int:
        return len(self.labels)


class BallClassifier(ClassifierMixin, BaseEstimator):
    """The base of our three classifiers, whose `fit` sets `classes_` and `balls_`."""

    classes_: np.ndarray
    balls_: Balls

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "balls_")

    @property
    def n_prototypes_(self) -> int:
        """The number of balls; in an ensemble, of all its members."""
        return len(self.balls_)

    def _voter_table(self, voters: np.ndarray, weights: np.ndarray, distances: np.ndarray) -> "pd.DataFrame":
        """Return the lines of `explain`. Each argument is (rows, voters)."""
        import pandas as pd

        ball = voters.ravel()
        columns = {
            "row": np.repeat(np.arange(len(voters)), voters.shape[1]),
            "ball": ball,
            "label": self.classes_[self.balls_.labels[ball]],
            "weight": weights.ravel(),
            "purity": self.balls_.purities[ball],
            "size": self.balls_.sizes[ball],
            "distance": distances.ravel(),
        }
        return pd.DataFrame(columns)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class AngleClassifier(BallClassifier, ABC):
    """A classifier that answers from its rows' angles, a chunk of rows at a time. It takes numbers only."""

    @abstractmethod
    def _angles(self, X: Matrix) -> np.ndarray:
        """Encode a chunk of checked rows. Must raise on NaN and infinity."""

    @abstractmethod
    def _voters(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the balls that vote for each row, and their weights."""

    @abstractmethod
    def _probabilities(self, angles: np.ndarray) -> np.ndarray: ...

    def _winners(self, angles: np.ndarray) -> np.ndarray:
        return self._probabilities(angles).argmax(axis=1)

    def _queries(self, X: Any) -> Matrix:
        """Return the checked rows that `_angles` takes."""
        return check_queries(self, X)

    def _distances(self, angles: np.ndarray, voters: np.ndarray) -> np.ndarray:
        """Return (rows, voters): how far each row is from each of its voters."""
        return np.linalg.norm(angles[:, None] - self.balls_.centers[voters], axis=2)

    def _in_chunks(self, X: Any, answer: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        X = self._queries(X)
        chunks = row_slices(X.shape[0], _QUERIES_PER_CHUNK)
        first = answer(self._angles(X[next(chunks)]))
        result = np.empty((X.shape[0], *first.shape[1:]), first.dtype)
        result[: len(first)] = first
        for rows in chunks:
            result[rows] = answer(self._angles(X[rows]))
        return result

    def encode(self, X: Any) -> np.ndarray:
        """Return the RY rotation angles of each row of `X`, of shape (n_rows, n_qubits)."""
        return self._in_chunks(X, lambda angles: angles)

    def predict(self, X: Any) -> np.ndarray:
        """Return the class that wins the vote for each row of `X`, which has the columns that `fit` got."""
        return self._in_chunks(X, lambda angles: self.classes_[self._winners(angles)])

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return shares of shape (n_rows, n_classes), in the order of `classes_`. The largest wins."""
        return self._in_chunks(X, self._probabilities)

    def explain(self, X: Any) -> "pd.DataFrame":
        """List the balls that voted: one line for each row of X and each of its voters, heaviest first.

        Returns
        -------
        DataFrame
            `row` (position in X), `ball` (index into `balls_`), `label`, `weight`, `purity`,
            `size`, and `distance` from the row to the ball's centre in angle space, or by its `metric`.
        """
        angles = self.encode(X)
        voters, weights = self._voters(angles)
        distances = self._distances(angles, voters)
        order = np.argsort(-weights, axis=1, kind="stable")
        ranked = (np.take_along_axis(each, order, 1) for each in (voters, weights, distances))
        return self._voter_table(*ranked)
