"""GBkNN++ (Xie et al., arXiv:2305.18450)."""

from numbers import Real

import numpy as np
from sklearn.utils import check_scalar

from baselines._balls import best_balls
from baselines._base import Baseline
from baselines._gbknn_balls import generate_balls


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
        balls = sorted(generate_balls(X, codes, self.purity_threshold), key=lambda ball: -ball.count)
        self.centers_ = np.array([ball.center for ball in balls])
        self.sizes_ = np.array([ball.count for ball in balls])
        self.labels_ = np.array([ball.label for ball in balls])
        self.n_prototypes_ = len(balls)

    def _predict(self, X: np.ndarray) -> np.ndarray:
        return self.labels_[best_balls(X, self.centers_, self.sizes_ / self.sizes_.sum())]
