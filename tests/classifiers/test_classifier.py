import pickle
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_wine, make_classification
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from qgb import QGBWkNNClassifier
from qgb.graph import LayeredGraph
from qgb.search import ExactScan

ROOT = Path(__file__).parents[2]
X, y = make_classification(1500, 8, n_informative=5, n_classes=4, flip_y=0.1, random_state=0)


def fitted(rows=X, labels=y, **settings):
    """Hundreds of balls of mixed purity, so that every stage matters."""
    defaults = {"purity_threshold": 0.6, "similarity_threshold": 0.97, "random_state": 0}
    return QGBWkNNClassifier(**defaults | settings).fit(rows, labels)


def same_balls(one, other):
    return all(map(np.array_equal, astuple(one.balls_), astuple(other.balls_)))


@parametrize_with_checks([QGBWkNNClassifier(), QGBWkNNClassifier(search="graph")])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_defaults_are_the_papers():
    model = QGBWkNNClassifier()
    assert (model.purity_threshold, model.similarity_threshold) == (0.8, 0.3)
    assert (model.alpha, model.max_links) == (2.2, 8)


@pytest.mark.parametrize(
    "names",
    [
        np.array(["b", "NA", "", "é"]),
        np.array(["b", "a", "d", "c"], object),
        np.array([7, -3, 0, 10**12]),
        np.array([9, 3, 127, 1], np.int8),
        np.array([9, 3, 255, 1], np.uint8),
        np.array([2.0, -1, 0, 5]),
        pd.Categorical(["b", "a", "d", "c"], categories=["unused", "d", "c", "b", "a"]),
        pd.array(["b", "a", "d", "c"], "string"),
        pd.array([4, 2, 2**60 + 1, 2**60], "Int64"),
    ],
    ids=lambda names: str(names.dtype),
)
def test_labels_of_any_type(names):
    model = fitted(labels=names[y])
    assert list(model.classes_) == sorted(names)
    assert list(model.predict(X)) == list(names[fitted().predict(X)])
    assert_array_equal(model.classes_[model.predict_proba(X).argmax(axis=1)], model.predict(X))


