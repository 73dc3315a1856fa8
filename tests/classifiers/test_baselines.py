import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import faiss
import numpy as np
import pytest
from hydra.utils import instantiate
from numpy.testing import assert_allclose, assert_array_equal
from omegaconf import OmegaConf
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer, load_wine, make_classification
from sklearn.decomposition import PCA
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import LeaveOneOut, cross_val_score, train_test_split
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from baselines import (
    BoostingClassifier,
    CappedSVMClassifier,
    FlatKNNClassifier,
    GBkNNClassifier,
    GLVQClassifier,
    HNSWClassifier,
    KDivisionGBkNNClassifier,
    KMeansGBkNNClassifier,
    QSVCClassifier,
    ScOrGBCClassifier,
    TunedKNNClassifier,
    _balls,
)
from baselines.flat_knn import SCAN_SETTINGS
from baselines.gbknn import Ball, _merge_nested
from baselines.qsvc import SIMULATORS, fidelities

ROOT = Path(__file__).parents[2]
OPTIONAL = {
    HNSWClassifier: ("hnswlib", "hnsw"),
    GLVQClassifier: ("sklearn_lvq", "glvq"),
    QSVCClassifier: ("qiskit_machine_learning", "qsvc"),
}
INSTALLED = [
    BoostingClassifier(random_state=0),
    CappedSVMClassifier(random_state=0),
    FlatKNNClassifier(),
    GBkNNClassifier(),
    KMeansGBkNNClassifier(random_state=0),
    KDivisionGBkNNClassifier(random_state=0),
    ScOrGBCClassifier(random_state=0),
    TunedKNNClassifier(random_state=0),
    *(model(random_state=0) for model, (module, _) in OPTIONAL.items() if find_spec(module)),
]
every_model = pytest.mark.parametrize("model", INSTALLED, ids=lambda model: type(model).__name__)


def needs(model):
    module, extra = OPTIONAL[model]
    return pytest.mark.skipif(not find_spec(module), reason=f"needs the {extra} extra")


def standardised_split(X, y, seed=42):
    X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.2, stratify=y, random_state=seed)
    scaler = StandardScaler().fit(X_train)
    return scaler.transform(X_train), scaler.transform(X_test), y_train, y_test


@pytest.fixture(scope="module")
def noisy():
    X, y = make_classification(1000, 8, n_informative=5, n_classes=3, flip_y=0.2, random_state=0)
    return standardised_split(X, y)


@pytest.fixture(scope="module")
def wine():
    return standardised_split(*load_wine(return_X_y=True))


@parametrize_with_checks(INSTALLED)
def test_estimator_checks(estimator, check):
    check(estimator)


@every_model
@pytest.mark.parametrize(
    ("X", "y"),
    [
        ([[0.0], [1.0]], ["a", "b"]),
        ([[0.0, 5], [0.1, 5], [0.2, 5], [3.0, 5], [3.1, 5], [9.0, 5]], list("aaabbc")),
        ([[1.0, 2.0]] * 4, [True, False, True, True]),
        (np.eye(3, 10), [7, -1, 7]),
    ],
    ids=["two rows", "class of one", "identical rows", "wide"],
)
@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning:sklearn.decomposition")
def test_degenerate_tables(model, X, y):
    model = clone(model).fit(X, y)
    assert set(model.predict(X)) <= set(y)
    if hasattr(model, "predict_proba"):
        assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    if not isinstance(model, BoostingClassifier):
        assert 1 <= model.n_prototypes_ <= len(X)


@pytest.mark.parametrize(
    ("model", "setting"),
    [
        (GBkNNClassifier(purity_threshold=1.5), "purity_threshold"),
        (FlatKNNClassifier(0), "n_neighbors"),
        (HNSWClassifier(M=1), "M"),
        (QSVCClassifier(simulator="aer"), "simulator"),
        (CappedSVMClassifier(max_rows=2), "max_rows"),
    ],
)
def test_bad_setting_is_named(model, setting, wine):
    with pytest.raises(ValueError, match=setting):
        model.fit(wine[0], wine[2])


