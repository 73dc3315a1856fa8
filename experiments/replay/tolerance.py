"""How far a result may move where a processor rounds differently. docs/verifying.md has the method."""

import math
from typing import NamedTuple

from experiments.configs import Config, build
from experiments.store.rows import Row


class Allowance(NamedTuple):
    """How far each figure may move while the predictions stay the same."""

    log_loss: float
    brier: float
    auc: float
    size: float  # As a share of the model's prototypes.


_STEADY = Allowance(log_loss=0.001, brier=0.001, auc=0.001, size=0)
# Between equal distances the last bit breaks the tie, and a share of 0 or just above it decides a log loss.
_NEIGHBOURS = Allowance(log_loss=0.15, brier=0.001, auc=0.005, size=0)
# An optimiser, or a ball's splitting, amplifies a difference in the last bit.
_ITERATIVE = Allowance(log_loss=0.02, brier=0.01, auc=0.002, size=0.05)
_ADAPTIVE = Allowance(log_loss=0.03, brier=0.02, auc=0.05, size=0.05)
# The models that may also predict differently. So may any other that has a `max_iter`.
_ON_NUMBA = {"qgb.AdaptiveQGBClassifier": _ADAPTIVE, "qgb.EnsembleQGBClassifier": _ITERATIVE}
_ON_LIBRARIES = {
    "baselines.BoostingClassifier": _ITERATIVE,
    "baselines.CappedSVMClassifier": _ITERATIVE,
    "baselines.FlatKNNClassifier": _NEIGHBOURS,
    "baselines.GBkNNClassifier": _ITERATIVE,
    "baselines.HNSWClassifier": _NEIGHBOURS,
    "baselines.KDivisionGBkNNClassifier": _ITERATIVE,
    "baselines.KMeansGBkNNClassifier": _ITERATIVE,
    "baselines.QSVCClassifier": _ITERATIVE,
    "baselines.ScOrGBCClassifier": _ITERATIVE,
    "baselines.StoppedCatBoostClassifier": _ITERATIVE,
    "baselines.StoppedLightGBMClassifier": _ITERATIVE,
    "baselines.TunedKNNClassifier": _NEIGHBOURS,
    "sklearn.neighbors.KNeighborsClassifier": _NEIGHBOURS,
}
_ACCURACY, _ROWS, _OTHER_SCORES = 0.05, 3, 0.15
_AUC_STEPS = 3
_AUC_OF_BROKEN_TIES = 0.005
STATEMENT = (
    "On another processor, log loss, the Brier score and AUC may move a little. Only a model with an "
    f"iterative optimiser or with ties to break may predict differently: by up to {_ACCURACY} or {_ROWS} "
    f"rows in accuracy, and {_OTHER_SCORES} in the other scores. The AUC of a row in format 1 may move "
    f"by {_AUC_OF_BROKEN_TIES} on any processor. docs/verifying.md has each limit."
)
OF_PREDICTIONS = ("accuracy", "macro_f1", "macro_recall")
OF_THE_MODEL = ("n_prototypes", "n_qubits", "n_comparisons", "chosen", "details")


def rounds_differently(stored: Row, replayed: Row, uses_numba: bool = True) -> bool:
    """Say whether they differ in their processor, a variable that stands in for one, or a library."""

    def causes(row: Row) -> list[str]:
        parts = f"{row.get('arithmetic')}, {row.get('versions')}".split(", ")
        return [part for part in parts if uses_numba or not part.startswith("NUMBA_")]

    return causes(stored) != causes(replayed)


def has_auc_of_broken_ties(stored: Row, replayed: Row) -> bool:
    """Say whether the AUC may differ only because format 1 rescaled probabilities first, which broke ties."""
    gap = abs(_number(stored, "auc") - _number(replayed, "auc"))
    return stored["format_version"] == "1" and gap <= _AUC_OF_BROKEN_TIES


