"""What the trained members say about the training rows and the columns."""

from typing import NamedTuple

import numpy as np

from qgb._training.knots import Cells
from qgb.ensemble.member import Member
from qgb.ensemble.novelty import lookout
from qgb.ensemble.trainee import Task


class Census(NamedTuple):
    """Of one member. The first four have an entry for each ball."""

    shares_of_rows: np.ndarray
    radii: np.ndarray
    purities: np.ndarray
    typical_rows: np.ndarray
    importances: np.ndarray  # One for each path.
    reach: float  # The largest coordinate of a row or a centre.
    lookout: Member  # For `novelty`.


def take_census(
    member: Member, task: Task, cells: Cells, codes: np.ndarray, trained_on: np.ndarray, untrained: np.ndarray
) -> Census:
    """A row counts for each ball by that ball's share of its vote."""
    balls, points = member.balls, member.points(cells, cells.rows)
    weights, distances = member.ballot(points)
    totals = np.maximum(weights.sum(axis=0), 1e-30)
    is_other_class = codes[:, None] != balls.shares.argmax(axis=0)
    typical_rows = (distances + np.float32(1e4) * is_other_class).argmin(axis=0)

    # The slope of the vote for each row's own class, as its point moves.
    own = balls.shares[codes]
    pulls = weights * (own - (weights * own).sum(axis=1, keepdims=True)) * balls.sharpness / distances
    slopes = pulls @ balls.centers - pulls.sum(axis=1, keepdims=True) * points
    radii = np.einsum("ij,ij->j", weights, distances) / totals
    purities = np.einsum("ij,ij->j", weights, ~is_other_class) / totals
    reach = float(max(np.abs(points).max(), np.abs(balls.centers).max()))
    placed = lookout(member, untrained, cells, trained_on, weights[trained_on])
    return Census(
        totals / len(codes), radii, purities, typical_rows, _importances(member, task, slopes), reach, placed
    )


def _importances(member: Member, task: Task, slopes: np.ndarray) -> np.ndarray:
    """The variance that each path gives the vote, were the vote linear with these slopes."""
    knots, curves = member.knots[:-1].astype(np.float64), task.paths.curves
    metric = slopes.T.astype(np.float64) @ slopes / len(slopes)
    means = np.add.reduceat(knots * task.usage[:, None], task.paths.first_knots)
    squares = np.bincount(curves, task.usage * ((knots @ metric) * knots).sum(axis=1))
    return np.maximum(squares - ((means @ metric) * means).sum(axis=1), 0)


def doubts(probabilities: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the likeliest class other than its label, and the probability of all the others."""
    others = probabilities.copy()
    others[np.arange(len(codes)), codes] = 0
    return others.argmax(axis=1), others.sum(axis=1)
