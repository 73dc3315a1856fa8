"""Describe the trained balls by the training rows. Row i belongs to ball j by its weight w[i, j] there:

    size[j]   ∝ Σᵢ w[i, j]
    radius[j] = Σᵢ w[i, j] · distance[i, j] / Σᵢ w[i, j]
    purity[j] = Σᵢ w[i, j] · (1 if row i has the ball's label) / Σᵢ w[i, j]

A column's importance is the variance that it gives the vote for a row's own class, to first order.
"""

from typing import NamedTuple

import numpy as np

from qgb._training.arrays import LocatedRows
from qgb.ensemble.member import Member
from qgb.ensemble.novelty import Novelty, make_detector, untrained_knots
from qgb.ensemble.threads import in_threads
from qgb.ensemble.training_set import TrainingSet


class Summary(NamedTuple):
    """What describes the balls of one member; or of all, with one member's entries after another's."""

    shares_of_rows: np.ndarray  # (balls,) A member's sum to 1.
    radii: np.ndarray  # (balls,)
    purities: np.ndarray  # (balls,)
    typical_rows: np.ndarray  # (balls,) The nearest row that has the ball's label.
    importances: np.ndarray  # (members, curves)
    extents: np.ndarray  # (members,) The largest coordinate of a row or a centre.


def summarise(
    members: list[Member],
    data: TrainingSet,
    located: LocatedRows,
    codes: np.ndarray,
    folds: np.ndarray,
    rng: np.random.Generator,
    n_threads: int,
) -> tuple[Summary, Novelty]:
    """Describe the members by a few thousand training rows, with their `codes` and `folds`."""
    untrained = untrained_knots(data, rng)

    def of_member(number: int) -> tuple[Summary, Member]:
        member, trained_on = members[number], np.flatnonzero(folds != number)
        summary, weights = _summary_and_weights(member, data, located, codes)
        return summary, make_detector(member, untrained, located, trained_on, weights[trained_on])

    summaries, detectors = zip(*in_threads(of_member, range(len(members)), n_threads), strict=True)
    summary = Summary(*map(np.concatenate, zip(*summaries, strict=True)))
    return summary, Novelty.fit(list(detectors), located, folds)


def _summary_and_weights(
    member: Member, data: TrainingSet, located: LocatedRows, codes: np.ndarray
) -> tuple[Summary, np.ndarray]:
    balls, embeddings = member.balls, member.embed(located, located.all_rows)
    weights, distances = member.weights_and_distances(embeddings)
    totals = np.maximum(weights.sum(axis=0), 1e-30)
    is_other_class = codes[:, None] != balls.shares.argmax(axis=0)
    typical_rows = (distances + np.float32(1e4) * is_other_class).argmin(axis=0)

    own_shares = balls.shares[codes]
    own_votes = (weights * own_shares).sum(axis=1, keepdims=True)
    coefficients = weights * (own_shares - own_votes) * balls.sharpness / distances
    vote_gradients = coefficients @ balls.centers - coefficients.sum(axis=1, keepdims=True) * embeddings
    summary = Summary(
        shares_of_rows=totals / len(codes),
        radii=np.einsum("ij,ij->j", weights, distances) / totals,
        purities=np.einsum("ij,ij->j", weights, ~is_other_class) / totals,
        typical_rows=typical_rows,
        importances=_importances(member, data, vote_gradients)[None],
        extents=np.array([max(np.abs(embeddings).max(), np.abs(balls.centers).max())], np.float64),
    )
    return summary, weights


def _importances(member: Member, data: TrainingSet, vote_gradients: np.ndarray) -> np.ndarray:
    """Return each curve's variance of g · e: g over `vote_gradients` (rows, 32), and e over its knots."""
    knots, frequencies = member.knots[:-1].astype(np.float64), data.knot_frequencies
    metric = vote_gradients.T.astype(np.float64) @ vote_gradients / len(vote_gradients)
    means = np.add.reduceat(knots * frequencies[:, None], data.curves.first_knots)
    squares = np.bincount(data.curves.curves, frequencies * ((knots @ metric) * knots).sum(axis=1))
    return np.maximum(squares - ((means @ metric) * means).sum(axis=1), 0)