@pytest.mark.parametrize(
    "name", ["gbknn", "glvq", "hnsw", "knn", "knn_flat", "qsvc", "knn_tuned", "svm", "boosting"]
)
def test_config_builds_and_its_note_states_the_cap(name):
    config = OmegaConf.to_container(OmegaConf.load(ROOT / "configs" / "model" / f"{name}.yaml"))
    assert config.pop("name") == name
    note = config.pop("note", "")
    settings = instantiate(config).get_params()
    assert all(
        f"{cap:,}" in note for key, cap in settings.items() if key.startswith("max_") and key != "max_angle"
    )


def test_import_loads_no_optional_library_and_no_sibling_package():
    script = "import sys, baselines; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert not {"hnswlib", "sklearn_lvq", "qiskit", "faiss", "qgb", "experiments"} & set(run.stdout.split())


@pytest.mark.parametrize("model", OPTIONAL)
def test_missing_extra_says_what_to_install(model, monkeypatch, wine):
    module, extra = OPTIONAL[model]
    for name in [module, *(name for name in sys.modules if name.startswith(f"{module}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        model().fit(wine[0], wine[2])


@pytest.mark.parametrize(
    ("load", "seed", "balls", "right"),
    [
        (load_breast_cancer, 42, 73, 108),
        (load_breast_cancer, 43, 64, 103),
        (load_breast_cancer, 44, 68, 108),
        (load_wine, 42, 23, 35),
        (load_wine, 43, 23, 34),
        (load_wine, 44, 25, 35),
    ],
)
def test_gbknn_matches_its_authors_program(load, seed, balls, right):
    X_train, X_test, y_train, y_test = standardised_split(*load(return_X_y=True), seed)
    model = GBkNNClassifier().fit(X_train, y_train)
    assert (model.n_prototypes_, np.sum(model.predict(X_test) == y_test)) == (balls, right)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (0.01, 0), (1, 1e8)])
def test_gbknn_blocked_search_equals_the_plain_rule(scale, offset, noisy, monkeypatch):
    monkeypatch.setattr(_balls, "BALL_BLOCK", 7)
    monkeypatch.setattr(_balls, "QUERY_BLOCK", 64)
    X_train, X_test = (X * scale + offset for X in noisy[:2])
    model = GBkNNClassifier().fit(X_train, noisy[2])
    scores = cdist(X_test, model.centers_) - model.sizes_ / model.sizes_.sum()
    assert_array_equal(model.predict(X_test), model.labels_[scores.argmin(axis=1)])


def test_gbknn_merge_recomputes_all_but_the_count():
    X, codes = np.array([[-1.0], [0.0], [1.0], [-5.0], [7.0]]), np.array([0, 0, 0, 1, 1])
    inner, outer = (Ball.around(np.flatnonzero(codes == code), X, codes) for code in (0, 1))
    (merged,) = _merge_nested([inner, outer], X, codes)
    assert (merged.rows.tolist(), merged.label, merged.purity, merged.count) == ([3, 4, 0, 1, 2], 0, 0.6, 2)


def test_gbknn_falls_back_on_one_ball_a_class():
    model = GBkNNClassifier().fit([[0.0], [2.0], [10.0]], list("aab"))
    assert model.centers_.tolist() == [[1.0], [10.0]]


@pytest.fixture
def glvq_problem(wine, monkeypatch):
    pytest.importorskip("sklearn_lvq")
    from baselines import _glvq_model

    monkeypatch.setattr(_glvq_model, "ROW_BLOCK", 50)
    X, y = wine[0], wine[2]
    model = _glvq_model.VectorisedGlvq(prototypes_per_class=2, beta=5, max_iter=1, random_state=0).fit(X, y)
    return model, X, y, lambda flat: model.cost_and_gradient(flat, X, y, np.square(X).sum(axis=1))


def test_glvq_cost_and_gradient_equal_the_librarys(glvq_problem, monkeypatch):
    import math

    from sklearn_lvq import GlvqModel

    model, X, y, cost_and_gradient = glvq_problem
    monkeypatch.setattr(np, "math", math, raising=False)
    library = GlvqModel(prototypes_per_class=2, beta=5)
    library._validate_train_parms(X, y)
    arguments = model.w_.ravel(), X, y[:, None] == library.c_w_
    no_jitter = SimpleNamespace(rand=lambda *shape: np.full(shape, 0.5))
    cost, gradient = cost_and_gradient(model.w_.ravel())
    assert cost == pytest.approx(library._optfun(*arguments) / len(X), rel=1e-12)
    assert_allclose(gradient, library._optgrad(*arguments, no_jitter), atol=1e-14)


def test_glvq_gradient_equals_finite_differences(glvq_problem):
    model, _, _, cost_and_gradient = glvq_problem
    numeric = approx_fprime(model.w_.ravel(), lambda flat: cost_and_gradient(flat)[0])
    assert_allclose(cost_and_gradient(model.w_.ravel())[1], numeric, atol=1e-7)


@needs(GLVQClassifier)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1e6, 1e9)])
def test_glvq_learns_xor_in_any_units(scale, offset):
    X = np.random.default_rng(0).uniform(-1, 1, (600, 2))
    X, y = X * scale + offset, X.prod(axis=1) > 0
    model = GLVQClassifier(random_state=0).fit(X[:400], y[:400])
    assert model.score(X[400:], y[400:]) > 0.9 > NearestCentroid().fit(X, y).score(X, y)
    assert_array_equal(model.predict(X), cdist(X, model.prototypes_).argmin(axis=1) >= 3)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 1e7), (1e30, 0)])
