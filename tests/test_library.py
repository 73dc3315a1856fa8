"""The experiments from Python: run, load_split, load_runs and make_report."""

import os
import re
import subprocess
import sys
import threading
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from runner_support import TESTS, TRIAL_CONFIGS, child_environment, write_files
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectKBest, chi2
from sklearn.impute import SimpleImputer
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

import experiments
from experiments import UserError, load_runs, load_split, make_report
from experiments.commands import verify
from experiments.report import document
from experiments.report.runs import Runs
from experiments.store.rows import hash_of_labels
from qgb._core.errors import QGBWarning

run = partial(experiments.run, *TRIAL_CONFIGS, "executor=in_process")


def constant_model(label):
    class Constant(ClassifierMixin, BaseEstimator):
        def __init__(self, shift=0):
            self.shift = shift

        def fit(self, X, y):
            self.classes_ = np.unique(y)
            return self

        def predict(self, X):
            return np.full(len(X), label + self.shift)

    return Constant()


def test_a_call_returns_its_own_rows_and_prints_nothing(tmp_path, capsys):
    run("dataset=iris", "model=lda", output_dir=tmp_path / "a, b")
    runs = run("dataset=iris,wine", "model=knn", "model.n_neighbors=1,3", output_dir=tmp_path / "a, b")
    stored = load_runs(tmp_path / "a, b").set_index("cell").accuracy
    assert len(runs) == 12 and len(stored) == 15 and list(stored[runs.cell]) == list(runs.accuracy)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    "line", ["model=knnn", "seeds=x", "--help", "--version", "--list", "--cfg=job", "--nope"]
)
def test_a_mistake_is_raised_and_nothing_exits_or_prints(tmp_path, capsys, line):
    with pytest.raises(UserError):
        run(line, output_dir=tmp_path)
    assert capsys.readouterr() == ("", "") and not any(tmp_path.iterdir())


def test_a_failed_cell_and_an_improbable_value_are_warned_of(tmp_path):
    with pytest.warns(QGBWarning) as caught:
        runs = run(
            "dataset=iris",
            "noise=label_flip",
            "noise.ratio=0.9",
            models={"m": constant_model(7)},
            output_dir=tmp_path,
        )
    said = " ".join(str(each.message) for each in caught)
    assert set(runs.status) == {"error"} and "is no class" in said and "noise.ratio=0.9" in said


class Spy(DecisionTreeClassifier):
    def fit(self, X, y):
        self.seen_ = X.copy(), y.copy()
        return super().fit(X, y)

    def predict(self, X):
        np.savez("seen.npz", *self.seen_, X)
        return super().predict(X)


@pytest.mark.parametrize(
    "more", [["noise=gaussian_test"], ["noise=label_flip", "prepare.folds=2", "max_test_rows=40"]]
)
def test_load_split_gives_what_a_model_gets(tmp_path, monkeypatch, more):
    monkeypatch.chdir(tmp_path)
    runs = run("dataset=wine", "seeds=7", *more, models={"spy": Spy()}, output_dir=tmp_path)
    split = load_split("dataset=wine", *more, seed=7, fold=1 if len(runs) > 1 else None)
    for given, seen in zip(
        (split.X_train, split.y_train, split.X_test), np.load("seen.npz").values(), strict=True
    ):
        np.testing.assert_array_equal(given, seen)
    split.X_train[:] = 0  # The caller's own.
    assert load_split("dataset=wine", *more, seed=7, fold=1 if len(runs) > 1 else None).X_train.any()


@pytest.mark.parametrize("overrides", [["-m", "dataset=iris,wine"], ["prepare.folds=3"], ["noise.ratio=-1"]])
def test_load_split_refuses_what_is_not_one_split(overrides):
    with pytest.raises(UserError):
        load_split(*overrides)


ESTIMATORS = {
    "knn": KNeighborsClassifier(np.int64(3), weights=lambda distances: 1 / (1 + distances)),
    "My SVM": SVC(C=0.1, class_weight={0: 5, 1: 1, 2: 1}),
    "net": MLPClassifier((5, 4), max_iter=20, random_state=0),
    "steps": make_pipeline(SimpleImputer(), MinMaxScaler(clip=True), SelectKBest(chi2, k=2), SVC()),
    "columns": make_pipeline(make_column_transformer((FunctionTransformer(np.tanh), slice(3))), SVC()),
    "frames": make_pipeline(
        MinMaxScaler().set_output(transform="pandas"), FunctionTransformer(lambda X: X[["x0"]]), SVC()
    ),
}


