"""Describe the trained balls. A ball's members are the training rows that lie nearest to its centre.

radius = their mean distance from the centre
purity = the share of them that have the ball's label
"""

from collections.abc import Iterable

import numpy as np

from qgb._core.base import Balls
from qgb.adaptive.cover import nearest_neighbours
from qgb.adaptive.model import BallVote


def describe_balls(vote: BallVote, chunks: Iterable[tuple[np.ndarray, np.ndarray]]) -> tuple[BallVote, Balls]:
    """Return the vote and its balls, less those with no member, unless their class has no other.

    `chunks` yields angles and class codes.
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
