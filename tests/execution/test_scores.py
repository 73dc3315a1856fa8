"""A model's answers are checked before they are scored."""

import numpy as np
import pandas as pd
import pytest
from runner_support import run

from experiments.errors import UserError
from experiments.execution.scores import label_scores, probability_scores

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
