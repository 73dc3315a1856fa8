"""The ball family against its authors' programs, and the boosted peers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.datasets import load_breast_cancer, load_wine, make_classification
from sklearn.model_selection import train_test_split
from sklearn.utils.estimator_checks import parametrize_with_checks

from baselines import (
    KDivisionGBkNNClassifier,
    KMeansGBkNNClassifier,
    ScOrGBCClassifier,
    StoppedCatBoostClassifier,
    StoppedLightGBMClassifier,
)

FAMILY = [KMeansGBkNNClassifier, KDivisionGBkNNClassifier, ScOrGBCClassifier]
BOOSTERS = [StoppedCatBoostClassifier, StoppedLightGBMClassifier]


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    """On tables so small, a booster's threads would only wait for one another."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.mark.parametrize(
    ("load", "seed", "n_balls", "gbknn_right", "radii", "scorgbc_right"),
    [
        (load_breast_cancer, 42, 19, 106, 11.914, 110),
        (load_breast_cancer, 43, 41, 107, 13.794, 102),
        (load_breast_cancer, 44, 34, 112, 11.230, 111),
        (load_wine, 42, 15, 36, 5.725, 35),
        (load_wine, 43, 15, 33, 6.232, 32),
        (load_wine, 44, 16, 35, 6.490, 33),
    ],
)
def test_the_authors_counts(load, seed, n_balls, gbknn_right, radii, scorgbc_right):
    X, y = load(return_X_y=True)
    X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.2, stratify=y, random_state=seed)
    first = KMeansGBkNNClassifier(random_state=5).fit(X_train, y_train)
    assert (first.n_prototypes_, (first.predict(X_test) == y_test).sum()) == (n_balls, gbknn_right)
    latest = ScOrGBCClassifier(2, 3, random_state=42).fit(X_train, y_train)
    assert (latest.predict(X_test) == y_test).sum() == scorgbc_right
    # Rounding decides whether a ball's farthest member lies within its radius.
    assert latest.radii_.sum() == pytest.approx(radii, rel=0.03)


def test_k_division_finds_two_far_groups_whatever_its_first_seed():
    X, y = np.array([[0.0], [1], [2], [100], [101], [105]]), list("aaabbb")
    for seed in range(6):
        model = KDivisionGBkNNClassifier(scale=False, random_state=seed).fit(X, y)
        assert sorted(zip(model.centers_[:, 0], model.radii_, strict=True)) == [(1, 2 / 3), (102, 2)]


@given(
    st.sampled_from(FAMILY),
    st.lists(st.tuples(*[st.integers(0, 2)] * 3), min_size=2, max_size=40),
    st.integers(0, 9),
)
def test_balls_cover_repeated_rows_of_any_labels_and_the_nearest_surface_wins(kind, rows, seed):
    X, y = np.array(rows, float)[:, :2], np.array(rows)[:, 2]
    model = kind(scale=False, random_state=seed).fit(X, y)
    assert model.sizes_.sum() == len(X) and (model.radii_ >= 0).all()
    queries = np.random.default_rng(seed).normal(1, 1, (20, 2))
    best = (cdist(queries, model.centers_) - model.radii_).argmin(axis=1)
    assert model.predict(queries).tolist() == model.classes_[model.labels_[best]].tolist()


@pytest.mark.parametrize(("kind", "label"), list(zip(FAMILY, "cca", strict=True)))
def test_a_tied_label_goes_as_each_method_says(kind, label):
    assert kind(random_state=0).fit([[1.0]] * 4, list("acca")).predict([[1.0]]) == [label]


@parametrize_with_checks([StoppedLightGBMClassifier(max_rounds=30, random_state=0)])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("kind", BOOSTERS)
def test_a_booster_takes_text_and_gaps_and_stops_sooner_on_wrong_labels(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = make_classification(500, 4, flip_y=0, class_sep=2, random_state=0)
    table = pd.DataFrame({"a:b": X[:, 0], "site": np.where(y, "north", None)}).mask(np.abs(X[:, 2:]) < 0.1)
    clean = kind(max_rounds=80, random_state=0).fit(table, y)
    assert clean.score(table, y) > 0.95 and clean.predict(table.assign(site="new")).shape == (500,)
    noisy = kind(max_rounds=80, random_state=0).fit(table, np.random.default_rng(0).permutation(y))
    assert noisy.best_params_["rounds"] < clean.best_params_["rounds"] / 2 and not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", BOOSTERS)
@pytest.mark.parametrize(
    "column",
    [pd.date_range("2020", periods=200, tz="Europe/Prague"), pd.to_timedelta(np.arange(200), "h")],
    ids=["zoned dates", "durations"],
)
def test_a_booster_reads_times_as_numbers(kind, column):
    table, is_late = pd.DataFrame({"when": column}), np.arange(200) >= 100
    table.loc[0, "when"] = pd.NaT
    # No test value was seen in training, so as categories they would tell nothing.
    assert (
        kind(max_rounds=30, random_state=0).fit(table[::2], is_late[::2]).score(table[1::2], is_late[1::2])
        > 0.95
    )


@pytest.mark.parametrize("kind", BOOSTERS)
@pytest.mark.parametrize("n_odd_rows", [0, 1])
def test_with_constant_columns_a_booster_gives_the_classes_shares(kind, n_odd_rows):
    table, y = pd.DataFrame({"number": np.ones(40), "text": "same", "blank": np.nan}), np.arange(40) % 4 == 0
    for odd_row in range(10 if n_odd_rows else 1):  # In some turn it is held out.
        rows = table.assign(number=1.0 + n_odd_rows * (table.index == odd_row))
        probabilities = kind(max_rounds=5, random_state=0).fit(rows, y).predict_proba(table[:1])
        np.testing.assert_allclose(probabilities, [[0.75, 0.25]], atol=0.25 if n_odd_rows else 1e-9)
