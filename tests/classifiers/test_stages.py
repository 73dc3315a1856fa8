"""Each stage as an argument: against values worked out apart, and with everything that takes a classifier."""

import pickle
import re
import shlex
import tracemalloc
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from runner_support import TESTS, run, write_files
from scipy import stats
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_wine, make_blobs, make_classification
from sklearn.decomposition import PCA
from sklearn.gaussian_process.kernels import RBF
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, scale
from sklearn.random_projection import GaussianRandomProjection
from sklearn.utils.estimator_checks import parametrize_with_checks

import qgb
from experiments.commands import report
from qgb import LDAProjection, QGBWkNNClassifier
from qgb.circuits import FeatureMap
from qgb.displays import BallsDisplay, ExplanationDisplay
from qgb.fidelity import fidelity
from qgb.similarity import Similarity
from qgb.variants import RecursiveGranulation, SizeWeightedVote

X, Y = load_wine(return_X_y=True)
X = scale(X)
PAPERS_CIRCUIT = partial(qml.AngleEmbedding, rotation="Y")
REPAIRS = {"granulation": RecursiveGranulation(), "voting": SizeWeightedVote()}


def fit(rows=X, labels=Y, **settings):
    return QGBWkNNClassifier(**{"random_state": 0} | settings).fit(rows, labels)


def by_class(angles, codes, similarity, rng):
    return 7 * codes + 3


def equal_vote(neighbours, distances, balls):
    return np.ones(neighbours.shape)


@pytest.mark.parametrize("threshold", [0.3, 0.9, 1.0])
@pytest.mark.parametrize(
    "stage",
    [
        {"projection": LDAProjection()},
        {"kernel": FeatureMap(PAPERS_CIRCUIT)},
        {"kernel": lambda rows, others: fidelity(rows[:, None], others)},
        {"voting": SizeWeightedVote(power=0)},
    ],
)
def test_the_papers_own_stage_given_as_an_argument_changes_nothing(stage, threshold):
    rows, labels = np.vstack([X, X[:9]]), np.hstack([Y, Y[:9]])
    paper, ours = (fit(rows, labels, similarity_threshold=threshold, **each) for each in ({}, stage))
    assert_allclose(ours.balls_.centers, paper.balls_.centers)
    assert_allclose(ours.predict_proba(X + 0.1), paper.predict_proba(X + 0.1), atol=1e-9)
    assert ours.n_comparisons_ == paper.n_comparisons_


def test_a_granulations_balls_are_kept_as_they_are():
    balls = fit(granulation=lambda angles, codes, similarity, rng: np.arange(len(codes)) >= 100).balls_
    assert (list(balls.sizes), list(balls.labels)) == ([100, 78], [0, 2])
    assert_allclose(balls.purities, [59 / 100, 48 / 78])


def test_the_size_weighted_vote_is_the_papers_times_the_root_of_the_size():
    paper, ours = (
        fit(similarity_threshold=0.9, **each).explain(X) for each in ({}, {"voting": SizeWeightedVote()})
    )
    paper, ours = (each.set_index(["row", "ball"]).sort_index() for each in (paper, ours))
    assert_allclose(ours.weight, paper.weight / 2.2 * np.sqrt(paper["size"]), atol=1e-12)


def test_with_no_weight_the_nearest_ball_decides():
    silent = fit(voting=lambda neighbours, distances, balls: 0 * distances)
    assert_array_equal(silent.predict_proba(X), fit(voting="nearest").predict_proba(X))


def test_a_projection_gets_the_table_as_it_is_and_the_seed_and_harms_no_input():
    table = pd.DataFrame({"kind": np.array(list("abc"))[Y], "gap": np.nan})
    assert fit(table, projection=make_column_transformer((OneHotEncoder(), ["kind"]))).score(table, Y) == 1
    assert_array_equal(*(fit(projection=GaussianRandomProjection(3)).encode(X) for _ in range(2)))
    rows = X[:, :3].copy()
    fit(rows, projection=FunctionTransformer()).predict(rows)
    assert_array_equal(rows, X[:, :3])


def one_row(x, wires):
    for wire in wires:
        qml.RY(x[wire], wire)
    qml.CNOT([0, 1])
    qml.RZ(x[0] * x[1], 1)


def in_batches(x, wires):
    for wire in wires:
        qml.RY(x[..., wire], wire)
    qml.IsingZZ(x[..., 0] * x[..., 1], [0, 1])


