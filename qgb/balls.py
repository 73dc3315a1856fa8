"""Algorithm 1: cover the encoded rows with granular balls.

While rows remain, a random one is the seed, and its group is all remaining rows x with F(x, seed) ≥ Ts.
A group whose purity reaches T is one ball. Any other becomes one ball for each of its classes.

    centre = the mean of the ball's rows
    radius = their mean distance from the centre
    purity = the share of them that have the ball's label, which is their commonest class

`angles` is (rows, qubits). `codes` and `groups` are (rows,), and number the classes and groups from 0.
"""

from collections.abc import Callable

import numpy as np

from qgb._core.base import Balls, Comparison

# Up to this many groups, scanning every row is cheaper than sorting the rows first.
_GROUPS_BEFORE_SORTING = 16


def group_by_fidelity(
    angles: np.ndarray,
    threshold: float,
    rng: np.random.Generator,
    compare: Comparison | None = None,
    check_cost: Callable[[int], None] | None = None,
) -> np.ndarray:
    """Return each row's group, numbered in order of creation. This is lines 2-7 and 15.

    `compare` is a circuit; without one the closed form is used. Both draw the same seed rows. Before the
    circuit runs, `check_cost` is told how many fidelities the closed form would ask for.
    """
    seeds = _seed_order(len(angles), rng)
    if compare is None:
        return _group_in_closed_form(angles, seeds, threshold)
    if check_cost:
        check_cost(count_comparisons(np.bincount(_group_in_closed_form(angles, seeds, threshold))))
    return _claim_rows(seeds, lambda rows, seed: compare(angles[rows], angles[seed], threshold))


def group_by_similarity(
    n_rows: int, similarity: Callable[..., np.ndarray], threshold: float, rng: np.random.Generator
) -> np.ndarray:
    """Group the rows as `group_by_fidelity` does, for any kernel. `similarity` takes row numbers."""
    return _claim_rows(_seed_order(n_rows, rng), lambda rows, seed: similarity(rows, seed) >= threshold)


def _claim_rows(seeds: np.ndarray, is_similar: Callable[[np.ndarray, int], np.ndarray]) -> np.ndarray:
    groups, n_groups = np.full(len(seeds), -1, dtype=np.int32), 0
    while seeds.size:
        similar = np.array(is_similar(seeds, seeds[0]), dtype=bool)
        similar[0] = True  # Line 7: the seed joins even if a noisy circuit rejects it.
        groups[seeds[similar]] = n_groups
        seeds = seeds[~similar]
        n_groups += 1
    return groups


def group_by_distance(angles: np.ndarray, threshold: float, rng: np.random.Generator) -> np.ndarray:
    """Group the rows by a Euclidean radius of 2 arccos √Ts. This is our control, with no quantum part.

    Along one axis the fidelity falls to Ts at just that distance, so with one qubit the groups are the same.
    """
    return _group_in_closed_form(angles, _seed_order(len(angles), rng), threshold, is_euclidean=True)


def _seed_order(n_rows: int, rng: np.random.Generator) -> np.ndarray:
    """Return the rows shuffled, so that the first unclaimed one is a uniform draw from those that remain."""
    seeds = np.arange(n_rows, dtype=np.int32)
    rng.shuffle(seeds)
    return seeds


def _group_in_closed_form(
    angles: np.ndarray, seeds: np.ndarray, threshold: float, is_euclidean: bool = False
) -> np.ndarray:
    from qgb._loops import balls as loops

    groups = np.full(len(angles), -1, dtype=np.int32)
    n_groups = loops.claim_rows(
        angles, seeds, threshold, groups, 0, _GROUPS_BEFORE_SORTING, False, is_euclidean
    )
    if n_groups == _GROUPS_BEFORE_SORTING:
        # Sorted along one axis, each seed need only look at the slab of rows within its reach.
        seeds = seeds[groups[seeds] < 0]
        order = np.argsort(angles[seeds, 0])
        rows = seeds[order]
        seeds[order] = np.arange(len(order), dtype=np.int32)
        late_groups = groups[rows]
        loops.claim_rows(
            angles[rows], seeds, threshold, late_groups, n_groups, len(angles), True, is_euclidean
        )
        groups[rows] = late_groups
    return groups


def count_comparisons(sizes: np.ndarray) -> int:
    """Return the fidelities Algorithm 1 asks for: the sum, over its iterations, of the remaining rows."""
    return int(sizes @ np.arange(1, len(sizes) + 1))


def make_balls(
    angles: np.ndarray, codes: np.ndarray, groups: np.ndarray, purity_threshold: float
) -> tuple[Balls, np.ndarray, np.ndarray]:
    """Return the balls, each row's ball, and the size of each group. This is lines 8-14.

    A group is one ball if pure enough, or else one ball a class. The first class wins a tied majority.
    """
    from qgb._loops import balls as loops

    n_classes = int(codes.max()) + 1
    parts, part_of_row, counts = _group_class_parts(groups, codes, n_classes)
    group, label = np.divmod(parts, n_classes)
    group_sizes = np.bincount(group, counts).astype(np.int64)
    # Largest class first, so each group starts with its majority, and a full tie favours it.
    order = np.lexsort((-counts, group))
    group, label, counts = group[order], label[order], counts[order]
    is_majority = np.diff(group, prepend=-1) > 0
    is_split = counts[is_majority] / group_sizes < purity_threshold
    starts_ball = is_majority | is_split[group]

    ball_of_part = np.empty(len(parts), dtype=np.int32)
    ball_of_part[order] = np.cumsum(starts_ball) - 1
    ball_of_row = ball_of_part[part_of_row]
    centers, radii, sizes = loops.ball_geometry(angles, ball_of_row, starts_ball.sum())
    balls = Balls(centers, radii, counts[starts_ball] / sizes, label[starts_ball], sizes)
    return balls, ball_of_row, group_sizes


def _group_class_parts(
    groups: np.ndarray, codes: np.ndarray, n_classes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return np.unique of (group, class) with inverse and counts, by counting where the pairs are few."""
    from qgb._loops.scatter import count_classes

    if (int(groups.max()) + 1) * n_classes > len(groups):
        return np.unique(groups.astype(np.int64) * n_classes + codes, return_inverse=True, return_counts=True)
    pairs = groups * np.int32(n_classes)
    pairs += codes
    counts, _ = count_classes(pairs)
    parts = np.flatnonzero(counts)
    return parts, (np.cumsum(counts > 0, dtype=np.int32) - 1)[pairs], counts[parts]
