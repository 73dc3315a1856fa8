"""An RBF support vector machine with a cap on its training rows."""

import numpy as np
from sklearn.svm import SVC
from sklearn.utils import check_random_state

from baselines._base import Baseline, Seed


class CappedSVMClassifier(Baseline):
    """scikit-learn's ``SVC`` on a stratified sample, since its fit is quadratic or worse.

    Parameters
    ----------
    max_rows : int, default=8000
        Size of the sample. Every class keeps at least one row.
    C : float, default=1.0
        The penalty.
    relative_gamma : float, default=1.0
        The kernel's gamma, as a multiple of scikit-learn's default.
    random_state : int, RandomState or None, default=None
        Seeds the sample.

    Attributes
    ----------
    sample_ : ndarray
        Positions of the training rows that were used.
    n_prototypes_ : int
        The number of support vectors.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import CappedSVMClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> CappedSVMClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    C, relative_gamma = 1.0, 1.0  # For pickles from before these settings.

    def __init__(
        self, *, max_rows: int = 8000, C: float = 1.0, relative_gamma: float = 1.0, random_state: Seed = None
    ) -> None:
        self.max_rows = max_rows
        self.C = C
        self.relative_gamma = relative_gamma
        self.random_state = random_state

    def check_setup(self) -> None:
        self._check_counts("max_rows")

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        self._check_counts("max_rows", minimum=len(self.classes_))
        self.sample_ = _stratified_sample(codes, self.max_rows, check_random_state(self.random_state))
        rows = X[self.sample_]
        usual_gamma = 1 / (X.shape[1] * rows.var()) if rows.var() else 1.0
        self.svc_ = SVC(C=self.C, gamma=self.relative_gamma * usual_gamma).fit(rows, codes[self.sample_])
        self.n_prototypes_ = len(self.svc_.support_)

    def _predict(self, X: np.ndarray) -> np.ndarray:
        return self.svc_.predict(X)


def _stratified_sample(codes: np.ndarray, size: int, rng: np.random.RandomState) -> np.ndarray:
    # scikit-learn's stratified splitters refuse a class of one row, and can leave a rare class out.
    if len(codes) <= size:
        return np.arange(len(codes))
    spare_rows = np.bincount(codes) - 1
    shared_so_far = spare_rows.cumsum() * (size - len(spare_rows)) // spare_rows.sum()
    quotas = 1 + np.diff(shared_so_far, prepend=0)
    chosen = [rng.permutation(np.flatnonzero(codes == code))[:quota] for code, quota in enumerate(quotas)]
    return np.sort(np.concatenate(chosen))
