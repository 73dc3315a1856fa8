"""The config of an estimator that is given in Python, so that it runs as one from a file does."""

import inspect
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from experiments import in_memory
from experiments.configs import DESCRIPTIVE_KEYS, LABEL, RAW_TABLE, TUNING, Config, our_file
from experiments.errors import UserError

_RUNNERS_KEYS = {*DESCRIPTIVE_KEYS, LABEL, RAW_TABLE, TUNING}
_KEPT_BY_CLONE = {"_sklearn_output_config", "_metadata_request"}  # Beside the constructor's arguments.


def model_configs(models: Mapping[str, Any]) -> dict[str, Config]:
    """Return each estimator's config, under an option of `model=` that is none of ours."""
    if not (isinstance(models, Mapping) and all(isinstance(name, str) and name for name in models)):
        raise UserError('`models` must give each estimator a name, as in models={"mine": MyBalls()}.')
    configs = {}
    for number, (name, model) in enumerate(models.items()):
        if not _is_estimator(model):
            raise UserError(
                f"models[{name!r}] must be a scikit-learn classifier, such as SVC(), not {model!r}."
            )
        is_free = name.isascii() and name.isidentifier() and not our_file(f"model/{name}")
        config = _whole(model) if _RUNNERS_KEYS & model.get_params(deep=False).keys() else _config(model)
        configs[name if is_free else f"models_{number}"] = {"name": name} | config
    return configs


def _is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)


def _is_plain(value: Any) -> bool:
    """Say whether a config can hold it as it is."""
    if type(value) in (list, tuple, dict):
        return all(map(_is_plain, value.items() if isinstance(value, dict) else value))
    if type(value) is str:
        return "${" not in value and value not in ("???", "_target_")
    return value is None or type(value) in (bool, int) or (type(value) is float and not math.isnan(value))


def _config(value: Any) -> Any:
    if type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0:
        value = value.item()
    if _is_plain(value):
        return value
    if type(value) in (list, tuple):
        return list(map(_config, value))
    if type(value) is dict and _is_plain(list(value)):
        return {key: _config(each) for key, each in value.items()}
    if inspect.isfunction(value):
        value = partial(value)  # So that its settings can be swept.
    if isinstance(value, partial) and not value.args:
        return {"_target_": in_memory.name_of(value.func), "_partial_": True} | _config(value.keywords)
    if _is_estimator(value) and _is_its_arguments(value):
        return {"_target_": in_memory.name_of(type(value))} | _config(_given_arguments(value))
    return _whole(value)


def _is_its_arguments(model: Any) -> bool:
    """Say whether its class and its arguments make the same estimator as `clone` does."""
    cloning = getattr(type(model), "__sklearn_clone__", None)
    is_usual = cloning is None or cloning.__module__ == "sklearn.base"
    return is_usual and not _KEPT_BY_CLONE & vars(model).keys()


def _given_arguments(model: Any) -> Config:
    defaults = {name: each.default for name, each in inspect.signature(type(model)).parameters.items()}

    def is_default(name: str, value: Any) -> bool:
        default = defaults.get(name, inspect.Parameter.empty)
        return value is default or (type(value) is type(default) and _is_plain(value) and value == default)

    return {
        name: value for name, value in model.get_params(deep=False).items() if not is_default(name, value)
    }


def _whole(value: Any) -> Config:
    return {"_target_": "experiments.in_memory.copy_of", "dotted_name": in_memory.name_of(value)}
