import itertools
import json
import pickle
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hydra import compose, initialize_config_dir
from hydra.utils import instantiate
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binom
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer, load_wine

import qgb
from qgb.circuits import ComparatorKernel, PennyLaneKernel
from qgb.circuits.drawings import draw_circuits
from qgb.circuits.pennylane import devices
from qgb.circuits.pennylane.qadc import (
    Registers,
    fidelity_levels,
    qadc_gates,
    threshold_circuit,
    threshold_code,
)
from qgb.circuits.pennylane.reversible import comparator_gates, fold_gates
from qgb.circuits.pennylane.sparse import measure_probabilities_sparsely

qml = pytest.importorskip("pennylane")

ROOT = Path(__file__).parents[2]


def random_angles(n_rows, n_qubits):
    rows = np.random.default_rng(0).uniform(0, np.pi, (n_rows + 1, n_qubits))
    return rows[1:], rows[0]


def cosine_product(angles, reference):
    return np.prod(np.cos((angles - reference) / 2) ** 2, axis=1)


def textbook_code_distribution(fidelities, bits):
    """Amplitude estimation's outcomes are two mirrored Fejér kernels, here added up by folded code."""
    size = 2**bits
    outcomes = np.arange(size)
    phases = np.arcsin(np.sqrt(fidelities))[:, None] / np.pi
    distribution = np.zeros((len(fidelities), size))
    for offsets in (outcomes / size - phases, outcomes / size + phases):
        peak = np.abs(np.exp(2j * np.pi * offsets[..., None] * outcomes).mean(axis=-1)) ** 2
        np.add.at(distribution, (slice(None), np.minimum(outcomes, size - outcomes)), peak / 2)
    return distribution


def textbook_acceptance(fidelities, threshold, bits):
    accepted = np.sin(np.pi * np.arange(2**bits) / 2**bits) ** 2 >= threshold
    return textbook_code_distribution(fidelities, bits) @ accepted


def simulate(gates, measurement):
    return qml.device("default.qubit").execute(qml.tape.QuantumScript(gates, [measurement]))


def permutation_made_by(gates, n_wires):
    """The image of every basis state. Each starts with its own amplitude, so one run traces them all."""
    tags = np.arange(1.0, 2**n_wires + 1)
    norm = np.linalg.norm(tags)
    state = simulate([qml.StatePrep(tags / norm, range(n_wires)), *gates], qml.state())
    assert_allclose(np.sort(state.real), tags / norm)
    return np.argsort(state.real)


class TestFidelityCircuit:
    @pytest.mark.parametrize("n_qubits", [1, 2, 5])
    @pytest.mark.parametrize("device", [None, "default.mixed", "lightning.qubit"])
    def test_equals_the_product_of_cosines(self, n_qubits, device):
        angles, reference = random_angles(12, n_qubits)
        measured = PennyLaneKernel(device).fidelity(angles, reference)
        assert_allclose(measured, cosine_product(angles, reference), atol=1e-14)

    @pytest.mark.parametrize("rate", [0.05, 0.75, 1])
    def test_each_noisy_gate_shrinks_the_bloch_vector(self, rate):
        angles, reference = random_angles(12, 3)
        expected = np.prod((1 + (1 - 4 * rate / 3) ** 2 * np.cos(angles - reference)) / 2, axis=1)
        assert_allclose(PennyLaneKernel(depolarizing=rate).fidelity(angles, reference), expected, atol=1e-10)

    def test_shots_give_binomial_estimates(self):
        estimates = PennyLaneKernel(shots=50, random_state=0).fidelity(np.full((1000, 1), np.pi / 3), [0.0])
        assert_allclose(estimates * 50, np.round(estimates * 50))
        assert estimates.mean() == pytest.approx(0.75, abs=0.01)
        assert estimates.var() == pytest.approx(0.75 * 0.25 / 50, rel=0.2)

    def test_identical_rows_reach_a_threshold_of_one(self):
        reaches_threshold = PennyLaneKernel().comparison(6, seed=0)
        for row in random_angles(20, 6)[0]:
            assert_array_equal(reaches_threshold(np.array([row, row + 1e-4]), row, 1.0), [True, False])

    def test_batches_are_bounded_and_keep_the_row_order(self, monkeypatch):
        batch_sizes, measure = [], devices.measure_probabilities

        def recording_measure(circuit, device):
            batch_sizes.append(circuit.batch_size)
            return measure(circuit, device)

        monkeypatch.setattr(devices, "AMPLITUDES_PER_BATCH", 12)
        monkeypatch.setattr(devices, "measure_probabilities", recording_measure)
        angles, reference = random_angles(7, 2)
        assert_allclose(PennyLaneKernel().fidelity(angles, reference), cosine_product(angles, reference))
        assert batch_sizes == [3, 3, 1]

    def test_resources_are_two_rotations_a_qubit(self):
        resources = PennyLaneKernel().resources(3)
        assert (resources["qubits"], resources["depth"], resources["gates"]) == (3, 2, 6)
        assert resources["gate_counts"] == {"RY": 6}


