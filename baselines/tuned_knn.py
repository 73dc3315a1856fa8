"""kNN that chooses its own k."""

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils import check_random_state

from baselines._base import ProbabilisticBaseline, Seed
from baselines._neighbors import inverse_distance_vote

NEIGHBOR_COUNTS = (1, 3, 5, 7, 9, 11, 15, 21, 31, 45, 67, 101)


class TunedKNNClassifier(ProbabilisticBaseline):
    """Distance-weighted kNN with the k of best leave-one-out accuracy; a tie goes to the smaller k.

    One neighbour query serves every k in ``NEIGHBOR_COUNTS``.

    Parameters
    ----------
    max_validation_rows : int, default=5000
        How many training rows are left out in turn. All rows serve as neighbours.
    random_state : int, RandomState or None, default=None
        Seeds the choice of those rows.

    Attributes
    ----------
    n_neighbors_ : int
        The chosen k.
    validation_accuracies_ : dict
        The leave-one-out accuracy of each k tried.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import TunedKNNClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> TunedKNNClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    def __init__(self, *, max_validation_rows: int = 5000, random_state: Seed = None) -> None:
        self.max_validation_rows = max_validation_rows
        self.random_state = random_state

    def check_setup(self) -> None:
        self._check_counts("max_validation_rows")

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        self.knn_ = KNeighborsClassifier(weights="distance").fit(X, codes)
        accuracies = self._leave_one_out_accuracies(X, codes) if len(X) > 1 else {}
        self.validation_accuracies_ = accuracies
        self.n_neighbors_ = max(accuracies, key=accuracies.__getitem__, default=1)
        self.best_params_ = {"n_neighbors": self.n_neighbors_}
        self.knn_.set_params(**self.best_params_)
        self.n_prototypes_ = len(X)

    def _predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.knn_.predict_proba(X)

    def _leave_one_out_accuracies(self, X: np.ndarray, codes: np.ndarray) -> dict[int, float]:
        counts = [k for k in NEIGHBOR_COUNTS if k < len(X)]
        held_out = check_random_state(self.random_state).permutation(len(X))[: self.max_validation_rows]
        distances, neighbors = self.knn_.kneighbors(X[held_out], counts[-1] + 1)

        # Among duplicates a row need not come first in its own list, or appear in it at all.
        others = neighbors != held_out[:, None]
        others[others.all(axis=1), -1] = False
        distances = distances[others].reshape(len(held_out), -1)
        neighbor_codes = codes[neighbors[others]].reshape(len(held_out), -1)

        accuracies = {}
        for k in counts:
            shares = inverse_distance_vote(distances[:, :k], neighbor_codes[:, :k], len(self.classes_))
            accuracies[k] = float(np.mean(shares.argmax(axis=1) == codes[held_out]))
        return accuracies
