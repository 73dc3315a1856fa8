"""Any PennyLane circuit as a kernel. With |ψ(x)⟩ = circuit(bandwidth · x)|0⟩,

    k(x, z) = |⟨ψ(z)|ψ(x)⟩|²

Each row's state is simulated once, and the kernel is then a product of matrices. It is also the chance that
circuit(x), followed by the inverse of circuit(z), is measured as all zeros. So shots are binomial draws.
"""

import inspect
from collections.abc import Callable
from functools import partial
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_array, check_random_state

from qgb._core.inputs import row_slices
from qgb._core.private_sklearn import Interval, check_parameters
from qgb.circuits.pennylane.devices import AMPLITUDES_PER_BATCH, load_pennylane, qml

MAX_QUBITS = 16
MAX_AMPLITUDES = 2**26  # Rows × 2^qubits, which is 1 GiB.
_FEWEST_ROWS_PER_BATCH = 40


class FeatureMap(BaseEstimator):
    """A `kernel` from any PennyLane circuit, entangling or not, on a simulator without noise.

    It takes at most 16 qubits, and at most 2²⁶ amplitudes (1 GiB) for the states of all the rows.

    Parameters
    ----------
    circuit : callable
        Called as ``circuit(angles, wires)``, as PennyLane's templates are, with a wire for each angle. A
        function of yours gets one row at a time, and applies the gates.
    bandwidth : float, default=1.0
        Multiplies the angles. A smaller one makes rows more alike.
    shots : int or None, default=None
        Gives each fidelity as the share of so many measurements. None gives it exactly.
    random_state : int, RandomState or None, default=None
        Seeds the measurements. In a classifier, None takes the classifier's seed.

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
        "shots": [Interval(Integral, 1, 10**9, closed="both"), None],
        "random_state": ["random_state"],
    }
    # For pickles from before these settings.
    shots: int | None = None
    random_state: Any = None

    def __init__(
        self,
        circuit: Callable[..., Any],
        bandwidth: float = 1.0,
        shots: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.circuit = circuit
        self.bandwidth = bandwidth
        self.shots = shots
        self.random_state = random_state

    def __call__(self, angles: Any, others: Any) -> np.ndarray:
        """Return (rows, others): the fidelity of every pair of rows of angles."""
        exact = np.abs(self.states(angles) @ self.states(others).conj().T) ** 2
        return self.measured(exact, check_random_state(self.random_state))

    def measured(self, fidelities: np.ndarray, sampler: np.random.RandomState) -> np.ndarray:
        """Return these exact fidelities as the shots would measure them."""
        return sampler.binomial(self.shots, fidelities.clip(0, 1)) / self.shots if self.shots else fidelities

    def states(self, angles: Any) -> np.ndarray:
        """Return (rows, 2^qubits): the state of each row of `angles`, which is (rows, qubits)."""
        self.check_setup()
        scaled = self.bandwidth * check_array(angles, dtype=np.float64, input_name="angles")
        n_rows, n_qubits = scaled.shape
        self.check_width(n_qubits, n_rows)
        states = np.empty((n_rows, 2**n_qubits), complex)
        for rows in row_slices(n_rows, max(_FEWEST_ROWS_PER_BATCH, AMPLITUDES_PER_BATCH >> n_qubits)):
            states[rows] = self._simulated(scaled[rows])
        if not np.isfinite(states).all():
            raise ValueError("The kernel's circuit gave a state with NaN or infinity.")
        if not np.allclose(self._simulated(scaled[:1]), states[:1]):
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

    def _simulated(self, angles: np.ndarray) -> np.ndarray:
        """Return (rows, 2^qubits): the states of these scaled angles."""
        n_rows, n_qubits = angles.shape
        try:
            tapes = list(map(self._tape, [angles] if n_rows > 1 and _broadcasts(self.circuit) else angles))
            states = qml.execute(
                tapes, qml.device("default.qubit", wires=n_qubits), diff_method=None, cache=False
            )
            states = np.reshape(states, (n_rows, 2**n_qubits))
        except Exception as error:
            raise ValueError(f"The kernel's circuit failed on a row of {n_qubits} angles: {error}") from error
        return states

    def _tape(self, angles: np.ndarray) -> Any:
        wires = list(range(angles.shape[-1]))
        with qml.queuing.AnnotatedQueue() as queue:
            if "wires" in inspect.signature(self.circuit).parameters:
                result = self.circuit(angles.copy(), wires=wires)
            else:
                result = self.circuit(angles.copy(), wires)
        gates = qml.tape.QuantumScript.from_queue(queue).operations
        if not gates and result is not None:
            raise TypeError(
                "it applied no gate. Give a plain function that applies them, and neither a QNode, which "
                "runs its own circuit, nor a generator. A QNode's function is its `func`."
            )
        return qml.tape.QuantumScript(gates, [qml.state()])


def _broadcasts(circuit: Callable[..., Any]) -> bool:
    """Say whether it is a template that PennyLane lists as taking many rows at once.

    No trial can show that of a function: it may branch on its row's values, or take ``x[i]`` for an angle.
    """
    template = circuit.func if isinstance(circuit, partial) and not circuit.args else circuit
    is_pennylanes = isinstance(template, type) and template.__module__.startswith("pennylane.")
    return is_pennylanes and template.__name__ in qml.ops.qubit.attributes.supports_broadcasting
