"""From shares of the vote to probabilities, without changing the order of the classes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_EXPONENTS = 2 ** np.linspace(-1.5, 1.5, 13)
_EXPONENT_PRIOR = 2 * np.log(_EXPONENTS)[:, None] ** 2
_BLENDS = np.geomspace(1e-4, 0.6, 20)
_FLOORS = np.array(
    [0.001, 0.003, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.8]
)


@dataclass(frozen=True)
class Calibration:
    """Raise the shares to `exponent`, normalise, and blend in a part `blend` of the uniform distribution."""

    exponent: float = 1.0
    blend: float = 1e-3

    @classmethod
    def fit(cls, shares: np.ndarray, codes: np.ndarray) -> Self:
        """The pair of least log loss on held-out rows."""
        losses = _log_losses(shares, codes, np.ones(len(codes)), _BLENDS)
        # Priors worth about one row, so that a few rows with no mistake do not give certainty.
        losses += _EXPONENT_PRIOR - np.log(_BLENDS) / 2
        best_exponent, best_blend = np.unravel_index(losses.argmin(), losses.shape)
        return cls(float(_EXPONENTS[best_exponent]), float(_BLENDS[best_blend]))

    def __call__(self, shares: np.ndarray) -> np.ndarray:
        raised = shares**self.exponent
        return raised * ((1 - self.blend) / raised.sum(axis=1, keepdims=True)) + self.blend / shares.shape[1]


@dataclass(frozen=True)
class NoisyFit:
    """As `Calibration`, where the blend may be large: a `floor` of labels that were drawn at random.

    A few rows cannot tell a floor from a flatter exponent, so each is a mean over all that fit.
    """

    exponent: float
    floor: float
    loss: float

    @staticmethod
    def losses(shares: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For `of`. Those of different rows add up."""
        return _log_losses(shares, codes, weights, _FLOORS)

    @classmethod
    def of(cls, losses: np.ndarray) -> Self:
        losses = losses + _EXPONENT_PRIOR
        odds = np.exp(losses.min() - losses)
        odds /= odds.sum()
        exponent = np.exp(odds.sum(axis=1) @ np.log(_EXPONENTS))
        return cls(float(exponent), float(odds.sum(axis=0) @ _FLOORS), float(losses.min()))


def _log_losses(shares: np.ndarray, codes: np.ndarray, weights: np.ndarray, blends: np.ndarray) -> np.ndarray:
    """Exponents × blends, summed over the rows."""
    logs = np.log(shares.T + 1e-30, dtype=np.float32, order="C")
    own, losses = logs[codes, np.arange(len(codes))], np.empty((len(_EXPONENTS), len(blends)))
    kept, spread = (part.astype(np.float32)[:, None] for part in (1 - blends, blends / len(logs)))
    for place, exponent in enumerate(_EXPONENTS.astype(np.float32)):
        right = np.exp(own * exponent) / np.exp(logs * exponent).sum(axis=0)
        losses[place] = -np.einsum("ij,j->i", np.log(kept * right + spread), weights)
    return losses
