"""Fit and score one cell. This runs in a worker process, which keeps its last dataset loaded."""

import contextlib
import hashlib
import json
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from hydra.utils import get_method
from sklearn import metrics
from sklearn.pipeline import Pipeline

from experiments.cells import Config, build, canonical
from experiments.data.prepare import Preparation, Split
from experiments.data.sources import Table
from experiments.execution.timing import timed

_WARM_UP_ROWS = 100
_warmed_up: set[str] = set()


@lru_cache(maxsize=1)
def _table(dataset: str, content_key: str) -> Table:
    return build(json.loads(dataset)).load()


@lru_cache(maxsize=1)
def _split(dataset: str, content_key: str, prepare: str, seed: int) -> Split:
    return Preparation(**json.loads(prepare)).split(_table(dataset, content_key), seed)


def measure(config: Config, announce: Callable[[str, Config], None]) -> Config:
    """`announce(phase, facts)` starts each phase's clock, and keeps what is known if the cell is killed."""
    dataset, seed = canonical(config["dataset"]), config["seed"]
    content_key = build(config["dataset"]).content_key()
    clean = _split(dataset, content_key, canonical(config["prepare"]), seed)
    X, y = build(config["noise"])(clean.X_train, clean.y_train, seed)
    scored = slice(config["max_test_rows"])  # The split has shuffled them.
    split = Split(X, y, clean.X_test[scored].copy(), clean.y_test[scored])
    n_classes = int(max(clean.y_train.max(), clean.y_test.max())) + 1
    facts = {"n_train": len(X), "n_test": len(split.y_test), "n_features": X.shape[1], "n_classes": n_classes}
    model = _seeded_model(config)

    announce("warm-up", facts | {"data_checksum": _table(dataset, content_key).checksum})
    _warm_up(config, split)

    announce("fit and predict", {})
    fit = timed(lambda: model.fit(X, y), config["stable_timing"])
    predict = timed(lambda: model.predict(split.X_test), config["stable_timing"])
    results = _scores(split.y_test, predict.result) | _model_size(model)
    results |= {"fit_seconds": fit.seconds, "predict_seconds": predict.seconds}
    if config["stable_timing"]:
        results |= {"fit_repeats": fit.repeats, "fit_error": fit.relative_error}
        results |= {"predict_repeats": predict.repeats, "predict_error": predict.relative_error}

    announce("scoring", {})
    if config["score_probabilities"] and hasattr(model, "predict_proba"):
        results |= _probability_scores(model, split, n_classes)
    if config["probe"]:
        results["details"] = get_method(config["probe"])(model, split)
    return results


def _seeded_model(config: Config) -> Any:
    model = build(config["model"])
    unseeded = [
        key for key, value in model.get_params().items() if key.endswith("random_state") and value is None
    ]
    return model.set_params(**dict.fromkeys(unseeded, config["seed"]))


def _warm_up(config: Config, split: Split) -> None:
    """Pay for imports and compilation outside the timings, once for each model and dataset."""
    key = canonical([config["model"], config["dataset"]])
    if key in _warmed_up:
        return
    # Any fault that is not down to the small sample comes again in the real fit.
    with contextlib.suppress(Exception):
        model = _seeded_model(config).fit(split.X_train[:_WARM_UP_ROWS], split.y_train[:_WARM_UP_ROWS])
        model.predict(split.X_test[:_WARM_UP_ROWS])
    _warmed_up.add(key)


def _scores(truth: np.ndarray, predicted: np.ndarray) -> Config:
    return {
        "accuracy": float(np.mean(truth == predicted)),
        "macro_f1": float(metrics.f1_score(truth, predicted, average="macro", zero_division=0)),
        "macro_recall": float(
            metrics.recall_score(truth, predicted, average="macro", labels=np.unique(truth))
        ),
        # Lets the report tell equal predictions from merely equal scores.
        "predictions": hashlib.sha256(np.asarray(predicted, dtype="<i8").tobytes()).hexdigest()[:12],
    }


def _probability_scores(model: Any, split: Split, n_classes: int) -> Config:
    # Flipped labels can leave a tiny class with no training row.
    probabilities = np.zeros((len(split.y_test), n_classes))
    probabilities[:, model.classes_] = model.predict_proba(split.X_test)
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    labels = np.arange(n_classes)
    return {
        "log_loss": float(metrics.log_loss(split.y_test, probabilities, labels=labels)),
        "brier": float(
            metrics.brier_score_loss(split.y_test, probabilities, labels=labels, scale_by_half=False)
        ),
    }


def _model_size(model: Any) -> Config:
    last = model[-1] if isinstance(model, Pipeline) else model
    kept = [getattr(last, name, None) for name in ("n_prototypes_", "n_samples_fit_")]
    kept += [len(getattr(last, name)) for name in ("centroids_", "means_") if hasattr(last, name)]
    sizes = {name: getattr(last, f"{name}_", None) for name in ("n_qubits", "n_comparisons")}
    sizes["n_prototypes"] = next((count for count in kept if count is not None), None)
    return {name: None if size is None else int(size) for name, size in sizes.items()}
