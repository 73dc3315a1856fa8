"""Exact simulation of a circuit that ends in X, CNOT and Toffoli gates, without its full state vector.

Such gates only permute basis states. So the device runs the gates before them, on the few wires
that those touch, and each basis state is then carried through the rest, gate by gate. Distinct
basis states stay distinct, so nothing interferes and each keeps its probability.
"""

import numpy as np

from qgb.circuits.pennylane.devices import Device, QuantumScript, measure_probabilities, qml

PERMUTATION_GATES = frozenset({"PauliX", "CNOT", "Toffoli"})


def measure_probabilities_sparsely(circuit: QuantumScript, device: Device) -> np.ndarray:
    """Do as `measure_probabilities`, for a circuit on wires 0, 1, … that measures one of them."""
    gates = circuit.operations
    split = 1 + max(index for index, gate in enumerate(gates) if gate.name not in PERMUTATION_GATES)
    head, tail = gates[:split], gates[split:]
    superposed = sorted({wire for gate in head for wire in gate.wires})

    basis_states = np.arange(2 ** len(superposed))
    wire_values = np.zeros((max(circuit.wires) + 1, len(basis_states)), dtype=bool)
    for place, wire in enumerate(reversed(superposed)):
        wire_values[wire] = basis_states >> place & 1
    for gate in tail:
        *controls, target = gate.wires
        wire_values[target] ^= wire_values[controls].all(axis=0)

    head_circuit = qml.tape.QuantumScript(head, [qml.probs(wires=superposed)], shots=circuit.shots)
    probabilities = measure_probabilities(head_circuit, device)
    (output,) = circuit.measurements[0].wires
    return probabilities @ np.column_stack([~wire_values[output], wire_values[output]])