@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        (FlatKNNClassifier(), 1e-12),
        pytest.param(HNSWClassifier(random_state=0), 1e-5, marks=needs(HNSWClassifier)),
    ],
)
def test_indexed_knn_equals_scikit_learns(model, tolerance, scale, offset, noisy, monkeypatch):
    monkeypatch.setattr("baselines._neighbors.QUERIES_PER_SEARCH", 64)
    X_train, X_test = (X * scale + offset for X in noisy[:2])
    queries = np.vstack([X_test, X_train[:20]])
    exact = KNeighborsClassifier(5, weights="distance", algorithm="kd_tree").fit(X_train, noisy[2])
    shares = model.fit(X_train, noisy[2]).predict_proba(queries)
    assert_allclose(shares, exact.predict_proba(queries), atol=tolerance)


def test_flat_knn_restores_faiss_settings(wine, monkeypatch):
    for name in SCAN_SETTINGS:
        monkeypatch.setattr(faiss.cvar, name, 77)
    FlatKNNClassifier().fit(wine[0], wine[2]).predict(wine[1])
    assert {getattr(faiss.cvar, name) for name in SCAN_SETTINGS} == {77}


@needs(HNSWClassifier)
def test_hnsw_seed_decides_the_graph(noisy):
    first, again, other = (
        HNSWClassifier(M=2, ef=1, random_state=seed).fit(noisy[0], noisy[2]).predict_proba(noisy[1])
        for seed in (0, 0, 1)
    )
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@needs(HNSWClassifier)
def test_hnsw_answers_when_fewer_than_k_rows_can_be_reached():
    X, y = np.repeat([[0.0], [1.0]], 200, axis=0), np.repeat([0, 1], 200)
    model = HNSWClassifier(400, random_state=0).fit(X, y)
    with pytest.raises(RuntimeError):
        model.index_.knn_query([[0.0]], 400)
    assert model.predict([[0.0], [1.0]]).tolist() == [0, 1]


@needs(QSVCClassifier)
@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize(("n_qubits", "reps"), [(1, 2), (2, 1), (3, 3), (4, 2)])
def test_zz_kernel_equals_qiskits(simulator, n_qubits, reps):
    from qiskit.circuit.library import z_feature_map, zz_feature_map
    from qiskit_machine_learning.kernels import FidelityStatevectorKernel

    circuit = (zz_feature_map if n_qubits > 1 else z_feature_map)(n_qubits, reps=reps)
    angles = np.random.default_rng(0).uniform(-0.5, np.pi + 0.5, (40, n_qubits))
    states = SIMULATORS[simulator](angles, reps)
    expected = FidelityStatevectorKernel(feature_map=circuit).evaluate(angles, angles[:7])
    assert_allclose(fidelities(states, states[:7]), expected, rtol=0, atol=1e-12)


