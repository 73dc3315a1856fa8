"""Sections 2.1.1 and 2.1.2: the RY encoding and the circuit that measures a fidelity."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qgb.circuits.pennylane.devices import load_pennylane

if TYPE_CHECKING:
    from pennylane.operation import Operator
    from pennylane.tape import QuantumScript


def overlap_gates(angles: np.ndarray, reference: np.ndarray) -> list[Operator]:
    """U†(z) U(x) on the first wires. It leaves |0…0⟩ with the amplitude ⟨ψ(z)|ψ(x)⟩.

    `angles` is one row x, or a matrix of rows to broadcast over; `reference` is z.
    """
    qml = load_pennylane()
    wires = range(len(reference))
    encoding = [qml.RY(angles[..., wire], wire) for wire in wires]
    return encoding + [qml.RY(-reference[wire], wire) for wire in wires]


def overlap_circuit(
    angles: np.ndarray, reference: np.ndarray, depolarizing: float = 0.0, shots: int | None = None
) -> QuantumScript:
    """The circuit whose first outcome, all zeros, has the fidelity as its probability."""
    qml = load_pennylane()
    operations = []
    for gate in overlap_gates(angles, reference):
        operations.append(gate)
        if depolarizing:
            operations.append(qml.DepolarizingChannel(float(depolarizing), gate.wires))
    return qml.tape.QuantumScript(operations, [qml.probs(wires=range(len(reference)))], shots=shots)
