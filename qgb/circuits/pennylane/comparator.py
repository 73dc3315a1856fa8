"""The kernel that the paper describes: one circuit digitises the fidelity and compares it."""

from typing import Any

import numpy as np

from qgb._core.base import Comparison
from qgb.circuits import checks
from qgb.circuits.pennylane import devices
from qgb.circuits.pennylane.devices import Device, DeviceKernel
from qgb.circuits.pennylane.qadc import Registers, threshold_circuit
from qgb.circuits.pennylane.resources import count_resources
from qgb.circuits.pennylane.reversible import comparator_gates
from qgb.circuits.pennylane.sparse import measure_probabilities_sparsely

# Lower than the fidelity circuit's limit, since this circuit is hundreds of times as deep.
MAX_QUBITS = 16
# Each bit doubles both the state and the number of gates.
MAX_BITS = 10
_MEASURES = {"sparse": measure_probabilities_sparsely, "dense": devices.measure_probabilities}
SIMULATIONS = tuple(_MEASURES)


class ComparatorKernel(DeviceKernel):
    """Fidelity ≥ threshold, decided by amplitude estimation, a comparator and one measured qubit.

    Parameters
    ----------
    bits : int
        The width t of the estimate and threshold registers. The circuit has n_qubits + 2t + 2 qubits.
    shots : int or None
        Measurements of the output qubit; a row is accepted when at least half read 1. Amplitude
        estimation misses its error bound up to 19% of the time, and a stray row can seed a ball of
        its own, so the default is a vote of 9, which errs under 2% of the time. None is the limit
        of many shots.
    simulation : {"sparse", "dense"}
        "dense" hands every gate to the device. "sparse" gives it amplitude estimation alone, on
        n_qubits + t wires, and carries each basis state through the remaining gates. Both are exact.
    device : str, PennyLane device or None
        None is `default.qubit`. A device object is copied, and the copy takes its shots and its
        seed from this kernel.
    random_state : int or None
        Seeds the shots. None takes the classifier's seed.

    Examples
    --------
    >>> import numpy as np
    >>> from qgb.circuits import ComparatorKernel
    >>> reaches_threshold = ComparatorKernel(bits=4).comparison(n_qubits=1, seed=0)
    >>> reaches_threshold(np.array([[0.1], [3.0]]), np.array([0.0]), 0.3)
    array([ True, False])
    """

    def __init__(
        self,
        bits: int = 5,
        shots: int | None = 9,
        simulation: str = "sparse",
        device: str | Device | None = None,
        random_state: int | None = None,
    ) -> None:
        self.bits = bits
        self.shots = shots
        self.simulation = simulation
        self.device = device
        self.random_state = random_state

    def comparison(self, n_qubits: int, seed: int) -> Comparison:
        """Return a freshly seeded function that flags the rows of enough fidelity with a seed row."""
        registers = self._checked_registers(n_qubits)
        self.check_width(n_qubits)
        n_wires = self._n_wires(registers)
        measure = _MEASURES[self.simulation]
        own_seed = seed if self.random_state is None else self.random_state
        device = devices.open_device(self._device(), n_wires, own_seed)
        shots = None if self.shots is None else int(self.shots)

        def reaches_threshold(angles: np.ndarray, seed_angles: np.ndarray, threshold: float) -> np.ndarray:
            checks.check_probability("threshold", threshold)
            rows, seed_row = checks.check_angles(angles, seed_angles, n_qubits)

            def share_of_ones(batch: np.ndarray) -> np.ndarray:
                circuit = threshold_circuit(batch, seed_row, threshold, registers.bits, shots)
                return measure(circuit, device)[:, 1]

            # A tied vote is a sum of fractions, which can round to just under a half.
            return devices.in_batches(share_of_ones, rows, n_wires, device) >= 0.5 - 1e-12

        return reaches_threshold

    def resources(self, n_qubits: int) -> dict[str, Any]:
        """Count the qubits, depth and gates of one evaluation. The comparator's share is under "comparator".

        Loading the threshold takes one X gate for each 1 in its code; the count is for a single one.
        """
        registers = self._checked_registers(n_qubits)
        circuit = threshold_circuit(np.ones(n_qubits), np.ones(n_qubits), 1.0, registers.bits)
        comparator = comparator_gates(registers.estimate, registers.threshold, registers.output)
        return {**count_resources(circuit.operations), "comparator": count_resources(comparator)}

    def _checked_registers(self, n_qubits: int) -> Registers:
        checks.check_integer("n_qubits", n_qubits, 1)
        checks.check_integer("bits", self.bits, 1)
        devices.check_execution_settings(self.device, self.shots, self.random_state)
        if self.simulation not in SIMULATIONS:
            raise ValueError(f"simulation must be one of {SIMULATIONS}; got {self.simulation!r}.")
        if self.bits > MAX_BITS:
            raise ValueError(
                f"The circuit is too wide to simulate: it has registers of {self.bits} bits, "
                f"and the limit is {MAX_BITS}. Each bit doubles its depth as well as its state."
            )
        return Registers(int(n_qubits), int(self.bits))

    def check_width(self, n_qubits: int) -> None:
        """Raise a ValueError if the circuit for this many data qubits is too wide."""
        n_wires = self._n_wires(self._checked_registers(n_qubits))
        alternative = "simulation='sparse'" if self.simulation == "dense" else "kernel='analytic'"
        devices.check_width(n_wires, self._device(), MAX_QUBITS, f"Use fewer bits, or {alternative}.")

    def _n_wires(self, registers: Registers) -> int:
        return registers.estimate.stop if self.simulation == "sparse" else registers.width

    def _device(self) -> str | Device:
        return "default.qubit" if self.device is None else self.device
