"""ScOrGBC (doi 10.1016/j.asoc.2026.114852), as its public program behaves."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_scalar

from baselines._balls import Ball, NearestSurfaceClassifier, distances, groups_of
from baselines._base import Seed

_ROUNDS, _STEPS, _NEGLIGIBLE = 10, 20, 1e-6


class ScOrGBCClassifier(NearestSurfaceClassifier):
    """One k-means gives the balls. They shrink until classes do not overlap, and then to their dense cores.

    The method has no defaults; these lie inside the ranges that its authors search.

    Parameters
    ----------
    ball_factor : float, default=2.0
        t, for ⌊t √N⌋ balls. The authors search 0.5 to 10.
    radius_penalty : float, default=3.0
        g. A radius s is worth (members within s) · exp(−g s). They search 1 to 10.
    scale : bool, default=True
        First scale each column to [0, 1], as the method expects.
    random_state : int, RandomState or None, default=None
        Given to k-means as it is.

    Attributes
    ----------
    centers_, radii_, sizes_, labels_ : ndarray
        The balls, in scaled units; labels are indices into ``classes_``.
    n_prototypes_ : int
        The number of balls.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import ScOrGBCClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> ScOrGBCClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    def __init__(
        self,
        ball_factor: float = 2.0,
        radius_penalty: float = 3.0,
        *,
        scale: bool = True,
        random_state: Seed = None,
    ) -> None:
        self.ball_factor = ball_factor
        self.radius_penalty = radius_penalty
        self.scale = scale
        self.random_state = random_state

    def check_setup(self) -> None:
        check_scalar(self.ball_factor, "ball_factor", Real, min_val=0, include_boundaries="neither")
        check_scalar(self.radius_penalty, "radius_penalty", Real, min_val=0)

    def _balls(self, X: np.ndarray, codes: np.ndarray) -> Iterator[Ball]:
        n_clusters = int(np.clip(self.ball_factor * np.sqrt(len(X)), 1, len(X)))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # Of repeated rows.
            fitted = KMeans(n_clusters, n_init=1, random_state=self.random_state).fit(X)
        balls = [Ball.around(rows, X, codes) for rows in groups_of(fitted.labels_)]
        centers = fitted.cluster_centers_[np.unique(fitted.labels_)]
        spans = [distances(center, X[ball.rows]) for ball, center in zip(balls, centers, strict=True)]
        labels = np.array([ball.label for ball in balls])
        radii = _without_overlap(centers, np.array([span.max() for span in spans]), labels)
        for ball, center, span, radius in zip(balls, centers, spans, radii, strict=True):
            steps = np.linspace(radius / 2, radius, _STEPS)
            worth = (span[:, None] <= steps).sum(axis=0) * np.exp(-self.radius_penalty * steps)
            core_radius = steps[worth.argmax()] if radius > _NEGLIGIBLE else radius
            yield replace(ball, center=center, radius=core_radius)


def _without_overlap(centers: np.ndarray, radii: np.ndarray, labels: np.ndarray) -> np.ndarray:
    gaps = np.where(labels[:, None] == labels, np.inf, cdist(centers, centers))
    for _ in range(_ROUNDS):
        overlaps = radii[:, None] + radii - gaps
        worst = np.maximum(overlaps.max(axis=1), 0)
        losses = worst * radii / np.maximum(radii + radii[overlaps.argmax(axis=1)], 1e-300)
        radii = radii - losses
        if losses.sum() < _NEGLIGIBLE:
            break
    return radii
