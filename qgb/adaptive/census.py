"""Describe the trained balls by the training rows that lie nearest to each."""

from collections.abc import Iterable

import numpy as np

from qgb._core.base import Balls
from qgb.adaptive.cover import nearest_balls
from qgb.adaptive.model import BallVote


def take_census(
    electorate: BallVote, chunks: Iterable[tuple[np.ndarray, np.ndarray]]
) -> tuple[BallVote, Balls]:
    """`chunks` yields angles and class codes. Balls with no member go, unless their class has no other."""
    centers, labels = electorate.centers, electorate.labels
    sizes = np.zeros(len(centers), np.int64)
    agreeing, distances = np.zeros((2, len(centers)))
    for angles, codes in chunks:
        owners = nearest_balls(angles, centers, 1)[:, 0].astype(np.int64)
        sizes += np.bincount(owners, minlength=len(centers))
        agreeing += np.bincount(owners, labels[owners] == codes, len(centers))
        distances += np.bincount(owners, np.linalg.norm(angles - centers[owners], axis=1), len(centers))
    kept = (sizes > 0) | (np.bincount(labels, sizes)[labels] == 0)
    members = np.maximum(sizes[kept], 1)
    electorate = electorate.only(kept)
    radii, purities = distances[kept] / members, agreeing[kept] / members
    return electorate, Balls(electorate.centers, radii, purities, electorate.labels, sizes[kept])
