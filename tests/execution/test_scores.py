"""A model's answers are checked before they are scored."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runner_support import FIXTURES, planned, run, write_files
from sklearn import metrics

from experiments import executors
from experiments.errors import UserError
from experiments.execution.scores import label_scores, probability_scores
from experiments.process import usable_memory

TRUTH = np.array([0, 1, 2, 2])
RIGHT = np.array([0, 1, 2, 1])
SHARES = np.array([[0.5, 0.25, 0.25]] * 4)


@pytest.mark.parametrize(
    "answer", [RIGHT[:, None], list(RIGHT), RIGHT.astype(float), RIGHT.astype(object), pd.DataFrame(RIGHT)]
)
def test_any_form_of_one_label_a_row_scores_the_same(answer):
    assert label_scores(TRUTH, answer, 3) == label_scores(TRUTH, RIGHT, 3)
    assert label_scores(TRUTH, answer, 3)["accuracy"] == 0.75


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (RIGHT[:1], r"shape \(1,\) for 4 rows"),
        (RIGHT[None], r"shape \(1, 4\)"),
        (np.eye(3)[RIGHT], r"shape \(4, 3\)"),
        (None, r"shape \(\)"),
        ([[0], [1, 2], [0], [0]], "no array"),
        ([0, 1, 2, 3], "3, which is no class"),
        ([0, 1, 2, -1], "-1, which is no class"),
        ([0, 1, 2, 1.5], "1.5, which is no class"),
        ([0, 1, 2, np.nan], "nan, which is no class"),
        ([None, 1, 2, 2], "None, which is no class"),
        (RIGHT.astype(str), "'0', which is no class"),
        (np.ma.masked_equal(RIGHT, 2), "masked"),
    ],
)
def test_other_predictions_are_refused(answer, fault):
    with pytest.raises(UserError, match=fault):
        label_scores(TRUTH, answer, 3)


@pytest.mark.parametrize(
    ("answer", "classes", "fault"),
    [
        (SHARES[:1], [0, 1, 2], "shape"),
        (SHARES[:, :1], [0, 1, 2], "shape"),
        (SHARES[0], [0, 1, 2], "shape"),
        (SHARES * np.nan, [0, 1, 2], "not finite"),
        (np.log(SHARES), [0, 1, 2], "negative"),
        (SHARES * 0, [0, 1, 2], "sum to 1"),
        (SHARES, [-1, 0, 1], "classes_ holds -1"),
        (SHARES, [0, 1, 1], "twice"),
    ],
)
def test_other_probabilities_are_refused(answer, classes, fault):
    with pytest.raises(UserError, match=fault):
        probability_scores(TRUTH, answer, classes, 3)


def test_columns_are_matched_to_classes_by_name():
    scores = probability_scores(TRUTH, SHARES, [2, 0, 1], 3)
    assert scores["log_loss"] == pytest.approx((2 * np.log(4) + 2 * np.log(2)) / 4)
    assert scores["brier"] == pytest.approx((2 * 0.875 + 2 * 0.375) / 4)


def trial_knn(tmp_path, flaw):
    model = ["model=knn", "model._target_=trial_models.FlawedKNN", f"+model.flaw={flaw}"]
    return run(tmp_path / flaw, "dataset=wine", "seeds=42", *model)


@pytest.mark.parametrize("flaw", ["column", "in_place", "warns"])
def test_a_run_scores_what_the_model_means(tmp_path, flaw):
    call, sound = trial_knn(tmp_path, flaw), run(tmp_path / "knn", "dataset=wine", "seeds=42", "model=knn")
    assert call.runs.accuracy.item() == pytest.approx(35 / 36)
    assert call.runs.log_loss.item() == pytest.approx(sound.runs.log_loss.item())
    assert call.out.count("WARNING (knn on wine; 1 cell): fitted on 142 rows") == call.out.count("WARNING")
    assert ("WARNING" in call.out) == (flaw == "warns")


def test_a_bad_answer_is_an_error_with_no_score(tmp_path):
    call = trial_knn(tmp_path, "short")
    assert (call.code, call.runs.status.item()) == (1, "error") and call.runs.accuracy.isna().all()


def test_a_class_that_breaks_the_conventions_is_seeded_and_not_misread(tmp_path):
    model = ["model=boosting", "model._target_=trial_models.Unconventional", "+model.depth=3", "seeds=1"]
    one, other = (run(tmp_path / name, *model) for name in "ab")
    assert one.runs.predictions.item() == other.runs.predictions.item() and one.code == 0
    assert one.runs.n_prototypes.isna().all() and "Warning: boosting may ignore model.depth" in one.out


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(2, 40), st.sampled_from([1, 8]))
@settings(max_examples=150)
def test_the_six_scores_are_scikit_learns(seed, n_classes, n_rows, decimals):
    rng, labels = np.random.default_rng(seed), np.arange(n_classes)
    truth, predicted = rng.integers(n_classes, size=(2, n_rows))
    votes = rng.dirichlet(np.full(n_classes, 0.4), n_rows).round(decimals)  # Rounding makes ties and zeros.
    shares, present = votes / votes.sum(axis=1, keepdims=True), np.unique(truth)
    ours = label_scores(truth, predicted, n_classes) | probability_scores(truth, shares, labels, n_classes)
    theirs = {
        "accuracy": metrics.accuracy_score(truth, predicted),
        "macro_f1": metrics.f1_score(truth, predicted, average="macro", zero_division=0),
        "macro_recall": metrics.recall_score(truth, predicted, average="macro", labels=present),
        "log_loss": metrics.log_loss(truth, shares, labels=labels),
        "brier": metrics.brier_score_loss(truth, shares, labels=labels, scale_by_half=False),
    }
    if len(present) > 1:
        scored = present[1:] if n_classes == 2 else present
        theirs["auc"] = np.mean([metrics.roc_auc_score(truth == code, shares[:, code]) for code in scored])
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, abs=1e-12)


LAB = ["--config-dir", str(FIXTURES / "lab")]


@pytest.mark.parametrize(
    ("line", "metric"),
    [("model=auc_tuned", "roc_auc"), ("model=svm_tuned +model.tuning.metric=neg_log_loss", "neg_log_loss")],
)
def test_a_tuning_that_can_score_no_point_is_an_error(tmp_path, line, metric):
    call = run(tmp_path, "dataset=wine", "seeds=1", *line.split(), *LAB)
    assert call.code == 1 and f"could score no point of its grid by the metric {metric}" in call.out


def test_the_seed_reaches_the_global_generators(tmp_path):
    first, again = (
        run(tmp_path / name, "dataset=wine", "model=centres", "draws=2", more, *LAB).runs
        for name, more in (("a", "threads=1"), ("b", "stable_timing=true"))
    )
    assert list(first.predictions) == list(again.predictions) and first.predictions.nunique() == 6


def test_a_pipelines_setting_goes_by_its_own_name(tmp_path):
    call = run(tmp_path, "-m", "model=pipe", "model.steps.1.1.max_depth=1,2", "seeds=1", *LAB)
    assert re.search(r"noise +max_depth +accuracy.*\n.* 1 +0\..*\n.* 2 +[01]\.", call.out)
    assert list(call.runs.variant) == ["", "steps.1.1.max_depth=1"]


def test_a_tuning_grid_may_hold_tuples(tmp_path):
    grid = "+model.tuning={grid:{squash__feature_range:[[0,1],[0,9]]}}"
    assert run(tmp_path, "model=pipe_tuple", grid, "seeds=1", *LAB).code == 0


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step",
            "sys/fs/cgroup/job/memory.max": "4096",
            "sys/fs/cgroup/job/step/memory.max": "max",
        },
        {
            "proc/self/cgroup": "3:cpu:/\n5:memory:/hidden",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "4096",
        },
    ],
)
def test_workers_keep_to_the_jobs_own_limits(tmp_path, monkeypatch, files):
    assert usable_memory(write_files(tmp_path, files)) == 4096 < usable_memory(tmp_path / "none")
    monkeypatch.setattr(executors, "usable_memory", lambda: 2**40)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # One of the limits that joblib reads.
    assert executors._default_workers(planned("seeds=1")) == 1
