"""Check a model's answers, and score them. Classes are the codes 0, 1, ...

The six usual scores are worked out here, since scikit-learn's checks of its input cost a small cell twice
as much as its fit. The tests hold them to scikit-learn's.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from experiments.configs import Config, metric_column
from experiments.errors import UserError
from experiments.execution.scorers import Scorer
from experiments.store.rows import hash_of_labels


def label_scores(truth: np.ndarray, answer: Any, n_classes: int) -> Config:
    predicted = _as_array(answer, "predict")
    if predicted.shape not in ((len(truth),), (len(truth), 1)):
        raise UserError(
            f"predict returned shape {predicted.shape} for {len(truth)} rows; it must give one label each."
        )
    predicted = _as_codes(predicted.ravel(), n_classes, "predict returned")
    n_true, n_predicted, n_right = (
        np.bincount(codes, minlength=n_classes) for codes in (truth, predicted, truth[truth == predicted])
    )
    is_present, is_named = n_true > 0, n_true + n_predicted > 0
    return {
        "accuracy": float(np.mean(truth == predicted)),
        "macro_f1": float(np.mean(2 * n_right[is_named] / (n_true + n_predicted)[is_named])),
        "macro_recall": float(np.mean(n_right[is_present] / n_true[is_present])),
        "predictions": hash_of_labels(predicted),
    }


def probability_scores(truth: np.ndarray, answer: Any, classes: Any, n_classes: int) -> Config:
    """Return log loss, the Brier score and AUC.

    `classes` name the columns of `answer`. Flipped labels can leave a tiny class with none.
    """
    columns = _as_codes(_as_array(classes, "classes_").ravel(), n_classes, "classes_ holds")
    if len(set(columns)) < len(columns):
        raise UserError("classes_ holds a class twice.")
    given = _as_array(answer, "predict_proba")
    if given.shape != (len(truth), len(columns)):
        raise _bad_probabilities(f"shape {given.shape} for {len(truth)} rows and {len(columns)} classes")
    if given.dtype.kind not in "biuf" or not np.isfinite(given).all():
        raise _bad_probabilities("values that are not finite numbers")
    if (given < -1e-9).any() or (np.abs(given.sum(axis=1) - 1.0) > 0.02).any():
        raise _bad_probabilities("rows that are negative or do not sum to 1")
    probabilities = np.zeros((len(truth), n_classes))
    probabilities[:, columns] = np.maximum(given, 0)
    auc = _auc(truth, probabilities)  # Before the rescaling, whose rounding would break ties.
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    is_true, least = truth[:, None] == np.arange(n_classes), np.finfo(float).eps
    return {
        "log_loss": float(-np.log(probabilities[is_true].clip(least, 1 - least)).mean()),
        "brier": float(((probabilities - is_true) ** 2).sum(axis=1).mean()),
        "auc": auc,
    }


def _auc(truth: np.ndarray, probabilities: np.ndarray) -> float | None:
    """Return the AUC of each class against the rest, averaged over those that the test rows have."""
    present = np.unique(truth)
    if len(present) < 2:
        return None
    present = present[1:] if probabilities.shape[1] == 2 else present
    by_class = [_share_of_pairs_in_order(truth == code, probabilities[:, code]) for code in present]
    return float(np.mean(by_class))


def _share_of_pairs_in_order(is_positive: np.ndarray, scores: np.ndarray) -> float:
    """Return how often a positive row outscores a negative one. A tie counts half."""
    positives, negatives = scores[is_positive], np.sort(scores[~is_positive])
    below, not_above = (np.searchsorted(negatives, positives, side) for side in ("left", "right"))
    return (below.sum() + not_above.sum()) / (2 * len(positives) * len(negatives))


def chosen_scores(
    names: list[str], model: Any, X: Any, truth: np.ndarray, warn: Callable[[str], None]
) -> Config:
    """Return the score of each named metric. One that cannot be computed stays empty, with a warning."""
    scores: Config = {}
    for name in names:
        try:
            value = float(Scorer(name)(model, X.copy(), truth.copy()))
            cause = f"it is {value}"
        except Exception as error:
            value, cause = np.nan, f"{type(error).__name__}: {error}"
        scores[metric_column(name)] = value if np.isfinite(value) else None
        if not np.isfinite(value):
            warn(f"No {metric_column(name)}: {cause}")
    return scores


def _as_array(answer: Any, source: str) -> np.ndarray:
    if np.ma.is_masked(answer):
        raise UserError(f"{source} gave masked values.")
    try:
        array = np.asarray(answer)
        return np.array(array.tolist()) if array.dtype == object else array
    except (TypeError, ValueError) as error:
        raise UserError(f"{source} gave no array: {error}") from error


def _as_codes(values: np.ndarray, n_classes: int, source: str) -> np.ndarray:
    is_code = np.zeros(len(values), bool)
    if values.dtype.kind in "biuf":
        is_code = (values >= 0) & (values < n_classes) & (values == np.floor(values))
    if not is_code.all():
        raise UserError(
            f"{source} {values[~is_code][:1].tolist()[0]!r}, which is no class. "
            f"The model was fitted on the labels 0 to {n_classes - 1}."
        )
    return values.astype(np.int64)


def _bad_probabilities(fault: str) -> UserError:
    return UserError(f"predict_proba returned {fault}. Mend it, or set score_probabilities=false.")
