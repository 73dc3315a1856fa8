"""kNN that chooses its own k."""

import numpy as np
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors
from sklearn.utils import check_random_state

from baselines._base import Seed, ValidatingBaseline, folds_of_groups
from baselines._neighbors import inverse_distance_vote

NEIGHBOR_COUNTS = (1, 3, 5, 7, 9, 11, 15, 21, 31, 45, 67, 101)
_FOLDS_OF_GROUPS = 10


class TunedKNNClassifier(ValidatingBaseline):
    """Distance-weighted kNN with the k of best leave-one-out accuracy; a tie goes to the smaller k.

    One neighbour query serves every k in ``NEIGHBOR_COUNTS``. If `fit` gets `groups`, those are dealt out
    to ten folds, and a row's neighbours come from the other nine.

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

    def _fit(self, X: np.ndarray, codes: np.ndarray, groups: np.ndarray | None = None) -> None:
        self.knn_ = KNeighborsClassifier(weights="distance").fit(X, codes)
        accuracies = self._accuracies(X, codes, groups) if len(X) > 1 else {}
        self.validation_accuracies_ = accuracies
        self.n_neighbors_ = max(accuracies, key=accuracies.__getitem__, default=1)
        self.best_params_ = {"n_neighbors": self.n_neighbors_}
        self.knn_.set_params(**self.best_params_)
        self.n_prototypes_ = len(X)

    def _predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.knn_.predict_proba(X)

    def _accuracies(self, X: np.ndarray, codes: np.ndarray, groups: np.ndarray | None) -> dict[int, float]:
        rng = check_random_state(self.random_state)
        held_out = rng.permutation(len(X))[: self.max_validation_rows]
        if groups is None or not groups.any():  # A single group leaves nothing to hold out.
            distances, neighbors = self._other_rows(X, held_out)
        else:
            distances, neighbors = _rows_of_other_folds(
                X, held_out, folds_of_groups(groups, _FOLDS_OF_GROUPS, rng)
            )
        accuracies = {}
        for k in (k for k in NEIGHBOR_COUNTS if k <= neighbors.shape[1]):
            shares = inverse_distance_vote(distances[:, :k], codes[neighbors[:, :k]], len(self.classes_))
            accuracies[k] = float(np.mean(shares.argmax(axis=1) == codes[held_out]))
        return accuracies

    def _other_rows(self, X: np.ndarray, held_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances and positions of each held-out row's nearest other rows."""
        distances, neighbors = self.knn_.kneighbors(X[held_out], _greatest_count(len(X) - 1) + 1)
        # Among duplicates a row need not come first in its own list, or appear in it at all.
        others = neighbors != held_out[:, None]
        others[others.all(axis=1), -1] = False
        return distances[others].reshape(len(held_out), -1), neighbors[others].reshape(len(held_out), -1)


def _rows_of_other_folds(
    X: np.ndarray, held_out: np.ndarray, folds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances and positions of each held-out row's nearest rows outside its fold."""
    k = _greatest_count(len(X) - np.bincount(folds).max())
    distances, neighbors = np.empty((len(held_out), k)), np.empty((len(held_out), k), int)
    for fold in np.unique(folds[held_out]):
        is_asked, others = folds[held_out] == fold, np.flatnonzero(folds != fold)
        distances[is_asked], found = NearestNeighbors().fit(X[others]).kneighbors(X[held_out[is_asked]], k)
        neighbors[is_asked] = others[found]
    return distances, neighbors


def _greatest_count(n_rows: int) -> int:
    return max(k for k in NEIGHBOR_COUNTS if k <= n_rows)
