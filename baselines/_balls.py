"""What the granular-ball baselines share: a ball, splitting until pure, and the search for the best ball."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils import gen_batches

from baselines._base import Baseline

QUERY_BLOCK, BALL_BLOCK = 512, 256


@dataclass(frozen=True, slots=True)
class Ball:
    """Training rows and their summary. After a merge in GBkNN++, ``count`` is less than ``len(rows)``."""

    rows: np.ndarray
    center: np.ndarray
    radius: float
    label: int
    purity: float
    count: int

    @classmethod
    def around(cls, rows: np.ndarray, X: np.ndarray, codes: np.ndarray) -> Self:
        points, members = X[rows], codes[rows]
        center = points.mean(axis=0)
        class_sizes = np.bincount(members)
        label = majority(members, class_sizes)
        radius, purity = distances(center, points).mean(), class_sizes[label] / len(rows)
        return cls(rows, center, radius, label, purity, len(rows))


def majority(members: np.ndarray, class_sizes: np.ndarray) -> int:
    """Return the most frequent code; of several, the one met first."""
    return int(members[class_sizes[members].argmax()])


def distances(center: np.ndarray, points: np.ndarray) -> np.ndarray:
    return cdist(center[None], points)[0]


def groups_of(owners: np.ndarray) -> list[np.ndarray]:
    """Return the positions that share each value, in order."""
    order = np.argsort(owners, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(owners[order])) + 1)


def split_until_pure(
    X: np.ndarray, codes: np.ndarray, purity_threshold: float, split: Callable[[Ball], list[Ball] | None]
) -> list[Ball]:
    """Split one ball of all rows until all are pure. `split` gives a ball's children, or None to keep it."""
    kept, pending = [], [Ball.around(np.arange(len(X)), X, codes)]
    while pending:
        ball = pending.pop()
        if ball.purity >= purity_threshold or (children := split(ball)) is None:
            kept.append(ball)
        else:
            pending.extend(reversed(children))
    return kept


def best_balls(X: np.ndarray, centers: np.ndarray, bonuses: np.ndarray) -> np.ndarray:
    """Return for each row the ball of least distance minus bonus."""
    # ‖x − c‖² = (x, ‖x‖², 1) · (−2c, 1, ‖c‖²) is one matrix product; centring keeps it accurate.
    origin = centers.mean(axis=0)
    centers = centers - origin
    ball_terms = np.column_stack([-2 * centers, np.ones(len(centers)), np.square(centers).sum(axis=1)])
    best = np.empty(len(X), dtype=np.intp)
    for batch in gen_batches(len(X), QUERY_BLOCK):
        queries = X[batch] - origin
        query_terms = np.column_stack([queries, np.square(queries).sum(axis=1), np.ones(len(queries))])
        best[batch] = _best_of_blocks(query_terms, ball_terms, bonuses)
    return best


def _best_of_blocks(query_terms: np.ndarray, ball_terms: np.ndarray, bonuses: np.ndarray) -> np.ndarray:
    best = np.zeros(len(query_terms), dtype=np.intp)
    best_scores = np.full(len(query_terms), np.inf)
    for block in gen_batches(len(ball_terms), BALL_BLOCK):
        squared = ball_terms[block] @ query_terms.T
        # Roots cost more than the product, so take them only for queries that this block could win.
        contested = np.flatnonzero(squared.min(axis=0) < np.square(best_scores + bonuses[block].max()))
        scores = np.sqrt(np.maximum(squared[:, contested], 0)) - bonuses[block, None]
        lowest = scores.min(axis=0)
        won = lowest < best_scores[contested]
        best_scores[contested[won]] = lowest[won]
        best[contested[won]] = block.start + scores.argmin(axis=0)[won]
    return best


class NearestSurfaceClassifier(Baseline):
    """Predicts the label of the ball with the least distance to its centre, minus its radius."""

    scale: bool

    @abstractmethod
    def _balls(self, X: np.ndarray, codes: np.ndarray) -> Iterable[Ball]: ...

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        self.scaler_ = MinMaxScaler().fit(X) if self.scale else None
        balls = list(self._balls(self._scaled(X), codes))
        self.centers_ = np.array([ball.center for ball in balls])
        self.radii_ = np.array([ball.radius for ball in balls])
        self.labels_ = np.array([ball.label for ball in balls])
        self.sizes_ = np.array([ball.count for ball in balls])
        self.n_prototypes_ = len(balls)

    def _predict(self, X: np.ndarray) -> np.ndarray:
        return self.labels_[best_balls(self._scaled(X), self.centers_, self.radii_)]

    def _scaled(self, X: np.ndarray) -> np.ndarray:
        return self.scaler_.transform(X) if self.scaler_ else X