def test_any_estimator_predicts_as_it_does_in_plain_scikit_learn(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        runs = experiments.run(
            "dataset=wine", "seeds=1", "executor.workers=1", models=ESTIMATORS, output_dir=tmp_path
        )
        split = load_split("dataset=wine", seed=1)
        for name, model in ESTIMATORS.items():
            predicted = clone(model).fit(split.X_train, split.y_train).predict(split.X_test)
            assert runs.set_index("model").predictions[name] == hash_of_labels(predicted), name


def test_models_run_beside_those_named_and_their_settings_can_be_swept(tmp_path):
    runs = run(
        "dataset=iris",
        "seeds=1",
        "model=lda",
        "model.shift=0,1",
        models={"m": constant_model(0)},
        output_dir=tmp_path,
    )
    assert sorted(zip(runs.model, runs.variant, strict=True)) == [
        ("lda", ""),
        ("m", "shift=0"),
        ("m", "shift=1"),
    ]
    assert runs.predictions.nunique() == 3


def test_only_an_importable_model_is_reused_and_verified(tmp_path, capsys):
    models = {"tree": DecisionTreeClassifier(max_depth=2), "m": constant_model(0)}
    first, second = (
        run("dataset=iris", "seeds=1", models=models, output_dir=tmp_path).set_index("model") for _ in "12"
    )
    assert (first.fit_seconds == second.fit_seconds).to_dict() == {"tree": True, "m": False}
    for record in (tmp_path / "records").iterdir():
        record.unlink()
    with pytest.raises(SystemExit, match="0"):
        verify.main([str(tmp_path)])
    assert re.search("Identical: 1.*Unchecked: 1\n  m,", capsys.readouterr().out, re.DOTALL)


def test_an_edit_in_memory_outdates_the_earlier_rows_and_no_edit_does_not(tmp_path):
    for dataset, label, n_outdated in (("iris", 0, 0), ("wine", 0, 0), ("breastcancer", 1, 2)):
        run(f"dataset={dataset}", "seeds=1", models={"m": constant_model(label)}, output_dir=tmp_path)
        assert len(Runs(load_runs(tmp_path)).outdated) == n_outdated


@pytest.mark.parametrize(
    "model", [SVC, "svm", KNeighborsClassifier(metric_params={"lock": threading.Lock()})]
)
def test_what_is_no_estimator_or_cannot_be_sent_is_refused(tmp_path, model):
    with pytest.raises(UserError):
        run(models={"m": model}, output_dir=tmp_path)


def test_the_next_call_sees_an_edit_beside_the_configs(tmp_path):
    source = "from sklearn.svm import SVC\ndef make({}): return SVC()"
    for argument in ("a", "bb"):
        config = f"name: m\n_target_: edited_twice.make\n{argument}: 1"
        write_files(tmp_path, {"edited_twice.py": source.format(argument), "model/m.yaml": config})
        runs = run("model=m", "dataset=iris", "seeds=1", config_dir=tmp_path, output_dir=tmp_path / "out")
        assert list(runs.status) == ["ok"] and str(tmp_path) not in sys.path


@pytest.fixture
def folder(tmp_path):
    run("dataset=iris,wine", "model=knn,lda", output_dir=tmp_path)
    return tmp_path


def test_a_table_has_its_scores_as_numbers_in_python_and_in_its_csv(folder, monkeypatch):
    monkeypatch.setattr(Figure, "__init__", None)  # No figure is drawn for a table.
    before, report = set(folder.iterdir()), make_report(folder)
    scores = load_runs(folder).query("model == 'knn'").groupby("dataset").accuracy
    assert report.tables["comparison_clean"].frame.kNN["wine"] == pytest.approx(scores.mean().wine, abs=1e-12)
    assert set(folder.iterdir()) == before
    monkeypatch.setattr(document, "render_all", lambda plots, **_: {})
    report.write()
    written = pd.read_csv(folder / "tables/sweep.csv").query("Method == 'kNN'").set_index("Dataset")
    assert written.Accuracy.to_dict() == scores.mean().round(3).to_dict()
    assert written["Accuracy sd"].to_dict() == scores.std().round(3).to_dict()
    with pytest.raises(UserError, match="comparison_clean"):
        report.tables["comparison_claen"]
    assert "nothing" not in report.figures and report.tables.get("nothing") is None


def test_a_changed_figure_is_written_as_it_was_changed(folder):
    report = make_report(folder)
    report.write_html(folder / "all.html")
    assert not (folder / "figures").exists()
    report.figures["sweep"].set_size_inches(2, 3)
    report.write()
    size = np.frombuffer((folder / "figures/sweep.png").read_bytes()[16:24], ">u4")
    assert size[0] / size[1] == pytest.approx(2 / 3)


def test_every_published_score_is_a_number():
    for path in (TESTS.parent / "results/tables").glob("*.csv"):
        assert not re.search(r"\d ± \d|\d / \d|\d \([-+]?\d", path.read_text("utf-8")), path.name


@pytest.mark.parametrize(
    "selection", [{"modle": "qgb"}, {"model": ["qgb", "qbg"]}, {"study": "paretto"}, {"varying": ["btea"]}]
)
def test_a_mistyped_selection_is_an_error(runs, selection):
    with pytest.raises(KeyError):
        runs.select(**selection)


def test_a_sweep_stays_one_whatever_its_models_are_called(published):
    part = published.query("study == 'main' and dataset == 'ionosphere' and noise_ratio == 0 and seed < 45")
    assert "w_knn" in set(part.model) and "# Sweep" in document.Report(Runs(part)).pages["README.md"]


def in_a_new_process(code, folder):
    call = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | child_environment(),
        capture_output=True,
        text=True,
    )
    assert call.returncode == 0, call.stderr
    return call.stdout


def test_importing_loads_no_library_and_a_sweeps_report_none_of_the_papers_modules(tmp_path):
    run("dataset=breastcancer", "model=qgb", "model.purity_threshold=0.6,0.8", output_dir=tmp_path)
    code = """
import sys, experiments
assert not {"numpy", "pandas", "hydra"} & sys.modules.keys()
assert "sweep_effects" in experiments.make_report(".").tables
assert not [name for name in sys.modules if name.startswith("experiments.report.paper")]
"""
    in_a_new_process(code, tmp_path)


def test_the_examples_of_the_manual_and_the_readme_run_as_a_script(tmp_path):
    pages = ((TESTS.parent / name).read_text("utf-8") for name in ("docs/python.md", "README.md"))
    blocks = [block for page in pages for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL)]
    in_a_new_process("\n".join(blocks), tmp_path)
    assert set(load_runs(tmp_path / "outputs/nearest").status) == {"ok"}
    assert (tmp_path / "nearest.html").exists() and (tmp_path / "outputs/nearest/figures").exists()
