"""The quantum support vector classifier, on qiskit-machine-learning."""

import numpy as np
import psutil
from sklearn.decomposition import PCA
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils import Tags, gen_batches

from baselines._base import Baseline, Seed, import_extra
from baselines._zz_kernel import SIMULATORS, fidelities

QUERY_BLOCK = 1024
NEGLIGIBLE_SPREAD = 1e-10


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

        _check_gram_matrix_fits(len(X))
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


def _check_gram_matrix_fits(n_rows: int) -> None:
    needed, free = n_rows**2 * np.dtype(np.float64).itemsize, psutil.virtual_memory().available
    if needed > free:
        raise MemoryError(
            f"QSVC's Gram matrix of {n_rows:,} rows needs {needed / 1e9:,.1f} GB, more memory than is free."
        )