def normalised(x, w):
    qml.AngleEmbedding(x / np.linalg.norm(x), w)


def branching(x, wires):
    (qml.RX if x[0] > 1.5 else qml.RY)(x[1], 0)


@pytest.mark.parametrize("shape", [(2, 2), (7, 7), (8, 3), (1, 3)])
@pytest.mark.parametrize("circuit", [qml.IQPEmbedding, one_row, in_batches, normalised, branching])
def test_any_circuit_gives_the_states_that_it_gives_each_row_alone(circuit, shape):
    angles, wires = np.random.default_rng(0).uniform(0, np.pi, shape), list(range(shape[1]))
    unitaries = [qml.matrix(circuit, wire_order=wires)(0.7 * row, wires) for row in angles]
    assert_allclose(FeatureMap(circuit, 0.7).states(angles), np.array(unitaries)[:, :, 0], atol=1e-10)


def test_a_circuit_that_branches_on_its_row_gives_each_row_its_own_state():
    def branching(angles, wires):
        qml.AngleEmbedding(angles, wires, rotation="Y")
        if np.ravel(angles)[0] > 2.7:  # Of a batch, this would look at the first row alone.
            qml.PauliX(wires[0])

    angles = np.random.default_rng(0).uniform(0, np.pi, (60, 2))
    qubits = np.stack([np.cos(angles / 2), np.sin(angles / 2)], axis=-1)
    expected = [
        np.kron(first[::-1] if row[0] > 2.7 else first, second)
        for row, (first, second) in zip(angles, qubits, strict=True)
    ]
    assert np.allclose(FeatureMap(branching).states(angles), expected) and (angles[:, 0] > 2.7).any()


def test_a_template_gives_in_one_batch_what_it_gives_row_by_row():
    angles = np.random.default_rng(0).uniform(0, np.pi, (20, 3))
    by_row = FeatureMap(lambda row, wires: qml.IQPEmbedding(row, wires)).states(angles)
    assert np.allclose(FeatureMap(qml.IQPEmbedding).states(angles), by_row)


@qml.qnode(qml.device("default.qubit"))
def node(angles, wires):
    qml.IQPEmbedding(angles, wires)
    return qml.state()


def generator(angles, wires):
    yield qml.IQPEmbedding(angles, wires)


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        (FeatureMap(node), "no gate"),
        (FeatureMap(generator), "no gate"),
        (FeatureMap(lambda angles, wires: qml.RZ(angles[0], 0)), "1 for every pair"),
        (FeatureMap(lambda angles, wires: None), "1 for every pair"),
        (lambda rows, others: np.ones((len(rows), len(others))), "1 for every pair"),
    ],
)
def test_a_kernel_that_is_the_same_for_all_rows_is_refused(kernel, cause):
    with pytest.raises(ValueError, match=cause):
        fit(kernel=kernel)


def test_a_qnodes_function_gives_its_fidelities():
    angles = np.random.default_rng(0).uniform(0, np.pi, (4, 2))
    assert np.allclose(FeatureMap(node.func).states(angles), [node(row, [0, 1]) for row in angles])


def test_fidelities_too_small_to_tell_the_nearest_ball_are_refused():
    rng, labels = np.random.default_rng(0), np.arange(150) % 3
    rows = rng.normal(size=(150, 300)) + rng.normal(size=(3, 300))[labels]
    model = QGBWkNNClassifier(lda=False, metric="fidelity", random_state=0)
    with pytest.raises(ValueError, match="cannot tell which ball is nearest"):
        model.fit(rows, labels)
    assert model.fit(rows[:100, :20], labels[:100]).score(rows[100:, :20], labels[100:]) > 0.7


def test_a_vote_cannot_write_into_the_balls():
    def decaying(neighbours, distances, balls):
        balls.purities[neighbours] *= 0.5
        return balls.purities[neighbours]

    model = fit(voting=decaying)
    before = model.balls_.purities.copy()
    with pytest.raises(ValueError, match="read-only"):
        model.predict(X)
    assert np.array_equal(model.balls_.purities, before)


def test_more_queries_than_fit_in_memory_at_once_go_in_blocks(monkeypatch):
    model = fit(kernel=FeatureMap(qml.IQPEmbedding, 0.5), metric="fidelity")
    expected = model.predict(X)
    monkeypatch.setattr("qgb.circuits.pennylane.feature_map.MAX_AMPLITUDES", 64 * 4)
    monkeypatch.setattr("qgb.similarity._AMPLITUDES_PER_BLOCK", 64 * 4)
    assert np.array_equal(model.predict(X), expected)


