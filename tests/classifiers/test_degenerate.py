import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from qgb import QGBWkNNClassifier

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

y = np.arange(90) % 3
NOISE = np.random.default_rng(0).normal(size=(90, 4))
X = NOISE + 12 * np.eye(3, 4)[y]
SEPARABLE = {
    "constant column": np.column_stack([X, np.full(90, 0.1)]),
    "duplicated columns": np.hstack([X, X]),
    "collinear columns": np.column_stack([X, X @ [1, 2, 3, 4]]),
    "one column separates perfectly": np.column_stack([NOISE, y]),
    "one tiny column separates perfectly": np.column_stack([1e6 * NOISE, 1e-9 * y]),
    "no spread within classes": np.eye(3)[y],
    "collinear means and no spread": np.outer(y, [1.0, 2, 3]),
    "collinear means": NOISE - np.array([NOISE[y == c].mean(axis=0) for c in range(3)])[y] + 30 * y[:, None],
    "one column": NOISE[:, :1] + 30 * y[:, None],
    "more columns than rows": np.hstack([X, np.random.default_rng(1).normal(size=(90, 200))]),
    "more columns than rows and no spread": np.eye(3, 200)[y],
    "booleans": np.eye(3, dtype=bool)[y],
    "huge": X * 1e300,
    "minute": X * 1e-300,
}


@pytest.fixture(params=["exact", "graph"])
def model(request):
    return QGBWkNNClassifier(search=request.param, random_state=0)


def sound_predictions(model, queries):
    probabilities, predicted = model.predict_proba(queries), model.predict(queries)
    assert (probabilities >= 0).all()
    assert_allclose(probabilities.sum(axis=1), 1)
    assert_array_equal(model.classes_[probabilities.argmax(axis=1)], predicted)
    return predicted


@pytest.mark.parametrize("name", SEPARABLE)
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_separable_table_is_learnt(model, name, container):
    rows = container(SEPARABLE[name])
    model.set_params(similarity_threshold=0.8).fit(rows, y)
    assert_array_equal(sound_predictions(model, rows), y)


def test_perfect_column_decides_new_rows(model):
    labels = y % 2
    model.fit(np.column_stack([NOISE, labels]), labels)
    assert_array_equal(model.predict(np.column_stack([5 * NOISE[::-1], labels])), labels)


def test_perfect_column_becomes_the_first_angle(model):
    model.fit(SEPARABLE["one column separates perfectly"], y)
    assert_allclose(model.encode(np.column_stack([5 * NOISE[::-1], y]))[:, 0], y * np.pi / 2, atol=1e-6)


@pytest.mark.parametrize("shape", [(30, 2), (30, 50)])
def test_constant_table_answers_with_the_largest_class(model, shape):
    model.fit(np.full(shape, 0.1), np.repeat([0, 1, 2], [8, 14, 8]))
    assert_array_equal(sound_predictions(model, np.eye(2, shape[1])), [1, 1])


def test_equal_class_means_give_equal_shares(model):
    xor = np.array([[0, 0], [1, 1], [0, 1], [1, 0]])
    model.fit(xor, [0, 0, 1, 1])
    assert_allclose(model.predict_proba(xor), 0.5)


def test_class_of_one_row_is_kept(model):
    rows, labels = np.vstack([X, [0, 0, 0, 40]]), np.append(y, 3)
    assert_array_equal(sound_predictions(model.fit(rows, labels), rows), labels)


def test_one_row_in_every_class(model):
    assert list(sound_predictions(model.fit(X[:2], ["a", "b"]), X[:2])) == ["a", "b"]


def test_hundreds_of_classes(model):
    rng, labels = np.random.default_rng(0), np.arange(1500) % 300
    rows = rng.normal(size=(300, 20))[labels] + rng.normal(0, 0.05, (1500, 20))
    model.fit(rows[:1200], labels[:1200])
    assert model.n_qubits_ == 20
    assert np.mean(sound_predictions(model, rows[1200:]) == labels[1200:]) > 0.99


def test_fewer_balls_than_k(model):
    model.set_params(n_neighbors=50).fit(X, y)
    assert len(model.explain(X[:1])) == len(model.balls_) < 50
    assert_array_equal(sound_predictions(model, X), y)


def test_query_at_a_centre(model):
    rows = SEPARABLE["no spread within classes"]
    heaviest = model.fit(rows, y).explain(rows[:1]).iloc[0]
    assert (heaviest.label, heaviest.weight) == (0, 2.2)
    assert heaviest.distance == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("distance", [2, 1e3, 1e12])
def test_far_query_takes_the_class_on_its_side(model, distance):
    model.fit([[-1.1], [-1], [1], [1.1]], [0, 0, 1, 1])
    assert_array_equal(sound_predictions(model, [[-distance], [distance]]), [0, 1])


@pytest.mark.parametrize(("dtype", "distance"), [(np.float64, 1e200), (np.float32, 1e37)])
def test_query_too_far_to_rank_the_balls_gets_equal_shares(model, dtype, distance):
    model.fit([[-1.1], [-1], [1], [1.1]], [0, 0, 1, 1])
    assert_allclose(model.predict_proba(np.array([[-distance], [distance]], dtype)), 0.5)


