"""Fit and score one cell. This runs in a worker process, which keeps its last dataset loaded."""

import contextlib
import inspect
import json
import random
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from hydra.utils import get_method
from sklearn.pipeline import Pipeline

from experiments.configs import (
    RAW_TABLE,
    Config,
    build,
    canonical,
    find_target,
    flatten,
    from_json,
    tuning_of,
)
from experiments.data.noise import Noise
from experiments.data.prepare import Preparation, Split
from experiments.data.sources import Table
from experiments.execution.scores import chosen_scores, label_scores, probability_scores
from experiments.execution.timing import timed
from experiments.execution.tuning import Tuning
from experiments.store.provenance import without_paths
from experiments.store.rows import hash_of_labels

_WARM_UP_ROWS = 100
_MOST_WARNINGS = 3
_warmed_up: set[str] = set()


@lru_cache(maxsize=16)
def _built_once(config: str) -> Any:
    return build(from_json(config))


def built_for_reuse(config: Config) -> Any:
    """Build a dataset's source or a noise. Ours keep nothing from call to call, so cells can share them."""
    is_ours = config["_target_"].startswith("experiments.")
    return _built_once(canonical(config)) if is_ours else build(config)


@lru_cache(maxsize=1)
def _table(dataset: str, content_key: str) -> Table:
    _seed_global_generators(0)  # Every seed of a cell must get the same table.
    return build(from_json(dataset)).load()


@lru_cache(maxsize=2)  # Models that take the raw table alternate with the others.
def _split(dataset: str, content_key: str, prepare: str, seed: int, raw: bool, fold: int) -> Split:
    return Preparation(**json.loads(prepare)).split(_table(dataset, content_key), seed, raw, fold)