SHAPES = st.sampled_from(
    [((), ()), ((5,), ()), ((300,), (300,)), ((4, 1), (3,)), ((2,), (3, 1)), ((2, 3), (3,))]
)


@given(SHAPES, st.sampled_from(["analytic", FeatureMap(PAPERS_CIRCUIT)]), st.integers(0, 99))
def test_similarity_broadcasts(shapes, kernel, seed):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, np.pi, (9, 2))
    i, j = (rng.integers(9, size=shape) for shape in shapes)
    found, expected = Similarity.of(kernel, angles)(i, j), fidelity(angles[i], angles[j])
    assert found.shape == expected.shape and np.allclose(found, expected)


def test_the_metric_is_the_distance_between_density_matrices():
    kernel = FeatureMap(qml.IQPEmbedding, 0.8)
    model = fit(kernel=kernel, granulation=by_class, metric="fidelity")
    states, queries = kernel.states(model.encode(X)), kernel.states(model.encode(X[:5] + 0.3))
    pure, asked = (each[:, :, None] * each[:, None].conj() for each in (states, queries))
    expected = [
        [np.linalg.norm(query - pure[code == Y].mean(axis=0)) for code in range(3)] for query in asked
    ]
    assert_allclose(
        model.explain(X[:5] + 0.3).pivot(index="row", columns="ball", values="distance"), expected
    )


def test_the_metric_serves_a_classical_kernel_too():
    model = fit(kernel=RBF(0.5), granulation=by_class, metric="fidelity", voting="nearest")
    gram = rbf_kernel(model.encode(X), gamma=2)
    squared = [
        gram[code == Y][:, code == Y].mean() - 2 * gram[:, code == Y].mean(axis=1) for code in range(3)
    ]
    assert_array_equal(model.predict(X), np.argmin(squared, axis=0))


STAGES = [
    {"projection": PCA(3)},
    {"kernel": FeatureMap(qml.IQPEmbedding, 0.5)},
    {"granulation": by_class},
    {"voting": equal_vote, "n_neighbors": 1},
    {"metric": "fidelity"},
]


@pytest.mark.parametrize("stage", STAGES, ids=lambda stage: next(iter(stage)))
def test_a_stage_survives_clone_and_pickle_and_a_model_file_offers_pickle(stage, tmp_path):
    model = fit(**stage)
    for copy in (clone(model).fit(X, Y), pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.predict_proba(X), model.predict_proba(X))
    with pytest.raises(TypeError, match=f"{next(iter(stage))}.*pickle"):
        qgb.save(model, tmp_path / "model.qgb")
    assert not any(tmp_path.iterdir())
    assert len(BallsDisplay.from_estimator(model, X, Y).centers) == len(model.balls_)
    with pytest.raises(TypeError, match=r"explain\(X\) lists"):
        ExplanationDisplay.from_estimator(model, X)
    plt.close("all")


def test_a_fitted_stage_cannot_be_hidden_from_a_model_file(tmp_path):
    for stage, default in (
        ({"projection": PCA(3)}, {"projection": None}),
        ({"metric": "fidelity"}, {"metric": "euclidean"}),
    ):
        with pytest.raises(TypeError, match="pickle"):
            qgb.save(fit(**stage).set_params(**default), tmp_path / "model.qgb")


def test_a_model_file_keeps_our_repairs(tmp_path):
    model = fit(granulation=RecursiveGranulation(quantile=0.8), voting=SizeWeightedVote(0.3))
    qgb.save(model, tmp_path / "model.qgb")
    loaded = qgb.load(tmp_path / "model.qgb")
    assert repr(loaded) == repr(model)
    assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))


def test_a_grid_search_reaches_inside_the_stages():
    model = QGBWkNNClassifier(projection=PCA(), random_state=0, **REPAIRS)
    search = GridSearchCV(model, {"projection__n_components": [1, 3], "voting__power": [0.5]}, cv=2).fit(X, Y)
    assert search.best_estimator_.n_qubits_ == 3


