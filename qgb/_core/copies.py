"""Which rows are copies of one another, as after a join, oversampling or a bootstrap.

A copy in both the training and the held-out rows makes a score too good. But rows of a few categories are
also equal by chance, and new rows will then repeat them too. So equal rows count as copies only if

    expected = rows · Π over the columns of (the share of the rows that have this row's value) < 1/2

and if they are no large part of the table. A running number, such as an ID, is overlooked.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qgb._core.inputs import Matrix, cache_sized_slices

_MOST_EXPECTED = 0.5
_LARGEST_SHARE = 0.1
_FEWEST_DISTINCT_ROWS = 20


def first_copies(X: Any) -> np.ndarray:
    """Return for each row the position of the first row of which it is a copy, or else its own.

    `X` is a DataFrame or a Series of anything, or an array or a CSR matrix of numbers.
    """
    if isinstance(X, pd.DataFrame | pd.Series):
        X = np.column_stack([_as_numbers(values) for _, values in pd.DataFrame(X).items()])
    is_counted = np.ones(X.shape[1], bool) if sparse.issparse(X) else ~_is_running_number(X)
    own = np.arange(X.shape[0])
    _, first, pattern, counts = np.unique(
        _hashes(X, is_counted), return_index=True, return_inverse=True, return_counts=True
    )
    is_copied = (counts > 1) & (counts <= _LARGEST_SHARE * len(own))
    if len(first) < _FEWEST_DISTINCT_ROWS or not is_copied.any():
        return own
    is_copied[is_copied] = _expected(X, first[is_copied], is_counted) < _MOST_EXPECTED
    return np.where(is_copied[pattern], first[pattern], own)


def count_copies(X: Any) -> int:
    """Count the rows that repeat an earlier one."""
    return int(np.count_nonzero(first_copies(X) != np.arange(X.shape[0])))


def joined(groups: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Number the smallest groups that hold each group of both kinds whole. All are (rows,), from 0."""
    size = groups.max() + others.max() + 2
    links = sparse.coo_array((np.ones(len(groups), bool), (groups, others + groups.max() + 1)), (size, size))
    return np.unique(connected_components(links, directed=False)[1][groups], return_inverse=True)[1]


def rarest_classes(codes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return for each group, in the order of their numbers, the rarest class that it holds."""
    by_rarity = np.argsort(np.bincount(codes)[codes], kind="stable")
    return codes[by_rarity][np.unique(groups[by_rarity], return_index=True)[1]]


def group_numbers(groups: Any, n_rows: int) -> np.ndarray:
    """Number the groups from 0, whatever their names. A row with no group gets one of its own."""
    names = np.asarray(groups, dtype=None if hasattr(groups, "dtype") else object)
    if names.shape not in ((n_rows,), (n_rows, 1)):
        raise ValueError(f"groups has the shape {names.shape}, and {n_rows} rows need one each.")
    numbers = pd.factorize(names.ravel())[0]
    return np.where(numbers < 0, numbers.max() + np.cumsum(numbers < 0), numbers)


def agreement_along(values: np.ndarray, codes: np.ndarray, within_equal: bool = False) -> float:
    """Return Cohen's kappa of the classes of rows that are next in `values`: 0 by chance, 1 if all agree.

    With `within_equal`, only rows of equal values are paired.
    """
    order = np.lexsort((np.random.default_rng(0).random(len(codes)), values))
    agrees = np.diff(codes[order]) == 0
    if within_equal:
        agrees = agrees[np.diff(values[order]) == 0]
    chance = float(((np.bincount(codes) / len(codes)) ** 2).sum())
    return (float(agrees.mean()) - chance) / (1 - chance) if len(agrees) else 0.0


def _as_numbers(values: pd.Series) -> np.ndarray:
    if values.dtype.kind in "biuf":
        return values.to_numpy(float, na_value=np.nan)
    return pd.factorize(values)[0] + 0.5  # No whole number, so that a text is never taken for an ID.


def _is_running_number(X: np.ndarray) -> np.ndarray:
    """Tell for each column whether it holds whole numbers, of which none recurs."""
    head = X[:100].astype(float)
    found = (head == np.round(head)).all(axis=0) & (np.diff(np.sort(head, axis=0), axis=0) > 0).all(axis=0)
    found[found] = [len(np.unique(X[:, column])) == len(X) for column in np.flatnonzero(found)]
    return found


def _hashes(X: Matrix, is_counted: np.ndarray) -> np.ndarray:
    """Return 64 bits a row: Σ over the columns of hash(value) · a random odd number. Zero hashes to zero."""
    factors = (np.random.default_rng(0).integers(2**64, size=X.shape[1], dtype=np.uint64) | 1) * is_counted

    def hashed(values: np.ndarray) -> np.ndarray:
        plain = np.where(np.isnan(values), np.nan, values.astype(float) + 0.0)  # One NaN, and one zero.
        return pd.util.hash_array(plain.ravel()).reshape(values.shape)

    if sparse.issparse(X):
        return sparse.csr_array((hashed(X.data), X.indices, X.indptr), X.shape) @ factors
    return np.concatenate([hashed(np.asarray(X[rows])) @ factors for rows in cache_sized_slices(X)])


def _expected(X: Matrix, rows: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
    """Return how many rows would equal each of `rows`, were the columns independent."""
    n_rows = X.shape[0]
    logs = np.full(len(rows), np.log(n_rows))
    by_column = sparse.csc_array(X) if sparse.issparse(X) else None
    for column in np.flatnonzero(is_counted):
        if logs.max() < np.log(_MOST_EXPECTED):
            break
        values = X[:, column] if by_column is None else by_column[:, [column]].toarray().ravel()
        codes = pd.factorize(values, use_na_sentinel=False)[0]
        logs += np.log(np.bincount(codes)[codes[rows]] / n_rows)
    return np.exp(logs)
