"""A model's settings, searched by cross-validation inside its training rows: over a grid, or by Optuna."""

import inspect
import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.metrics import get_scorer_names
from sklearn.model_selection import KFold, ParameterGrid
from sklearn.utils import _safe_indexing

from experiments.configs import Config, axes_of, built_value
from experiments.data.splits import Dependence, Rows
from experiments.errors import UserError, nearest
from experiments.execution.scorers import Scorer
from experiments.store.code import place_in_own_code
from experiments.values import COUNT, Rule, is_number, or_null, require
from qgb._core.errors import QGBWarning
from qgb._core.late import import_extra

_FOLDS: Rule = (lambda value: type(value) is int and value > 1, "2 or more")
_SCORER: Rule = (lambda value: value in get_scorer_names(), "a scorer's name in scikit-learn")


def _is_range(axis: Any) -> bool:
    if not (isinstance(axis, dict) and {"low", "high"} <= axis.keys() <= {"low", "high", "log"}):
        return False
    low, high, log = axis["low"], axis["high"], axis.get("log", False)
    return is_number(low) and is_number(high) and low < high and (log is False or (log is True and low > 0))


_VALUES: Rule = (lambda axis: isinstance(axis, list) and bool(axis), "a list of values")
_VALUES_OR_RANGE: Rule = (
    lambda axis: _VALUES[0](axis) or _is_range(axis),
    "a list of values, or {low: A, high: B} with A below B, and for log: true with A above 0",
)


class Trial(NamedTuple):
    settings: Config
    score: float  # The mean over the folds, or NaN.
    fault: str  # Why it has no score.


@dataclass(frozen=True)
class Tuning:
    """A `grid` to try whole, or a `space` in which Optuna makes so many `trials`. A tie goes to the first."""

    grid: Config | None = None
    folds: int = 3
    max_rows: int | None = None  # The search sees a random sample of at most this many.
    metric: str = "accuracy"
    trials: int | None = None
    space: Config | None = None

    def __post_init__(self) -> None:
        kind, searched = ("grid", self.grid) if self.space is None else ("space", self.space)
        if (self.space is None) != (self.trials is None) or (self.grid is None) == (self.space is None):
            raise UserError("model.tuning takes either a `grid`, or a `space` with a number of `trials`.")
        if not (isinstance(searched, dict) and searched):
            raise UserError(f"model.tuning.{kind} must give values for each setting, not {searched!r}.")
        for key, axis in self._axes.items():
            require(f"model.tuning.{kind}.{key}", axis, _VALUES_OR_RANGE if self.space else _VALUES)
        require("model.tuning.trials", self.trials, or_null(COUNT))
        require("model.tuning.folds", self.folds, _FOLDS)
        require("model.tuning.max_rows", self.max_rows, or_null(COUNT))
        require("model.tuning.metric", self.metric, _SCORER)
        if self.space:
            import_extra("optuna", "tuning")

    @cached_property
    def _axes(self) -> Config:
        """Each setting's range, or its values with each `_target_` built."""
        return built_value(axes_of({"grid": self.grid, "space": self.space}))

    def extremes(self, model: Any) -> Iterator[Any]:
        """Yield the model with each listed value, and with each end of each range."""
        ends = {
            key: axis if isinstance(axis, list) else [axis["low"], axis["high"]]
            for key, axis in self._axes.items()
        }
        for key, values in ends.items():
            stages = {
                other: each[0] for other, each in ends.items() if _path(key).startswith(f"{_path(other)}__")
            }
            yield from (_with_settings(model, stages | {key: value}) for value in values)

    def search(
        self,
        model: Any,
        X: Any,
        y: np.ndarray,
        seed: int,
        dependence: Dependence,
        finish: Callable[[Any], Any] = lambda model: model,
        raises: bool = False,
    ) -> tuple[Any, Config]:
        """Return the best model, fitted on all these rows; and what was `chosen` of the `trials`, for JSON.

        `finish` has the last word on each model before its fit. With `raises`, a trial's error ends the
        search.
        """
        folds, scorer, trials = self._folds(y, seed, dependence), Scorer(self.metric), []

        def fold_score(settings: Config, train: np.ndarray, test: np.ndarray) -> float:
            candidate = finish(_with_settings(model, settings))
            dependence.take(train).fit(candidate, _safe_indexing(X, train), y[train])
            return scorer(candidate, _safe_indexing(X, test), y[test])

        def score(settings: Config) -> float:
            try:
                # A loser's warnings would be taken for a fault of the chosen model.
                with warnings.catch_warnings(action="ignore"):
                    mean = float(np.mean([fold_score(settings, *rows) for rows in folds]))
                fault = "" if np.isfinite(mean) else "A fold may lack a class."
            except Exception as error:
                if raises:
                    raise
                fault = f"{type(error).__name__}: {error}{place_in_own_code(error)}"
            trials.append(Trial(settings, np.nan if fault else mean, fault))
            return trials[-1].score

        if self.space:
            self._ask_optuna(score, seed)
        else:
            for settings in ParameterGrid(self._axes):
                score(settings)
        chosen = self._best(trials)
        best = finish(_with_settings(model, chosen))
        dependence.fit(best, X, y)
        told = [{"settings": each.settings, "score": None if each.fault else each.score} for each in trials]
        return best, as_json({"chosen": chosen, "trials": told})

    def _ask_optuna(self, score: Callable[[Config], float], seed: int) -> None:
        optuna = import_extra("optuna", "tuning")

        def suggested(trial: Any, key: str, axis: Any) -> Any:
            if isinstance(axis, list):  # By position, since a value may be any object.
                return axis[trial.suggest_categorical(key, range(len(axis)))]
            is_whole = type(axis["low"]) is type(axis["high"]) is int
            return (trial.suggest_int if is_whole else trial.suggest_float)(key, **axis)

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=seed))
            study.optimize(
                lambda trial: score(
                    {key: suggested(trial, key, axis) for key, axis in sorted(self._axes.items())}
                ),
                self.trials,
            )
        finally:
            optuna.logging.set_verbosity(verbosity)

    def _best(self, trials: list[Trial]) -> Config:
        failed = [each for each in trials if each.fault]
        if len(failed) == len(trials):
            kind = "space" if self.space else "grid"
            raise UserError(
                f"Tuning could score no point of its {kind} by the metric {self.metric}. {failed[0].fault}"
            )
        if failed:
            message = f"Tuning failed at {len(failed)} of {len(trials)} points, such as {failed[0].settings}."
            warnings.warn(f"{message} {failed[0].fault}", QGBWarning, stacklevel=1)
        return trials[int(np.nanargmax([each.score for each in trials]))].settings

    def _folds(self, y: np.ndarray, seed: int, dependence: Dependence) -> list[Rows]:
        rows = np.sort(np.random.default_rng(seed).permutation(len(y))[: self.max_rows])
        codes = np.unique(y[rows], return_inverse=True)[1]
        if dependence or np.bincount(codes).max() >= self.folds:
            folds = dependence.take(rows).folds(codes, self.folds, seed)
        else:
            folds = list(KFold(self.folds, shuffle=True, random_state=seed).split(rows))
        return [(rows[train], rows[test]) for train, test in folds]


