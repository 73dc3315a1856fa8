"""Section 2.1.3: the analog-to-digital converter (QADC), and the whole circuit that it begins."""

import numpy as np

from qgb.circuits.pennylane.devices import Operator, QuantumScript, qml
from qgb.circuits.pennylane.overlap import overlap_gates
from qgb.circuits.pennylane.reversible import comparator_gates, fold_gates, load_gates


class Registers:
    """The wires of the whole circuit, in order: data, estimate, sign, threshold, output."""

    def __init__(self, n_qubits: int, bits: int) -> None:
        self.n_qubits, self.bits = n_qubits, bits
        self.data = range(n_qubits)
        self.estimate = range(n_qubits, n_qubits + bits)
        self.sign = self.estimate.stop
        self.threshold = range(self.sign + 1, self.sign + 1 + bits)
        self.output = self.threshold.stop
        self.width = self.output + 1


def fidelity_levels(bits: int) -> np.ndarray:
    """Return the fidelity sin²(πy / 2ᵗ) that each folded code y = 0, …, 2ᵗ⁻¹ stands for."""
    return np.sin(np.pi * np.arange(2 ** (bits - 1) + 1) / 2**bits) ** 2


def threshold_code(threshold: float, bits: int) -> int:
    """Return the least code whose fidelity reaches the threshold."""
    # sin²(π/4) rounds to just under 0.5, and must still count as reaching it.
    return int(np.searchsorted(fidelity_levels(bits), threshold - 1e-12))


def amplitude_estimation_gates(
    angles: np.ndarray, reference: np.ndarray, registers: Registers
) -> list[Operator]:
    """Return the phase estimation of Q = −A S A† S, where A = U†(z) U(x) and S negates |0…0⟩.

    For a fidelity sin²θ, Q has the eigenvalues exp(±2iθ), so the estimate register peaks at
    y = 2ᵗθ/π and at its mirror image 2ᵗ − y.
    """
    prepare = overlap_gates(angles, reference)
    unprepare = [gate.adjoint() for gate in reversed(prepare)]
    gates = prepare + [qml.Hadamard(wire) for wire in registers.estimate]
    # Only the odd power of Q keeps its minus sign, which under a control is a Z on that control.
    gates.append(qml.Z(registers.estimate[-1]))
    for place, wire in enumerate(reversed(registers.estimate)):
        # A and A† cancel when the reflections are off, so they need no control of their own.
        reflect = qml.ctrl(qml.Z(wire), list(registers.data), control_values=[0] * registers.n_qubits)
        gates += 2**place * [reflect, *unprepare, reflect, *prepare]
    return [*gates, qml.adjoint(qml.QFT(registers.estimate))]


def qadc_gates(angles: np.ndarray, reference: np.ndarray, registers: Registers) -> list[Operator]:
    """Bring the fidelity into the estimate register, as an index into `fidelity_levels`."""
    fold = fold_gates(registers.estimate, registers.sign, borrowed=registers.threshold)
    return amplitude_estimation_gates(angles, reference, registers) + fold


def threshold_circuit(
    angles: np.ndarray, reference: np.ndarray, threshold: float, bits: int, shots: int | None = None
) -> QuantumScript:
    """Join the QADC, threshold and comparator. The one measured qubit reads 1 for fidelity ≥ threshold."""
    registers = Registers(len(reference), bits)
    gates = [
        *qadc_gates(angles, reference, registers),
        *load_gates(threshold_code(threshold, bits), registers.threshold),
        *comparator_gates(registers.estimate, registers.threshold, registers.output),
    ]
    return qml.tape.QuantumScript(gates, [qml.probs(wires=[registers.output])], shots=shots)
