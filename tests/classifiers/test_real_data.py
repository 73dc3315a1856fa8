"""Scores on the paper's real datasets, through the same configs as a run."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from omegaconf import OmegaConf
from sklearn.metrics import accuracy_score, f1_score

from experiments.configs import build, our_file
from experiments.data.prepare import Preparation
from experiments.report.paper.studies.matches import as_printed

CONFIGS = Path(__file__).parents[2] / "configs"
# The mean accuracy, its deviation and the macro-F1 that the paper prints under kNN, and under GLVQ.
PAPERS_KNN = {
    "breastcancer": (0.953, 0.022, 0.949),
    "diabetes": (0.747, 0.007, 0.715),
    "german_credit": (0.717, 0.008, 0.615),
    "ionosphere": (0.822, 0.080, 0.774),
    "spambase": (0.918, 0.008, 0.913),
}
PAPERS_GLVQ = {
    "breastcancer": (0.962, 0.020, 0.959),
    "diabetes": (0.749, 0.029, 0.708),
    "german_credit": (0.722, 0.028, 0.608),
    "ionosphere": (0.812, 0.064, 0.762),
}
# From a separate, plain implementation on scikit-learn's LDA, averaged over 20 orders of seed rows.
REFERENCE_QGB = {
    "breastcancer": 0.960,
    "ionosphere": 0.893,
    "spambase": 0.904,
    "diabetes": 0.762,
    "mushrooms": 0.999,
    "german_credit": 0.717,  # The paper's own score.
    "splice": 0.923,
    "20newsgroups": 0.866,
}


def each_of(names):
    cases = [pytest.param(n, marks=[] if n == "breastcancer" else pytest.mark.real_data) for n in names]
    return pytest.mark.parametrize("dataset", cases)


def config(name):
    return OmegaConf.to_container(OmegaConf.load(CONFIGS / f"{name}.yaml"))


@cache
def splits(dataset):
    protocol, table = config("config"), build(config(f"dataset/{dataset}")).load()
    return {seed: Preparation(**protocol["prepare"]).split(table, seed) for seed in protocol["seeds"]}


@pytest.fixture(scope="module", autouse=True)
def release_splits():
    yield
    splits.cache_clear()


def fitted(model, split, **settings):
    return build(config(f"model/{model}") | settings).fit(split.X_train, split.y_train)


def printed_figures(model, dataset):
    answers = [
        (split.y_test, fitted(model, split).predict(split.X_test)) for split in splits(dataset).values()
    ]
    accuracies = [accuracy_score(*pair) for pair in answers]
    macro_f1 = np.mean([f1_score(*pair, average="macro") for pair in answers])
    return tuple(map(as_printed, (np.mean(accuracies), np.std(accuracies, ddof=1), macro_f1)))


@each_of(PAPERS_KNN)
def test_knn_equals_the_paper(dataset):
    assert printed_figures("knn", dataset) == PAPERS_KNN[dataset]


@each_of(PAPERS_GLVQ)
def test_the_vote_of_15_rows_equals_the_papers_glvq_column(dataset):
    assert printed_figures("knn15", dataset) == PAPERS_GLVQ[dataset]


@each_of(REFERENCE_QGB)
def test_qgb_is_near_the_reference(dataset):
    scores = [
        fitted("qgb", split, random_state=seed).score(split.X_test, split.y_test)
        for seed, split in splits(dataset).items()
    ]
    assert np.mean(scores) == pytest.approx(REFERENCE_QGB[dataset], abs=0.015)


@pytest.mark.real_data
def test_pca_first_comes_near_the_papers_score_on_mushrooms():
    scores = [
        build(our_file("model/qgb_pca") | {"random_state": seed})
        .fit(split.X_train, split.y_train)
        .score(split.X_test, split.y_test)
        for seed, split in splits("mushrooms").items()
    ]
    assert np.mean(scores) == pytest.approx(0.953, abs=0.015)


@each_of(REFERENCE_QGB)
def test_circuit_gives_the_balls_and_predictions_of_the_closed_form(dataset):
    pytest.importorskip("pennylane")
    split = splits(dataset)[42]
    circuit, closed = (
        fitted("qgb", split, kernel=name, random_state=42) for name in ("pennylane", "analytic")
    )
    for name, expected in vars(closed.balls_).items():
        assert_array_equal(getattr(circuit.balls_, name), expected)
    assert_array_equal(circuit.predict(split.X_test), closed.predict(split.X_test))


@pytest.mark.real_data
def test_adaptive_training_is_steady_with_many_balls_on_one_hot_columns():
    table = build(config("dataset/splice")).load()
    for seed in range(6):
        split = Preparation(**config("config")["prepare"]).split(table, seed)
        model = fitted("adaptive", split, plan="smooth", random_state=seed)
        assert model.score(split.X_test, split.y_test) > 0.94
