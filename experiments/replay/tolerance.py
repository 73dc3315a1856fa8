"""How far a result may move where a processor rounds differently. docs/verifying.md has the evidence."""

import math

from experiments.store.records import Row

# Only these were seen to predict differently. An optimiser amplifies a difference in the last bit, and
# between equal distances that bit breaks the tie.
_ON_NUMBA = ("qgb.AdaptiveQGBClassifier", "qgb.EnsembleQGBClassifier")
_ON_LIBRARIES = (
    "baselines.GBkNNClassifier",
    "baselines.GLVQClassifier",
    "baselines.HNSWClassifier",
    "baselines.KDivisionGBkNNClassifier",
    "baselines.KMeansGBkNNClassifier",
    "baselines.QSVCClassifier",
    "baselines.ScOrGBCClassifier",
    "baselines.TunedKNNClassifier",
    "sklearn.neighbors.KNeighborsClassifier",
)
_LAST_DIGITS = 0.001
_ACCURACY, _ROWS, _OTHER_SCORES = 0.05, 3, 0.15
STATEMENT = (
    f"On another processor, log loss, the Brier score and AUC may move by {_LAST_DIGITS}. Only a model "
    f"that is known to be sensitive may predict differently: by up to {_ACCURACY} or {_ROWS} rows in "
    f"accuracy, and {_OTHER_SCORES} in the other scores."
)
OF_PREDICTIONS = ("accuracy", "macro_f1", "macro_recall")
OF_THE_MODEL = ("n_prototypes", "n_qubits", "n_comparisons", "chosen", "details")


def rounds_differently(stored: Row, replayed: Row, uses_numba: bool = True) -> bool:
    """Whether anything could: the processor, a variable that stands in for one, or a library's version."""

    def causes(row: Row) -> list[str]:
        parts = f"{row.get('arithmetic')}, {row.get('versions')}".split(", ")
        return [part for part in parts if uses_numba or not part.startswith("NUMBA_")]

    return causes(stored) != causes(replayed)


def is_rounding(stored: Row, replayed: Row, changed: list[str], model_class: str) -> bool:
    """Whether rounding can explain the `changed` columns, and any change in the predictions."""
    same_predictions = stored["predictions"] == replayed["predictions"]
    if not rounds_differently(stored, replayed) or (same_predictions and set(changed) & set(OF_PREDICTIONS)):
        return False
    if model_class in _ON_NUMBA or (
        model_class in _ON_LIBRARIES and rounds_differently(stored, replayed, False)
    ):
        return _is_near(stored, replayed, changed) and (same_predictions or _may_be_real(stored, changed))
    return same_predictions and all(_gap(stored, replayed, name) <= _LAST_DIGITS for name in changed)


def _is_near(stored: Row, replayed: Row, changed: list[str]) -> bool:
    limits = {"accuracy": max(_ACCURACY, _ROWS / _number(replayed["n_test"])) + 1e-12}
    scores = (name for name in changed if name not in OF_THE_MODEL)
    return all(_gap(stored, replayed, name) <= limits.get(name, _OTHER_SCORES) for name in scores)


def _may_be_real(stored: Row, changed: list[str]) -> bool:
    """Other predictions come from other probabilities, and they get a whole number of rows right."""
    n_right = _number(stored["accuracy"]) * _number(stored["n_test"])
    return ("log_loss" in changed or not stored["log_loss"]) and abs(math.remainder(n_right, 1)) < 1e-6


def _gap(stored: Row, replayed: Row, name: str) -> float:
    return abs(_number(stored[name]) - _number(replayed.get(name, "")))


def _number(text: str) -> float:
    """NaN, which is within no limit, for anything else."""
    try:
        return float(text)
    except ValueError:
        return math.nan
