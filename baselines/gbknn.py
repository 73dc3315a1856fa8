"""GBkNN++ (Xie et al., arXiv:2305.18450), as its authors' program behaves, oddities included."""

from dataclasses import replace
from numbers import Real

import numpy as np
from sklearn.utils import check_scalar

from baselines._balls import Ball, best_balls, distances, majority, split_until_pure
from baselines._base import Baseline

DECIMALS = 6


class GBkNNClassifier(Baseline):
    """Cover the training rows with pure balls, and predict by the least ``‖x − cᵢ‖ − nᵢ / Σn``.

    The method has no random step, but it does depend on the order of the rows. Rows that fall in
    no ball are dropped as noise, which can take a tiny class with them.

    Parameters
    ----------
    purity_threshold : float, default=1.0
        A ball is kept once this share of its rows bears its label.

    Attributes
    ----------
    centers_, sizes_, labels_ : ndarray
        The balls, largest first; labels are indices into ``classes_``.
    n_prototypes_ : int
        The number of balls.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import GBkNNClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> GBkNNClassifier().fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    def __init__(self, *, purity_threshold: float = 1.0) -> None:
        self.purity_threshold = purity_threshold

    def check_setup(self) -> None:
        check_scalar(self.purity_threshold, "purity_threshold", Real, min_val=0, max_val=1)

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        balls = split_until_pure(X, codes, self.purity_threshold, lambda ball: _split(ball, X, codes))
        if not balls:  # All rows were dropped as noise, so each class becomes one ball.
            balls = [Ball.around(np.flatnonzero(codes == code), X, codes) for code in np.unique(codes)]
        balls.sort(key=lambda ball: -ball.count)
        self.centers_ = np.array([ball.center for ball in balls])
        self.sizes_ = np.array([ball.count for ball in balls])
        self.labels_ = np.array([ball.label for ball in balls])
        self.n_prototypes_ = len(balls)

    def _predict(self, X: np.ndarray) -> np.ndarray:
        return self.labels_[best_balls(X, self.centers_, self.sizes_ / self.sizes_.sum())]


def _split(parent: Ball, X: np.ndarray, codes: np.ndarray) -> list[Ball]:
    groups = _peel(parent.rows, X, codes)
    if len(groups) < 2:
        return []
    survivors = _merge_nested([Ball.around(rows, X, codes) for rows in groups], X, codes)
    # A child that holds all of its parent's rows could be split for ever.
    return [child for child in survivors if len(child.rows) < len(parent.rows)]


def _peel(rows: np.ndarray, X: np.ndarray, codes: np.ndarray) -> list[np.ndarray]:
    """Take out, again and again, all rows within the majority class's mean distance of its mean."""
    groups = []
    points, members = X[rows], codes[rows]
    while len(rows) > np.count_nonzero(class_sizes := np.bincount(members)):
        in_majority = members == majority(members, class_sizes)
        away = distances(points[in_majority].mean(axis=0), points).round(DECIMALS)
        own_distances = away[in_majority]
        # A mean of large equal numbers can round to below them all, and then no row would ever leave.
        outside = away > max(own_distances.mean().round(DECIMALS), own_distances.min())
        if len(taken := rows[~outside]) > 1:
            groups.append(taken)
        rows, points, members = rows[outside], points[outside], members[outside]
    return groups


def _merge_nested(children: list[Ball], X: np.ndarray, codes: np.ndarray) -> list[Ball]:
    """Merge each child into the first later one of another label that holds it or lies inside it."""
    survivors = []
    for position, child in enumerate(children):
        for later in range(position + 1, len(children)):
            host = children[later]
            if host.label != child.label and _are_nested(child, host):
                merged = Ball.around(np.concatenate([host.rows, child.rows]), X, codes)
                children[later] = replace(merged, count=host.count)
                break
        else:
            survivors.append(child)
    return survivors


def _are_nested(first: Ball, second: Ball) -> bool:
    return bool(np.linalg.norm(first.center - second.center) <= abs(first.radius - second.radius))
