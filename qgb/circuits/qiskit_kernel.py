"""The fidelity circuit on any Qiskit backend: a simulator, a real machine's snapshot, or the machine."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from qgb._core.base import Comparison
from qgb.circuits import checks
from qgb.circuits.export import (
    comparator_circuit,
    cost_on,
    fidelity_circuit,
    load_qiskit,
    openqasm,
    transpiled,
)

_SHOTS_PER_JOB = 1_000_000


class QiskitKernel(BaseEstimator):
    """Fidelity as the share of shots that read all zeros. Each seed row costs at least one job.

    Parameters
    ----------
    backend : A Qiskit backend; or the name of a calibration snapshot in
        `qiskit_ibm_runtime.fake_provider`, such as "FakeManilaV2"; or None for a simulator with no noise.
        It is never copied, and this class opens no account.
    shots : Measurements for each pair of rows.
    random_state : Seeds a simulator's shots. None takes the classifier's seed.
    """

    def __init__(self, backend: Any = None, shots: int = 256, random_state: int | None = None) -> None:
        self.backend = backend
        self.shots = shots
        self.random_state = random_state

    def fidelity(self, angles: ArrayLike, reference: ArrayLike) -> np.ndarray:
        """The measured fidelity of each row of `angles` (n, n_qubits) with `reference` (n_qubits,)."""
        return self._fidelity_function(np.size(reference), None)(angles, reference)

    def comparison(self, n_qubits: int, seed: int) -> Comparison:
        fidelity = self._fidelity_function(n_qubits, seed)

        def reaches_threshold(angles: np.ndarray, seed_angles: np.ndarray, threshold: float) -> np.ndarray:
            checks.check_probability("threshold", threshold)
            return fidelity(angles, seed_angles) >= threshold

        return reaches_threshold

    def costs(
        self, angles: ArrayLike, reference: ArrayLike, threshold: float, bits: Sequence[int]
    ) -> dict[str, Any]:
        """`export.cost_on` the backend, and the OpenQASM, of the fidelity circuit and of each comparator."""
        backend, circuits = self._opened_backend(), {"fidelity": fidelity_circuit(np.size(angles))}
        circuits |= {f"comparator_t{t}": comparator_circuit(angles, reference, threshold, t) for t in bits}
        return {name: cost_on(each, backend) | {"qasm": openqasm(each)} for name, each in circuits.items()}

    def _opened_backend(self) -> Any:
        if self.backend is None:
            return load_qiskit("qiskit_aer").AerSimulator()
        if not isinstance(self.backend, str):
            if not isinstance(self.backend, load_qiskit("qiskit.providers").BackendV2):
                raise ValueError(
                    f"backend must be a Qiskit backend, a snapshot's name or None; got {self.backend!r}."
                )
            return self.backend
        snapshot = getattr(load_qiskit("qiskit_ibm_runtime.fake_provider"), self.backend, None)
        if not hasattr(snapshot, "backend_name"):
            raise ValueError(
                f"There is no snapshot {self.backend!r}; one is 'FakeManilaV2'. For a real machine, pass "
                "its backend object."
            )
        return snapshot()  # type: ignore[misc]

    def check_setup(self) -> None:
        """Raise for a bad setting or a missing library. It runs no circuit."""
        self.check_width(1)

    def check_width(self, n_qubits: int) -> None:
        self._checked_backend(n_qubits)

    def __sklearn_clone__(self) -> Self:
        return type(self)(**self.get_params(deep=False))

    def _checked_backend(self, n_qubits: int) -> Any:
        checks.check_integer("shots", self.shots, 1)
        checks.check_integer("random_state", self.random_state, 0, optional=True)
        backend = self._opened_backend()
        if n_qubits > backend.num_qubits:
            raise ValueError(
                f"The circuit needs {n_qubits} qubits, but {backend.name} has {backend.num_qubits}."
            )
        return backend

    def _fidelity_function(
        self, n_qubits: int, seed: int | None
    ) -> Callable[[ArrayLike, ArrayLike], np.ndarray]:
        backend = self._checked_backend(n_qubits)
        circuit, shots = transpiled(fidelity_circuit(n_qubits), backend), int(self.shots)
        sampler = _sampler_for(backend)
        rng = np.random.default_rng(seed if self.random_state is None else self.random_state)

        def fidelity(angles: ArrayLike, reference: ArrayLike) -> np.ndarray:
            rows, reference_row = checks.check_angles(angles, reference, n_qubits)
            values = np.hstack([rows, np.broadcast_to(reference_row, rows.shape)])
            shares, step = np.empty(len(rows)), max(1, _SHOTS_PER_JOB // shots)
            for start in range(0, len(rows), step):
                job = sampler(int(rng.integers(2**31))).run(
                    [(circuit, values[start : start + step])], shots=shots
                )
                shares[start : start + step] = (job.result()[0].data.c.bitcount() == 0).mean(axis=-1)
            return shares

        return fidelity


def _sampler_for(backend: Any) -> Callable[[int], Any]:
    """From a seed to a sampler. One seed for all jobs would repeat the same luck."""
    package = type(backend).__module__
    if package.startswith(("qiskit_ibm_runtime.fake_provider", "qiskit_aer")):
        aer = load_qiskit("qiskit_aer")
        simulator = backend if package.startswith("qiskit_aer") else aer.AerSimulator.from_backend(backend)
        options = {
            "backend_options": {
                "noise_model": simulator.options.noise_model,
                "method": simulator.options.method,
            }
        }
        return lambda seed: load_qiskit("qiskit_aer.primitives").SamplerV2(seed=seed, options=options)
    if package.startswith("qiskit_ibm_runtime"):  # IBM's machines take only their own sampler.
        return lambda _: load_qiskit("qiskit_ibm_runtime").SamplerV2(mode=backend)
    is_seeded = hasattr(backend.options, "seed_simulator")
    return lambda seed: load_qiskit("qiskit.primitives").BackendSamplerV2(
        backend=backend, options={"seed_simulator": seed} if is_seeded else {}
    )
