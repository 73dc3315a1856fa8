"""Check a model's answers, and score them. Classes are the codes 0, 1, ..."""

import hashlib
from typing import Any

import numpy as np
from sklearn import metrics

from experiments.cells import Config
from experiments.errors import UserError


def label_scores(truth: np.ndarray, answer: Any, n_classes: int) -> Config:
    predicted = _as_array(answer, "predict")
    if predicted.shape not in ((len(truth),), (len(truth), 1)):
        raise UserError(
            f"predict returned shape {predicted.shape} for {len(truth)} rows; it must give one label each."
        )
    predicted = _as_codes(predicted.ravel(), n_classes, "predict returned")
    return {
        "accuracy": float(np.mean(truth == predicted)),
        "macro_f1": float(metrics.f1_score(truth, predicted, average="macro", zero_division=0)),
        "macro_recall": float(
            metrics.recall_score(truth, predicted, average="macro", labels=np.unique(truth))
        ),
        # Lets the report tell equal predictions from merely equal scores.
        "predictions": hashlib.sha256(predicted.astype("<i8").tobytes()).hexdigest()[:12],
    }


def probability_scores(truth: np.ndarray, answer: Any, classes: Any, n_classes: int) -> Config:
    """`classes` name the columns of `answer`. Flipped labels can leave a tiny class with none."""
    columns = _as_codes(_as_array(classes, "classes_").ravel(), n_classes, "classes_ holds")
    if len(set(columns)) < len(columns):
        raise UserError("classes_ holds a class twice.")
    given = _as_array(answer, "predict_proba")
    if given.shape != (len(truth), len(columns)):
        raise _bad_probabilities(f"shape {given.shape} for {len(truth)} rows and {len(columns)} classes")
    if given.dtype.kind not in "biuf" or not np.isfinite(given).all():
        raise _bad_probabilities("values that are not finite numbers")
    if (given < -1e-9).any() or not np.allclose(given.sum(axis=1), 1, rtol=0, atol=0.02):
        raise _bad_probabilities("rows that are negative or do not sum to 1")
    probabilities = np.zeros((len(truth), n_classes))
    probabilities[:, columns] = np.maximum(given, 0)
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    labels = np.arange(n_classes)
    return {
        "log_loss": float(metrics.log_loss(truth, probabilities, labels=labels)),
        "brier": float(metrics.brier_score_loss(truth, probabilities, labels=labels, scale_by_half=False)),
    }


def _as_array(answer: Any, source: str) -> np.ndarray:
    if np.ma.is_masked(answer):
        raise UserError(f"{source} gave masked values.")
    try:
        array = np.asarray(answer)
        return np.array(array.tolist()) if array.dtype == object else array
    except (TypeError, ValueError) as error:
        raise UserError(f"{source} gave no array: {error}") from error


def _as_codes(values: np.ndarray, n_classes: int, source: str) -> np.ndarray:
    is_code = (
        np.isin(values, np.arange(n_classes)) if values.dtype.kind in "biuf" else np.zeros(len(values), bool)
    )
    if not is_code.all():
        raise UserError(
            f"{source} {values[~is_code][:1].tolist()[0]!r}, which is no class. "
            f"The model was fitted on the labels 0 to {n_classes - 1}."
        )
    return values.astype(np.int64)


def _bad_probabilities(fault: str) -> UserError:
    return UserError(f"predict_proba returned {fault}. Mend it, or set score_probabilities=false.")
