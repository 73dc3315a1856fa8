"""An RBF support vector machine with a cap on its training rows."""

import numpy as np
from sklearn.svm import SVC
from sklearn.utils import check_random_state

from baselines._base import Baseline, Seed


class CappedSVMClassifier(Baseline):
    """scikit-learn's default ``SVC`` on a stratified sample, since its fit is quadratic or worse.

    Parameters
    ----------
    max_rows : size of the sample. Every class keeps at least one row.
    random_state : seeds the sample.

    Attributes
    ----------
    sample_ : positions of the training rows that were used.
    n_prototypes_ : the number of support vectors.
    """

    def __init__(self, *, max_rows: int = 8000, random_state: Seed = None) -> None:
        self.max_rows = max_rows
        self.random_state = random_state

    def check_setup(self) -> None:
        self._check_counts("max_rows")

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        self._check_counts("max_rows", minimum=len(self.classes_))
        self.sample_ = _stratified_sample(codes, self.max_rows, check_random_state(self.random_state))
        self.svc_ = SVC().fit(X[self.sample_], codes[self.sample_])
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
