"""Checks of settings and inputs. None imports PennyLane, so a refusal comes at once."""

from __future__ import annotations

from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qgb.circuits.pennylane.devices import holds_density_matrix

if TYPE_CHECKING:
    from pennylane.devices import Device


def check_integer(name: str, value: object, minimum: int, *, optional: bool = False) -> None:
    if optional and value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        alternative = ", or None" if optional else ""
        raise ValueError(f"{name} must be an integer of at least {minimum}{alternative}; got {value!r}.")


def check_probability(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a number from 0 to 1; got {value!r}.")


def check_execution_settings(device: object, shots: object, random_state: object) -> None:
    if not (device is None or isinstance(device, str) or hasattr(device, "execute")):
        raise ValueError(f"device must be a PennyLane device, the name of one, or None; got {device!r}.")
    check_integer("shots", shots, 1, optional=True)
    check_integer("random_state", random_state, 0, optional=True)


def check_width(n_wires: int, device: str | Device, state_vector_limit: int, remedy: str) -> None:
    """Refuse a circuit too wide to simulate. A density matrix fills the same memory at half the width."""
    mixed = holds_density_matrix(device)
    limit = state_vector_limit // 2 if mixed else state_vector_limit
    if n_wires > limit:
        state = "density matrix" if mixed else "state vector"
        raise ValueError(
            f"The circuit is too wide to simulate: it needs a {state} of {n_wires} qubits, "
            f"and the limit is {limit}. {remedy}"
        )
    if not isinstance(device, str) and device.wires is not None and len(device.wires) < n_wires:
        raise ValueError(f"The circuit needs {n_wires} wires, but the device has only {len(device.wires)}.")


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
