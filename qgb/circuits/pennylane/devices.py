"""PennyLane itself: its late import, seeded devices, their limits, batched execution, and a kernel's base.

All our uses of its private names are here. pyproject.toml bounds its version for their sake.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from qgb._core.base import Comparison
from qgb._core.inputs import row_slices
from qgb._core.late import LateModule, import_extra
from qgb.circuits.checks import check_integer

if TYPE_CHECKING:
    from pennylane.devices import Device
    from pennylane.operation import Operator
    from pennylane.tape import QuantumScript
else:
    Device = Operator = QuantumScript = Any

# 4 MiB of complex amplitudes. Every gate copies the state, so larger batches only leave the cache.
AMPLITUDES_PER_BATCH = 2**18


load_pennylane = partial(import_extra, "pennylane", extra="circuits")
qml = LateModule(load_pennylane)


def holds_density_matrix(device: str | Device) -> bool:
    """Tell whether the device stores 4ⁿ numbers for n qubits, where a state vector has 2ⁿ."""
    return "mixed" in (device if isinstance(device, str) else device.name).lower()


def at_rest(device: str | Device | None) -> str | Device | None:
    """Return the device without the state of its last run, which Lightning devices hold in a C++ object."""
    if getattr(device, "_statevector", None) is None:
        return device
    rested: Any = copy.copy(device)
    rested._statevector = None  # Its next run makes a new one.
    return rested


def open_device(device: str | Device, n_wires: int, seed: int | None) -> Device:
    """Return a private, freshly seeded device, from a name or as a copy of the caller's own."""
    load_pennylane()  # Even a device object cannot run without it.
    if isinstance(device, str):
        try:
            opened = qml.device(device, wires=n_wires)
        except qml.exceptions.DeviceError as error:
            raise ValueError(f"PennyLane cannot open the device {device!r}: {error}") from error
    else:
        opened = copy.deepcopy(at_rest(device))
    # PennyLane has no public way to reseed a device. Its simulators all sample from this attribute.
    if hasattr(opened, "_rng"):
        opened._rng = np.random.default_rng(seed)
    return opened


def measure_probabilities(circuit: QuantumScript, device: Device) -> np.ndarray:
    """Run a circuit that ends in `probs`, and return a row of outcome frequencies for each batch entry."""
    n_outcomes = 2 ** len(circuit.measurements[0].wires)
    if device.wires is not None and not device.wires.contains_wires(circuit.wires):
        (circuit,), _ = qml.map_wires(circuit, dict(enumerate(device.wires)))
    (probabilities,) = qml.execute([circuit], device, diff_method=None, cache=False)
    # With shots, a batch of one comes back without its batch axis.
    return np.reshape(probabilities, (-1, n_outcomes))


def in_batches(
    evaluate: Callable[[np.ndarray], np.ndarray], angles: np.ndarray, n_wires: int, device: Device
) -> np.ndarray:
    """Return a number for each row of `angles`, evaluated a few at a time so that memory stays bounded."""
    amplitudes_per_row = (4 if holds_density_matrix(device) else 2) ** n_wires
    batch_size = max(1, AMPLITUDES_PER_BATCH // amplitudes_per_row)
    results = np.empty(len(angles))
    for rows in row_slices(len(angles), batch_size):
        results[rows] = evaluate(angles[rows])
    return results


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


class DeviceKernel(BaseEstimator, ABC):
    """A kernel that runs on a PennyLane device. It can be cloned and pickled even if its `device` has run."""

    device: str | Device | None

    @abstractmethod
    def comparison(self, n_qubits: int, seed: int) -> Comparison: ...

    @abstractmethod
    def check_width(self, n_qubits: int) -> None:
        """Raise a ValueError if the circuit for this many data qubits is too wide."""

    def check_setup(self) -> None:
        """Raise for a bad setting, a missing library or a device that cannot be opened."""
        self.comparison(1, 0)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"device": at_rest(self.device)}

    def __sklearn_clone__(self) -> Self:
        return copy.deepcopy(self)
