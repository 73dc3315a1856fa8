"""Histogram gradient boosting that accepts a class of one row."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.utils import check_random_state

from baselines._base import Seed, ValidatingBaseline, held_out_groups

_MOST_ROWS_WITHOUT_STOPPING, _HELD_OUT_ONE_IN = 10_000, 10  # As in scikit-learn.


class BoostingClassifier(ValidatingBaseline):
    """scikit-learn's default ``HistGradientBoostingClassifier``. Trees keep no prototypes to count.

    Above 10,000 rows it stops early on a stratified validation split. That split cannot be made
    when a class has a single row, so then all rounds are run. If `fit` gets `groups`, it holds out whole
    ones.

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

    def _fit(self, X: np.ndarray, codes: np.ndarray, groups: np.ndarray | None = None) -> None:
        booster = HistGradientBoostingClassifier(early_stopping=False, random_state=self.random_state)
        if groups is None:
            can_stratify = np.bincount(codes).min() > 1
            self.booster_ = booster.set_params(early_stopping="auto" if can_stratify else False).fit(X, codes)
            return
        is_held = held_out_groups(groups, codes, _HELD_OUT_ONE_IN, check_random_state(self.random_state))
        if len(codes) > _MOST_ROWS_WITHOUT_STOPPING and is_held.any():
            booster.set_params(early_stopping=True)
            self.booster_ = booster.fit(X[~is_held], codes[~is_held], X_val=X[is_held], y_val=codes[is_held])
        else:
            self.booster_ = booster.fit(X, codes)

    def _predict_proba(self, X: np.ndarray) -> np.ndarray:
        # Fitted on a single class, the booster still returns two columns.
        if len(self.classes_) == 1:
            return np.ones((len(X), 1))
        return self.booster_.predict_proba(X)
