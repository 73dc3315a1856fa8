"""The ensemble's answers, each against a known truth."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special
from sklearn import datasets
from sklearn.ensemble import AdaBoostClassifier
from sklearn.metrics import log_loss
from sklearn.model_selection import cross_val_predict
from sklearn.utils.estimator_checks import parametrize_with_checks

from qgb import EnsembleQGBClassifier
from qgb.ensemble import classifier, early_stopping
from qgb.fidelity import fidelity

WEIGHTS_ARE_NOT_REPEATS = "a weight is a row's chance to be drawn, and repeated rows fall into several folds"


def fit(X, y, sample_weight=None, **settings):
    return EnsembleQGBClassifier(**{"random_state": 0} | settings).fit(X, y, sample_weight)


def logistic(n_rows, seed, n_idle=3):
    """Rows, labels, and each row's true probability of class 1."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, 2 + n_idle))
    truth = special.expit(2 * X[:, 0] + X[:, 1])
    return X, (rng.random(n_rows) < truth).astype(int), truth


def flipped(y, share, seed=0):
    rng, n_classes = np.random.default_rng(seed), y.max() + 1
    is_wrong = rng.permutation(len(y)) < share * len(y)
    return np.where(is_wrong, (y + rng.integers(1, n_classes, len(y))) % n_classes, y), is_wrong


@pytest.fixture(scope="module")
def wine():
    X, y = datasets.load_wine(return_X_y=True, as_frame=True)
    X = X.rename(columns={"ash": "size"}).set_axis(X.index + 1000)
    return X, np.array(["a", "b", "c"])[y]


@pytest.fixture(scope="module")
def model(wine):
    return fit(*wine)


