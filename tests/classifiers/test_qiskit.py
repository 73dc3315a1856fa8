"""QiskitKernel and the exported circuits, on simulators and calibration snapshots. No account is opened."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_wine, make_blobs

from qgb import QGBWkNNClassifier
from qgb.circuits import QiskitKernel, export
from qgb.circuits.pennylane.devices import measure_probabilities, open_device
from qgb.circuits.pennylane.qadc import threshold_circuit
from qgb.fidelity import fidelity
from qgb.modelfile import check_savable

fake_provider = pytest.importorskip("qiskit_ibm_runtime.fake_provider")
qiskit = pytest.importorskip("qiskit")
ANGLES, REFERENCE = np.random.default_rng(0).uniform(0, np.pi, (12, 2)), np.array([0.4, 2.0])


def generic_backend():
    from qiskit.providers.fake_provider import GenericBackendV2

    return GenericBackendV2(2, noise_info=False, seed=0)


@pytest.mark.parametrize("backend", [lambda: None, generic_backend])
def test_with_no_noise_it_measures_the_closed_form(backend):
    measured = QiskitKernel(backend(), shots=2000, random_state=0).fidelity(ANGLES, REFERENCE)
    np.testing.assert_allclose(measured, fidelity(ANGLES, REFERENCE), atol=0.04)


def test_shots_are_seeded_and_independent():
    same_rows, kernel = np.full((300, 1), np.pi / 2), QiskitKernel(shots=25, random_state=1)
    measured = kernel.fidelity(same_rows, [0.0])
    assert measured.std() == pytest.approx(0.1, rel=0.15)
    assert abs(np.corrcoef(measured[1:], measured[:-1])[0, 1]) < 0.2
    assert np.array_equal(measured, kernel.fidelity(same_rows, [0.0]))


def test_a_snapshot_loses_what_its_readout_error_says():
    backend = fake_provider.FakeManilaV2()
    measured = QiskitKernel(backend, 20_000, 0).fidelity([[1.0]], [1.0])[0]
    errors = [backend.target["measure"][qubit,].error for qubit in range(5)]
    assert min(errors) / 4 < 1 - measured < 2 * max(errors)


def test_a_fit_shares_the_backend_and_nearly_agrees_with_the_closed_form():
    X, y = load_wine(return_X_y=True)
    model = QGBWkNNClassifier(kernel=QiskitKernel(fake_provider.FakeManilaV2(), 64), random_state=0)
    assert clone(model).kernel.backend is model.kernel.backend
    assert (
        model.fit(X[::2], y[::2]).score(X, QGBWkNNClassifier(random_state=0).fit(X[::2], y[::2]).predict(X))
        > 0.9
    )


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        (QiskitKernel("FakeManilaV2"), "needs 6 qubits"),
        (QiskitKernel("ibm_torino"), "no snapshot"),
        (QiskitKernel(shots=0), "shots"),
        (QiskitKernel(3), "backend must"),
        (QiskitKernel(sampler=3), "sampler must"),
        (QiskitKernel(max_shots=0), "max_shots"),
    ],
)
def test_bad_settings_are_named(kernel, cause):
    with pytest.raises(ValueError, match=cause):
        kernel.check_width(6)


def test_the_transpiler_keeps_both_rotations():
    native = export.transpiled(export.fidelity_circuit(1), fake_provider.FakeManilaV2())
    assert max(len(getattr(each, "parameters", ())) for step in native.data for each in step.params) == 1


@pytest.mark.parametrize("row", range(3))
def test_the_exported_comparator_gives_pennylanes_probability(row):
    circuit = export.comparator_circuit(ANGLES[row], REFERENCE, 0.5, 3)
    if row == 0:  # Qiskit takes seconds to parse the text, so one row goes that way.
        circuit = qiskit.qasm3.loads(export.openqasm(circuit))
    circuit.remove_final_measurements()
    ours = measure_probabilities(
        threshold_circuit(ANGLES[row], REFERENCE, 0.5, 3), open_device("default.qubit", 10, 0)
    )
    np.testing.assert_allclose(
        qiskit.quantum_info.Statevector(circuit).probabilities([9]), ours[0], atol=1e-9
    )


def test_costs_count_the_transpiled_gates():
    costs = QiskitKernel("FakeManilaV2").costs([1.0], [0.3], 0.3, [1, 2])
    assert costs["fidelity"]["two_qubit_gates"] == 0 < costs["comparator_t1"]["two_qubit_gates"]
    assert 0 < costs["comparator_t1"]["clean_chance"] < costs["fidelity"]["clean_chance"] < 1
    assert "depth" not in costs["comparator_t2"] and costs["comparator_t2"]["qubits"] == 7


def test_each_job_has_luck_of_its_own():
    compare = QiskitKernel(shots=1, random_state=0).comparison(1, 0)
    first, second = (compare(np.full((60, 1), np.pi / 2), np.zeros(1), 0.5) for _ in range(2))
    assert 0.25 < np.mean(first == second) < 0.75


def always_reading_one():
    from qiskit_aer import AerSimulator, noise

    model = noise.NoiseModel()
    model.add_all_qubit_readout_error([[0, 1], [0, 1]])
    return AerSimulator(noise_model=model)


class CountingSampler:
    """It does not say where it runs, so it may be a real machine."""

    def __init__(self, simulator=None):
        from qiskit_aer import AerSimulator, primitives

        self.inner, self.shots = primitives.SamplerV2.from_backend(simulator or AerSimulator(), seed=0), 0

    def run(self, pubs, shots):
        self.shots += shots * len(pubs[0][1])
        return self.inner.run(pubs, shots=shots)


def test_a_simulators_own_options_are_used():
    from qiskit_aer import AerSimulator

    assert QiskitKernel(always_reading_one()).fidelity([[1.0]], [1.0]) == 0
    simulator, ran = AerSimulator(precision="single", seed_simulator=5), []
    run = simulator.run
    simulator.run = lambda *circuits, **options: ran.append(options) or run(*circuits, **options)
    first, second = (QiskitKernel(simulator).fidelity(ANGLES, REFERENCE) for _ in range(2))
    assert len(ran) == 2 and np.array_equal(first, second)


def test_a_users_sampler_runs_every_job_and_cannot_be_saved():
    X, y = load_wine(return_X_y=True)
    sampler = CountingSampler()
    model = clone(QGBWkNNClassifier(kernel=QiskitKernel(shots=16, sampler=sampler), random_state=0))
    assert model.fit(X[::4], y[::4]).n_comparisons_ * 16 == sampler.shots
    with pytest.raises(TypeError, match="sampler"):
        check_savable(model)


def as_ibm_machine():
    """A snapshot that passes for hardware. IBM's own sampler then runs it locally, with no account."""
    snapshot = fake_provider.FakeManilaV2
    return type("Machine", (snapshot,), {"__module__": "qiskit_ibm_runtime.ibm_backend"})()


