"""Stratified samples and folds of the training rows. `codes` (rows,) number the classes from 0."""

import warnings

import numpy as np
from scipy import sparse

from qgb._core.copies import first_copies, joined, rarest_classes
from qgb._core.errors import QGBWarning
from qgb._core.inputs import Matrix

N_FOLDS = 5
_MIN_ROWS_PER_CLASS = 20
_HARMLESS_SHARE_OF_COPIES = 0.05  # Of each class.


def stratified_sample(codes: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return the positions of about `size` rows, ascending. Rare classes are kept whole, so none is lost."""
    if len(codes) <= size:
        return np.arange(len(codes))
    counts = np.bincount(codes)
    chances = np.maximum(size / len(codes), _MIN_ROWS_PER_CLASS / np.maximum(counts, 1)).astype(np.float32)
    return np.flatnonzero(rng.random(len(codes), np.float32) < chances[codes])


def stratified_folds(
    codes: np.ndarray, groups: np.ndarray, n_folds: int, rng: np.random.Generator
) -> np.ndarray:
    """Return each row's fold, with all rows of one of the `groups` (rows,) in the same.

    A class's only group is in none (-1), so that it is never held out. scikit-learn's StratifiedGroupKFold
    lacks that, and its loop over the groups would take longer than the training.
    """
    _, groups, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    rarest = rarest_classes(codes, groups)
    # The groups are dealt out like cards: class by class, and the largest first.
    order = rng.permutation(len(sizes))
    order = order[np.lexsort((-sizes[order], rarest[order]))]
    folds = np.empty(len(sizes), np.int64)
    folds[order] = np.arange(len(sizes)) % n_folds
    classes, their_groups = np.divmod(np.unique(codes.astype(np.int64) * len(sizes) + groups), len(sizes))
    folds[their_groups[np.bincount(classes)[classes] == 1]] = -1
    return folds[groups]


def copies_that_matter(X: Matrix, codes: np.ndarray) -> np.ndarray:
    """Return `first_copies`; but count no row as a copy if they are too few to sway anything, as is usual."""
    copies, own = first_copies(X), np.arange(len(codes))
    harmless = np.maximum(1, _HARMLESS_SHARE_OF_COPIES * np.bincount(codes))
    return own if (np.bincount(codes, copies != own) <= harmless).all() else copies


def inner_groups(copies: np.ndarray, given: np.ndarray | None, codes: np.ndarray) -> np.ndarray:
    """Number what must stay in one fold: the `copies` of a row, and each group that the user has `given`."""
    if given is None:
        return copies
    groups = joined(np.unique(given, return_inverse=True)[1], copies)
    if (stratified_folds(codes, groups, N_FOLDS, np.random.default_rng(0)) < 0).all():
        warnings.warn(
            "groups were ignored: each holds all the rows of some class, so none could be held out.",
            QGBWarning,
            stacklevel=3,
        )
        return copies
    return groups


def independent_rows(codes: np.ndarray, groups: np.ndarray) -> float:
    """Return how many unrelated rows would tell as much as these, by Kish's design effect:

        N / (1 + (m − 1) · ρ)

    m is the mean size of a row's group, and ρ how far beyond chance two rows of a group share their label.
    """
    counts = sparse.coo_array((np.ones(len(codes)), (groups, codes))).tocsr()  # (groups, classes)
    sizes = counts.sum(axis=1)
    if not (n_pairs := sizes @ (sizes - 1)):
        return len(codes)
    agreeing = counts.data @ (counts.data - 1) / n_pairs
    by_chance = np.sum((np.bincount(codes) / len(codes)) ** 2)
    correlation = max(0, (agreeing - by_chance) / (1 - by_chance))
    return float(len(codes) / (1 + n_pairs / len(codes) * correlation))