@pytest.mark.parametrize(("value", "message"), [(np.nan, "NaN"), (np.inf, "infinity"), (-np.inf, "infinity")])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("n_classes", [2, 9])
def test_nan_and_infinity_are_named_even_in_an_unused_column(value, message, container, n_classes):
    rows, labels = np.column_stack([X, X**2, np.zeros(90)]), np.arange(90) % n_classes
    model = QGBWkNNClassifier().fit(rows, labels)
    rows[50, -1] = value
    for method in (model.predict, model.predict_proba, model.explain, lambda bad: model.fit(bad, labels)):
        with pytest.raises(ValueError, match=message):
            method(container(rows))


@pytest.mark.parametrize(
    ("rows", "labels", "message"),
    [
        (X, np.zeros(90, int), "one class"),
        (X, NOISE[:, 0], "continuous"),
        (X, y[:-1], "inconsistent numbers"),
        (X, np.array(["a", None, "b"])[y], "missing labels"),
        (X, np.array(["a", 1, "b"], object)[y], "different types"),
        (X, np.array([0, np.nan, 1])[y], "NaN"),
        (X, pd.array(["a", None, "b"], "string")[y], "missing labels"),
        (pd.DataFrame({"a": pd.array([1, None, 2], "Int64")[y]}), y, "NaN"),
        (np.array([[1.0], [None], [2.0]])[y], y, "NaN"),
        (pd.DataFrame({"a": ["red"] * 90}), y, "string"),
        (X[:0], y[:0], "0 sample"),
        (X[:, :0], y, "0 feature"),
    ],
)
def test_unusable_training_data_is_named(rows, labels, message):
    with pytest.raises(ValueError, match=message):
        QGBWkNNClassifier().fit(rows, labels)


@pytest.mark.parametrize(("queries", "message"), [(X[:, :3], "expecting 4 features"), (X[0], "2D array")])
def test_wrong_width_is_named(model, queries, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y).predict(queries)


@st.composite
def tables(draw, elements):
    n_rows, n_columns = draw(st.integers(2, 20)), draw(st.integers(1, 8))
    labels = draw(arrays(int, n_rows, elements=st.integers(0, 4)))
    labels[:2] = 0, 1
    rows, queries = (draw(arrays(float, (n, n_columns), elements=elements)) for n in (n_rows, 4))
    return rows, labels, queries


MODELS = st.builds(
    QGBWkNNClassifier,
    n_neighbors=st.integers(1, 30),
    purity_threshold=st.floats(0, 1),
    similarity_threshold=st.floats(0, 1),
    beta=st.floats(0, 1),
    voting=st.sampled_from(["weighted", "nearest", "uniform"]),
    search=st.sampled_from(["exact", "graph"]),
    max_links=st.integers(2, 8),
    ef_search=st.integers(1, 50),
    random_state=st.integers(0, 9),
)


@given(MODELS, tables(st.integers(-2, 2) | st.floats(-1024, 1024, width=32)))
def test_any_ordinary_table_gets_a_sound_answer(model, table):
    rows, labels, queries = table
    model.fit(rows, labels)
    assert model.balls_.sizes.sum() == len(rows)
    assert model.balls_.purities.min() >= model.purity_threshold
    sound_predictions(model, np.vstack([rows, queries]))


@given(MODELS, tables(st.floats(allow_nan=False, allow_infinity=False)))
def test_any_finite_table_gets_a_sound_answer_or_a_clear_error(model, table):
    rows, labels, queries = table
    try:
        sound_predictions(model.fit(rows, labels), np.vstack([rows, queries]))
    except ValueError as error:
        assert "float64 overflows" in str(error)


def test_a_class_with_no_ball_is_named_with_a_remedy_that_works():
    lost = 0
    for seed in range(10):
        X, y = np.random.default_rng(seed).normal(size=(3000, 5)), np.repeat(["rare", "usual"], [30, 2970])
        X[:30, 0] += 5
        with warnings.catch_warnings(record=True, action="always") as caught:
            model = QGBWkNNClassifier(random_state=seed).fit(X, y)
            assert (
                len(set(QGBWkNNClassifier(purity_threshold=1, random_state=seed).fit(X, y).balls_.labels))
                == 2
            )
        assert len(caught) == (0 not in model.balls_.labels)
        if caught:
            lost += 1
            assert re.search("class 'rare'.*purity_threshold=1.*similarity_threshold", str(caught[0].message))
    assert 0 < lost < 10


@pytest.mark.parametrize("model", [QGBWkNNClassifier(random_state=0), LinearDiscriminantAnalysis()])
def test_one_wild_value_spoils_it_as_the_manual_warns(model):
    rng = np.random.default_rng(0)
    y = np.arange(2000) % 2
    X = rng.normal(size=(2000, 5)) + np.outer(y, [4, 0, 0, 0, 0])
    assert model.fit(X[:1000], y[:1000]).score(X[1000:], y[1000:]) > 0.95
    X[0, 0] = 99_999
    assert model.fit(X[:1000], y[:1000]).score(X[1000:], y[1000:]) < 0.6