@parametrize_with_checks([QGBWkNNClassifier(projection=LDAProjection(), metric="fidelity", **REPAIRS)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"projection": FunctionTransformer(lambda rows: rows[:, 0])}, "projection returned the shape"),
        ({"projection": FunctionTransformer(lambda rows: rows[:, :0])}, "projection returned the shape"),
        ({"projection": FunctionTransformer(lambda rows: rows * np.nan)}, "projection returned NaN"),
        ({"kernel": lambda rows, others: np.ones(len(rows))}, "kernel returned the shape"),
        ({"kernel": lambda rows, others: 9 + rows @ others.T}, "kernel returned .* from 0 to 1"),
        ({"kernel": lambda rows, others: rbf_kernel(rows, others) / 2}, "kernel must give 1"),
        ({"kernel": FeatureMap(lambda x, wires: qml.RY(x[0] * np.nan, 0))}, "kernel's circuit gave .* NaN"),
        ({"kernel": FeatureMap(lambda x, wires: qml.RY(x[0], 9))}, "kernel's circuit failed"),
        ({"kernel": FeatureMap(lambda x, w: qml.RY(np.random.default_rng().random(), 0))}, "two states"),
        ({"granulation": lambda angles, *_: angles}, "granulation returned the shape"),
        ({"granulation": lambda angles, *_: angles[:, 0]}, "granulation must return whole"),
        ({"granulation": lambda _, codes, *__: codes - 1}, "granulation returned a negative"),
        ({"granulation": lambda *_: None}, "granulation"),
        ({"voting": lambda _, distances, __: distances[:, 0]}, "voting returned the shape"),
        ({"voting": lambda _, distances, __: -distances}, "voting returned a negative"),
        ({"voting": lambda _, distances, __: distances * np.inf}, "voting returned NaN or infinity"),
        ({"projection": PCA(2), "lda": False}, "lda=False .* projection"),
        ({"granulation": by_class, "purity_threshold": 1}, "purity_threshold .* granulation"),
        ({"granulation": by_class, "similarity_threshold": 1}, "similarity_threshold .* granulation"),
        ({"voting": equal_vote, "alpha": 1}, "alpha .* voting"),
        ({"metric": "fidelity", "search": "graph"}, "metric.*search"),
        ({"metric": "fidelity", "kernel": "pennylane"}, "FeatureMap"),
        ({"granulation": by_class, "kernel": "comparator"}, "FeatureMap"),
    ],
)
def test_a_faulty_stage_or_a_conflict_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        fit(**settings).predict(X)


@pytest.mark.parametrize(
    ("shape", "settings", "message"),
    [
        ((30, 17), {"lda": False}, "at most 16"),
        ((30, 17), {"projection": FunctionTransformer()}, "at most 16"),
        ((5000, 14), {"lda": False}, "1.22 GiB"),
        ((50_001, 2), {"metric": "fidelity"}, "at most 50,000"),
    ],
)
def test_what_is_too_large_is_refused_before_any_circuit_runs(shape, settings, message):
    kernel = FeatureMap(lambda x, wires: pytest.fail("it ran"))
    with pytest.raises(ValueError, match=message):
        fit(*make_blobs(*shape, random_state=0), kernel=kernel, **settings)


@pytest.mark.parametrize("seed", range(3))
def test_the_repairs_find_a_rare_class_and_outvote_wrong_labels(seed):
    rows, labels = make_blobs([1900, 100], centers=[[0, 0], [4, 0]], random_state=seed)
    assert (fit(rows, labels, **REPAIRS).predict(rows[labels == 1]) == 1).mean() > 0.7
    rows, labels = make_blobs([700] * 3, centers=[[0, 0], [6, 0], [0, 6]], random_state=seed)
    flipped = np.where(np.random.default_rng(seed).random(len(labels)) < 0.2, (labels + 1) % 3, labels)
    assert fit(rows, flipped, **REPAIRS).score(rows, labels) > 0.97


def test_recursion_leaves_an_impure_ball_only_where_it_must():
    rows, labels = make_classification(600, 5, n_informative=4, n_redundant=0, n_classes=3, random_state=0)
    balls = fit(rows, labels, granulation=RecursiveGranulation(max_depth=40)).balls_
    assert ((balls.purities >= 0.8) | (balls.sizes <= 10)).all() and (balls.purities < 0.8).any()
    rows[:300] = 0  # So over a tenth of all pairs are equal.
    assert len(fit(rows, labels, granulation=RecursiveGranulation(max_depth=0)).balls_) < 150


def test_the_repaired_methods_memory_grows_with_the_rows():
    peaks = []
    for n_rows in (100, 5000, 20_000):
        data = make_blobs(n_rows, random_state=0)
        tracemalloc.start()
        fit(*data, **REPAIRS)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 5 * peaks[1]


PAGE = (TESTS.parent / "docs/stages.md").read_text("utf-8")


