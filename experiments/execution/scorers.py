"""The scorer that a metric's name stands for."""

import inspect
import pkgutil
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn import metrics
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.metaestimators import available_if

from experiments.errors import UserError, nearest


class Scorer:
    """Scores a fitted model by one of scikit-learn's scorers, or by f(y_true, y_pred) or f(model, X, y)."""

    def __init__(self, name: str) -> None:
        self.name, self._wants_the_model = name, False
        if name in metrics.get_scorer_names():
            self._score = metrics.get_scorer(name)
            return
        function, needed = _function(name)
        if len(needed) == 3:
            self._score, self._wants_the_model = (
                function,
                not type(function).__module__.startswith("sklearn."),
            )
        else:
            self._score = metrics.make_scorer(function, response_method=_answer_wanted(function, needed))

    def __call__(self, model: Any, X: Any, y: np.ndarray) -> float:
        classes = np.asarray(getattr(model, "classes_", []))
        is_sorted = np.array_equal(classes, np.sort(classes))
        return self._score(model if is_sorted or self._wants_the_model else _InSortedOrder(model), X, y)

    def __str__(self) -> str:
        return self.name


def _function(name: str) -> tuple[Callable[..., Any], list[str]]:
    """Return the function of a dotted name, and the arguments that it needs."""
    if "." not in name:
        raise UserError(
            f"There is no metric {name!r}. The nearest is {nearest(name, metrics.get_scorer_names())}."
        )
    try:
        function = pkgutil.resolve_name(name)
        parameters = inspect.signature(function).parameters.values()
    except Exception as error:
        raise UserError(f"The metric {name} names no function: {error}") from error
    positional = [each for each in parameters if each.kind < each.VAR_POSITIONAL]
    needed = [each.name for each in positional if each.default is each.empty]
    # scikit-learn gives an argument a default while it renames it.
    return function, needed if needed[1:] else [each.name for each in positional[:2]]


def _answer_wanted(function: Callable[..., Any], arguments: list[str]) -> str | tuple[str, ...]:
    """Return the model's method whose answer the function scores, by its name and its second argument."""
    plain, answer = getattr(function, "func", function), "".join(arguments[1:2])
    if "decision" in answer:
        return "decision_function"
    if "prob" in answer or any(word in getattr(plain, "__name__", "") for word in ("log_loss", "brier")):
        return "predict_proba"
    if "score" not in answer:
        return "predict"
    return (
        ("decision_function", "predict_proba") if plain.__module__.startswith("sklearn.") else "predict_proba"
    )


class _InSortedOrder(ClassifierMixin, BaseEstimator):
    """A fitted model with its classes sorted, as scikit-learn's metrics take them to be."""

    def __init__(self, model: Any) -> None:
        self.model, self._order = model, np.argsort(model.classes_)
        self.classes_ = np.asarray(model.classes_)[self._order]

    def predict(self, X: Any) -> Any:
        return self.model.predict(X)

    @available_if(lambda self: hasattr(self.model, "predict_proba"))
    def predict_proba(self, X: Any) -> np.ndarray:
        return np.asarray(self.model.predict_proba(X))[:, self._order]

    @available_if(lambda self: hasattr(self.model, "decision_function"))
    def decision_function(self, X: Any) -> np.ndarray:
        scores = np.asarray(self.model.decision_function(X))
        return scores[:, self._order] if scores.ndim == 2 else -scores  # One column speaks for `classes_[1]`.
