"""Ball generation of GBkNN++, as its authors' program behaves, oddities included."""

from dataclasses import replace

import numpy as np

from baselines._balls import Ball, distances, majority, split_until_pure

DECIMALS = 6


def generate_balls(X: np.ndarray, codes: np.ndarray, purity_threshold: float) -> list[Ball]:
    """Split until every ball is pure enough. Where none survives, return one ball a class."""
    kept = split_until_pure(X, codes, purity_threshold, lambda ball: _split(ball, X, codes))
    return kept or [Ball.around(np.flatnonzero(codes == code), X, codes) for code in np.unique(codes)]


def _split(parent: Ball, X: np.ndarray, codes: np.ndarray) -> list[Ball]:
    groups = _peel(parent.rows, X, codes)
    if len(groups) < 2:
        return []
    survivors = _merge_nested([Ball.around(rows, X, codes) for rows in groups], X, codes)
    # A child that holds all of its parent's rows could be split for ever.
    return [child for child in survivors if len(child.rows) < len(parent.rows)]


def _peel(rows: np.ndarray, X: np.ndarray, codes: np.ndarray) -> list[np.ndarray]:
    """Take out, again and again, all rows within the majority class's mean distance of its mean."""
    groups = []
    points, members = X[rows], codes[rows]
    while len(rows) > np.count_nonzero(class_sizes := np.bincount(members)):
        in_majority = members == majority(members, class_sizes)
        away = distances(points[in_majority].mean(axis=0), points).round(DECIMALS)
        own_distances = away[in_majority]
        # A mean of large equal numbers can round to below them all, and then no row would ever leave.
        outside = away > max(own_distances.mean().round(DECIMALS), own_distances.min())
        if len(taken := rows[~outside]) > 1:
            groups.append(taken)
        rows, points, members = rows[outside], points[outside], members[outside]
    return groups


def _merge_nested(children: list[Ball], X: np.ndarray, codes: np.ndarray) -> list[Ball]:
    """Merge each child into the first later one of another label that holds it or lies inside it."""
    survivors = []
    for position, child in enumerate(children):
        for later in range(position + 1, len(children)):
            host = children[later]
            if host.label != child.label and _are_nested(child, host):
                merged = Ball.around(np.concatenate([host.rows, child.rows]), X, codes)
                children[later] = replace(merged, count=host.count)
                break
        else:
            survivors.append(child)
    return survivors


def _are_nested(first: Ball, second: Ball) -> bool:
    return bool(np.linalg.norm(first.center - second.center) <= abs(first.radius - second.radius))