def test_the_manuals_python_runs(capsys):
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names := {})
    scores = list(map(float, capsys.readouterr().out.split()))
    assert len(scores) == 6 and min(scores) > 0.85

    model, signs = names["aligned"], 2.0 * names["labels"][400:] - 1
    angles, untrained = model.encode(names["rows"][400:]), FeatureMap(partial(names["weighted"], weights=1.0))
    before, after = (
        signs @ (k := each(angles, angles)) @ signs / np.linalg.norm(k) for each in (untrained, model.kernel_)
    )
    assert after > 1.1 * before  # The trained map is better aligned on rows that it has not seen.


def test_the_manuals_configs_and_its_sweep_run(tmp_path, monkeypatch):
    monkeypatch.chdir(
        write_files(tmp_path, dict(re.findall(r"```\w+\n# (mine/\S+)\n(.*?)```", PAGE, re.DOTALL)))
    )
    models = ",".join(path.stem for path in tmp_path.glob("mine/model/*"))
    call = run(tmp_path / "each", "-m", "dataset=wine", f"model={models}", "seeds=42", "--config-dir", "mine")
    assert call.code == 0 and len(call.runs) == 5 and call.runs.accuracy.min() > 0.85
    sweep, reporting = map(shlex.split, PAGE.split("```sh\n")[-1].replace("\\\n", "").splitlines()[:2])
    assert run(tmp_path / reporting[1], *sweep[1:]).code == 0
    report.main(reporting[1:])
    assert "granulation.n_balls" in (tmp_path / reporting[1] / "README.md").read_text("utf-8")


def test_a_sweep_can_go_over_targets(tmp_path):
    targets = "+model.projection._target_=sklearn.decomposition.PCA,sklearn.preprocessing.MinMaxScaler"
    call = run(tmp_path, "-m", "model=qgb", targets, "seeds=1")
    assert call.code == 0 and "projection._target_" in call.out and len(call.runs) == 2


class LearntWidth:
    """A kernel with `fit`, and with no other part of scikit-learn's interface."""

    def fit(self, angles, codes):
        self.width_, self.n_rows_ = angles[codes == 0].std(), len(angles)

    def __call__(self, A, B):
        return np.exp(-((A[:, None] - B) ** 2).sum(axis=2) / self.width_**2)


def test_a_kernel_with_fit_is_fitted_on_the_training_rows_as_a_copy():
    X, y = load_wine(return_X_y=True)
    model = QGBWkNNClassifier(kernel=LearntWidth(), metric="fidelity", random_state=0).fit(X[::2], y[::2])
    assert vars(model.kernel) == {} and model.kernel_.n_rows_ == len(X[::2])
    assert model.kernel_.width_ == pytest.approx(model.encode(X[::2])[y[::2] == 0].std())
    assert model.score(X[1::2], y[1::2]) > 0.9 and model.kernel_.n_rows_ == len(X[::2])


def test_shots_give_what_measuring_a_real_circuit_does():
    x, z, n_shots, n_trials = np.array([0.3, 1.1]), np.array([0.9, 0.4]), 20, 1500

    @qml.set_shots(n_shots * n_trials)
    @qml.qnode(qml.device("default.qubit", wires=2, seed=0))
    def samples():
        qml.IQPEmbedding(x, [0, 1])
        qml.adjoint(qml.IQPEmbedding)(z, [0, 1])
        return qml.sample()

    measured = (~samples().any(axis=1)).reshape(n_trials, n_shots).mean(axis=1)
    ours = FeatureMap(qml.IQPEmbedding, shots=n_shots, random_state=0)([x] * n_trials, [z]).ravel()
    assert stats.ks_2samp(ours, measured, method="asymp").pvalue > 0.01
    assert ours.std() == pytest.approx(measured.std(), rel=0.1) and ours.std() > 0.05


@pytest.mark.parametrize("metric", ["euclidean", "fidelity"])
def test_shots_reach_the_classifier_and_are_seeded(metric):
    X, y = load_wine(return_X_y=True)

    def answers(shots):
        kernel = FeatureMap(qml.AngleEmbedding, shots=shots)
        model = QGBWkNNClassifier(similarity_threshold=0.9, kernel=kernel, metric=metric, random_state=0).fit(
            X, y
        )
        assert np.array_equal(model.predict_proba(X), model.predict_proba(X))
        return model.predict_proba(X)

    assert np.array_equal(answers(5), answers(5)) and not np.allclose(answers(5), answers(None))
