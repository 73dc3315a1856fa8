"""Folds, metrics and tuning, against scikit-learn's own."""

import json

import numpy as np
import pytest
from runner_support import run, write_files
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.metrics import cohen_kappa_score, make_scorer
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_validate, train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from experiments.noise import Gaussian, GaussianTest, LabelPair
from qgb import QGBWkNNClassifier

TUNED = """
name: mine
_target_: qgb.QGBWkNNClassifier
n_neighbors: 5
tuning:
  grid: {similarity_threshold: [0.3, 0.99], n_neighbors: [5, 1]}
"""


@pytest.mark.parametrize(("dataset", "load"), [("wine", load_wine), ("breastcancer", load_breast_cancer)])
def test_folds_and_metrics_equal_cross_validates(tmp_path, dataset, load):
    metrics = "metrics=[matthews_corrcoef,roc_auc_ovr,sklearn.metrics.cohen_kappa_score]"
    runs = run(tmp_path, f"dataset={dataset}", "model=knn", "prepare.folds=4", "seeds=[1,2]", metrics).runs
    scoring = {name: name for name in ("accuracy", "matthews_corrcoef", "roc_auc_ovr")}
    scoring |= {
        "auc": "roc_auc_ovr",
        "macro_f1": "f1_macro",
        "cohen_kappa_score": make_scorer(cohen_kappa_score),
    }
    model = make_pipeline(StandardScaler(), KNeighborsClassifier(weights="distance"))
    for seed, folds in runs.groupby("seed"):
        expected = cross_validate(
            model,
            *load(return_X_y=True),
            cv=StratifiedKFold(4, shuffle=True, random_state=seed),
            scoring=scoring,
        )
        assert folds.fold.tolist() == [0, 1, 2, 3]
        for name in scoring:
            np.testing.assert_allclose(folds[name], expected[f"test_{name}"])
    assert runs.split_checksum.nunique() == 8


def test_a_metric_of_the_users_is_tracked_and_one_that_fails_loses_no_other(tmp_path):
    command = [
        "model=svm",
        "seeds=1",
        "metrics=[my_scores.size,neg_log_loss]",
        "--config-dir",
        str(tmp_path / "mine"),
    ]
    write_files(tmp_path / "mine", {"my_scores.py": "def size(model, X, y): return len(X)"})
    call = run(tmp_path, *command, "executor=local")
    assert call.code == 0 and call.runs["size"].tolist() == [30] and call.runs.neg_log_loss.isna().all()
    assert "No neg_log_loss" in call.out and "1 already finished" in run(tmp_path, *command).out
    write_files(tmp_path / "mine", {"my_scores.py": "def size(model, X, y): return 0"})
    assert "0 already finished" in run(tmp_path, *command, "executor=local").out


def test_a_grid_is_searched_on_the_training_rows_and_the_choice_is_kept(tmp_path):
    mine = write_files(tmp_path / "mine", {"model/mine.yaml": TUNED})
    runs = run(tmp_path, "dataset=breastcancer", "model=mine", "--config-dir", str(mine)).runs
    X, y = load_breast_cancer(return_X_y=True)
    for row in runs.itertuples():
        X_train, X_test, y_train, y_test = train_test_split(
            X, y, test_size=0.2, stratify=y, random_state=row.seed
        )
        scaler, grid = (
            StandardScaler().fit(X_train),
            {"similarity_threshold": [0.3, 0.99], "n_neighbors": [5, 1]},
        )
        search = GridSearchCV(
            QGBWkNNClassifier(random_state=row.seed),
            grid,
            cv=StratifiedKFold(3, shuffle=True, random_state=row.seed),
        )
        search.fit(scaler.transform(X_train), y_train)
        assert json.loads(row.chosen) == search.best_params_ and row.n_neighbors == ""
        assert (row.accuracy, row.n_prototypes) == (
            search.score(scaler.transform(X_test), y_test),
            search.best_estimator_.n_prototypes_,
        )


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["prepare.folds=1"], "from 2"),
        (["prepare.folds=5", "prepare.test_size=0.3"], "no effect"),
        (["metrics=[roc_auc_ovt]"], "nearest is roc_auc_ov"),
        (["metrics=[numpy.random.seed]"], "share the column 'seed'"),
        (["model=qgb_tuned", "model.n_neighbors=3"], "since it is tuned"),
        (["model=svm_tuned", "+model.tuning.grid.c=[1]"], "nearest is C"),
        (["model=qgb_tuned", "model.tuning.grid.n_neighbors=[0]"], "n_neighbors"),
        (["model=svm_tuned", "+model.tuning.fold=2"], "nearest is model.tuning.folds"),
    ],
)
def test_mistakes_are_refused_before_the_run(tmp_path, overrides, cause):
    call = run(tmp_path, *overrides)
    assert call.code == 2 and cause in call.err


def test_label_pair_moves_rows_to_the_next_class_only():
    y = np.arange(300) % 3
    _, noisy = LabelPair(0.2)(np.zeros((300, 1)), y, 0)
    assert np.bincount((noisy - y) % 3).tolist() == [240, 60]


def test_gaussian_test_adds_the_training_rows_noise_to_both(tmp_path):
    X, y = np.random.default_rng(5).normal(size=(4000, 2)) * [1, 10], np.zeros(4000, int)
    noisy, on_test = GaussianTest(0.5)(X, y, 0)[0], GaussianTest(0.5).on_test(np.zeros_like(X), X, 0)
    assert np.array_equal(noisy, Gaussian(0.5)(X, y, 0)[0]) and not np.allclose(noisy - X, on_test)
    np.testing.assert_allclose(on_test.std(axis=0), [0.5, 5], rtol=0.05)
    runs = run(
        tmp_path, "-m", "dataset=wine", "model=lda,lightgbm", "noise=gaussian,gaussian_test", "noise.ratio=2"
    ).runs
    means = runs.pivot_table("accuracy", "model", "noise_kind")
    assert (means.gaussian - means.gaussian_test > 0.05).all()
