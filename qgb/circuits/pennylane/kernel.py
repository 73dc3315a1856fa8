"""The kernel that the paper ran: a circuit measures each fidelity, and the host compares it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qgb._core.base import Comparison
from qgb.circuits import checks
from qgb.circuits.pennylane import devices
from qgb.circuits.pennylane.devices import Device, DeviceKernel
from qgb.circuits.pennylane.overlap import overlap_circuit, overlap_gates
from qgb.circuits.pennylane.resources import count_resources

MAX_QUBITS = 20
# Rounding in the gates can leave identical rows just under a fidelity of 1.
ROUNDING_ALLOWANCE = 1e-14


class PennyLaneKernel(DeviceKernel):
    """Fidelity as the probability of all zeros after U†(z) U(x), where U is one RY gate a qubit.

    Parameters
    ----------
    device : str, PennyLane device or None
        None is `default.qubit`, or `default.mixed` under noise. A device object is copied, and the
        copy takes its shots and its seed from this kernel.
    shots : int or None
        Measurements for each pair of rows. None gives the exact probability.
    depolarizing : float
        After every gate, the probability of an X, Y or Z error, the three being equally likely.
    random_state : int or None
        Seeds the shots. None takes the classifier's seed.

    Examples
    --------
    >>> import numpy as np
    >>> from qgb.circuits import PennyLaneKernel
    >>> PennyLaneKernel().fidelity([[0.0], [np.pi / 2]], [0.0]).round(6)
    array([1. , 0.5])
    """

    def __init__(
        self,
        device: str | Device | None = None,
        shots: int | None = None,
        depolarizing: float = 0.0,
        random_state: int | None = None,
    ) -> None:
        self.device = device
        self.shots = shots
        self.depolarizing = depolarizing
        self.random_state = random_state

    def fidelity(self, angles: ArrayLike, reference: ArrayLike) -> np.ndarray:
        """Measure the fidelity of each row of `angles` (n, n_qubits) with `reference` (n_qubits,)."""
        return self._fidelity_function(np.size(reference), seed=None)(angles, reference)

    def comparison(self, n_qubits: int, seed: int) -> Comparison:
        """Return a freshly seeded function that flags the rows of enough fidelity with a seed row."""
        fidelity = self._fidelity_function(n_qubits, seed)

        def reaches_threshold(angles: np.ndarray, seed_angles: np.ndarray, threshold: float) -> np.ndarray:
            checks.check_probability("threshold", threshold)
            return fidelity(angles, seed_angles) >= threshold - ROUNDING_ALLOWANCE

        return reaches_threshold

    def resources(self, n_qubits: int) -> dict[str, Any]:
        """Count the qubits, depth and gates of one evaluation. Noise channels are not gates."""
        self._check_settings(n_qubits)
        return count_resources(overlap_gates(np.ones(n_qubits), np.ones(n_qubits)))

    def _check_settings(self, n_qubits: int) -> None:
        checks.check_integer("n_qubits", n_qubits, 1)
        devices.check_execution_settings(self.device, self.shots, self.random_state)
        checks.check_probability("depolarizing", self.depolarizing)

    def check_width(self, n_qubits: int) -> None:
        """Raise a ValueError if the circuit for this many data qubits is too wide."""
        remedy = "Use kernel='analytic', which has no limit."
        devices.check_width(n_qubits, self._device(), MAX_QUBITS, remedy)

    def _device(self) -> str | Device:
        default = "default.mixed" if self.depolarizing else "default.qubit"
        device = default if self.device is None else self.device
        if self.depolarizing and not devices.holds_density_matrix(device):
            raise ValueError(
                f"depolarizing={self.depolarizing} needs a mixed-state device such as 'default.mixed'; "
                f"got {device!r}."
            )
        return device

    def _fidelity_function(self, n_qubits: int, seed: int | None) -> checks.Fidelity:
        self._check_settings(n_qubits)
        self.check_width(n_qubits)
        own_seed = seed if self.random_state is None else self.random_state
        device = devices.open_device(self._device(), n_qubits, own_seed)
        depolarizing, shots = self.depolarizing, None if self.shots is None else int(self.shots)

        def fidelity(angles: ArrayLike, reference: ArrayLike) -> np.ndarray:
            rows, reference_row = checks.check_angles(angles, reference, n_qubits)

            def all_zeros_probability(batch: np.ndarray) -> np.ndarray:
                circuit = overlap_circuit(batch, reference_row, depolarizing, shots)
                return devices.measure_probabilities(circuit, device)[:, 0]

            return devices.in_batches(all_zeros_probability, rows, n_qubits, device)

        return fidelity
