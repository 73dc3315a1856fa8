"""The first GBkNN (Xia et al. 2019, doi 10.1016/j.ins.2019.01.010), and its accelerated form."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import k_means
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state, check_scalar

from baselines._balls import Ball, NearestSurfaceClassifier, groups_of, split_until_pure
from baselines._base import Seed


class _SplittingClassifier(NearestSurfaceClassifier):
    def __init__(
        self, *, purity_threshold: float = 0.95, scale: bool = True, random_state: Seed = None
    ) -> None:
        self.purity_threshold = purity_threshold
        self.scale = scale
        self.random_state = random_state

    def check_setup(self) -> None:
        check_scalar(self.purity_threshold, "purity_threshold", Real, min_val=0, max_val=1)

    def _clusters(
        self, X: np.ndarray, n_clusters: int, init: str | np.ndarray = "k-means++"
    ) -> list[np.ndarray]:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # Of repeated rows.
            return groups_of(k_means(X, n_clusters, init=init, n_init=1, random_state=self.random_state)[1])


def _with_later_label(ball: Ball, codes: np.ndarray) -> Ball:
    """Return the ball with the last of its commonest classes as its label."""
    class_sizes = np.bincount(codes[ball.rows])
    return replace(ball, label=int(np.flatnonzero(class_sizes == class_sizes.max())[-1]))


class KMeansGBkNNClassifier(_SplittingClassifier):
    """Split each impure ball by k-means, into as many balls as it has classes.

    Its authors first drop repeated rows. Here they stay, and a ball of identical rows is not split.

    Parameters
    ----------
    purity_threshold : float, default=0.95
        A ball is kept once this share of its rows bears its label.
    scale : bool, default=True
        First scale each column to [0, 1], as the method expects.
    random_state : int, RandomState or None, default=None
        Given to every k-means as it is. The authors use 5.

    Attributes
    ----------
    centers_, radii_, sizes_, labels_ : ndarray
        The balls, in scaled units; labels are indices into ``classes_``.
    n_prototypes_ : int
        The number of balls.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import KMeansGBkNNClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> KMeansGBkNNClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    def _balls(self, X: np.ndarray, codes: np.ndarray) -> Iterator[Ball]:
        def split(ball: Ball) -> list[Ball] | None:
            groups = self._clusters(X[ball.rows], len(np.unique(codes[ball.rows])))
            return [Ball.around(ball.rows[group], X, codes) for group in groups] if len(groups) > 1 else None

        for ball in split_until_pure(X, codes, self.purity_threshold, split):
            yield _with_later_label(ball, codes)


class KDivisionGBkNNClassifier(_SplittingClassifier):
    """Xia et al., doi 10.1109/TNNLS.2022.3203381: a split sends each row to its nearest seed row, once.

    One k-means over all rows, started from the seeds, then gives the balls. Its attributes are those of
    `KMeansGBkNNClassifier`.

    Parameters
    ----------
    purity_threshold : float, default=0.95
        A ball is kept once this share of its rows bears its label.
    scale : bool, default=True
        First scale each column to [0, 1], as the method expects.
    random_state : int, RandomState or None, default=None
        Draws the seed rows.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import KDivisionGBkNNClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> KDivisionGBkNNClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    def _balls(self, X: np.ndarray, codes: np.ndarray) -> Iterator[Ball]:
        rng = check_random_state(self.random_state)
        seed_of = np.full(len(X), rng.randint(len(X)))  # For each row, its ball's seed.

        def split(ball: Ball) -> list[Ball] | None:
            seeds, members = [seed_of[ball.rows[0]]], codes[ball.rows]
            # A copy of the seed could not draw any row away from it.
            candidates = (X[ball.rows] != X[seeds[0]]).any(axis=1) & (members != codes[seeds[0]])
            for code in np.unique(members[candidates]):
                seeds.append(rng.choice(ball.rows[candidates & (members == code)]))
            owners = cdist(X[ball.rows], X[seeds]).argmin(axis=1)
            if len(groups := groups_of(owners)) < 2:
                return None
            seed_of[ball.rows] = np.array(seeds)[owners]
            return [Ball.around(ball.rows[group], X, codes) for group in groups]

        pure_balls = split_until_pure(X, codes, self.purity_threshold, split)
        starts = X[[seed_of[ball.rows[0]] for ball in pure_balls]]
        for rows in self._clusters(X, len(starts), starts):
            yield _with_later_label(Ball.around(rows, X, codes), codes)
