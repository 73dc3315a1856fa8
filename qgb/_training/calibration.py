"""Temperature scaling with label smoothing. From the votes s for K classes, which sum to 1:

    p[k] = (1 − blend) · s[k]^exponent / Σⱼ s[j]^exponent + blend / K

The order of the classes never changes. Both numbers are fitted on a grid, by log loss on held-out rows.
Throughout, `votes` is (rows, classes), and `codes` and `weights` are (rows,).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

_EXPONENTS = 2 ** np.linspace(-1.5, 1.5, 13)
_EXPONENT_PRIOR = 2 * np.log(_EXPONENTS)[:, None] ** 2
_BLENDS = np.geomspace(1e-4, 0.6, 20)
_CAUTION_ROWS, _MOST_CAUTION = 20, 0.3
_NOISE_RATES = np.array(
    [0.001, 0.003, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.8]
)


@dataclass(frozen=True)
class Calibration:
    exponent: float = 1.0
    blend: float = 1e-3

    @classmethod
    def fit(cls, votes: np.ndarray, codes: np.ndarray) -> Self:
        losses = _log_losses(votes, codes, np.ones(len(codes)), _BLENDS)
        # Priors worth about one row, so that a few rows with no mistake do not give certainty.
        losses += _EXPONENT_PRIOR - np.log(_BLENDS) / 2
        best_exponent, best_blend = np.unravel_index(losses.argmin(), losses.shape)
        return cls(float(_EXPONENTS[best_exponent]), float(_BLENDS[best_blend]))

    def cautious(self, n_rows: float) -> Self:
        """Blend more for few rows, which can all be right by luck, the more so if they chose the model."""
        return type(self)(self.exponent, max(self.blend, min(_MOST_CAUTION, (_CAUTION_ROWS / n_rows) ** 3)))

    def __call__(self, votes: np.ndarray) -> np.ndarray:
        raised = votes**self.exponent
        return raised * ((1 - self.blend) / raised.sum(axis=1, keepdims=True)) + self.blend / votes.shape[1]


@dataclass(frozen=True)
class NoiseEstimate:
    """The same formula, with the blend read as the share of the labels that were drawn at random.

    A few rows cannot tell such noise from a smaller exponent, so each is its posterior mean over the grid.
    """

    exponent: float
    noise_rate: float
    loss: float  # The least on the grid.

    @staticmethod
    def grid_losses(votes: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the losses, of shape (exponents, noise rates). Those of different rows add up."""
        return _log_losses(votes, codes, weights, _NOISE_RATES)

    @classmethod
    def from_grid(cls, grid_losses: np.ndarray) -> Self:
        losses = grid_losses + _EXPONENT_PRIOR
        posterior = np.exp(losses.min() - losses)
        posterior /= posterior.sum()
        exponent = np.exp(posterior.sum(axis=1) @ np.log(_EXPONENTS))
        return cls(float(exponent), float(posterior.sum(axis=0) @ _NOISE_RATES), float(losses.min()))


def _log_losses(votes: np.ndarray, codes: np.ndarray, weights: np.ndarray, blends: np.ndarray) -> np.ndarray:
    """Return the log losses summed over the rows, of shape (exponents, blends)."""
    logs = np.log(votes.T + 1e-30, dtype=np.float32, order="C")
    own_logs, losses = logs[codes, np.arange(len(codes))], np.empty((len(_EXPONENTS), len(blends)))
    kept, uniform = (part.astype(np.float32)[:, None] for part in (1 - blends, blends / len(logs)))
    for place, exponent in enumerate(_EXPONENTS.astype(np.float32)):
        own_votes = np.exp(own_logs * exponent) / np.exp(logs * exponent).sum(axis=0)
        losses[place] = -np.einsum("ij,j->i", np.log(kept * own_votes + uniform), weights)
    return losses
