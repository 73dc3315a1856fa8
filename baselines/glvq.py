"""Generalised learning vector quantisation, on sklearn-lvq."""

import numpy as np
from sklearn.utils import check_random_state

from baselines._base import Baseline, Seed, import_extra


class GLVQClassifier(Baseline):
    """Move a few prototypes a class by L-BFGS on the GLVQ cost, and predict by the nearest.

    Needs the ``glvq`` extra.

    Parameters
    ----------
    prototypes_per_class : int, default=3
        A class with fewer rows than this gets one prototype a row.
    beta : int, default=20
        Steepness of the sigmoid in the cost. At the library's 2 it is almost a line, so the fit widens
        margins that are already safe at the price of errors, even on the training rows.
    max_iter : int, default=100
        Cap on L-BFGS iterations.
    random_state : int, RandomState or None, default=None
        Seeds the starting prototypes.

    Attributes
    ----------
    prototypes_ : ndarray
        The prototypes, in the units of the input, class by class.
    n_iter_ : int
        Iterations used.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import GLVQClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> GLVQClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    def __init__(
        self, *, prototypes_per_class: int = 3, beta: int = 20, max_iter: int = 100, random_state: Seed = None
    ) -> None:
        self.prototypes_per_class = prototypes_per_class
        self.beta = beta
        self.max_iter = max_iter
        self.random_state = random_state

    def check_setup(self) -> None:
        self._check_counts("prototypes_per_class", "beta", "max_iter")
        import_extra("sklearn_lvq", extra="glvq")

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        from baselines._glvq_model import VectorisedGlvq

        # The cost ignores a shift and a common scale, but L-BFGS's first step and its tolerance do not.
        self._origin = X.mean(axis=0)
        self._unit = np.sqrt(X.var(axis=0).sum()) or 1.0
        rows = self._normalised(X)

        counts = np.minimum(np.bincount(codes), self.prototypes_per_class)
        self._model = VectorisedGlvq(
            prototypes_per_class=counts,
            initial_prototypes=_starting_prototypes(rows, codes, counts, self.random_state),
            beta=int(self.beta),
            max_iter=int(self.max_iter),
        ).fit(rows, codes)
        self.prototypes_ = self._model.w_ * self._unit + self._origin
        self.n_prototypes_ = len(self.prototypes_)
        self.n_iter_ = self._model.n_iter_

    def _predict(self, X: np.ndarray) -> np.ndarray:
        return self._model.predict(self._normalised(X)).astype(np.intp)

    def _normalised(self, X: np.ndarray) -> np.ndarray:
        return (X - self._origin) / self._unit


def _starting_prototypes(X: np.ndarray, codes: np.ndarray, counts: np.ndarray, seed: Seed) -> np.ndarray:
    """Return the means of random parts of each class, with the class code as a last column.

    They lie near the class mean like the library's own, whose jitter of ±1 would swamp TF-IDF.
    """
    rng = check_random_state(seed)
    prototypes = []
    for code, count in enumerate(counts):
        parts = np.array_split(rng.permutation(np.flatnonzero(codes == code)), count)
        prototypes += [np.append(X[part].mean(axis=0), code) for part in parts]
    return np.array(prototypes)