class TestReversibleGates:
    @pytest.mark.parametrize("bits", [1, 2, 3, 4, 5])
    def test_comparator_on_every_pair_of_inputs(self, bits):
        gates = comparator_gates(range(bits), range(bits, 2 * bits), output=2 * bits)
        assert {gate.name for gate in gates} == {"PauliX", "CNOT", "Toffoli"}
        image = permutation_made_by(gates, 2 * bits + 1)
        for value, threshold in itertools.product(range(2**bits), repeat=2):
            inputs = (value << bits | threshold) << 1
            assert image[inputs] == inputs | (value >= threshold)

    def test_comparator_works_from_the_most_significant_bit_down(self):
        gates = comparator_gates(range(4), range(4, 8), output=8)
        first_use = [next(i for i, gate in enumerate(gates) if wire in gate.wires) for wire in range(4)]
        assert first_use == sorted(first_use)

    @pytest.mark.parametrize("bits", [1, 2, 3, 4, 5])
    def test_fold_on_every_input_restores_the_borrowed_wires(self, bits):
        gates = fold_gates(range(bits), sign=bits, borrowed=range(bits + 1, 2 * bits + 1))
        image = permutation_made_by(gates, 2 * bits + 1).reshape(2**bits, 2, 2**bits)
        for value, borrowed in itertools.product(range(2**bits), repeat=2):
            folded, _, borrowed_after = np.unravel_index(image[value, 0, borrowed], image.shape)
            assert (folded, borrowed_after) == (min(value, 2**bits - value), borrowed)


class TestThresholdCircuit:
    @pytest.mark.parametrize(("n_qubits", "bits"), [(1, 2), (1, 3), (1, 4), (1, 5), (2, 3), (3, 4)])
    def test_qadc_meets_the_error_bound_of_amplitude_estimation(self, n_qubits, bits):
        reference = np.linspace(0.2, 0.7, n_qubits)
        angles = reference + np.linspace(0, np.pi, 24)[:, None] / np.arange(1, n_qubits + 1)
        registers = Registers(n_qubits, bits)
        distribution = simulate(qadc_gates(angles, reference, registers), qml.probs(registers.estimate))
        fidelities = cosine_product(angles, reference)
        assert_allclose(distribution, textbook_code_distribution(fidelities, bits), atol=1e-10)

        levels, step = fidelity_levels(bits), np.pi / 2**bits
        bound = 2 * step * np.sqrt(fidelities * (1 - fidelities)) + step**2
        within_bound = np.abs(levels - fidelities[:, None]) <= bound[:, None]
        assert (distribution[:, : len(levels)] * within_bound).sum(axis=1).min() >= 8 / np.pi**2

    @pytest.mark.parametrize(("threshold", "code"), [(0, 0), (0.1, 1), (0.3, 2), (0.5, 2), (0.51, 3), (1, 4)])
    def test_threshold_takes_the_least_code_that_reaches_it(self, threshold, code):
        assert threshold_code(threshold, bits=3) == code  # the levels are 0, .146, .5, .854 and 1

    @pytest.mark.parametrize("measure", [devices.measure_probabilities, measure_probabilities_sparsely])
    @pytest.mark.parametrize(
        ("n_qubits", "bits", "threshold"), [(1, 1, 0.3), (1, 2, 0.0), (2, 3, 0.3), (1, 3, 1.0), (1, 4, 0.6)]
    )
    def test_output_qubit_follows_the_closed_form(self, measure, n_qubits, bits, threshold):
        angles, reference = random_angles(8, n_qubits)
        circuit = threshold_circuit(angles, reference, threshold, bits)
        expected = textbook_acceptance(cosine_product(angles, reference), threshold, bits)
        measured = measure(circuit, qml.device("default.qubit"))
        assert_allclose(measured, np.column_stack([1 - expected, expected]), atol=1e-10)

    @pytest.mark.parametrize("simulation", ["sparse", "dense"])
    @pytest.mark.parametrize("shots", [1, 2, 9])
    def test_kernel_takes_a_vote_of_its_shots(self, simulation, shots):
        angles, reference = np.full((600, 1), 2.2), np.zeros(1)
        (one_shot,) = textbook_acceptance(cosine_product(angles[:1], reference), 0.3, bits=2)
        accepted = ComparatorKernel(2, shots, simulation).comparison(1, seed=0)(angles, reference, 0.3)
        assert accepted.mean() == pytest.approx(binom.sf(np.ceil(shots / 2) - 1, shots, one_shot), abs=0.05)

    @pytest.mark.parametrize("bits", [3, 6])
    def test_without_shots_only_rows_within_a_step_of_the_threshold_are_misjudged(self, bits):
        phases = np.linspace(0, np.pi / 2, 101)
        angles = np.pi - 2 * phases[:, None]
        accepted = ComparatorKernel(bits, shots=None).comparison(1, seed=0)(angles, np.zeros(1), 0.3)
        margins = phases - np.arcsin(np.sqrt(0.3))
        clear = np.abs(margins) > np.pi / 2**bits
        assert_array_equal(accepted[clear], margins[clear] > 0)

    def test_resources(self):
        resources = json.loads(json.dumps(ComparatorKernel(bits=4).resources(2)))
        assert resources["qubits"] == 2 + 2 * 4 + 2
        assert set(resources["gate_counts"]) <= set(resources["gate_set"])
        assert resources["depth"] < resources["gates"] == sum(resources["gate_counts"].values())
        # One preparation and two more in each of 15 Grover steps, at two rotations a qubit.
        assert resources["gate_counts"]["RY"] == (1 + 2 * 15) * 2 * 2
        assert resources["comparator"]["qubits"] == 9
        assert resources["comparator"]["gate_counts"] == {"CNOT": 8, "PauliX": 9, "Toffoli": 1 + 4 + 8 + 12}


