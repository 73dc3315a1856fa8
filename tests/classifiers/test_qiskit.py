"""QiskitKernel and the exported circuits, on simulators and calibration snapshots. No account is opened."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_wine

from qgb import QGBWkNNClassifier
from qgb.circuits import QiskitKernel, export
from qgb.circuits.pennylane.devices import measure_probabilities, open_device
from qgb.circuits.pennylane.qadc import threshold_circuit
from qgb.fidelity import fidelity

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
    text = export.openqasm(export.comparator_circuit(ANGLES[row], REFERENCE, 0.5, 3))
    circuit = qiskit.qasm3.loads(text).remove_final_measurements(inplace=False)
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
