"""The fidelity circuit on any Qiskit backend: a simulator, a real machine's snapshot, or the machine."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from qgb._core.base import Comparison
from qgb._core.errors import QGBWarning
from qgb._core.inputs import row_slices
from qgb.circuits import checks
from qgb.circuits import qiskit_backends as backends
from qgb.circuits.export import comparator_circuit, cost_on, fidelity_circuit, openqasm, transpiled

_SHOTS_PER_JOB = 1_000_000
_BUDGET_ON_HARDWARE = 1_000_000
_REMEDY = "Use fewer rows or shots, or raise max_shots."


class QiskitKernel(BaseEstimator):
    """Fidelity as the share of shots that read all zeros. Each seed row costs at least one job.

    Parameters
    ----------
    backend : Qiskit backend, Session, Batch, str or None, default=None
        Where to run. Text names a calibration snapshot in `qiskit_ibm_runtime.fake_provider`, such as
        "FakeManilaV2". None is the `sampler`'s own backend, or else a simulator with no noise. An object is
        used with its own options and never copied. This class opens no account.
    shots : int, default=256
        Measurements for each pair of rows.
    random_state : int or None, default=None
        Seeds a simulator's shots. None takes the simulator's `seed_simulator`, or else the classifier's seed.
    sampler : Qiskit sampler (V2) or None, default=None
        Runs every job, with its own options. None makes one that suits the backend.
    max_shots : int, "auto" or None, default="auto"
        The most shots that one fit may take. "auto" is a million on a real machine, and no limit on a
        simulator. A fit that is expected to need more is refused before its first job.

    Examples
    --------
    >>> from qgb.circuits import QiskitKernel
    >>> QiskitKernel(shots=1000, random_state=0).fidelity([[0.0], [1.57]], [0.0]).round(1)
    array([1. , 0.5])
    """

    # For pickles from before these settings.
    sampler: Any = None
    max_shots: int | str | None = "auto"

    def __init__(
        self,
        backend: Any = None,
        shots: int = 256,
        random_state: int | None = None,
        sampler: Any = None,
        max_shots: int | str | None = "auto",
    ) -> None:
        self.backend = backend
        self.shots = shots
        self.random_state = random_state
        self.sampler = sampler
        self.max_shots = max_shots

    def fidelity(self, angles: ArrayLike, reference: ArrayLike) -> np.ndarray:
        """Measure the fidelity of each row of `angles` (n, n_qubits) with `reference` (n_qubits,)."""
        return self._fidelity_function(np.size(reference), None)(angles, reference)

    def comparison(self, n_qubits: int, seed: int) -> Comparison:
        """Return a freshly seeded function that flags the rows of enough fidelity with a seed row."""
        fidelity = self._fidelity_function(n_qubits, seed)

        def reaches_threshold(angles: np.ndarray, seed_angles: np.ndarray, threshold: float) -> np.ndarray:
            checks.check_probability("threshold", threshold)
            return fidelity(angles, seed_angles) >= threshold

        return reaches_threshold

    def costs(
        self, angles: ArrayLike, reference: ArrayLike, threshold: float, bits: Sequence[int]
    ) -> dict[str, Any]:
        """Return the `export.cost_on` and the OpenQASM of the fidelity circuit, and of each comparator."""
        backend = backends.open_backend(self.backend, self.sampler)
        circuits = {"fidelity": fidelity_circuit(np.size(angles))}
        circuits |= {f"comparator_t{t}": comparator_circuit(angles, reference, threshold, t) for t in bits}
        return {name: cost_on(each, backend) | {"qasm": openqasm(each)} for name, each in circuits.items()}

    def check_cost(self, n_comparisons: int) -> None:
        """Raise a ValueError if so many fidelities would take more than `max_shots`. It runs no circuit."""
        needed, budget = n_comparisons * self.shots, self._budget(self._checked_backend(1))
        if needed > budget:
            raise ValueError(
                f"This fit should take {needed:,} shots: {self.shots:,} for each of {n_comparisons:,} "
                f"fidelities. The budget is {budget:,}, so no job was sent. {_REMEDY}"
            )

    def check_setup(self) -> None:
        """Raise for a bad setting or a missing library. It runs no circuit."""
        self.check_width(1)

    def check_width(self, n_qubits: int) -> None:
        """Raise a ValueError if the circuit for this many data qubits is too wide."""
        self._checked_backend(n_qubits)

    def __sklearn_clone__(self) -> Self:
        return type(self)(**self.get_params(deep=False))

    def _checked_backend(self, n_qubits: int) -> Any:
        checks.check_integer("shots", self.shots, 1)
        checks.check_integer("random_state", self.random_state, 0, optional=True)
        if self.max_shots != "auto":
            checks.check_integer("max_shots", self.max_shots, 1, optional=True)
        if not (self.sampler is None or callable(getattr(self.sampler, "run", None))):
            raise ValueError(f"sampler must be a Qiskit sampler or None; got {self.sampler!r}.")
        if self.sampler is not None and backends.is_session(self.backend):
            raise ValueError(
                "A session would have no effect beside a sampler. Make the sampler with mode=session."
            )
        backend = backends.open_backend(self.backend, self.sampler)
        if n_qubits > backend.num_qubits:
            raise ValueError(
                f"The circuit needs {n_qubits} qubits, but {backend.name} has {backend.num_qubits}."
            )
        return backend

    def _budget(self, backend: Any) -> float:
        if self.max_shots == "auto":
            return math.inf if backends.is_simulated(backend, self.sampler) else _BUDGET_ON_HARDWARE
        return math.inf if self.max_shots is None else int(self.max_shots)

    def _fidelity_function(self, n_qubits: int, seed: int | None) -> checks.Fidelity:
        backend = self._checked_backend(n_qubits)
        if backends.has_fixed_seed(self.sampler):
            warnings.warn(
                "The sampler has a fixed seed, so equal rows get the same shot noise in every job. Leave its "
                "seed out; or give backend= and random_state=, which seed each job anew.",
                QGBWarning,
                stacklevel=3,
            )
        circuit, shots = transpiled(fidelity_circuit(n_qubits), backend), int(self.shots)
        sampler_for = backends.seeded_samplers(self.backend if backends.is_session(self.backend) else backend)
        seeds = (self.random_state, getattr(backend.options, "seed_simulator", None), seed)
        rng = np.random.default_rng(next((each for each in seeds if each is not None), None))
        budget, spent = self._budget(backend), 0

        def fidelity(angles: ArrayLike, reference: ArrayLike) -> np.ndarray:
            nonlocal spent
            rows, reference_row = checks.check_angles(angles, reference, n_qubits)
            if spent + len(rows) * shots > budget:  # Noise makes more balls than the closed form foresees.
                raise ValueError(
                    f"The next {len(rows) * shots:,} shots would pass the budget of {budget:,}, of which "
                    f"{spent:,} are spent. {_REMEDY}"
                )
            spent += len(rows) * shots
            values = np.hstack([rows, np.broadcast_to(reference_row, rows.shape)])
            shares = np.empty(len(rows))
            for some in row_slices(len(rows), max(1, _SHOTS_PER_JOB // shots)):
                sampler = sampler_for(int(rng.integers(2**31))) if self.sampler is None else self.sampler
                job = sampler.run([(circuit, values[some])], shots=shots)
                shares[some] = (job.result()[0].data.c.bitcount() == 0).mean(axis=-1)
            return shares

        return fidelity