@needs(QSVCClassifier)
def test_qsvc_equals_the_plain_qiskit_pipeline(wine, monkeypatch):
    from qiskit.circuit.library import zz_feature_map
    from qiskit_machine_learning.algorithms import QSVC
    from qiskit_machine_learning.kernels import FidelityStatevectorKernel

    monkeypatch.setattr("baselines.qsvc.QUERY_BLOCK", 10)
    X_train, X_test, y_train = wine[0][:70], wine[1], wine[2][:70]
    kernel = FidelityStatevectorKernel(feature_map=zz_feature_map(4, reps=2))
    plain = make_pipeline(PCA(4), MinMaxScaler((0, np.pi)), QSVC(quantum_kernel=kernel)).fit(X_train, y_train)
    assert_array_equal(QSVCClassifier().fit(X_train, y_train).predict(X_test), plain.predict(X_test))


@needs(QSVCClassifier)
def test_qsvc_spends_no_qubit_on_rounding_error(wine):
    X = wine[0][:, :2]
    assert QSVCClassifier().fit(np.hstack([X, 3 * X, X.sum(axis=1, keepdims=True)]), wine[2]).n_qubits_ == 2


def test_qsvc_refuses_a_gram_matrix_that_cannot_fit():
    with pytest.raises(MemoryError, match=r"800,000 rows needs 5,120\.0 GB"):
        QSVCClassifier().fit(np.zeros((800_000, 1)), np.arange(800_000) % 2)


def test_svm_under_its_cap_is_scikit_learns(noisy):
    X_train, X_test, y_train, _ = noisy
    expected = SVC().fit(X_train, y_train).predict(X_test)
    assert_array_equal(CappedSVMClassifier().fit(X_train, y_train).predict(X_test), expected)


def test_svm_sample_is_seeded_stratified_and_keeps_a_class_of_one(noisy):
    y = np.repeat([0, 1, 2], [600, 199, 1])
    first, again, other = (
        CappedSVMClassifier(max_rows=100, random_state=seed).fit(noisy[0], y) for seed in (0, 0, 1)
    )
    assert first.svc_.shape_fit_[0] == len(set(first.sample_)) == 100
    assert_allclose(np.bincount(y[first.sample_]), [74, 25, 1], rtol=0.05)
    assert_array_equal(first.sample_, again.sample_)
    assert set(first.sample_) != set(other.sample_)


def test_boosting_is_scikit_learns_but_accepts_a_class_of_one():
    X = np.random.default_rng(0).integers(0, 4, (10_001, 1)).astype(float)
    y = (X[:, 0] > 1).astype(int)
    plain = HistGradientBoostingClassifier(random_state=0)
    model = BoostingClassifier(random_state=0)
    assert_array_equal(model.fit(X, y).predict_proba(X[:20]), plain.fit(X, y).predict_proba(X[:20]))
    y[0] = 2
    with pytest.raises(ValueError, match="least populated"):
        plain.fit(X, y)
    assert model.fit(X, y).score(X, y) > 0.99


def test_tuned_knn_equals_explicit_leave_one_out(noisy):
    X, y = noisy[0][:20], noisy[2][:20]
    model = TunedKNNClassifier().fit(X, y)
    expected = {
        k: cross_val_score(KNeighborsClassifier(k, weights="distance"), X, y, cv=LeaveOneOut()).mean()
        for k in model.validation_accuracies_
    }
    assert model.validation_accuracies_ == pytest.approx(expected)
    best = KNeighborsClassifier(max(expected, key=expected.get), weights="distance").fit(X, y)
    assert_allclose(model.predict_proba(noisy[1]), best.predict_proba(noisy[1]))


def test_tuned_knn_lets_no_row_vote_for_itself_among_duplicates():
    twins = np.repeat(np.arange(60.0), 2)[:, None]
    crowd = np.full((150, 1), -9.0)
    model = TunedKNNClassifier().fit(np.vstack([twins, crowd]), [0, 1] * 60 + [0] * 150)
    # Each twin is outvoted by the other, and only the crowd is right.
    assert set(model.validation_accuracies_.values()) == {150 / 270}
