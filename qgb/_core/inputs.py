"""Input checks and chunked access, so that no stage copies or densifies the whole input."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

# A dense array, a memory map or a CSR matrix.
Matrix = Any

_VALUES_PER_BLOCK = 2**16
_MIN_BLOCK_ROWS = 256
_MAX_VALUES_PER_BLOCK = 2**19
# The stages find NaN and infinity in their own results, which saves a pass over the input.
_ARRAY_CHECKS = {"accept_sparse": "csr", "dtype": "numeric", "ensure_all_finite": False}


def check_training(estimator: BaseEstimator, X: Any, y: Any) -> tuple[Matrix, np.ndarray, np.ndarray]:
    """Return the checked rows, the sorted classes, and each row's index into them."""
    X, y = validate_data(estimator, X, _without_gaps(y), **_ARRAY_CHECKS)
    return X, *_two_classes_or_more(y)


def check_labels(estimator: BaseEstimator, y: Any, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Check the labels as `check_training` does, for a classifier that checks its own rows afterwards."""
    y = validate_data(estimator, y=_without_gaps(y))
    if not n_rows:
        raise ValueError("X has no rows; a classifier needs at least two.")
    if len(y) != n_rows:
        raise ValueError(f"Found inconsistent numbers of samples: X has {n_rows} rows and y has {len(y)}.")
    return _two_classes_or_more(y)


def _without_gaps(y: Any) -> Any:
    if not hasattr(y, "isna"):
        return y
    # scikit-learn trips over pandas' NA, and turns nullable integers and booleans into floats.
    if np.asarray(y.isna()).any():
        raise ValueError("y has missing labels (NaN, None or NA). Leave those rows out.")
    return np.asarray(y)


def _two_classes_or_more(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    classes, codes = _code_labels(y)
    if len(classes) < 2:
        raise ValueError(f"y holds one class only ({classes[0]}); a classifier needs at least two.")
    return classes, codes


def check_queries(estimator: BaseEstimator, X: Any) -> Matrix:
    check_is_fitted(estimator)
    return validate_data(estimator, X, reset=False, **_ARRAY_CHECKS)


def _code_labels(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if y.dtype.kind == "i" and y.min() >= 0 and y.max() < len(y):
        # Counting is ten times quicker than the sort in np.unique.
        present = np.bincount(y) > 0
        return np.flatnonzero(present).astype(y.dtype), (np.cumsum(present, dtype=np.int32) - 1)[y]
    try:
        classes = np.unique(y)
    except TypeError as error:
        raise ValueError("y mixes labels of different types, or has missing labels.") from error
    check_classification_targets(y)
    return classes, np.searchsorted(classes, y).astype(np.int32)


def row_slices(n_rows: int, rows_per_slice: int) -> Iterator[slice]:
    for start in range(0, n_rows, rows_per_slice):
        yield slice(start, min(start + rows_per_slice, n_rows))


def cache_sized_slices(X: Matrix) -> Iterator[slice]:
    rows = max(_MIN_BLOCK_ROWS, _VALUES_PER_BLOCK // X.shape[1])
    # A very wide input may have fewer rows in all than the usual block.
    return row_slices(X.shape[0], max(1, min(rows, _MAX_VALUES_PER_BLOCK // X.shape[1])))


def dense_block(X: Matrix, rows: slice | np.ndarray) -> np.ndarray:
    """Return some rows as a C-ordered float64 array; a view where they already are one."""
    block = X[rows]
    return np.ascontiguousarray(block.toarray() if sparse.issparse(block) else block, dtype=np.float64)


def require_finite(result: np.ndarray, X: Matrix) -> None:
    """Raise, naming the cause in `X`, if a result computed from it is not finite."""
    if np.isfinite(result).all():
        return
    for rows in cache_sized_slices(X):
        values = X[rows].data if sparse.issparse(X) else X[rows]
        if np.isnan(values).any():
            raise ValueError("Input X contains NaN. Impute missing values first, e.g. with SimpleImputer.")
        if np.isinf(values).any():
            raise ValueError("Input X contains infinity.")
    raise ValueError("Input X contains values so large, beside the others, that float64 overflows.")


def class_indicator(codes: np.ndarray) -> sparse.csr_array:
    """Return a matrix of rows × classes, with a one at each row's class."""
    return sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))