def _seed_global_generators(seed: int) -> None:
    """Seed Python's and NumPy's own generators. Much research code draws from them, and takes no seed."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


def measure(config: Config, announce: Callable[[str, Config], None]) -> Config:
    """Return the cell's results.

    `announce(phase, facts)` starts each phase's clock, and keeps what is known if the cell is killed.
    """
    with warnings.catch_warnings(record=True) as caught:
        results = _measure(config, announce)
    if said := list(dict.fromkeys(without_paths(str(warning.message)) for warning in caught)):
        results["warnings"] = said[:_MOST_WARNINGS]
    return results


def _measure(config: Config, announce: Callable[[str, Config], None]) -> Config:
    dataset, is_raw = canonical(config["dataset"]), config["model"].get(RAW_TABLE, False)
    content_key = built_for_reuse(config["dataset"]).content_key()
    seed, fold = config["seed"], config.get("fold", 0)
    clean = _split(dataset, content_key, canonical(config["prepare"]), seed, is_raw, fold)
    _seed_global_generators(seed)
    noise = built_for_reuse(config["noise"])
    X, y = _with_noise(noise, config, clean)
    scored = slice(config["max_test_rows"])  # The split has shuffled them.
    queries = _test_rows(noise, seed, clean)[scored]
    split = Split(X, y, queries.copy(), clean.y_test[scored].copy())
    n_classes = int(max(clean.y_train.max(), clean.y_test.max())) + 1
    facts: Config = {
        "n_train": len(X),
        "n_test": len(split.y_test),
        "n_features": X.shape[1],
        "n_classes": n_classes,
        "n_test_rarest": int(np.unique(split.y_test, return_counts=True)[1].min()),
        # Two cells that share it and their data were tested on the same rows, and taught the same labels.
        "split_checksum": hash_of_labels(np.append(np.sort(clean.test_rows), y)),
    }
    seed_for_model = partial(_seed_global_generators, _model_seed(config))
    seed_for_model()
    model, trained_on = _seeded_model(config), np.unique(y)
    if tuning := tuning_of(config["model"]):
        model = Tuning(**tuning).search(model, seed, clean.dependence)

    announce("warm-up", facts | {"data_checksum": _table(dataset, content_key).checksum})
    if config.get("warm_up", True):  # A replay is not timed.
        _warm_up(config, split)

    announce("fit and predict", {})
    fit = timed(lambda: clean.dependence.fit(model, X, y), config["stable_timing"], seed_for_model)
    predict = timed(lambda: model.predict(split.X_test), config["stable_timing"], seed_for_model)
    fitted = getattr(model, "best_estimator_", model)
    results = label_scores(split.y_test, predict.result, n_classes) | _model_size(fitted)
    results |= {"fit_seconds": fit.seconds, "predict_seconds": predict.seconds}
    if isinstance(chosen := getattr(model, "best_params_", None), dict):
        results["chosen"] = json.loads(json.dumps(chosen, default=_as_json_value))
    if config["stable_timing"]:
        results |= {"fit_repeats": fit.repeats, "fit_error": fit.relative_error}
        results |= {"predict_repeats": predict.repeats, "predict_error": predict.relative_error}

    announce("scoring", {})
    seed_for_model()  # However often `predict` was repeated.
    # Each call gets a fresh copy of the test rows, since a model may work in place.
    if config["score_probabilities"] and hasattr(model, "predict_proba"):
        classes = getattr(model, "classes_", trained_on)
        results |= probability_scores(split.y_test, model.predict_proba(queries.copy()), classes, n_classes)
    if config.get("metrics"):
        results["metrics"] = chosen_scores(config["metrics"], model, queries, split.y_test)
    if config["probe"]:
        probe = get_method(config["probe"])
        results["details"] = probe(fitted if tuning else model, replace(split, X_test=queries.copy()))
    return results


def _as_json_value(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def _numbers_of(frame: pd.DataFrame) -> np.ndarray:
    return np.array(frame.select_dtypes("number").to_numpy(float, na_value=np.nan))


def _with_numbers(frame: pd.DataFrame, numbers: np.ndarray) -> pd.DataFrame:
    frame = frame.copy()
    frame[frame.select_dtypes("number").columns] = numbers
    return frame


def _test_rows(noise: Any, seed: int, clean: Split) -> Any:
    if not (on_test := getattr(noise, "on_test", None)):
        return clean.X_test
    if isinstance(clean.X_test, pd.DataFrame):
        numbers = on_test(_numbers_of(clean.X_test), _numbers_of(clean.X_train), seed)
        return _with_numbers(clean.X_test, numbers)
    return on_test(clean.X_test, clean.X_train, seed)


def _with_noise(noise: Any, config: Config, clean: Split) -> tuple[Any, np.ndarray]:
    """Return the training rows and their labels, with the noise on them."""
    X, y = clean.X_train, clean.y_train
    if isinstance(X, pd.DataFrame):
        numbers, y = noise(_numbers_of(X), y.copy(), config["seed"])
        X = _with_numbers(X, numbers)
        if not numbers.size and config["noise"]["ratio"] and np.array_equal(y, clean.y_train):
            warnings.warn(
                "The noise changed nothing, since the raw table has no numeric column.", stacklevel=1
            )
        return X, y
    # Later cells use the same split, so a noise that does not promise to copy it gets a copy.
    if type(noise).__call__ is not Noise.__call__:
        X, y = X.copy(), y.copy()
    return noise(X, y, config["seed"])


def _model_seed(config: Config) -> int:
    if draw := config.get("draw"):
        # Not seed + draw, which would be the model's seed on another split.
        return int(np.random.default_rng([config["seed"], draw]).integers(2**31))
    return config["seed"]


def _seeded_model(config: Config) -> Any:
    settings, seed = config["model"], _model_seed(config)
    # Through the constructor where that can be, since it may already make a generator from the seed.
    is_passed = settings.get("random_state") is None and _takes_a_seed(find_target(settings["_target_"]).func)
    model = build(settings | {"random_state": seed} if is_passed else settings)
    parameters = model.get_params()
    unseeded = [key for key in parameters if key.endswith("random_state") and parameters[key] is None]
    if config.get("draw") and not (is_passed or unseeded):
        warnings.warn(
            "It has no random_state left at None, so its draws are all alike unless it uses NumPy's or "
            "Python's global generator.",
            stacklevel=1,
        )
    return model.set_params(**dict.fromkeys(unseeded, seed))


@cache
def _takes_a_seed(target: Any) -> bool:
    parameter = inspect.signature(target).parameters.get("random_state") if isinstance(target, type) else None
    return parameter is not None and parameter.default is None


def _warm_up(config: Config, split: Split) -> None:
    """Pay for imports and compilation outside the timings, once for each model and dataset.

    Models that differ only in numbers seldom run other code, so only a study of time warms up each.
    """
    settings = flatten(config["model"])
    if not config["stable_timing"]:
        settings = {name: value for name, value in settings.items() if type(value) not in (int, float)}
    key = canonical([settings, config["dataset"]])
    if key in _warmed_up:
        return
    # Any fault that is not down to the small sample comes again in the real fit.
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        # Copies, since a model may work in place.
        X, y, queries = (part[:_WARM_UP_ROWS].copy() for part in (split.X_train, split.y_train, split.X_test))
        model = _seeded_model(config)
        model.fit(X, y)
        model.predict(queries)
    _warmed_up.add(key)


def _model_size(model: Any) -> Config:
    last = model[-1] if isinstance(model, Pipeline) else model
    sizes = {name: getattr(last, f"{name}_", None) for name in ("n_qubits", "n_comparisons")}
    kept = [getattr(last, name, None) for name in ("n_prototypes_", "n_samples_fit_")]
    tables = (getattr(last, name, None) for name in ("centroids_", "means_"))
    kept += [len(table) for table in tables if isinstance(table, np.ndarray) and table.ndim == 2]
    sizes["n_prototypes"] = next((count for count in kept if isinstance(count, Real)), None)
    return {name: int(float(size)) if isinstance(size, Real) else None for name, size in sizes.items()}