def as_json(value: Any) -> Any:
    """Return it in JSON's own types. An object becomes text, with no address in it."""

    def plain(each: Any) -> Any:
        if isinstance(each, partial) or inspect.isfunction(each):
            given = ", ".join(
                f"{name}={plain(argument)}" for name, argument in getattr(each, "keywords", {}).items()
            )
            return f"{getattr(getattr(each, 'func', each), '__name__', 'function')}({given})"
        return each.tolist() if hasattr(each, "tolist") else repr(each)

    return json.loads(json.dumps(value, default=plain))


def _path(key: str) -> str:
    return key.replace(".", "__")


def _with_settings(model: Any, settings: Config) -> Any:
    """Return a copy with these settings. A key may lead into an estimator, or to a function's argument."""
    model = clone(model)
    for key in sorted(settings, key=lambda key: _path(key).count("__")):  # A stage before its own settings.
        known, value = model.get_params(), clone(settings[key], safe=False)
        stage, _, argument = _path(key).rpartition("__")
        if _path(key) in known:
            is_tuple = isinstance(known[_path(key)], tuple) and isinstance(value, list)
            model.set_params(**{_path(key): tuple(value) if is_tuple else value})
        elif _takes(known.get(stage), argument):
            model.set_params(**{stage: partial(known[stage], **{argument: value})})
        else:
            names = [*known, *(f"{name}.{each}" for name in known for each in _arguments(known[name]))]
            raise UserError(
                f"model.tuning has {key}, which the model lacks. The nearest is {nearest(key, names)}."
            )
    return model


def _arguments(stage: Any) -> dict[str, inspect.Parameter]:
    is_function = isinstance(stage, partial) or inspect.isfunction(stage)
    return dict(inspect.signature(stage).parameters) if is_function else {}


def _takes(stage: Any, argument: str) -> bool:
    return any(argument == name or each.kind == each.VAR_KEYWORD for name, each in _arguments(stage).items())