def is_rounding(stored: Row, replayed: Row, changed: list[str], model: Config) -> bool:
    """Say whether rounding can explain the `changed` columns, and any change in the predictions."""
    if not rounds_differently(stored, replayed):
        return False
    if has_auc_of_broken_ties(stored, replayed):
        changed = [name for name in changed if name != "auc"]
    allowance = _allowance(model, libraries_differ=rounds_differently(stored, replayed, uses_numba=False))
    if stored["predictions"] == replayed["predictions"]:
        limits = _limits_of_equal_predictions(allowance, replayed, is_tuned_otherwise="chosen" in changed)
    elif allowance is not _STEADY and _may_be_real(stored, changed):
        limits = _limits_of_other_predictions(allowance, replayed, changed)
    else:
        return False
    gaps = {name: abs(_number(stored, name) - _number(replayed, name)) for name in changed}
    return all(limits.get(name) == math.inf or gaps[name] <= limits.get(name, 0) + 1e-12 for name in changed)


def _allowance(model: Config, libraries_differ: bool) -> Allowance:
    target = model["_target_"]
    if target in _ON_NUMBA:
        return _ON_NUMBA[target]
    if not libraries_differ:
        return _STEADY
    if target in _ON_LIBRARIES:
        return _ON_LIBRARIES[target]
    # This is scikit-learn's name for an optimiser's limit, also in a pipeline's steps.
    return _ITERATIVE if any(name.endswith("max_iter") for name in build(model).get_params()) else _STEADY


def _limits_of_equal_predictions(
    allowance: Allowance, replayed: Row, is_tuned_otherwise: bool
) -> dict[str, float]:
    own_metrics = replayed.get("metrics", "").split()
    if is_tuned_otherwise and allowance is not _STEADY:  # It is another model, which happens to agree.
        return _limits_of_other_predictions(allowance, replayed, ["log_loss", "brier", *own_metrics])
    limits = dict.fromkeys(own_metrics, max(allowance.log_loss, allowance.auc)) | {
        "log_loss": allowance.log_loss,
        "brier": allowance.brier,
        "auc": max(allowance.auc, _AUC_STEPS * _auc_step(replayed)),
        "n_prototypes": allowance.size * _number(replayed, "n_prototypes"),
    }
    return limits if allowance is _STEADY else limits | {"details": math.inf}


def _limits_of_other_predictions(allowance: Allowance, replayed: Row, scores: list[str]) -> dict[str, float]:
    limits = dict.fromkeys(scores, _OTHER_SCORES) | dict.fromkeys(OF_THE_MODEL, math.inf)
    limits["auc"] = max(_OTHER_SCORES, _AUC_STEPS * _auc_step(replayed))
    if "accuracy" in scores:
        limits["accuracy"] = max(_ACCURACY, _ROWS / _number(replayed, "n_test"))
    return limits if allowance.size else limits | {"n_prototypes": 0}


def _auc_step(row: Row) -> float:
    """Return how far AUC moves when a test row of the rarest class changes places with another."""
    n_rarest, n_classes = _number(row, "n_test_rarest"), _number(row, "n_classes")
    n_pairs = n_rarest * (_number(row, "n_test") - n_rarest)
    n_averaged = n_classes if n_classes > 2 else 1
    return 1 / (n_pairs * n_averaged) if n_pairs > 0 else 0


def _may_be_real(stored: Row, changed: list[str]) -> bool:
    """Say whether the row's other predictions came with another log loss and a whole number of hits."""
    n_right = _number(stored, "accuracy") * _number(stored, "n_test")
    return ("log_loss" in changed or not stored.get("log_loss")) and abs(math.remainder(n_right, 1)) < 1e-6


def _number(row: Row, name: str) -> float:
    """Return a column's number. Anything else gives NaN, which is within no limit."""
    try:
        return float(row.get(name, ""))
    except ValueError:
        return math.nan
