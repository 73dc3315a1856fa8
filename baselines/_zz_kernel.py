"""States of the fully entangled ZZ feature map, and the fidelities between them."""

from itertools import combinations

import numpy as np
from scipy.linalg import hadamard
from sklearn.utils import gen_batches

from baselines._base import import_extra

ROW_BLOCK = 32


def qiskit_states(angles: np.ndarray, reps: int) -> np.ndarray:
    """Simulate Qiskit's circuit once for each row."""
    library = import_extra("qiskit.circuit.library", extra="qsvc")
    statevector = import_extra("qiskit.quantum_info", extra="qsvc").Statevector
    n_qubits = angles.shape[1]
    # Qiskit refuses a ZZ map on one qubit, where it would have no pairs and so be the Z map.
    feature_map = library.zz_feature_map if n_qubits > 1 else library.z_feature_map
    circuit = feature_map(n_qubits, reps=reps, entanglement="full")
    return np.array([statevector(circuit.assign_parameters(row)).data for row in angles])


def numpy_states(angles: np.ndarray, reps: int) -> np.ndarray:
    """Compute the same states for all rows at once.

    A repetition is a Hadamard on every qubit and then a diagonal gate, which turns basis state b
    by 2 Σ xᵢ bᵢ + 2 Σ (π − xᵢ)(π − xⱼ)(bᵢ ⊕ bⱼ), the second sum being over the pairs i < j.
    """
    n_qubits = angles.shape[1]
    dimension = 2**n_qubits
    bits = (np.arange(dimension) >> np.arange(n_qubits)[:, None]) & 1
    phases = angles @ bits
    for i, j in combinations(range(n_qubits), 2):
        phases += np.outer((np.pi - angles[:, i]) * (np.pi - angles[:, j]), bits[i] ^ bits[j])
    diagonal = np.exp(2j * phases) / np.sqrt(dimension)

    states = diagonal
    for _ in range(reps - 1):
        states = (states @ hadamard(dimension)) * diagonal
    return states


SIMULATORS = {"numpy": numpy_states, "qiskit": qiskit_states}


def fidelities(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return |⟨a|b⟩|² for every pair of states, without ever holding all the complex overlaps."""
    result = np.empty((len(left), len(right)))
    adjoint = right.conj().T
    for block in gen_batches(len(left), ROW_BLOCK):
        overlaps = left[block] @ adjoint
        np.add(np.square(overlaps.real), np.square(overlaps.imag), out=result[block])
    return result
