"""The circuits for Qiskit and as OpenQASM, and what they cost on a real machine's gates and wiring."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qgb._core.late import import_extra
from qgb.circuits.pennylane.qadc import Registers, threshold_circuit
from qgb.circuits.pennylane.resources import elementary_gates

__all__ = ["comparator_circuit", "cost_on", "fidelity_circuit", "openqasm"]

_QISKIT_NAMES = {
    "CNOT": "cx",
    "Hadamard": "h",
    "PauliX": "x",
    "PauliZ": "z",
    "PhaseShift": "p",
    "RY": "ry",
    "RZ": "rz",
    "Toffoli": "ccx",
}
load_qiskit = partial(import_extra, extra="devices")


def fidelity_circuit(n_qubits: int) -> Any:
    """Return U†(z) U(x), with the x and then the z as parameters. The chance of all zeros is the fidelity."""
    qiskit = load_qiskit("qiskit")
    circuit = qiskit.QuantumCircuit(n_qubits, n_qubits)
    x, z = (qiskit.circuit.ParameterVector(name, n_qubits) for name in "xz")
    for qubit in range(n_qubits):
        circuit.ry(x[qubit], qubit)
    circuit.barrier()  # Else the transpiler would fuse the rotations, and subtract the angles classically.
    for qubit in range(n_qubits):
        circuit.ry(-z[qubit], qubit)
    circuit.measure(range(n_qubits), range(n_qubits))
    return circuit


def comparator_circuit(angles: ArrayLike, reference: ArrayLike, threshold: float, bits: int) -> Any:
    """Return the gates of `ComparatorKernel` for one pair of rows. Its bit reads fidelity ≥ threshold."""
    row, seed_row = np.asarray(angles, float), np.asarray(reference, float)
    registers = Registers(len(row), bits)
    circuit = load_qiskit("qiskit").QuantumCircuit(registers.width, 1)
    for gate in elementary_gates(threshold_circuit(row, seed_row, threshold, bits).operations):
        getattr(circuit, _QISKIT_NAMES[gate.name])(*map(float, gate.parameters), *gate.wires)
    circuit.measure(registers.output, 0)
    return circuit


def openqasm(circuit: Any) -> str:
    """Return the circuit as OpenQASM 3, with any parameters as inputs."""
    return load_qiskit("qiskit.qasm3").dumps(circuit)


def transpiled(circuit: Any, backend: Any) -> Any:
    return load_qiskit("qiskit").transpile(circuit, backend, optimization_level=2, seed_transpiler=0)


def cost_on(circuit: Any, backend: Any) -> dict[str, Any]:
    """Return the cost of one shot. `clean_chance` is that of no error in a gate or readout, as calibrated."""
    if circuit.num_qubits > backend.num_qubits:
        return {"qubits": circuit.num_qubits}
    native, clean_chance = transpiled(circuit, backend), 1.0
    steps = [step for step in native.data if step.name != "barrier"]
    finished = np.zeros(native.num_qubits)
    for step in steps:
        qubits = [native.find_bit(qubit).index for qubit in step.qubits]
        known = backend.target[step.name].get(tuple(qubits))
        clean_chance *= 1 - (getattr(known, "error", None) or 0)
        finished[qubits] = finished[qubits].max() + (getattr(known, "duration", None) or 0)
    return {
        "qubits": circuit.num_qubits,
        "depth": native.depth(),
        "two_qubit_gates": sum(len(step.qubits) == 2 for step in steps),
        "seconds": float(finished.max()),
        "clean_chance": clean_chance,
    }
