"""What a circuit would cost on hardware with all-to-all connections."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from qgb.circuits.pennylane.devices import Operator, qml

GATE_SET = ("CNOT", "Hadamard", "PauliX", "PauliZ", "PhaseShift", "RY", "RZ", "Toffoli")


def elementary_gates(gates: Sequence[Operator]) -> list[Operator]:
    """Return the same circuit in `GATE_SET`, up to a global phase and with no optimisation."""
    circuit = qml.tape.QuantumScript([part for gate in gates for part in _without_controlled_z(gate)])
    (decomposed,), _ = qml.transforms.decompose(circuit, gate_set={*GATE_SET, "GlobalPhase"})
    return [gate for gate in decomposed.operations if gate.name != "GlobalPhase"]


def count_resources(gates: Sequence[Operator]) -> dict[str, Any]:
    """Count the qubits, the depth and the elementary gates."""
    elementary = elementary_gates(gates)
    depth_of_wire: dict[int, int] = {}
    for gate in elementary:
        layer = 1 + max(depth_of_wire.get(wire, 0) for wire in gate.wires)
        depth_of_wire.update(dict.fromkeys(gate.wires, layer))
    return {
        "qubits": len(depth_of_wire),
        "depth": max(depth_of_wire.values()),
        "gates": len(elementary),
        "gate_counts": dict(sorted(Counter(gate.name for gate in elementary).items())),
        "gate_set": list(GATE_SET),
    }


def _without_controlled_z(gate: Operator) -> list[Operator]:
    """Write a controlled Z as H X H. Left to itself, PennyLane spends twice the CNOT gates on it."""
    if not (isinstance(gate, qml.ops.Controlled) and isinstance(gate.base, qml.Z)):
        return [gate]
    hadamard = qml.Hadamard(gate.target_wires)
    return [hadamard, qml.MultiControlledX(gate.wires, control_values=gate.control_values), hadamard]