def test_boolean_labels_stay_boolean():
    predicted = fitted(labels=y > 1).predict(X)
    assert predicted.dtype == bool
    assert_array_equal(predicted, fitted(labels=y // 2).predict(X))


def test_dataframe_equals_its_array_and_its_columns_are_checked():
    frame = pd.DataFrame(X, columns=list("abcdefgh"), index=np.arange(len(X))[::-1])
    frame = frame.assign(a=frame.a > 0, b=frame.b.round().astype("Int64"))
    model, array = fitted(frame, pd.Series(y)), frame.to_numpy(float)
    assert list(model.feature_names_in_) == list(frame)
    assert_allclose(model.predict_proba(frame), fitted(array).predict_proba(array), atol=1e-9)
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame[frame.columns[::-1]])


def test_grid_search_over_a_pipeline():
    rows, labels = load_wine(return_X_y=True)
    rows[::9, 2] = np.nan
    pipeline = make_pipeline(SimpleImputer(), QGBWkNNClassifier(purity_threshold=0, random_state=0))
    # At a threshold of 0 one ball holds every row, and always answers with the largest class.
    grid = {"qgbwknnclassifier__similarity_threshold": [0, 0.9]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(rows, labels)
    assert search.cv_results_["mean_test_score"][0] == pytest.approx(np.mean(labels == 1), abs=0.01)
    assert search.best_score_ > 0.9


@pytest.mark.parametrize("search", ["exact", "graph"])
def test_pickled_model_answers_alike(search):
    model = fitted(search=search)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_proba(X), model.predict_proba(X))


def test_one_seed_gives_one_result():
    first, again, other = (fitted(search="graph", random_state=seed) for seed in (0, 0, 1))
    assert same_balls(first, again)
    assert_array_equal(first.search_.links(0), again.search_.links(0))
    assert_array_equal(first.predict_proba(X), again.predict_proba(X))
    assert not same_balls(first, other)


@pytest.mark.parametrize("alpha", [1e-3, 1, 1e3])
@pytest.mark.parametrize("k", [2, 5])
def test_alpha_changes_nothing(alpha, k):
    model, papers = fitted(alpha=alpha, n_neighbors=k), fitted(n_neighbors=k)
    assert_array_equal(model.predict(X), papers.predict(X))
    assert_allclose(model.predict_proba(X), papers.predict_proba(X))


def test_beta_moves_the_layers_by_purity_and_leaves_the_balls():
    plain, guided = fitted(search="graph", beta=0), fitted(search="graph", beta=1)
    assert same_balls(plain, guided)
    shift, purities = guided.search_.levels - plain.search_.levels, plain.balls_.purities
    assert set(shift[purities < purities.mean()]) == {0, 1}
    assert set(shift[purities > purities.mean()]) == {0, -1}


@pytest.mark.parametrize("similarity_threshold", [0.3, 0.97])
def test_scan_and_graph_agree(similarity_threshold):
    scan, graph = (
        fitted(search=way, similarity_threshold=similarity_threshold) for way in ("exact", "graph")
    )
    assert same_balls(scan, graph)
    assert_array_equal(scan.predict(X), graph.predict(X))
    assert_allclose(scan.predict_proba(X), graph.predict_proba(X), atol=1e-10)


def test_auto_search_takes_the_graph_only_past_the_limit(monkeypatch):
    n_balls = fitted().n_prototypes_
    for limit, expected in [(n_balls, ExactScan), (n_balls - 1, LayeredGraph)]:
        monkeypatch.setattr("qgb.classifier.MAX_BALLS_FOR_SCAN", limit)
        assert isinstance(fitted().search_, expected)


def test_chunks_change_no_answer(monkeypatch):
    model = fitted()
    whole = model.predict_proba(X)
    monkeypatch.setattr("qgb._core.base._QUERIES_PER_CHUNK", 77)
    assert_allclose(model.predict_proba(X), whole, atol=1e-12)


def test_training_rows_span_zero_to_pi_and_each_lies_in_one_ball():
    model = fitted()
    angles, balls = model.encode(X), model.balls_
    assert angles.shape == (len(X), model.n_qubits_) == (1500, 3)
    assert_allclose([angles.min(axis=0), angles.max(axis=0)], [[0] * 3, [np.pi] * 3], atol=1e-12)
    assert_allclose(balls.sizes @ balls.centers, angles.sum(axis=0))
    assert balls.sizes.sum() == len(X)


@pytest.mark.parametrize("search", ["exact", "graph"])
def test_explain_adds_up_to_the_probabilities(search):
    model, queries = fitted(labels=np.array(list("wxyz"))[y], search=search), X[:40]
    lines = model.explain(queries)
    assert_array_equal(lines.row, np.repeat(np.arange(40), 5))
    assert (np.diff(lines.weight.to_numpy().reshape(40, 5)) <= 0).all()
    scores = lines.pivot_table("weight", "row", "label", "sum", fill_value=0)[model.classes_].to_numpy()
    assert_allclose(scores / scores.sum(axis=1, keepdims=True), model.predict_proba(queries))

    similarity = (1 / (1 + lines.distance + 1e-8)).groupby(lines.row)
    normalised = similarity.transform(lambda values: (values - values.min()) / np.ptp(values))
    assert_allclose(lines.weight, 2.2 * lines.purity * normalised, atol=1e-10)
    assert_array_equal(lines["size"], model.balls_.sizes[lines.ball])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_neighbors", 0),
        ("n_neighbors", 2.5),
        ("purity_threshold", 1.1),
        ("similarity_threshold", float("nan")),
        ("alpha", 0),
        ("beta", -1),
        ("voting", "distance"),
        ("kernel", "qiskit"),
        ("search", "tree"),
        ("max_links", 1),
        ("ef_construction", 0),
        ("ef_search", 0),
    ],
)
def test_bad_setting_is_named(name, value):
    with pytest.raises(ValueError, match=f"'{name}' parameter"):
        fitted(**{name: value})


def test_neither_importing_nor_refusing_a_circuit_loads_anything_slow_or_optional():
    code = """if True:
        import sys, pytest, qgb, qgb.circuits, qgb.modelfile, qgb.variants
        from qgb import AdaptiveQGBClassifier, QGBWkNNClassifier
        with pytest.raises(ValueError):
            qgb.circuits.PennyLaneKernel().comparison(25, 0)
        print(*sys.modules)
    """
    loaded = set(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split())
    assert "qgb.classifier" in loaded
    assert not loaded & {"numba", "pennylane", "qiskit", "hnswlib", "faiss", "baselines", "experiments"}
