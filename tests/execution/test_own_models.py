"""A user's own model gets the score that scikit-learn gives it."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from runner_support import FIXTURES, run, write_files, write_report
from sklearn import metrics
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler

from experiments.configs import build
from experiments.execution import timing
from experiments.execution.scores import probability_scores

FAULTS = FIXTURES / "faults"
MINE = ["--config-dir", str(FAULTS / "mine")]
LOGISTIC = "sklearn.linear_model.LogisticRegression"

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.fixture(autouse=True, scope="module")
def short_timings():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timing, "_MAX_SECONDS", 0.02)
        yield


def split_by_hand(X, y, seed=42):
    train, test, y_train, y_test = train_test_split(X, y, test_size=0.2, stratify=y, random_state=seed)
    scaler = StandardScaler().fit(train)
    return scaler.transform(train), y_train, scaler.transform(test), y_test


TRANSFORMERS = [
    {"_target_": "sklearn.preprocessing.MinMaxScaler", "copy": False},
    {"_target_": "sklearn.preprocessing.Normalizer", "copy": False},
    {"_target_": "sklearn.decomposition.PCA", "n_components": 3, "copy": False},
    {"_target_": "sklearn.random_projection.GaussianRandomProjection", "n_components": 4},
]
CLASSIFIERS = [
    {"_target_": LOGISTIC, "class_weight": {0: 4}},
    {"_target_": "sklearn.neighbors.KNeighborsClassifier", "n_neighbors": 10},
    {"_target_": "sklearn.linear_model.SGDClassifier", "loss": "log_loss", "max_iter": 2, "warm_start": True},
    {"_target_": "sklearn.ensemble.ExtraTreesClassifier", "n_estimators": 3, "warm_start": True},
]
# Our name for a metric, and scikit-learn's for its scorer.
SCORERS = {name: name for name in ("balanced_accuracy", "f1_weighted", "neg_log_loss", "roc_auc_ovo")} | {
    "sklearn.metrics.matthews_corrcoef": "matthews_corrcoef",
}
PIPELINES = st.tuples(st.lists(st.sampled_from(TRANSFORMERS), max_size=2), st.sampled_from(CLASSIFIERS))


@settings(max_examples=12)
@given(
    parts=st.lists(PIPELINES, min_size=2, max_size=2),
    order=st.permutations(["m0", "m1"]),
    metric=st.sampled_from(sorted(SCORERS)),
    dataset=st.sampled_from([("wine", load_wine), ("breastcancer", load_breast_cancer)]),
    is_timed=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_random_pipeline_gets_scikit_learns_scores(parts, order, metric, dataset, is_timed, seed):
    configs = {
        f"m{at}": {
            "name": f"m{at}",
            "_target_": "sklearn.pipeline.Pipeline",
            "steps": [[f"s{number}", step] for number, step in enumerate([*first, last])],
        }
        for at, (first, last) in enumerate(parts)
    }
    with tempfile.TemporaryDirectory() as folder:
        write_files(
            Path(folder), {f"model/{name}.yaml": yaml.safe_dump(each) for name, each in configs.items()}
        )
        sweep = f"-m dataset={dataset[0]} model={','.join(order)} seeds={seed} metrics=[{metric}]"
        sweep += f" stable_timing={is_timed}"
        runs = run(Path(folder, "out"), *sweep.split(), "--config-dir", folder).runs.set_index("model")
    for name, config in configs.items():
        X, y, queries, truth = split_by_hand(*dataset[1](return_X_y=True), seed)
        model = build(config)
        model.set_params(**{key: seed for key in model.get_params() if key.endswith("random_state")}).fit(
            X, y
        )
        auc = (
            "roc_auc_ovr"
            if dataset[0] == "wine"
            else metrics.make_scorer(metrics.roc_auc_score, response_method="predict_proba")
        )
        wanted = {
            "accuracy": "accuracy",
            "macro_f1": "f1_macro",
            "auc": auc,
            metric.split(".")[-1]: SCORERS[metric],
        }
        for column, scorer in wanted.items():
            assert runs.at[name, column] == pytest.approx(
                metrics.get_scorer(scorer)(model, queries.copy(), truth)
            )


def test_ties_in_the_probabilities_stay_ties():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(900, 3)), rng.integers(10, size=900)
    shares = KNeighborsClassifier(10).fit(X[300:], y[300:]).predict_proba(X[:300])
    auc = probability_scores(y[:300], shares, np.arange(10), 10)["auc"]
    assert auc == pytest.approx(metrics.roc_auc_score(y[:300], shares, multi_class="ovr"), abs=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        f"_target_: {LOGISTIC}\nclass_weight: {{1: 6}}",
        f"_target_: sklearn.pipeline.Pipeline\nsteps: [[only, {{_target_: {LOGISTIC}, class_weight: "
        f"{{'1': 6}}}}]]",
        f"_target_: {LOGISTIC}\ntuning: {{grid: {{class_weight: [{{1: 6}}]}}}}",
    ],
)
def test_a_class_weight_is_for_the_tables_own_label(tmp_path, model):
    table = pd.read_csv(FAULTS / "rare_is_1.csv")
    X, y, queries, truth = split_by_hand(table.iloc[:, :-1], table.label)
    expected = LogisticRegression(class_weight={1: 6}).fit(X, y).score(queries, truth)
    write_files(tmp_path, {"model/m.yaml": f"name: m\n{model}"})
    file = f"dataset=file dataset.path={FAULTS / 'rare_is_1.csv'} model=m seeds=42 --config-dir {tmp_path}"
    runs = run(tmp_path / "out", *file.split()).runs
    assert runs.accuracy.item() == expected and runs.chosen.item() in ("", '{"class_weight":{"1":6}}')


@pytest.fixture
def frauds(tmp_path):
    table = pd.read_csv(FAULTS / "rare_is_1.csv").replace({"label": {1: "fraud", 2: "normal"}})
    table.to_csv(tmp_path / "frauds.csv", index=False)
    file = "dataset=file", f"dataset.path={tmp_path / 'frauds.csv'}", "model=logistic", "seeds=42"
    return lambda *overrides: run(tmp_path / "out", *file, *overrides), split_by_hand(
        table.iloc[:, :-1], table.label
    )


def test_a_weight_may_name_its_class_and_one_for_no_class_is_an_error(frauds):
    call, (X, y, queries, truth) = frauds
    expected = LogisticRegression(class_weight={"fraud": 6}).fit(X, y).score(queries, truth)
    assert call("+model.class_weight={fraud:6}").runs.accuracy.item() == expected
    assert "names the class 'frod'" in call("+model.class_weight={frod:6}").out


@pytest.mark.parametrize(("override", "positive"), [("null", "normal"), ("fraud", "fraud")])
def test_a_metric_of_one_class_names_it_and_it_can_be_chosen(frauds, override, positive):
    call, (X, y, queries, truth) = frauds
    done = call("metrics=[f1]", f"prepare.positive_class={override}")
    predicted = LogisticRegression().fit(X, y).predict(queries)
    assert done.runs.f1.item() == pytest.approx(metrics.f1_score(truth, predicted, pos_label=positive))
    assert f"f1 of {positive}" in done.out and f"f1 of {positive}" in write_report(done.folder)["README.md"]


def test_a_grid_builds_its_objects_and_reports_a_point_that_fails(tmp_path):
    runs = run(tmp_path / "a", *MINE, "model=reduced", "dataset=breastcancer", "seeds=42").runs
    assert json.loads(runs.chosen.item()) == {"reduce": "LinearDiscriminantAnalysis()"}
    call = run(
        tmp_path / "b",
        "model=lda_knn",
        "seeds=42",
        "+model.tuning={grid:{kneighborsclassifier__n_neighbors:[1,500]}}",
    )
    assert (
        call.code == 0
        and "1 of 2 points" in call.out
        and "1 of 2 points" in write_report(call.folder)["README.md"]
    )


def test_a_seed_under_the_librarys_own_name_is_left_alone(tmp_path):
    call = run(tmp_path, *MINE, "model=seeded", "seeds=42", "draws=2")
    assert call.code == 0 and call.runs.log_loss.nunique() == 1


def test_our_warnings_do_not_depend_on_the_users_filters(tmp_path):
    sys.modules.pop("quiet", None)
    assert "No roc_auc_ovr" in run(tmp_path, *MINE, "model=quiet", "seeds=42", "metrics=[roc_auc_ovr]").out


@pytest.mark.parametrize("dataset", ["breastcancer", "wine"])
def test_classes_in_another_order_get_the_same_scores(tmp_path, dataset):
    sweep = f"-m dataset={dataset} model=reversed,logistic seeds=42 metrics=[roc_auc_ovr,neg_log_loss]"
    scores = run(tmp_path, *MINE, *sweep.split()).runs[["auc", "roc_auc_ovr", "neg_log_loss"]].to_numpy()
    assert scores[0] == pytest.approx(scores[1]) and scores[0, 0] == pytest.approx(scores[0, 1])


def test_scikit_learns_functions_get_the_answer_that_they_score(tmp_path):
    answers = {
        "d2_log_loss_score": "predict_proba",
        "hinge_loss": "decision_function",
        "roc_auc_score": "decision_function",
    }
    names = ",".join(f"sklearn.metrics.{name}" for name in answers)
    runs = run(tmp_path, "dataset=breastcancer", "model=logistic", "seeds=42", f"metrics=[{names}]").runs
    X, y, queries, truth = split_by_hand(*load_breast_cancer(return_X_y=True))
    model = LogisticRegression().fit(X, y)
    for name, method in answers.items():
        assert runs[name].item() == pytest.approx(
            getattr(metrics, name)(truth, getattr(model, method)(queries))
        )


COUNTING = """
    from sklearn.neighbors import KNeighborsClassifier

    class Counting(KNeighborsClassifier):
        first_rows = None

        def fit(self, X, y):
            if Counting.first_rows is None:
                Counting.first_rows = X, y
            return super().fit(*Counting.first_rows)
"""


@pytest.mark.parametrize(
    ("swept", "others"),
    [
        ("model=knn,lda,logistic", "dataset=wine noise=shift"),
        ("dataset=wine,breastcancer", "model=sampled"),
        ("dataset=wine,breastcancer", "model=counting"),
        ("dataset=wine,iris", "model=warm"),
    ],
)
def test_neither_the_order_of_a_sweep_nor_its_timing_changes_a_score(tmp_path, swept, others):
    write_files(
        tmp_path, {"counts.py": COUNTING, "model/counting.yaml": "name: counting\n_target_: counts.Counting"}
    )
    key, values = swept.split("=")
    backwards = f"{key}={','.join(values.split(',')[::-1])} stable_timing=true"
    one, other = (
        run(
            tmp_path / name,
            *MINE,
            "--config-dir",
            str(tmp_path),
            "-m",
            "seeds=[1,2]",
            *f"{line} {others}".split(),
        )
        for name, line in (("a", swept), ("b", backwards))
    )
    assert one.code == other.code == 0 and one.runs.predictions.equals(other.runs.predictions)
