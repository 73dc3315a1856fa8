"""Settings that name a class mean the table's own labels. Models get codes, so these are translated."""

from contextlib import suppress
from typing import Any

import numpy as np

from experiments.errors import UserError

_WEIGHTS = ("class_weight", "class_weights")
_MOST_CLASSES_NAMED = 10


def code_of(label: Any, classes: np.ndarray, setting: str) -> int:
    """Return the place of a label among `classes`. YAML's 1 also stands for the labels "1" and 1.0."""
    for spelling in (str, _as_number, lambda each: str(each).casefold()):
        found = [code for code, each in enumerate(classes.tolist()) if spelling(each) == spelling(label)]
        if len(found) == 1:
            return found[0]
    names = ", ".join(map(repr, classes[:_MOST_CLASSES_NAMED].tolist()))
    advice = " In YAML, yes and no need quotes." if isinstance(label, bool) else ""
    raise UserError(
        f"{setting} names the class {label!r}, but the table's classes are such as {names}.{advice}"
    )


def _as_number(label: Any) -> float:
    with suppress(TypeError, ValueError):
        return float(label)
    return np.nan


def with_coded_weights(value: Any, classes: np.ndarray, name: str = "") -> Any:
    """Return a model, a grid or a part of either, with codes for the keys of each `class_weight` in it."""
    if isinstance(value, dict) and name.endswith(_WEIGHTS):
        return {code_of(label, classes, name): weight for label, weight in value.items()}
    if isinstance(value, dict):
        coded = {key: with_coded_weights(each, classes, str(key)) for key, each in value.items()}
        return coded if any(coded[key] is not value[key] for key in value) else value
    if type(value) in (list, tuple):
        items = [with_coded_weights(each, classes, name) for each in value]
        return (
            type(value)(items)
            if any(new is not old for new, old in zip(items, value, strict=True))
            else value
        )
    # One-against-the-rest and its like give their inner models labels of their own.
    if (
        hasattr(value, "get_params")
        and not isinstance(value, type)
        and type(value).__module__ != "sklearn.multiclass"
    ):
        settings = value.get_params(deep=False)
        coded = with_coded_weights(settings, classes)
        if changed := {key: each for key, each in coded.items() if each is not settings[key]}:
            value.set_params(**changed)
    return value