SAMPLING_KERNELS = [
    PennyLaneKernel(shots=3),
    PennyLaneKernel(shots=3, depolarizing=0.1),
    PennyLaneKernel("lightning.qubit", shots=3),
    PennyLaneKernel(qml.device("default.qubit", wires=["a", "b", "c"]), shots=3),
    ComparatorKernel(bits=2, shots=1),
    ComparatorKernel(bits=2, shots=1, device=qml.device("default.qubit", wires=list("abcd"))),
]


class TestKernelContract:
    @pytest.mark.parametrize("kernel", SAMPLING_KERNELS)
    def test_seeding(self, kernel):
        angles, reference = random_angles(60, 2)

        def draw(kernel, seed):
            return kernel.comparison(2, seed)(angles, reference, 0.5).tolist()

        pickled = pickle.dumps(kernel)
        assert draw(kernel, 1) == draw(pickle.loads(pickled), 1) != draw(kernel, 2)
        assert draw(clone(kernel).set_params(random_state=1), 2) == draw(kernel, 1)
        assert pickle.dumps(kernel) == pickled

        reaches_threshold = kernel.comparison(2, 1)
        assert (reaches_threshold(angles, reference, 0.5) != reaches_threshold(angles, reference, 0.5)).any()

    @pytest.mark.parametrize("kernel", SAMPLING_KERNELS)
    @pytest.mark.parametrize("n_rows", [0, 1])
    def test_smallest_batches_keep_their_shape(self, kernel, n_rows):
        accepted = kernel.comparison(2, seed=0)(*random_angles(n_rows, 2), 0.3)
        assert (accepted.shape, accepted.dtype) == ((n_rows,), bool)

    @pytest.mark.parametrize(
        ("kernel", "widest", "limit"),
        [
            (PennyLaneKernel(), 20, 20),
            (PennyLaneKernel(depolarizing=0.1), 10, 10),
            (PennyLaneKernel(qml.device("default.mixed")), 10, 10),
            (ComparatorKernel(bits=6), 10, 16),
            (ComparatorKernel(bits=6, simulation="dense"), 2, 16),
        ],
    )
    def test_one_qubit_past_the_limit_is_refused(self, kernel, widest, limit):
        kernel.comparison(widest, seed=0)
        with pytest.raises(ValueError, match=f"{limit + 1} qubits, and the limit is {limit}"):
            kernel.comparison(widest + 1, seed=0)

    @pytest.mark.parametrize(
        ("kernel", "message"),
        [
            (PennyLaneKernel(shots=0), "shots"),
            (PennyLaneKernel(shots=2.5), "shots"),
            (PennyLaneKernel(depolarizing=float("nan")), "depolarizing"),
            (PennyLaneKernel(random_state=-1), "random_state"),
            (PennyLaneKernel(device=3), "device must be"),
            (PennyLaneKernel("no.such.device"), "no.such.device"),
            (PennyLaneKernel("default.qubit", depolarizing=0.1), "default.mixed"),
            (PennyLaneKernel(qml.device("default.qubit", wires=1)), "needs 2 wires"),
            (ComparatorKernel(bits=0), "bits"),
            (ComparatorKernel(bits=11), "limit is 10"),
            (ComparatorKernel(simulation="fast"), "simulation"),
        ],
    )
    def test_bad_settings_are_named(self, kernel, message):
        with pytest.raises(ValueError, match=message):
            kernel.comparison(2, seed=0)

    @pytest.mark.parametrize("kernel", [PennyLaneKernel(), ComparatorKernel()])
    @pytest.mark.parametrize(
        ("angles", "reference", "threshold", "message"),
        [
            ([[0, 0, 0]], [0, 0], 0.3, "shape"),
            ([[0, 0]], [0], 0.3, "shape"),
            ([[0, np.nan]], [0, 0], 0.3, "finite"),
            ([[0, 0]], [0, 0], 1.5, "threshold"),
        ],
    )
    def test_bad_inputs_are_named(self, kernel, angles, reference, threshold, message):
        with pytest.raises(ValueError, match=message):
            kernel.comparison(2, seed=0)(angles, reference, threshold)

    def test_missing_pennylane_names_the_extra(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "pennylane", None)
        with pytest.raises(ImportError, match=r'pip install "\.\[circuits\]"'):
            ComparatorKernel().comparison(1, seed=0)


