"""How far a row lies from the balls, in a space where every column counts.

Training teaches the paths to ignore whatever does not tell the classes apart, so there a wild row can
look ordinary. Here the paths are straight, whitened and untrained, and a ball is the mean of its rows.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qgb._training.knots import LANES, Cells
from qgb.ensemble.member import Member, SoftBalls
from qgb.ensemble.trainee import Task, random_directions

# How far out a knot is put that no training row touches, such as an unseen category. Rows lie about 2 out.
_UNSEEN = 6.0


def untrained_knots(task: Task, rng: np.random.Generator) -> np.ndarray:
    knots = task.paths.straight()[1] @ random_directions(task, True, rng)
    is_unseen = (task.usage == 0) & (task.paths.roots != np.arange(len(knots)))
    knots[is_unseen] += rng.standard_normal((is_unseen.sum(), LANES)) * _UNSEEN / LANES**0.5
    return np.vstack([knots, task.usage @ knots])


def lookout(member: Member, knots: np.ndarray, cells: Cells, rows: np.ndarray, weights: np.ndarray) -> Member:
    """The member's balls among `knots`. `weights` are their shares of the votes on `rows`."""
    balls = SoftBalls.blank(weights.shape[1], 1)
    points = Member(member.first_knots, knots, balls).points(cells, rows)
    means = weights.T @ points / np.maximum(weights.sum(axis=0), 1e-30)[:, None]
    return Member(
        member.first_knots, knots, balls._replace(center_columns=-2 * means.T, norms=(means**2).sum(axis=1))
    )


@dataclass(frozen=True, eq=False)
class Novelty:
    lookouts: list[Member]
    known: np.ndarray  # The sorted distances of training rows.

    @classmethod
    def fit(cls, lookouts: list[Member], cells: Cells, folds: np.ndarray) -> Self:
        """Each row is measured by the lookout that was placed without it, as a new row would be."""
        known = [each.poll(cells, np.flatnonzero(folds == number))[1] for number, each in enumerate(lookouts)]
        return cls(lookouts, np.sort(np.concatenate(known)))

    def __call__(self, cells: Cells) -> np.ndarray:
        distances = np.mean([each.poll(cells, cells.rows)[1] for each in self.lookouts], axis=0)
        return np.asarray(np.searchsorted(self.known, distances)) / max(len(self.known), 1)
