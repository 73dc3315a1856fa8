"""The quantum support vector classifier, on qiskit-machine-learning, and its ZZ feature map's kernel."""

from itertools import combinations

import numpy as np
import psutil
from scipy.linalg import hadamard
from sklearn.decomposition import PCA
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils import Tags, gen_batches

from baselines._base import Baseline, Seed, import_extra

ROW_BLOCK = 32
QUERY_BLOCK = 1024
NEGLIGIBLE_SPREAD = 1e-10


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


class QSVCClassifier(Baseline):
    """PCA, scaling to angles, and Qiskit's ``QSVC`` on the exact fidelity kernel of the ZZ feature map.

    Needs the ``qsvc`` extra. ``fit`` raises ``MemoryError`` before any work if the Gram matrix of
    the training rows would not fit in the free memory.

    Parameters
    ----------
    n_qubits : int, default=4
        Principal components kept; fewer if the data has fewer.
    reps : int, default=2
        Repetitions of the feature map.
    C : float, default=1.0
        The SVM's penalty.
    max_angle : float, default=π
        Each component is scaled to [0, max_angle].
    simulator : str, default="numpy"
        "qiskit" simulates one circuit a row; "numpy" computes the same states in one batch.
    random_state : int, RandomState or None, default=None
        Seeds the PCA, which is randomised on wide data.

    Attributes
    ----------
    n_qubits_ : int
        The qubits used.
    n_prototypes_ : int
        The number of support vectors.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import QSVCClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> QSVCClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    max_angle = np.pi  # For pickles from before this setting.

    def __init__(
        self,
        *,
        n_qubits: int = 4,
        reps: int = 2,
        C: float = 1.0,
        max_angle: float = np.pi,
        simulator: str = "numpy",
        random_state: Seed = None,
    ) -> None:
        self.n_qubits = n_qubits
        self.reps = reps
        self.C = C
        self.max_angle = max_angle
        self.simulator = simulator
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # The map's phases wrap round many times over [0, π], so it misfits even well-separated blobs.
        tags.classifier_tags.poor_score = True
        return tags

    def check_setup(self) -> None:
        self._check_counts("n_qubits", "reps")
        if self.simulator not in SIMULATORS:
            raise ValueError(f"simulator must be one of {sorted(SIMULATORS)}, not {self.simulator!r}.")
        import_extra("qiskit_machine_learning.algorithms", extra="qsvc")

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        from qiskit_machine_learning.algorithms import QSVC

        if (needed := len(X) ** 2 * np.dtype(np.float64).itemsize) > psutil.virtual_memory().available:
            raise MemoryError(
                f"QSVC's Gram matrix of {len(X):,} rows needs {needed / 1e9:,.1f} GB, "
                "more memory than is free."
            )
        self.pca_ = PCA(min(self.n_qubits, *X.shape), random_state=self.random_state).fit(X)
        components = self.pca_.transform(X)
        # Components past the data's rank are rounding error, which the scaling would blow up to π.
        spreads = np.ptp(components, axis=0)
        self.n_qubits_ = max(1, int(np.sum(spreads > NEGLIGIBLE_SPREAD * spreads.max())))
        self.scaler_ = MinMaxScaler((0, self.max_angle)).fit(components)

        self._training_states = self._states(components)
        self.qsvc_ = QSVC(quantum_kernel="precomputed", C=self.C, random_state=self.random_state)
        self.qsvc_.fit(fidelities(self._training_states, self._training_states), codes)
        self.n_prototypes_ = len(self.qsvc_.support_)

    def _predict(self, X: np.ndarray) -> np.ndarray:
        codes = np.empty(len(X), dtype=np.intp)
        for batch in gen_batches(len(X), QUERY_BLOCK):
            states = self._states(self.pca_.transform(X[batch]))
            codes[batch] = self.qsvc_.predict(fidelities(states, self._training_states))
        return codes

    def _states(self, components: np.ndarray) -> np.ndarray:
        angles = self.scaler_.transform(components)[:, : self.n_qubits_]
        return SIMULATORS[self.simulator](angles, self.reps)
