"""Stratified samples and folds of the training rows. `codes` (rows,) number the classes from 0."""

import numpy as np

N_FOLDS = 5
_MIN_ROWS_PER_CLASS = 20


def stratified_sample(codes: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """The positions of about `size` rows, ascending. Rare classes are kept whole, so that none is lost."""
    if len(codes) <= size:
        return np.arange(len(codes))
    counts = np.bincount(codes)
    chances = np.maximum(size / len(codes), _MIN_ROWS_PER_CLASS / np.maximum(counts, 1)).astype(np.float32)
    return np.flatnonzero(rng.random(len(codes), np.float32) < chances[codes])


def stratified_folds(codes: np.ndarray, n_folds: int, rng: np.random.Generator) -> np.ndarray:
    """Each row's fold. A class's only row is in none (-1), so that it is never held out."""
    order = rng.permutation(len(codes))
    order = order[np.argsort(codes[order], kind="stable")]
    folds = np.empty(len(codes), np.int64)
    folds[order] = np.arange(len(codes)) % n_folds
    return np.where(np.bincount(codes)[codes] > 1, folds, -1)
