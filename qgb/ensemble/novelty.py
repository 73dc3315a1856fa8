"""How unlike the training rows a row is.

    novelty = the share of the training rows whose distance to the nearest ball is less than this row's

Training teaches the embedding to ignore whatever does not tell the classes apart, so there a wild row can
look ordinary. Distances are therefore taken in an untrained embedding, a whitened random projection, where
every column counts. A *detector* is a member's balls in that space, each at the mean of the rows it weighs.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qgb._core.migration import with_new_attributes
from qgb._core.vectors import LANES
from qgb._training.arrays import LocatedRows
from qgb.ensemble.arrays import SoftBalls
from qgb.ensemble.member import Member
from qgb.ensemble.training_set import TrainingSet

# How far out a knot is put that no training row touches, such as an unseen category. Rows lie about 2 out.
_UNSEEN_DISTANCE = 6.0


def untrained_knots(data: TrainingSet, rng: np.random.Generator) -> np.ndarray:
    """Return a random projection in the form of `Member.knots`, (knots + 1, 32)."""
    knots = data.curves.linear_basis()[1] @ data.random_projection(True, rng)
    is_unseen = (data.knot_frequencies == 0) & (data.curves.roots != np.arange(len(knots)))
    knots[is_unseen] += rng.standard_normal((is_unseen.sum(), LANES)) * _UNSEEN_DISTANCE / LANES**0.5
    return np.vstack([knots, data.knot_frequencies @ knots])


def make_detector(
    member: Member, knots: np.ndarray, located: LocatedRows, rows: np.ndarray, weights: np.ndarray
) -> Member:
    """Return a member's detector on untrained `knots`. `weights` (rows, balls) are its own for `rows`."""
    balls = SoftBalls.blank(weights.shape[1], 1)
    embeddings = Member(member.first_knots, knots, balls).embed(located, rows)
    means = weights.T @ embeddings / np.maximum(weights.sum(axis=0), 1e-30)[:, None]
    balls = balls._replace(center_columns=-2 * means.T, norms=(means**2).sum(axis=1))
    return Member(member.first_knots, knots, balls)


@dataclass(frozen=True, eq=False)
class Novelty:
    detectors: list[Member]
    known: np.ndarray  # The sorted distances of training rows.

    @classmethod
    def fit(cls, detectors: list[Member], located: LocatedRows, folds: np.ndarray) -> Self:
        """Measure each row by the detector that was placed without it, as a new row would be."""
        known = [
            detector.distance_to_nearest_ball(located, np.flatnonzero(folds == number))
            for number, detector in enumerate(detectors)
        ]
        return cls(detectors, np.sort(np.concatenate(known)))

    def __call__(self, located: LocatedRows) -> np.ndarray:
        distances = [each.distance_to_nearest_ball(located, located.all_rows) for each in self.detectors]
        return np.asarray(np.searchsorted(self.known, np.mean(distances, axis=0))) / max(len(self.known), 1)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_new_attributes(state))
