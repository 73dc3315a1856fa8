"""The fitted model: rows become angles, and the balls vote by their fidelity to them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qgb._training.knots import Cells
from qgb.adaptive.cover import strongest_balls

N_VOTERS = 16
# The training rows span this much of [0, π]. Over it, -log(fidelity) is within 3% of the squared
# distance that training uses, and queries have room to lie outside.
_TRAINING_ARC = np.pi / 4


@dataclass(frozen=True, eq=False)
class Encoder:
    """Curves, axes, and one scale for all axes, so that the angles keep the learnt metric."""

    heights: np.ndarray
    axes: np.ndarray
    middle: np.ndarray
    scale: float

    @classmethod
    def spanning(cls, heights: np.ndarray, axes: np.ndarray, points: np.ndarray) -> Self:
        low, high = points.min(axis=0).astype(np.float64), points.max(axis=0).astype(np.float64)
        return cls(heights, axes, (low + high) / 2, _TRAINING_ARC / max(float((high - low).max()), 1.0))

    def angles_of(self, points: np.ndarray) -> np.ndarray:
        """Clipped to [0, π], so that a far query cannot wrap round and look near."""
        return np.clip((points - self.middle) * self.scale + np.pi / 2, 0, np.pi)

    def encode(self, cells: Cells, rows: np.ndarray) -> np.ndarray:
        return self.angles_of(cells.project(rows, self.heights, self.axes))


@dataclass(frozen=True, eq=False)
class BallVote:
    """Ball j gives its label the weight ``exp(log_priors[j]) * fidelity(row, centers[j]) ** powers[j]``."""

    centers: np.ndarray
    labels: np.ndarray
    powers: np.ndarray
    log_priors: np.ndarray
    n_classes: int

    @cached_property
    def _amplitudes(self) -> tuple[np.ndarray, np.ndarray]:
        return np.cos(self.centers / 2), np.sin(self.centers / 2)

    def only(self, kept: np.ndarray) -> Self:
        fields = ("centers", "labels", "powers", "log_priors")
        return replace(self, **{name: getattr(self, name)[kept] for name in fields})

    def voters(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The balls that vote for each row, and their weights, which sum to one."""
        from qgb.adaptive import compiled

        voters = strongest_balls(angles, self.centers, self.powers / 4, self.log_priors, N_VOTERS)
        weights = compiled.fidelity_weights(angles, voters, *self._amplitudes, self.powers, self.log_priors)
        return voters.astype(np.int64), weights

    def shares(self, angles: np.ndarray) -> np.ndarray:
        """Each class's share of the vote."""
        voters, weights = self.voters(angles)
        slots = self.labels[voters] + self.n_classes * np.arange(len(angles))[:, None]
        totals = np.bincount(slots.ravel(), weights.ravel(), len(angles) * self.n_classes)
        return totals.reshape(len(angles), self.n_classes)