class TestClassifier:
    @pytest.mark.parametrize("threshold", [0.3, 0.95])
    def test_exact_circuit_builds_the_balls_of_the_closed_form(self, threshold):
        X, y = load_wine(return_X_y=True)
        analytic = qgb.QGBWkNNClassifier(similarity_threshold=threshold, random_state=0).fit(X, y)
        circuit = clone(analytic).set_params(kernel="pennylane").fit(X, y)
        assert_array_equal(circuit.balls_.centers, analytic.balls_.centers)
        assert_array_equal(circuit.predict(X), analytic.predict(X))

    def test_generation_ends_when_noise_rejects_every_seed_against_itself(self):
        X, y = load_wine(return_X_y=True)
        # Two fully depolarised qubits read all zeros a quarter of the time, under the threshold of 0.3.
        model = qgb.QGBWkNNClassifier(kernel=PennyLaneKernel(), similarity_threshold=0.3, random_state=0)
        model.set_params(kernel__depolarizing=0.75).fit(X[::4], y[::4])
        assert_array_equal(model.balls_.sizes, np.ones(len(y[::4])))

    @pytest.mark.parametrize("kernel", ["comparator", ComparatorKernel(bits=3, simulation="dense")])
    def test_comparator_drives_ball_generation(self, kernel):
        X, y = load_breast_cancer(return_X_y=True)
        model = qgb.QGBWkNNClassifier(kernel=kernel, random_state=0).fit(X[:455], y[:455])
        assert model.balls_.sizes.sum() == 455
        assert len(model.balls_.sizes) <= 6
        assert model.score(X[455:], y[455:]) > 0.9


@pytest.mark.parametrize(
    ("name", "override", "expected"),
    [
        ("qgb_circuit", "shots=100", PennyLaneKernel(shots=100)),
        ("qgb_comparator", "bits=3", ComparatorKernel(bits=3)),
    ],
)
def test_configs_list_every_setting_and_take_overrides(name, override, expected):
    with initialize_config_dir(str(ROOT / "configs"), version_base=None):
        model = compose(overrides=[f"+model={name}", f"model.kernel.{override}"]).model
    assert model.name == name
    assert set(model.kernel) == {"_target_", *expected.get_params()}
    assert instantiate(model.kernel).get_params() == expected.get_params()


def test_drawings_show_their_gates_and_leave_the_global_style_alone():
    matplotlib.get_backend()  # settles the lazily chosen devices, which rcParams also holds
    with matplotlib.rc_context({"lines.color": "orange", "patch.facecolor": "teal"}):
        style = matplotlib.rcParams.copy()
        figures = draw_circuits()
        assert matplotlib.rcParams.copy() == style
    texts = {name: {text.get_text() for text in figure.axes[0].texts} for name, figure in figures.items()}
    assert {"RY\n(0.9)", "RY\n(-0.4)"} <= texts["fidelity"]
    assert {"QFT†", "sign"} <= texts["qadc"]
    assert {"threshold 2", "output"} <= texts["comparator"]
