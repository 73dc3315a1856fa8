import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, special
from sklearn import datasets
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from qgb import AdaptiveQGBClassifier, QGBWkNNClassifier
from qgb._training.adam import unflatten
from qgb._training.calibration import Calibration
from qgb.adaptive import classifier, training
from qgb.adaptive.arrays import PlanParameters
from qgb.adaptive.cover import strongest_balls
from qgb.adaptive.embedding import fit_curves
from qgb.adaptive.plans import ball_budget
from qgb.fidelity import fidelity

DEFAULTS = AdaptiveQGBClassifier().get_params()
SWITCHES = [name for name, value in DEFAULTS.items() if value is True]


def fit(X, y, **settings):
    return AdaptiveQGBClassifier(**{"random_state": 0} | settings).fit(X, y)


def halves(X, y):
    return train_test_split(X, y, test_size=0.5, stratify=y, random_state=0)


def scaled_knn(X, y):
    return make_pipeline(StandardScaler(), KNeighborsClassifier(weights="distance")).fit(X, y)


def assert_sound(model, X):
    probabilities = model.predict_proba(X)
    assert np.isfinite(probabilities).all() and (probabilities >= 0).all()
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_array_equal(model.predict(X), model.classes_[probabilities.argmax(axis=1)])


@pytest.fixture(scope="module")
def clusters():
    """Several clusters a class, among irrelevant columns."""
    shape = {"n_informative": 5, "n_classes": 3, "n_clusters_per_class": 3, "class_sep": 1.5}
    return halves(*datasets.make_classification(1600, 12, **shape, random_state=0))


@pytest.fixture(scope="module")
def model(clusters):
    X, _, y, _ = clusters
    return fit(X, y)


# One plan and a short descent, because the checks make many fits.
@parametrize_with_checks([AdaptiveQGBClassifier(plan="medium")])
def test_estimator_checks(estimator, check, monkeypatch):
    monkeypatch.setattr("qgb.adaptive.training._MIN_STEPS", 40)
    monkeypatch.setattr("qgb.adaptive.training._MAX_ROW_VISITS", 1)
    check(estimator)


def test_config_lists_every_default():
    config = yaml.safe_load((Path(__file__).parents[2] / "configs/model/adaptive.yaml").read_text())
    assert config.pop("name") == "adaptive" and config.pop("_target_") == "qgb.AdaptiveQGBClassifier"
    assert config | {"random_state": None} == DEFAULTS


def test_weights_are_powers_of_the_fidelity(model, clusters):
    queries = np.vstack([clusters[1][:50], clusters[1][:5] * 1e6])
    why = model.explain(queries)
    similarity = fidelity(model.encode(queries)[why.row], model.balls_.centers[why.ball])
    logs = model.log_priors_[why.ball] + model.powers_[why.ball] * np.log(similarity)
    expected = special.softmax(logs.reshape(len(queries), -1), axis=1)
    np.testing.assert_allclose(why.weight, expected.ravel(), atol=1e-8)


def test_explanation_adds_up_to_the_prediction(model, clusters):
    queries = clusters[1]
    totals = model.explain(queries).pivot_table("weight", "row", "label", "sum", fill_value=0).to_numpy()
    np.testing.assert_array_equal(totals.argmax(axis=1), model.predict(queries))
    np.testing.assert_allclose(model.calibration_(totals), model.predict_proba(queries), atol=1e-12)


def test_balls_describe_their_nearest_rows(model, clusters):
    X, _, y, _ = clusters
    balls = model.balls_
    distances = np.linalg.norm(model.encode(X)[:, None] - balls.centers, axis=2)
    owners = distances.argmin(axis=1)
    assert balls.centers.shape == (model.n_prototypes_, model.n_qubits_) and len(balls) <= len(X) // 10
    for ball in range(len(balls)):
        assert balls.sizes[ball] == np.sum(owners == ball)
        assert balls.purities[ball] == pytest.approx(np.mean(y[owners == ball] == balls.labels[ball]))
        assert balls.radii[ball] == pytest.approx(distances[owners == ball, ball].mean())


