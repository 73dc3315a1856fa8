"""Calling a stage that the user has replaced, and checking what it returns. docs/stages.md is the manual."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone

from qgb._core.base import Balls

# (angles, codes, similarity, rng) -> each row's ball, as a number
Granulation = Callable[[np.ndarray, np.ndarray, Any, np.random.Generator], Any]
# (neighbours, distances, balls) -> weights of shape (rows, k)
Voting = Callable[[np.ndarray, np.ndarray, Balls], Any]


@contextmanager
def blaming(stage: str) -> Iterator[None]:
    """Note on any error which stage raised it. Its type stays, so that a caller can still catch it."""
    try:
        yield
    except Exception as error:
        error.add_note(f"It was raised by the classifier's {stage}.")
        raise


def checked_numbers(
    stage: str, result: Any, shape: tuple[int | None, ...], least: float = -np.inf
) -> np.ndarray:
    """Return a stage's result as a new array of floats. None in `shape` is any size above 0."""
    try:
        values = np.asarray(result.toarray() if sparse.issparse(result) else result)
        values = values.astype(np.float64, "C", casting="unsafe" if values.dtype == object else "same_kind")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{stage} must return real numbers: {error}") from error
    fits = values.ndim == len(shape) and all(
        found == wanted or (wanted is None and found)
        for found, wanted in zip(values.shape, shape, strict=True)
    )
    if not fits:
        wanted = str(shape).replace("None", "1 or more")
        raise ValueError(f"{stage} returned the shape {values.shape}, where {wanted} is needed.")
    if not np.isfinite(values).all():
        raise ValueError(f"{stage} returned NaN or infinity.")
    if (values < least).any():
        raise ValueError(f"{stage} returned a negative number, {values.min():g}.")
    return values


def seeded_copy(stage: Any, seed: int) -> Any:
    """Return an unfitted copy, with `seed` for each `random_state` that is None."""
    copy = clone(stage, safe=False)
    settings = copy.get_params() if hasattr(copy, "get_params") else {}
    for name, value in settings.items():
        if name.endswith("random_state") and value is None:
            copy.set_params(**{name: seed})
    return copy


def fit_kernel(kernel: Any, angles: np.ndarray, codes: np.ndarray, seed: int) -> Any:
    """Return the kernel to use: a seeded copy if it is an estimator, and fitted if it has `fit`."""
    if hasattr(kernel, "fit") or (callable(kernel) and hasattr(kernel, "get_params")):
        kernel = seeded_copy(kernel, seed)
    if hasattr(kernel, "fit"):
        with blaming("kernel"):
            kernel.fit(angles.copy(), codes.copy())
    return kernel


def fit_projection(projection: Any, X: Any, y: np.ndarray, seed: int) -> tuple[Any, np.ndarray]:
    """Return a fitted copy of the transformer, and the rows that it gives."""
    fitted = seeded_copy(projection, seed)
    with blaming("projection"):
        if hasattr(fitted, "fit_transform"):
            projected = fitted.fit_transform(X, y)
        else:
            projected = fitted.fit(X, y).transform(X)
    return fitted, checked_numbers("projection", projected, (len(y), None))


def project(projection: Any, X: Any, n_qubits: int) -> np.ndarray:
    with blaming("projection"):
        projected = projection.transform(X)
    return checked_numbers("projection", projected, (X.shape[0], n_qubits))


def granulate(
    granulation: Granulation, angles: np.ndarray, codes: np.ndarray, similarity: Any, rng: np.random.Generator
) -> np.ndarray:
    """Return each row's ball, numbered from 0 with no gaps. The stage gets copies, which it may change."""
    with blaming("granulation"):
        result = granulation(angles.copy(), codes.copy(), similarity, rng)
    numbers = checked_numbers("granulation", result, (len(angles),), least=0)
    if (numbers % 1).any():
        raise ValueError("granulation must return whole numbers: the ball of each row.")
    return np.unique(np.asarray(result), return_inverse=True)[1].astype(np.int32)


def weigh(voting: Voting, neighbours: np.ndarray, distances: np.ndarray, balls: Balls) -> np.ndarray:
    """Return the weights (rows, k). Where all of a row's are 0, its nearest ball decides.

    The stage gets the balls read-only, since they are the model.
    """
    read_only = Balls(**{name: np.broadcast_to(each, each.shape) for name, each in vars(balls).items()})
    with blaming("voting"):
        result = voting(neighbours.copy(), distances.copy(), read_only)
    weights = checked_numbers("voting", result, neighbours.shape, least=0)
    weights[~weights.any(axis=1), 0] = 1
    return weights
