"""From shares of the vote to probabilities, without changing the order of the classes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_EXPONENTS = 2 ** np.linspace(-1.5, 1.5, 13)
_BLENDS = np.geomspace(1e-4, 0.6, 20)


@dataclass(frozen=True)
class Calibration:
    """Raise the shares to `exponent`, normalise, and blend in a part `blend` of the uniform distribution."""

    exponent: float = 1.0
    blend: float = 1e-3

    @classmethod
    def fit(cls, shares: np.ndarray, codes: np.ndarray) -> Self:
        """The pair of least log loss on held-out rows."""
        n_rows, n_classes = shares.shape
        rows, classes = np.nonzero(shares)
        cast, own = shares[rows, classes], shares[np.arange(n_rows), codes]
        losses = np.empty((len(_EXPONENTS), len(_BLENDS)))
        for place, exponent in enumerate(_EXPONENTS):
            right = own**exponent / np.bincount(rows, cast**exponent, n_rows)
            losses[place] = -np.log(np.outer(right, 1 - _BLENDS) + _BLENDS / n_classes).sum(axis=0)
        # Priors worth about one row, so that a few rows with no mistake do not give certainty.
        losses += np.log(_EXPONENTS)[:, None] ** 2 * 2 - np.log(_BLENDS) / 2
        best_exponent, best_blend = np.unravel_index(losses.argmin(), losses.shape)
        return cls(float(_EXPONENTS[best_exponent]), float(_BLENDS[best_blend]))

    def __call__(self, shares: np.ndarray) -> np.ndarray:
        raised = shares**self.exponent
        return raised * ((1 - self.blend) / raised.sum(axis=1, keepdims=True)) + self.blend / shares.shape[1]
