"""sklearn-lvq's GLVQ, repaired and vectorised. Importing this module needs the ``glvq`` extra."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.utils import gen_batches
from sklearn_lvq import GlvqModel

ROW_BLOCK = 2048


class VectorisedGlvq(GlvqModel):
    """``GlvqModel`` with a working optimiser.

    The library's own hands SciPy a 2-D start, calls the removed ``np.math``, loops over rows in
    Python, and pairs a summed cost with an averaged gradient. Here both are averages.
    """

    w_: np.ndarray

    def phi(self, x: np.ndarray) -> np.ndarray:
        return expit(self.beta * x)

    def phi_prime(self, x: np.ndarray) -> np.ndarray:
        activation = self.phi(x)
        return self.beta * activation * (1 - activation)

    def cost_and_gradient(
        self, flat_prototypes: np.ndarray, X: np.ndarray, y: np.ndarray, squared_norms: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Return the mean of φ((d⁺ − d⁻) / (d⁺ + d⁻)) over the rows, and its gradient.

        d⁺ and d⁻ are the squared distances to the nearest prototype of the row's own class and of
        any other. ``squared_norms`` are those of the rows, which no step changes.
        """
        prototypes = flat_prototypes.reshape(len(self.c_w_), -1)
        prototype_norms = np.square(prototypes).sum(axis=1)
        cost, gradient = 0.0, np.zeros_like(prototypes)
        for block in gen_batches(len(X), ROW_BLOCK):
            squared = X[block] @ (-2 * prototypes.T) + prototype_norms + squared_norms[block, None]
            # The floor spares a row that sits on prototypes of two classes a division of 0 by 0.
            np.maximum(squared, np.finfo(float).eps, out=squared)
            rows = np.arange(len(squared))
            same_class = y[block, None] == self.c_w_
            own = np.where(same_class, squared, np.inf).argmin(axis=1)
            rival = np.where(same_class, np.inf, squared).argmin(axis=1)
            to_own, to_rival = squared[rows, own], squared[rows, rival]
            margin = (to_own - to_rival) / (to_own + to_rival)
            cost += self.phi(margin).sum()

            slope = 4 * self.phi_prime(margin) / np.square(to_own + to_rival)
            pull = np.zeros_like(squared)
            pull[rows, own] = slope * to_rival
            pull[rows, rival] = -slope * to_own
            gradient += pull.sum(axis=0)[:, None] * prototypes - pull.T @ X[block]
        return cost / len(X), gradient.ravel() / len(X)

    def _optimize(self, x: np.ndarray, y: np.ndarray, random_state: np.random.RandomState) -> None:
        result = minimize(
            self.cost_and_gradient,
            self.w_.ravel(),
            args=(x, y, np.einsum("ij,ij->i", x, x)),
            jac=True,
            method="L-BFGS-B",
            options={"gtol": self.gtol, "maxiter": self.max_iter},
        )
        self.w_ = result.x.reshape(self.w_.shape)
        self.n_iter_ = result.nit
