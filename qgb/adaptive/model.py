"""The fitted model: a row's embedding z becomes angles, and the balls vote by their fidelity F to it.

angles    = (z − middle) · scale + π/2, clipped to [0, π]
weight[j] ∝ prior[j] · F(angles, centre[j]) ^ power[j]        for the row's 16 strongest balls
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qgb._core.base import Balls
from qgb._training.arrays import LocatedRows
from qgb.adaptive.cover import nearest_neighbours, strongest_balls
from qgb.adaptive.embedding import embed

N_VOTERS = 16
# The training rows span this much of [0, π]. Over it, -log(fidelity) is within 3% of the squared
# distance that training uses, and queries have room to lie outside.
_TRAINING_ARC = np.pi / 4


@dataclass(frozen=True, eq=False)
class Encoder:
    """Curves, axes, and one scale for all axes, so that the angles keep the learnt metric."""

    heights: np.ndarray  # (curves, knots)
    axes: np.ndarray  # (curves, qubits)
    middle: np.ndarray  # (qubits,)
    scale: float

    @classmethod
    def spanning(cls, heights: np.ndarray, axes: np.ndarray, embeddings: np.ndarray) -> Self:
        low, high = embeddings.min(axis=0).astype(np.float64), embeddings.max(axis=0).astype(np.float64)
        return cls(heights, axes, (low + high) / 2, _TRAINING_ARC / max(float((high - low).max()), 1.0))

    def angles_of(self, embeddings: np.ndarray) -> np.ndarray:
        """Return the angles, clipped to [0, π] so that a far query cannot wrap round and look near."""
        return np.clip((embeddings - self.middle) * self.scale + np.pi / 2, 0, np.pi)

    def encode(self, located: LocatedRows, rows: np.ndarray) -> np.ndarray:
        return self.angles_of(embed(located, rows, self.heights, self.axes))


@dataclass(frozen=True, eq=False)
class BallVote:
    centers: np.ndarray  # (balls, qubits)
    labels: np.ndarray  # (balls,)
    powers: np.ndarray  # (balls,)
    log_priors: np.ndarray  # (balls,)
    n_classes: int

    @cached_property
    def _amplitudes(self) -> tuple[np.ndarray, np.ndarray]:
        return np.cos(self.centers / 2), np.sin(self.centers / 2)

    def only(self, kept: np.ndarray) -> Self:
        fields = ("centers", "labels", "powers", "log_priors")
        return replace(self, **{name: getattr(self, name)[kept] for name in fields})

    def voters(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the balls that vote for each row, and their weights, which sum to 1. Both are (rows, k)."""
        from qgb.adaptive import compiled

        voters = strongest_balls(angles, self.centers, self.powers / 4, self.log_priors, N_VOTERS)
        weights = compiled.fidelity_weights(angles, voters, *self._amplitudes, self.powers, self.log_priors)
        return voters.astype(np.int64), weights

    def shares(self, angles: np.ndarray) -> np.ndarray:
        """Return each class's share of the vote, (rows, classes)."""
        voters, weights = self.voters(angles)
        slots = self.labels[voters] + self.n_classes * np.arange(len(angles))[:, None]
        totals = np.bincount(slots.ravel(), weights.ravel(), len(angles) * self.n_classes)
        return totals.reshape(len(angles), self.n_classes)


def describe_balls(vote: BallVote, chunks: Iterable[tuple[np.ndarray, np.ndarray]]) -> tuple[BallVote, Balls]:
    """Return the vote and its balls, less those with no member, unless their class has no other.

    A ball's members are the training rows nearest to its centre. Its radius is their mean distance from
    there, and its purity the share of them that have its label. `chunks` yields angles and class codes.
    """
    centers, labels = vote.centers, vote.labels
    sizes = np.zeros(len(centers), np.int64)
    agreeing, distances = np.zeros((2, len(centers)))
    for angles, codes in chunks:
        owners = nearest_neighbours(angles, centers, 1)[:, 0].astype(np.int64)
        sizes += np.bincount(owners, minlength=len(centers))
        agreeing += np.bincount(owners, labels[owners] == codes, len(centers))
        distances += np.bincount(owners, np.linalg.norm(angles - centers[owners], axis=1), len(centers))
    kept = (sizes > 0) | (np.bincount(labels, sizes)[labels] == 0)
    members = np.maximum(sizes[kept], 1)
    vote = vote.only(kept)
    radii, purities = distances[kept] / members, agreeing[kept] / members
    return vote, Balls(vote.centers, radii, purities, vote.labels, sizes[kept])
