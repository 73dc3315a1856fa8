"""Histogram gradient boosting that accepts a class of one row."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from baselines._base import ProbabilisticBaseline, Seed


class BoostingClassifier(ProbabilisticBaseline):
    """scikit-learn's default ``HistGradientBoostingClassifier``. Trees keep no prototypes to count.

    Above 10,000 rows it stops early on a stratified validation split. That split cannot be made
    when a class has a single row, so then all rounds are run.

    Parameters
    ----------
    random_state : int, RandomState or None, default=None
        Seeds the validation split and the binning.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import BoostingClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> BoostingClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    def __init__(self, *, random_state: Seed = None) -> None:
        self.random_state = random_state

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        can_stratify = np.bincount(codes).min() > 1
        self.booster_ = HistGradientBoostingClassifier(
            early_stopping="auto" if can_stratify else False, random_state=self.random_state
        ).fit(X, codes)

    def _predict_proba(self, X: np.ndarray) -> np.ndarray:
        # Fitted on a single class, the booster still returns two columns.
        if len(self.classes_) == 1:
            return np.ones((len(X), 1))
        return self.booster_.predict_proba(X)
