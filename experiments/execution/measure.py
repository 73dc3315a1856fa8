"""Fit and score one cell. This runs in a worker process."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from hydra.utils import get_method
from sklearn.pipeline import Pipeline

from experiments.configs import (
    RAISES,
    SHARES_PROJECTION,
    WEIGHTS_BY_CODE,
    Config,
    canonical,
    flatten,
    tuning_of,
)
from experiments.data.classes import with_coded_weights
from experiments.data.prepare import Split
from experiments.execution.inputs import clean_split, seed_global_generators, with_noise
from experiments.execution.scores import chosen_scores, label_scores, probability_scores
from experiments.execution.seeding import model_seed, seeded_model
from experiments.execution.shared_projection import share_projection
from experiments.execution.timing import Call, Timing, timed, until_stable
from experiments.execution.tuning import Tuning, as_json
from experiments.store.predictions import PREDICTED, packed
from experiments.store.provenance import without_paths
from experiments.store.rows import hash_of_labels
from qgb._core.errors import QGBWarning

Announce = Callable[[str, Config], None]

_WARM_UP_ROWS = 100
_MOST_WARNINGS = 3  # Of other libraries.
_repeats: dict[str, bool] = {}  # For each model and dataset that is warmed up: whether two fits agreed.


def measure(config: Config, announce: Announce, refresh: Call | None = None) -> Config:
    """Return the cell's results.

    `announce(phase, facts)` starts each phase's clock, and keeps what is known if the cell is killed.
    `refresh` undoes what earlier calls left in the user's modules, if the cell has any.
    """
    with warnings.catch_warnings(record=True) as caught:
        results = _Measurement(config, announce, refresh).results()
    ours, others = (
        list(
            dict.fromkeys(
                without_paths(str(each.message))
                for each in caught
                if (each.category is QGBWarning) == is_ours
            )
        )
        for is_ours in (True, False)
    )
    if said := ours + others[:_MOST_WARNINGS]:
        results["warnings"] = said
    return results


@dataclass
class _Measurement:
    config: Config
    announce: Announce
    refresh: Call | None
    shared_seconds: float = 0.0  # What a projection that the cell shares took to fit.

    def results(self) -> Config:
        config = self.config
        split = self._rows()
        self.announce("fit and predict", {})
        self._start_afresh()
        # The rows are the cell's own, so the only fit may have them.
        fit = timed(self._fit_call(split, may_change_rows=not (config["stable_timing"] or config["probe"])))
        fit = replace(fit, seconds=fit.seconds + self.shared_seconds)
        model, search = fit.result
        predict = timed(self._predict_call(model, split))
        fitted = getattr(model, "best_estimator_", model)
        results = label_scores(split.y_test, predict.result, len(split.classes)) | _model_size(fitted)
        results[PREDICTED] = packed(split, np.ravel(predict.result).astype(int))
        if isinstance(chosen := getattr(model, "best_params_", None), dict):
            results["chosen"] = as_json(chosen)
        results |= search

        self.announce("scoring", {})
        results |= self._further_scores(model, split)
        if config["stable_timing"]:  # After the scoring, which the repeats must not sway.
            self.announce("timing", {})
            predict = until_stable(predict, partial(self._predict_call, model, split))
            fit = until_stable(fit, partial(self._fit_call, split))
        results |= self._times("fit", fit) | self._times("predict", predict)
        if config["probe"]:
            seed_global_generators(model_seed(config))
            results["details"] = get_method(config["probe"])(model, split)
        return results

    def _rows(self) -> Split:
        """Return the cell's split, once its facts are announced and the model is warmed up."""
        self._start_afresh()
        clean, checksum = clean_split(self.config)
        self._start_afresh()
        split = with_noise(clean, self.config)
        facts = {
            "n_train": len(split.X_train),
            "n_test": len(split.y_test),
            "n_features": split.X_train.shape[1],
            "n_classes": len(split.classes),
            "n_test_rarest": int(np.unique(split.y_test, return_counts=True)[1].min()),
            # Two cells that share it and their data were tested on the same rows, and taught the same labels.
            "split_checksum": hash_of_labels(np.append(np.sort(clean.test_rows), split.y_train)),
            "data_checksum": checksum,
        }
        self.announce("warm-up", facts)
        if self.config.get("warm_up", True) and not self._warm_up(split):  # A replay is not timed.
            self._warn("It does not repeat: two fits on the same rows and seed predict differently.")
        return split

    def _start_afresh(self) -> None:
        if self.refresh:
            self.refresh()
        warnings.simplefilter("always", QGBWarning)

    def _warn(self, message: str) -> None:
        warnings.simplefilter("always", QGBWarning)
        warnings.warn(message, QGBWarning, stacklevel=1)

    def _fit_call(self, split: Split, may_change_rows: bool = False) -> Call:
        """Return a call that fits a new model, and returns it with what its tuning found."""
        config, seed = self.config, model_seed(self.config)
        seed_global_generators(seed)
        model, is_seeded = seeded_model(config)
        if config.get("draw") and not is_seeded:
            self._warn(
                "It has no random_state left at None, so its draws are all alike unless it uses NumPy's or "
                "Python's global generator."
            )
        if config.get(SHARES_PROJECTION):
            self.shared_seconds = share_projection(model, config["model"], split.X_train, split.y_train)
        X, y = (part if may_change_rows else part.copy() for part in (split.X_train, split.y_train))
        seed_global_generators(seed)
        warnings.simplefilter("always", QGBWarning)  # Building it may have run the user's own filters.

        def coded(model: Any) -> Any:
            return model if config.get(WEIGHTS_BY_CODE) else with_coded_weights(model, split.classes)

        if tuning := tuning_of(config["model"]):
            search = partial(Tuning(**tuning).search, raises=config.get(RAISES, False))
            return partial(search, model, X, y, config["seed"], split.dependence, coded)
        coded(model)

        def fit() -> tuple[Any, Config]:
            split.dependence.fit(model, X, y)
            return model, {}  # A user's `fit` may return nothing.

        return fit

    def _predict_call(self, model: Any, split: Split) -> Call:
        seed_global_generators(model_seed(self.config))
        return partial(model.predict, split.X_test.copy())  # A model may work in place.

    def _further_scores(self, model: Any, split: Split) -> Config:
        config, scores = self.config, Config()
        seed_global_generators(model_seed(config))
        if config["score_probabilities"] and hasattr(model, "predict_proba"):
            classes = model.classes_ if hasattr(model, "classes_") else np.unique(split.y_train)
            answer = model.predict_proba(split.X_test.copy())
            scores |= probability_scores(split.y_test, answer, classes, len(split.classes))
        if config.get("metrics"):
            scores["metrics"] = chosen_scores(
                config["metrics"], model, split.X_test, split.y_test, self._warn
            )
            if len(split.classes) == 2:
                scores["metric_class"] = str(split.classes[1])
        return scores

    def _times(self, call: str, timing: Timing) -> Config:
        repeats = {f"{call}_repeats": timing.repeats, f"{call}_error": timing.relative_error}
        return {f"{call}_seconds": timing.seconds} | (repeats if self.config["stable_timing"] else {})

    def _warm_up(self, split: Split) -> bool:
        """Pay for imports and compilation outside the timings, once for each model and dataset.

        Models that differ only in numbers seldom run other code, so only a study of time warms up each. A
        user's own is fitted twice. Return False if it then predicts differently.
        """
        settings = flatten(self.config["model"])
        if not self.config["stable_timing"]:
            settings = {name: value for name, value in settings.items() if type(value) not in (int, float)}
        key = canonical([settings, self.config["dataset"]])
        if key not in _repeats:
            _repeats[key] = True
            # Any fault that is not down to the small sample comes again in the real fit.
            with contextlib.suppress(Exception), warnings.catch_warnings(record=True):
                first = self._predictions_of_a_sample(split)
                _repeats[key] = not self.refresh or np.array_equal(
                    first, self._predictions_of_a_sample(split)
                )
        return _repeats[key]

    def _predictions_of_a_sample(self, split: Split) -> Any:
        if self.refresh:
            self.refresh()
        seed_global_generators(model_seed(self.config))
        # Copies, since a model may work in place.
        X, y, queries = (part[:_WARM_UP_ROWS].copy() for part in (split.X_train, split.y_train, split.X_test))
        model = with_coded_weights(seeded_model(self.config)[0], split.classes)
        model.fit(X, y)
        return model.predict(queries)


def _model_size(model: Any) -> Config:
    last = model[-1] if isinstance(model, Pipeline) else model
    sizes = {name: getattr(last, f"{name}_", None) for name in ("n_qubits", "n_comparisons")}
    kept = [getattr(last, name, None) for name in ("n_prototypes_", "n_samples_fit_")]
    tables = (getattr(last, name, None) for name in ("centroids_", "means_"))
    kept += [len(table) for table in tables if isinstance(table, np.ndarray) and table.ndim == 2]
    sizes["n_prototypes"] = next((count for count in kept if isinstance(count, Real)), None)
    return {name: int(float(size)) if isinstance(size, Real) else None for name, size in sizes.items()}
