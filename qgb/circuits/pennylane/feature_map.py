"""Any PennyLane circuit as a kernel. With |ψ(x)⟩ = circuit(bandwidth · x)|0⟩,

    k(x, z) = |⟨ψ(z)|ψ(x)⟩|²

Each row's state is simulated once, and the kernel is then a product of matrices.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_array

from qgb._core.inputs import row_slices
from qgb._core.private_sklearn import Interval, check_parameters
from qgb.circuits.pennylane.devices import AMPLITUDES_PER_BATCH, load_pennylane, qml

MAX_QUBITS = 16
MAX_AMPLITUDES = 2**26  # Rows × 2^qubits, which is 1 GiB.
_N_CHECKED_ROWS = 5


class FeatureMap(BaseEstimator):
    """A `kernel` from any PennyLane circuit, entangling or not, on an exact simulator.

    It takes at most 16 qubits, and at most 2²⁶ amplitudes (1 GiB) for the states of all the rows.

    Parameters
    ----------
    circuit : callable
        Called as ``circuit(angles, wires)``, as PennyLane's templates are, with a wire for each angle. It
        may be written for one row, or for a batch of rows.
    bandwidth : float, default=1.0
        Multiplies the angles. A smaller one makes rows more alike.

    Examples
    --------
    >>> import pennylane as qml
    >>> from qgb.circuits import FeatureMap
    >>> FeatureMap(qml.AngleEmbedding, bandwidth=0.5)([[0.0], [3.14]], [[0.0]]).round(2)
    array([[1. ],
           [0.5]])
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "circuit": [callable],
        "bandwidth": [Interval(Real, 0, None, closed="neither")],
    }

    def __init__(self, circuit: Callable[..., Any], bandwidth: float = 1.0) -> None:
        self.circuit = circuit
        self.bandwidth = bandwidth

    def __call__(self, angles: Any, others: Any) -> np.ndarray:
        """Return (rows, others): the fidelity of every pair of rows of angles."""
        return np.abs(self.states(angles) @ self.states(others).conj().T) ** 2

    def states(self, angles: Any) -> np.ndarray:
        """Return (rows, 2^qubits): the state of each row of `angles`, which is (rows, qubits)."""
        self.check_setup()
        scaled = self.bandwidth * check_array(angles, dtype=np.float64, input_name="angles")
        n_rows, n_qubits = scaled.shape
        self.check_width(n_qubits, n_rows)
        simulate, states = self._simulator(n_qubits), np.empty((n_rows, 2**n_qubits), complex)
        for rows in row_slices(n_rows, max(8 * _N_CHECKED_ROWS, AMPLITUDES_PER_BATCH >> n_qubits)):
            states[rows] = _batch_of_states(simulate, scaled[rows])
        if not np.isfinite(states).all():
            raise ValueError("The kernel's circuit gave a state with NaN or infinity.")
        if not np.allclose(simulate(scaled[0]), states[0]):
            raise ValueError(
                "The kernel's circuit gave one row two states. Draw its random weights only once."
            )
        return states

    def check_setup(self) -> None:
        """Raise for a bad setting or a missing library."""
        check_parameters(self)
        load_pennylane()

    def check_width(self, n_qubits: int, n_rows: int = 1) -> None:
        """Raise a ValueError if the states of so many rows are too large to simulate."""
        if n_qubits > MAX_QUBITS:
            raise ValueError(
                f"The kernel needs {n_qubits} qubits, and a FeatureMap simulates at most {MAX_QUBITS}. Use a "
                "projection that gives fewer columns."
            )
        if n_rows << n_qubits > MAX_AMPLITUDES:
            raise ValueError(
                f"The kernel's states would take {(n_rows << n_qubits) / MAX_AMPLITUDES:.3g} GiB of memory, "
                f"and the limit is 1. Use fewer qubits, or at most {MAX_AMPLITUDES >> n_qubits:,} rows."
            )

    def _simulator(self, n_qubits: int) -> Callable[[np.ndarray], np.ndarray]:
        wires = list(range(n_qubits))
        takes_wires_by_name = "wires" in inspect.signature(self.circuit).parameters

        @qml.qnode(qml.device("default.qubit", wires=wires), diff_method=None, cache=False)
        def state(angles: np.ndarray) -> Any:
            if takes_wires_by_name:
                self.circuit(angles.copy(), wires=wires)
            else:
                self.circuit(angles.copy(), wires)
            return qml.state()

        return state


def _batch_of_states(simulate: Callable[[np.ndarray], np.ndarray], angles: np.ndarray) -> np.ndarray:
    """Simulate all rows at once if that gives the states that some of them get alone, or else one by one.

    A circuit for batches wants the rows first. One that writes ``x[i]`` for an angle wants them last, and
    would otherwise give wrong states with no error.
    """

    def one_by_one(rows: np.ndarray) -> np.ndarray:
        try:
            return np.array([simulate(row) for row in rows]).reshape(len(rows), 2 ** rows.shape[1])
        except Exception as error:
            raise ValueError(
                f"The kernel's circuit failed on a row of {rows.shape[1]} angles: {error}"
            ) from error

    if len(angles) <= _N_CHECKED_ROWS:
        return one_by_one(angles)
    # From the least row to the greatest, since a circuit that looks at its whole input errs at the extremes.
    checked = np.argsort(angles.sum(axis=1))[np.linspace(0, len(angles) - 1, _N_CHECKED_ROWS).astype(int)]
    expected = one_by_one(angles[checked])
    for batch in (angles, angles.T):
        with suppress(Exception):
            states = np.asarray(simulate(batch))
            has_shape = states.shape == (len(angles), expected.shape[1])
            if has_shape and np.allclose(states[checked], expected, rtol=0, atol=1e-10):
                return states
    return one_by_one(angles)
