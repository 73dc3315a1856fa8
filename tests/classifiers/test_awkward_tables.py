"""What ordinary tables hold, and could fool our two classifiers: copies, groups, rare classes, few rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import expit
from sklearn import config_context
from sklearn.metrics import balanced_accuracy_score, log_loss
from sklearn.model_selection import GroupKFold, cross_validate

import qgb
from qgb import AdaptiveQGBClassifier, EnsembleQGBClassifier
from qgb._core.copies import first_copies
from qgb._training.folds import stratified_folds

BOTH = pytest.mark.parametrize("kind", [EnsembleQGBClassifier, AdaptiveQGBClassifier])


def logistic(n_rows, seed, n_columns=10, slope=1.0, offset=0.0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_columns))
    return X, (rng.random(n_rows) < expit(slope * X[:, 0] + X[:, 1] + offset)).astype(int)


def scores(model, X, y):
    return np.array([model.score(X, y), log_loss(y, model.predict_proba(X))])


@BOTH
def test_repeated_rows_cost_next_to_nothing(kind):
    (X, y), test, rng = logistic(300, 0), logistic(3000, 1), np.random.default_rng(0)
    once = scores(kind(random_state=0).fit(X, y), *test)
    oversampled = np.r_[:300, rng.choice(np.flatnonzero(y), 60)]
    for rows in (np.tile(np.arange(300), 4), rng.integers(300, size=600), oversampled):
        accuracy, loss = scores(kind(random_state=0).fit(X[rows], y[rows]), *test) - once
        assert accuracy > -0.03 and loss < 0.1


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_copies_are_found_in_any_form(form):
    X = np.random.default_rng(0).normal(size=(50, 6)).clip(-0.5) + 0.5
    X[3, 0] = np.nan
    assert first_copies(form(np.vstack([X, X[[3, 7]]]))).tolist() == [*range(50), 3, 7]


def test_a_running_number_hides_no_copy():
    X = np.tile(logistic(50, 0)[0], (2, 1))
    assert first_copies(np.column_stack([np.arange(100), X])).tolist() == [*range(50)] * 2


def test_rows_that_are_equal_by_chance_are_no_copies():
    X = np.random.default_rng(0).integers(2, size=(1000, 7))
    y = X[:, :3].sum(axis=1) % 2
    assert (first_copies(X) == np.arange(1000)).all()
    assert EnsembleQGBClassifier(random_state=0).fit(X, y).score(X, y) == 1


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 12)), min_size=2, max_size=60), st.integers(2, 6))
def test_a_group_lies_in_one_fold_and_no_fold_takes_a_classs_only_group(rows, n_folds):
    codes, groups = np.array(rows).T
    folds = stratified_folds(codes, groups, n_folds, np.random.default_rng(0))
    assert (pd.Series(folds).groupby(groups).nunique() == 1).all()
    assert (folds[pd.Series(groups).groupby(codes).transform("nunique") == 1] == -1).all()


def near_copies(seed):
    """Eight rows for each of 60 patients, whose classes are coin flips."""
    rng, patients = np.random.default_rng(seed), np.repeat(np.arange(60), 8)
    X = rng.normal(size=(60, 6))[patients] + 0.1 * rng.normal(size=(480, 6))
    return X, rng.integers(2, size=60)[patients], np.char.add("P", patients.astype(str))


@BOTH
def test_groups_keep_near_copies_from_making_it_sure(kind):
    (X, y, patients), test = near_copies(0), near_copies(1)[:2]
    grouped, fooled = (
        scores(kind(random_state=0).fit(X, y, groups=each), *test)[1] for each in (patients, None)
    )
    assert grouped < 1.0 < fooled


def test_groups_arrive_by_metadata_routing():
    X, y, patients = near_copies(0)
    model = EnsembleQGBClassifier(random_state=0)
    with config_context(enable_metadata_routing=True):
        found = cross_validate(
            model,
            X,
            y,
            cv=GroupKFold(2),
            params={"groups": patients},
            return_estimator=True,
            return_indices=True,
        )
    rows = found["indices"]["train"][0]
    direct = model.fit(X[rows], y[rows], groups=patients[rows])
    assert (found["estimator"][0].predict_proba(X) == direct.predict_proba(X)).all()


def test_unusable_groups_are_named():
    X, y = logistic(60, 0)
    with pytest.raises(ValueError, match="60 rows need one each"):
        EnsembleQGBClassifier().fit(X, y, groups=[1, 2])
    with pytest.warns(UserWarning, match="groups were ignored"):
        EnsembleQGBClassifier().fit(X, y, groups=y)


def test_balanced_weights_find_a_rare_class():
    test, recalls = logistic(30_000, 9, 8, 1.2, -5.7), []
    for seed in range(4):
        model = EnsembleQGBClassifier(class_weight="balanced", random_state=seed)
        recalls.append(
            balanced_accuracy_score(test[1], model.fit(*logistic(3000, seed, 8, 1.2, -5.7)).predict(test[0]))
        )
    assert np.mean(recalls) >= 0.72


def test_a_class_of_weight_zero_has_no_probability_even_once_saved(tmp_path):
    X, y = logistic(200, 0)[0], np.arange(200) % 3
    model = EnsembleQGBClassifier(random_state=0).fit(X, y, sample_weight=y != 1)
    qgb.save(model, tmp_path / "model.qgb")
    assert not model.predict_proba(X)[:, 1].any()
    assert (qgb.load(tmp_path / "model.qgb").predict_proba(X) == model.predict_proba(X)).all()


def test_rarity_alone_puts_no_label_in_doubt():
    X, y = logistic(2000, 0)[0], np.arange(2000) % 50 == 0
    assert (EnsembleQGBClassifier(random_state=0).fit(X, y).suspect_labels().confidence > 0.75).sum() < 10


def test_a_few_telling_columns_are_found_among_thousands():
    X, y = np.random.default_rng(0).normal(size=(500, 2000)), np.arange(500) % 2
    X[y == 1, :20] += 1.5
    assert EnsembleQGBClassifier(random_state=0).fit(X[:100], y[:100]).score(X[100:], y[100:]) >= 0.97


@BOTH
def test_thirty_rows_make_it_cautious(kind):
    X, y = logistic(2000, 9)
    for seed in range(4):
        model = kind(random_state=seed).fit(*logistic(30, seed))
        assert model.predict_proba(X).max(axis=1).mean() < model.score(X, y) + 0.15


def test_numbers_held_as_text_are_numbers_or_are_named():
    X, y = logistic(300, 0, 2, slope=5)
    table = pd.DataFrame({"dose": X[:, 0].round(3).astype(str)})
    assert EnsembleQGBClassifier(random_state=0).fit(table[:200], y[:200]).score(table[200:], y[200:]) > 0.8
    whole = (X[:, 0] * 100).round().astype(int).astype(str)
    for doses in (table.dose.str.replace(".", ","), whole):
        with pytest.raises(ValueError, match=r"'dose' holds numbers as text.*categorical dtype"):
            EnsembleQGBClassifier().fit(table.assign(dose=doses), y)
    with pytest.raises(ValueError, match="'dose' holds dates as text"):
        EnsembleQGBClassifier().fit(table.assign(dose=pd.date_range("2020", periods=300).astype(str)), y)
    postcodes = table.assign(dose=pd.Categorical(whole))
    assert EnsembleQGBClassifier(1).fit(postcodes, y).columns_.kinds == ["category"]


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_a_column_that_was_empty_is_ignored_whatever_it_holds_later(form):
    X, y = logistic(100, 0, 3)
    X[:, 2], later = np.nan, X.astype(object)
    later[:, 2] = "a note"
    model = EnsembleQGBClassifier(random_state=0).fit(form(X), y)
    assert (model.predict_proba(form(later)) == model.predict_proba(form(X))).all()
