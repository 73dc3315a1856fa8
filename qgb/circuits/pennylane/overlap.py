"""Sections 2.1.1 and 2.1.2: the RY encoding and the circuit that measures a fidelity."""

import numpy as np

from qgb.circuits.pennylane.devices import Operator, QuantumScript, qml


def overlap_gates(angles: np.ndarray, reference: np.ndarray) -> list[Operator]:
    """Return U†(z) U(x) on the first wires. It leaves |0…0⟩ with the amplitude ⟨ψ(z)|ψ(x)⟩.

    `angles` is one row x, or a matrix of rows to broadcast over; `reference` is z.
    """
    wires = range(len(reference))
    encoding = [qml.RY(angles[..., wire], wire) for wire in wires]
    return encoding + [qml.RY(-reference[wire], wire) for wire in wires]


def overlap_circuit(
    angles: np.ndarray, reference: np.ndarray, depolarizing: float = 0.0, shots: int | None = None
) -> QuantumScript:
    """Return the circuit whose first outcome, all zeros, has the fidelity as its probability."""
    operations = []
    for gate in overlap_gates(angles, reference):
        operations.append(gate)
        if depolarizing:
            operations.append(qml.DepolarizingChannel(float(depolarizing), gate.wires))
    return qml.tape.QuantumScript(operations, [qml.probs(wires=range(len(reference)))], shots=shots)
