"""GBkNN++ (Xie et al., arXiv:2305.18450)."""

from numbers import Real

import numpy as np
from sklearn.utils import check_scalar, gen_batches

from baselines._base import Baseline
from baselines._gbknn_balls import generate_balls

QUERY_BLOCK, BALL_BLOCK = 512, 256


class GBkNNClassifier(Baseline):
    """Cover the training rows with pure balls, and predict by the least ``‖x − cᵢ‖ − nᵢ / Σn``.

    The method has no random step, but it does depend on the order of the rows. Rows that fall in
    no ball are dropped as noise, which can take a tiny class with them.

    Parameters
    ----------
    purity_threshold : a ball is kept once this share of its rows bears its label.

    Attributes
    ----------
    centers_, sizes_, labels_ : the balls, largest first; labels are indices into ``classes_``.
    n_prototypes_ : the number of balls.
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
        # ‖x − c‖² = (x, ‖x‖², 1) · (−2c, 1, ‖c‖²) is one matrix product; centring keeps it accurate.
        origin = self.centers_.mean(axis=0)
        centers = self.centers_ - origin
        ball_terms = np.column_stack([-2 * centers, np.ones(len(centers)), np.square(centers).sum(axis=1)])
        bonuses = self.sizes_ / self.sizes_.sum()

        codes = np.empty(len(X), dtype=np.intp)
        for batch in gen_batches(len(X), QUERY_BLOCK):
            queries = X[batch] - origin
            query_terms = np.column_stack([queries, np.square(queries).sum(axis=1), np.ones(len(queries))])
            codes[batch] = self.labels_[_best_balls(query_terms, ball_terms, bonuses)]
        return codes


def _best_balls(query_terms: np.ndarray, ball_terms: np.ndarray, bonuses: np.ndarray) -> np.ndarray:
    """Return for each query the ball of least distance minus bonus."""
    best_balls = np.zeros(len(query_terms), dtype=np.intp)
    best_scores = np.full(len(query_terms), np.inf)
    for block in gen_batches(len(ball_terms), BALL_BLOCK):
        squared = ball_terms[block] @ query_terms.T
        # Roots cost more than the product, so take them only for queries that this block could win.
        contested = np.flatnonzero(squared.min(axis=0) < np.square(best_scores + bonuses[block].max()))
        scores = np.sqrt(np.maximum(squared[:, contested], 0)) - bonuses[block, None]
        lowest = scores.min(axis=0)
        won = lowest < best_scores[contested]
        best_scores[contested[won]] = lowest[won]
        best_balls[contested[won]] = block.start + scores.argmin(axis=0)[won]
    return best_balls
