"""Checks of the settings and inputs that all kernels have."""

from collections.abc import Callable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

Fidelity = Callable[[ArrayLike, ArrayLike], np.ndarray]  # From rows of angles and one reference row.


def check_integer(name: str, value: object, minimum: int, *, optional: bool = False) -> None:
    if optional and value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        alternative = ", or None" if optional else ""
        raise ValueError(f"{name} must be an integer of at least {minimum}{alternative}; got {value!r}.")


def check_probability(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a number from 0 to 1; got {value!r}.")


def check_angles(angles: ArrayLike, reference: ArrayLike, n_qubits: int) -> tuple[np.ndarray, np.ndarray]:
    rows, reference_row = np.asarray(angles, dtype=float), np.asarray(reference, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != n_qubits or reference_row.shape != (n_qubits,):
        raise ValueError(
            f"Expected angles of shape (n, {n_qubits}) and a reference of shape ({n_qubits},); "
            f"got {rows.shape} and {reference_row.shape}."
        )
    if not (np.isfinite(rows).all() and np.isfinite(reference_row).all()):
        raise ValueError("Angles must be finite.")
    return rows, reference_row