@pytest.mark.parametrize("kind", ["backend", "Session", "Batch", "sampler"])
def test_ibms_sampler_runs_on_the_users_backend_or_session(kind, monkeypatch):
    import qiskit_ibm_runtime as ibm

    modes, run = [], ibm.SamplerV2.run
    monkeypatch.setattr(
        ibm.SamplerV2,
        "run",
        lambda self, *pubs, **named: modes.append(self.mode) or run(self, *pubs, **named),
    )
    machine = as_ibm_machine()
    session = getattr(ibm, kind)(machine) if kind in ("Session", "Batch") else None
    kernel = (
        QiskitKernel(sampler=ibm.SamplerV2(machine))
        if kind == "sampler"
        else QiskitKernel(session or machine)
    )
    measured = kernel.fidelity(ANGLES[:3], REFERENCE)
    np.testing.assert_allclose(measured, fidelity(ANGLES[:3], REFERENCE), atol=0.25)
    assert modes == [session]


def test_a_fit_too_costly_for_hardware_is_refused_before_its_first_job():
    X, y = make_blobs(3800, centers=8, random_state=0)
    needed = 256 * QGBWkNNClassifier(random_state=0).fit(X, y).n_comparisons_
    assert 256 * len(X) < 1_000_000 < needed, "the first job alone would fit the budget"
    sampler = CountingSampler()
    for kernel in (
        QiskitKernel(sampler=sampler),
        QiskitKernel(as_ibm_machine()),
        QiskitKernel(max_shots=10**6),
    ):
        with pytest.raises(ValueError, match=f"{needed:,} shots.*budget is 1,000,000"):
            QGBWkNNClassifier(kernel=kernel, random_state=0).fit(X, y)
    assert sampler.shots == 0
    for free in (QiskitKernel(), QiskitKernel("FakeManilaV2"), QiskitKernel(sampler=sampler, max_shots=None)):
        free.check_cost(10**9)


def test_noise_that_makes_more_balls_never_passes_the_budget():
    X, y = load_wine(return_X_y=True)
    sampler = CountingSampler(always_reading_one())
    with pytest.raises(ValueError, match="would pass the budget of 1,000"):
        QGBWkNNClassifier(kernel=QiskitKernel(shots=1, sampler=sampler, max_shots=1000), random_state=0).fit(
            X, y
        )
    assert 800 < sampler.shots <= 1000


def test_a_sampler_with_a_fixed_seed_gets_a_warning(recwarn):
    from qiskit.primitives import StatevectorSampler
    from qiskit_aer.primitives import SamplerV2

    QiskitKernel(sampler=SamplerV2()).fidelity(ANGLES, REFERENCE)
    assert not [each for each in recwarn if "seed" in str(each.message)]
    for sampler in (SamplerV2(seed=0), StatevectorSampler(seed=0)):
        with pytest.warns(UserWarning, match="same shot noise"):
            QiskitKernel(sampler=sampler).fidelity(ANGLES, REFERENCE)