@given(st.integers(1, 40), st.integers(1, 9), st.integers(0, 99))
def test_search_agrees_with_a_sort(n_balls, n_axes, seed):
    rng = np.random.default_rng(seed)
    # Small whole numbers make the costs exact, and ties common.
    points, centers = rng.integers(-3, 4, (20, n_axes)), rng.integers(-3, 4, (n_balls, n_axes))
    sharpness, log_priors = rng.integers(1, 3, (2, n_balls))
    costs = sharpness * ((points[:, None] - centers) ** 2).sum(axis=2) - log_priors
    expected = np.argsort(costs, axis=1, kind="stable")[:, :5]
    stale = strongest_balls(-points, centers, sharpness, log_priors, 5)
    for guess in (None, stale):
        found = strongest_balls(points, centers, sharpness, log_priors, 5, guess)
        np.testing.assert_array_equal(found, expected)


def test_gradient_agrees_with_finite_differences():
    rng = np.random.default_rng(0)
    X, codes, labels = rng.lognormal(size=(30, 3)), rng.integers(3, size=30, dtype=np.int32), np.arange(6) % 3
    rows = np.arange(30)
    knots, heights, located = fit_curves(X, rows, unskew=True)
    switches = training.Switches(**dict.fromkeys(training.Switches.__annotations__, True))
    task = training.PlanInputs(located, heights, codes, 3, 2, 6, switches)
    objective = training.BatchLoss(task, heights, labels.astype(np.int32))
    layout = PlanParameters(*map(np.empty, [3, (3, heights.shape[1] - 1), (3, 2), (6, 2), 6, 6]))
    flat = rng.normal(0, 0.4, sum(part.size for part in layout))

    def loss(flat):
        values = unflatten(flat, layout)
        rises = np.diff(heights) * np.exp(values.log_slopes + values.log_gains[:, None])
        columns = []
        for column, positions, rise in zip((X - knots.medians).T, knots.positions, rises, strict=True):
            curve = np.append(0, np.cumsum(rise))
            columns.append(np.interp(column, positions, curve) - np.interp(0, positions, curve))
        squared = (((np.column_stack(columns) @ values.axes)[:, None] - values.centers) ** 2).sum(axis=2)
        weights = special.softmax(values.log_priors - np.exp(values.log_sharpness) * squared, axis=1)
        return -np.log((weights * (labels == codes[:, None])).sum(axis=1) + objective.epsilon).sum()

    gradient = np.zeros(len(flat), np.float32)
    voters = np.tile(np.arange(6, dtype=np.uint32), (30, 1))
    no_noise = np.zeros((30, 2), np.float32), np.zeros((30, 6), np.float32)
    values = unflatten(flat.astype(np.float32), layout)
    objective.add_gradient(values, unflatten(gradient, layout), rows, voters, *no_noise)
    expected = [(loss(flat + step) - loss(flat - step)) / 2e-5 for step in 1e-5 * np.eye(len(flat))]
    np.testing.assert_allclose(gradient, expected, atol=2e-3)


def test_calibration_recovers_a_known_distortion():
    rng = np.random.default_rng(0)
    truth = rng.dirichlet([0.5] * 3, 20_000)
    codes = rng.multinomial(1, truth).argmax(axis=1)
    overconfident = truth**2 / (truth**2).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(Calibration.fit(overconfident, codes)(overconfident), truth, atol=0.02)


def test_beats_knn_and_the_paper_on_bent_boundaries(model, clusters):
    X, X_test, y, y_test = clusters
    knn, paper = scaled_knn(X, y), QGBWkNNClassifier(random_state=0).fit(X, y)
    assert model.score(X_test, y_test) > max(knn.score(X_test, y_test), paper.score(X_test, y_test)) + 0.03
    assert log_loss(y_test, model.predict_proba(X_test)) < 0.7 * log_loss(y_test, knn.predict_proba(X_test))


def test_withstands_flipped_labels(model, clusters):
    X, X_test, y, y_test = clusters
    rng = np.random.default_rng(0)
    flipped = np.where(rng.random(len(y)) < 0.2, (y + rng.integers(1, 3, len(y))) % 3, y)
    assert fit(X, flipped).score(X_test, y_test) > scaled_knn(X, flipped).score(X_test, y_test) + 0.08


def test_skewed_columns_cost_little(model, clusters):
    X, X_test, y, y_test = clusters
    assert fit(np.exp(X), y).score(np.exp(X_test), y_test) > model.score(X_test, y_test) - 0.07


def test_unskewing_pays_on_log_normal_columns():
    X, y = datasets.make_classification(2000, n_informative=10, n_classes=4, random_state=0)
    X_train, X_test, y_train, y_test = halves(np.exp(X), y)
    bent, straight = (fit(X_train, y_train, unskew=on).score(X_test, y_test) for on in (True, False))
    assert bent > straight + 0.1