@parametrize_with_checks(
    [EnsembleQGBClassifier(n_members=2)],
    expected_failed_checks=lambda _: {
        f"check_sample_weight_equivalence_on_{kind}_data": WEIGHTS_ARE_NOT_REPEATS
        for kind in ("dense", "sparse")
    },
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_probabilities_are_near_the_true_ones():
    X, y, truth = logistic(8000, 0)
    found = fit(X[:4000], y[:4000]).predict_proba(X[4000:])[:, 1]
    assert np.abs(found - truth[4000:]).mean() < 0.035
    for low in np.arange(0, 1, 0.2):
        in_bin = (low <= found) & (found < low + 0.2)
        assert found[in_bin].mean() == pytest.approx(truth[4000:][in_bin].mean(), abs=0.04)


def test_wrong_labels_are_counted_and_left_out_of_the_probabilities():
    X, y = datasets.make_blobs(2000, centers=[[0, 0], [9, 0], [0, 9]], random_state=0)
    noisy = fit(X, flipped(y, 0.2)[0])
    assert noisy.label_noise_ == pytest.approx(0.2, abs=0.04) and fit(X[:500], y[:500]).label_noise_ < 0.01
    assert noisy.predict_proba(X)[np.arange(len(y)), y].mean() > 0.93


def test_the_second_training_pays_under_heavy_noise(monkeypatch):
    X, y = datasets.load_digits(return_X_y=True)
    given = flipped(y[:900], 0.4)[0]
    twice = fit(X[:900], given)
    monkeypatch.setattr(early_stopping, "_NOISE_RATE_FOR_SECOND_RUN", 1.0)
    once = fit(X[:900], given)
    losses = [log_loss(y[900:], model.predict_proba(X[900:])) for model in (twice, once)]
    assert losses[0] < 0.9 * losses[1]


@pytest.mark.parametrize(
    ("weights", "cause"),
    [([1, 2], "178 rows need one each"), ([-1] * 178, "Negative"), ([np.nan] * 178, "NaN")],
)
def test_bad_weights_are_named(wine, weights, cause):
    with pytest.raises(ValueError, match=cause):
        fit(*wine, weights)


def test_idle_columns_fade():
    X, y = datasets.make_moons(2000, noise=0.15, random_state=0)
    X = np.column_stack([X, np.random.default_rng(0).normal(size=(2000, 20))])
    moons = fit(X[:1000], y[:1000])
    assert moons.score(X[1000:], y[1000:]) >= 0.98 and moons.feature_importances_[:2].sum() > 0.95


def test_importances_follow_the_squared_effects():
    importances = fit(*logistic(4000, 1)[:2]).feature_importances_
    assert_allclose(importances, [0.8, 0.2, 0, 0, 0], atol=0.07)
    assert importances.sum() == pytest.approx(1)


def test_suspect_labels_are_the_flipped_ones_more_often_than_lightgbms():
    lightgbm = pytest.importorskip("lightgbm")
    X, y = datasets.load_digits(return_X_y=True)
    given, is_wrong = flipped(y, 0.1)
    suspects = fit(X, given).suspect_labels()
    assert list(suspects) == ["row", "given", "suggested", "confidence"] and sorted(suspects.row) == list(
        range(len(y))
    )
    assert suspects.confidence.is_monotonic_decreasing and (suspects.given == given[suspects.row]).all()
    top = suspects[: len(y) // 10]
    assert is_wrong[top.row].mean() > 0.93 and (top.suggested == y[top.row]).mean() > 0.9
    peer = lightgbm.LGBMClassifier(n_estimators=15, verbose=-1, n_jobs=1)
    theirs = cross_val_predict(peer, X, given, cv=3, method="predict_proba")[np.arange(len(y)), given]
    assert is_wrong[top.row].mean() > is_wrong[np.argsort(theirs)[: len(top)]].mean()


def test_suspects_are_judged_by_members_that_did_not_see_them():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(300, 60)), rng.integers(2, size=300)
    noise = fit(X, y)
    assert noise.score(X, y) > 0.65, "the members remember their own rows"
    assert (noise.suspect_labels().confidence > 0.5).mean() == pytest.approx(0.5, abs=0.1)


def test_novelty_is_uniform_on_fresh_rows_and_one_on_wild_ones(wine, model):
    X, y, _ = logistic(3000, 2)
    fitted = fit(X[:1000], y[:1000])
    assert_allclose(np.quantile(fitted.novelty(X[1000:]), [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.08)
    assert fitted.novelty([[0, 0, 0, 0, 50]]) > 0.99, "even in a column that the vote ignores"
    assert (model.novelty(wine[0][::20] * 1000) > 0.99).all()


def test_weights_follow_the_fidelity_and_add_up_to_the_prediction(wine, model):
    X, n_balls = wine[0][::30], len(model.balls_) // 5
    angles, votes = model.encode(X).reshape(len(X), 5, 1, 32), []
    assert np.abs(angles - np.pi / 2).max() <= 0.0501
    distances = np.sqrt(-np.log(fidelity(angles, model.balls_.centers.reshape(5, n_balls, 32))))
    expected = special.softmax(
        model.log_priors_.reshape(5, -1) - model.powers_.reshape(5, -1) * distances, axis=2
    )
    weights = model.explain(X, None).pivot(index="row", columns="ball", values="weight").to_numpy()
    assert_allclose(5 * weights, expected.reshape(len(X), -1), atol=2e-4)
    votes = np.einsum("rmb,mbk->rmk", expected, model.ball_shares_.reshape(5, n_balls, 3))
    assert_allclose(model.predict_proba(X), model.calibration_(np.exp(np.log(votes).mean(axis=1))), atol=2e-4)


def test_each_ball_comes_with_a_training_row_in_its_own_columns(wine, model):
    X, y = wine
    voters = model.explain(X[:3])
    assert list(voters.row) == [0] * 16 + [1] * 16 + [2] * 16 and voters.weight[:16].is_monotonic_decreasing
    assert list(voters)[8:] == [name.replace("size", "typical_size") for name in X]
    assert_array_equal(voters.iloc[:, 8:], X.iloc[voters.typical_row])
    assert_array_equal(voters.label, y[voters.typical_row])
    assert model.balls_.sizes.sum() == pytest.approx(5 * len(X), rel=0.05)


def test_threads_batches_and_pickling_change_nothing(wine, model, monkeypatch):
    X, y = wine
    expected = model.predict_proba(X)
    monkeypatch.setattr(classifier, "_ROWS_PER_CHUNK", 50)
    for other in (fit(X, y, n_jobs=2), fit(X, y, n_jobs=7), pickle.loads(pickle.dumps(model))):
        assert_array_equal(other.predict_proba(X), expected)
        assert other.suspect_labels().equals(model.suspect_labels())
    assert_array_equal(model.predict_proba(X[7:8]), expected[7:8])
    assert not np.array_equal(fit(X, y, random_state=1).predict_proba(X), expected)


def test_weights_shift_the_odds_as_bayes_says():
    X, y, truth = logistic(3000, 3, n_idle=0)
    expected = 4 * truth / (4 * truth + 1 - truth)
    by_class = fit(X, y, class_weight={1: 4})
    assert np.abs(by_class.predict_proba(X)[:, 1] - expected).mean() < 0.04
    assert_allclose(fit(X, y, np.where(y, 40.0, 10)).predict_proba(X), by_class.predict_proba(X), atol=0.02)


def test_balanced_weights_move_the_boundary_to_midway():
    y = (np.arange(4000) % 20 == 0).astype(int)
    X = np.random.default_rng(0).normal(2 * y)[:, None]
    assert list(fit(X, y).predict([[1.4], [3.2]])) == [0, 1]
    assert list(fit(X, y, class_weight="balanced").predict([[0.5], [1.4]])) == [0, 1]


def test_rows_of_weight_zero_teach_nothing(wine, model):
    X, y = wine
    padded = fit(pd.concat([X, X * 3]), [*y, *y[::-1]], np.repeat([1, 0], len(y)))
    assert_array_equal(padded.predict_proba(X), model.predict_proba(X))


def test_adaboost_takes_it():
    X, y, truth = logistic(400, 4)
    boosted = AdaBoostClassifier(EnsembleQGBClassifier(2), n_estimators=3, random_state=0).fit(X, y)
    assert len(boosted.estimators_) > 1 and boosted.score(X, truth > 0.5) > 0.85


def test_sparse_and_dense_agree():
    rng = np.random.default_rng(0)
    X = rng.lognormal(size=(300, 40)) * (rng.random((300, 40)) < 0.2)
    X[:, 1], X[::9, 2], y = rng.normal(5, 1, 300), np.nan, X[:, 0] > 0
    dense, thin = fit(X, y), fit(sparse.csc_matrix(X), y)
    assert_array_equal(dense.predict_proba(X), thin.predict_proba(sparse.coo_array(X)))
    assert dense.score(X, y) > 0.97 and thin.explain(X[:2]).equals(dense.explain(X[:2]))


def test_a_large_table_is_sampled_not_copied_and_all_its_labels_are_judged(monkeypatch):
    monkeypatch.setattr("qgb.ensemble.weights._SAMPLE_ROWS", (500, 500))
    monkeypatch.setattr(classifier, "_ROWS_PER_CHUNK", 1000)
    X, y = datasets.make_blobs(60_000, 30, centers=2, random_state=0)
    fit(X[:50], y[:50])
    y[-1] = 1 - y[-1]
    tracemalloc.start()
    large = fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes and large.suspect_labels().row[0] == len(y) - 1


@pytest.mark.parametrize(("n_members", "judged"), [(1, 36), (3, 178), (7, 178)])
def test_any_number_of_members(wine, n_members, judged):
    fitted = fit(*wine, n_members=n_members)
    assert fitted.score(*wine) > 0.97 and len(fitted.suspect_labels()) == judged
    assert fitted.encode(wine[0]).shape == (178, 32 * n_members)


@pytest.mark.parametrize("sizes", [[1, 1], [1, 30], [2, 2, 1], [3] * 100])
def test_tiny_classes(sizes):
    y = np.repeat(np.arange(len(sizes)), sizes)
    X = np.random.default_rng(0).normal(size=(len(sizes), 8))[y] + np.linspace(0, 0.01, len(y))[:, None]
    fitted = fit(X, y)
    assert_allclose(fitted.predict_proba(X).sum(axis=1), 1)
    assert fitted.score(X, y) > 0.9 and set(fitted.suspect_labels().row) == set(
        np.flatnonzero(np.array(sizes)[y] > 1)
    )


def test_verbose_shows_a_bar(wine, model, capsys):
    capsys.readouterr()
    fit(*wine)
    assert capsys.readouterr().err == ""
    fit(*wine, verbose=True)
    assert "Training: 100%" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(10))
def test_repeated_measurements_count_as_their_groups(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((2200, 6))
    y = rng.random(len(X)) < special.expit(X[:, 0])
    groups = np.repeat(np.arange(200), 8)
    repeated = X[groups] + rng.normal(0, 0.02, (len(groups), 6))
    model = EnsembleQGBClassifier(random_state=seed).fit(repeated, y[groups], groups=groups)
    assert log_loss(y[200:], model.predict_proba(X[200:])) < 0.7