def test_ranks_a_rare_class_that_it_seldom_predicts():
    rng = np.random.default_rng(0)
    y = (rng.random(3000) < 0.05).astype(int)
    X, X_test, y, y_test = halves(rng.normal(size=(3000, 3)) + np.outer(y, [1.2, 0, 0]), y)
    chances = fit(X, y).predict_proba(X_test)[:, 1]
    assert roc_auc_score(y_test, chances) > roc_auc_score(y_test, X_test[:, 0]) - 0.05
    assert chances.mean() == pytest.approx(y.mean(), abs=0.02)


def test_keeps_one_ball_a_class_where_that_does():
    X, y = datasets.make_blobs(600, 5, centers=3, random_state=0)
    model = fit(X, y)
    assert (model.plan_, model.n_prototypes_, model.n_qubits_) == ("linear", 3, 2)


@pytest.mark.parametrize(
    ("max_balls", "n_rows", "n_classes", "budget"),
    [(None, 50, 2, 16), (None, 900, 2, 90), (None, 900, 50, 200), (None, 10**6, 2, 2000), (0.01, 100, 5, 5)],
)
def test_budget(max_balls, n_rows, n_classes, budget):
    assert ball_budget(max_balls, n_rows, n_classes) == budget


@pytest.mark.parametrize(("max_balls", "most"), [(7, 7), (0.05, 40)])
def test_budgets_bind(clusters, max_balls, most):
    model = fit(clusters[0], clusters[2], max_balls=max_balls, max_qubits=3, plan="fine")
    assert most / 2 < model.n_prototypes_ <= most and model.encode(clusters[1]).shape[1] == 3


def test_fewer_balls_than_classes_warns():
    X, y = datasets.make_blobs([30, 10, 20], random_state=0)
    with pytest.warns(UserWarning, match="fewer than the 3 classes"):
        model = fit(X, y, max_balls=2, plan="coarse")
    assert set(model.predict(X)) == {0, 2}


@pytest.mark.parametrize("setting", [{"max_balls": 0}, {"max_balls": 1.5}, {"max_qubits": 0}, {"plan": "x"}])
def test_bad_settings_are_named(clusters, setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        fit(clusters[0], clusters[2], **setting)


def test_every_switch_changes_the_model(clusters):
    X, y = np.exp(clusters[0][:150]), clusters[2][:150]
    whole = fit(X, y, plan="smooth").predict_proba(X)
    for switch in SWITCHES:
        ablated = fit(X, y, plan="smooth", **{switch: False})
        assert_sound(ablated, X)
        assert not np.allclose(ablated.predict_proba(X), whole), switch


def test_one_seed_gives_one_result(model, clusters):
    X, X_test, y, _ = clusters
    for twin in (fit(X, y), pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(twin.predict_proba(X_test), model.predict_proba(X_test))


def test_units_and_offsets_do_not_matter():
    X, y = datasets.load_wine(return_X_y=True)
    wild = (X + 1e6) * np.logspace(-150, 150, X.shape[1])
    plain = fit(X, y, plan="coarse").predict_proba(X)
    np.testing.assert_allclose(fit(wild, y, plan="coarse").predict_proba(wild), plain, atol=0.02)


def test_sparse_and_dense_agree():
    X, y = datasets.load_digits(n_class=3, return_X_y=True)
    from_sparse = fit(sparse.csr_matrix(X), y, plan="linear").predict_proba(sparse.csc_array(X))
    np.testing.assert_allclose(from_sparse, fit(X, y, plan="linear").predict_proba(X))


def peak_bytes(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_wide_sparse_rows_stay_sparse():
    rng = np.random.default_rng(0)
    y = np.arange(2000) % 2
    words = np.column_stack([5 * y + rng.integers(5, size=2000), rng.integers(10, 50_000, (2000, 4))])
    X = sparse.csr_array(
        (np.ones(words.size), words.ravel(), np.arange(0, words.size + 1, 5)), (2000, 50_000)
    )
    accuracy, peak = peak_bytes(lambda: fit(X[:1500], y[:1500], plan="linear").score(X[1500:], y[1500:]))
    assert accuracy > 0.99 and peak < 1500 * 50_000 * 8 / 10


def test_memory_map_is_sampled_not_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(classifier, "_SAMPLE_ROWS", (2000, 2000))
    X, y = datasets.make_blobs(300_000, 20, centers=2, random_state=0)
    X[7], y[7] = 50, 2
    np.save(tmp_path / "rows.npy", X.astype(np.float32))
    mapped = np.load(tmp_path / "rows.npy", mmap_mode="r")
    model, peak = peak_bytes(lambda: fit(mapped, y, plan="linear"))
    assert peak < mapped.nbytes * 0.6 and model.balls_.sizes.sum() == len(y)
    np.testing.assert_array_equal(model.predict(mapped[:100]), y[:100])


@pytest.mark.parametrize(("n_rows", "n_columns"), [(200, 20), (40, 500)])
def test_a_separating_column_is_used(n_rows, n_columns):
    X, y = np.random.default_rng(0).normal(size=(2 * n_rows, n_columns)), np.arange(2 * n_rows) % 2
    X[:, 3] = 1e-9 * y
    assert fit(X[:n_rows], y[:n_rows]).score(X[n_rows:], y[n_rows:]) == 1


def test_equal_class_means():
    X, X_test, y, y_test = halves(*datasets.make_circles(400, noise=0.05, factor=0.5, random_state=0))
    assert fit(X, y).score(X_test, y_test) > 0.97


@pytest.mark.parametrize("rows_per_class", [1, 3])
@pytest.mark.filterwarnings("ignore:The number of unique classes")
def test_hundreds_of_tiny_classes(rows_per_class):
    rng = np.random.default_rng(0)
    means, y = rng.normal(size=(200, 10)), np.repeat(np.arange(200), rows_per_class)
    model = fit(means[y] + rng.normal(0, 0.05, (len(y), 10)), y)
    assert model.score(means, np.arange(200)) > 0.99


DEGENERACIES = {
    "constant": lambda X, y: np.column_stack([X, np.full(len(X), 1e12)]),
    "duplicated": lambda X, y: np.hstack([X, X]),
    "collinear": lambda X, y: np.column_stack([X, X.sum(axis=1)]),
    "no spread": lambda X, y: X[y],
    "collinear means": lambda X, y: np.outer(y, X[0]),
    "equal means": lambda X, y: X - np.array([X[y == label].mean(axis=0) for label in y]) + np.eye(*X.shape),
    "repeated rows": lambda X, y: X[np.arange(len(X)) % 2],
    "outlier": lambda X, y: np.vstack([X[:1] * 1e200, X[1:]]),
    "tiny": lambda X, y: X * 1e-300,
}


@given(
    sizes=st.lists(st.integers(1, 8), min_size=2, max_size=4),
    n_columns=st.sampled_from([1, 2, 5, 40]),
    degeneracy=st.sampled_from(list(DEGENERACIES)),
    plan=st.sampled_from(["linear", "smooth", "fine"]),
    seed=st.integers(0, 99),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_degenerate_rows_get_a_sound_answer(sizes, n_columns, degeneracy, plan, seed):
    y = np.repeat(np.arange(len(sizes)), sizes)
    X = DEGENERACIES[degeneracy](np.random.default_rng(seed).normal(size=(len(y), n_columns)), y)
    model = fit(X, y, plan=plan)
    queries = np.vstack([X, np.full_like(X[:1], 1e300), np.full_like(X[:1], -1e300)])
    assert_sound(model, queries)
    angles = model.encode(queries)
    assert angles.min() >= 0 and angles.max() <= np.pi
    if degeneracy in ("no spread", "collinear means"):
        assert model.score(X, y) == 1


def test_far_queries_do_not_wrap_round():
    X = np.linspace(-1, 1, 60)[:, None]
    model = fit(X, X[:, 0] > 0, plan="linear")
    far = np.geomspace(1, 1e100, 200)[:, None]
    assert model.predict(far).all() and not model.predict(-far).any()


@pytest.mark.parametrize(("value", "cause"), [(np.nan, "NaN"), (np.inf, "infinity")])
@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_non_finite_cells_are_named(model, clusters, value, cause, container):
    X = clusters[0].copy()
    X[5, 2] = value
    with pytest.raises(ValueError, match=cause):
        fit(container(X), clusters[2])
    with pytest.raises(ValueError, match=cause):
        model.predict(container(X))


def test_hopeless_input_is_named(model, clusters):
    X, _, y, _ = clusters
    with pytest.raises(ValueError, match="one class"):
        fit(X, np.zeros_like(y))
    with pytest.raises(ValueError, match="constant"):
        fit(np.ones_like(X), y)
    with pytest.raises(ValueError, match="expecting 12 features"):
        model.predict(X[:, 1:])
