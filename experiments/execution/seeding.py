"""A cell's model, with the cell's seed wherever it has none of its own."""

import inspect
from functools import lru_cache
from typing import Any

import numpy as np

from experiments.configs import Config, build, find_target

_OTHER_NAMES = ("random_seed", "seed")  # CatBoost's, LightGBM's and XGBoost's, which clash with random_state.


def model_seed(config: Config) -> int:
    if draw := config.get("draw"):
        # Not seed + draw, which would be the model's seed on another split.
        return int(np.random.default_rng([config["seed"], draw]).integers(2**31))
    return config["seed"]


def seeded_model(config: Config) -> tuple[Any, bool]:
    """Return the model, and whether it took the seed."""
    settings, seed = config["model"], model_seed(config)
    # Through the constructor where that can be, since it may already make a generator from the seed.
    is_passed = _lacks_a_seed(settings, "") and _takes_a_seed(find_target(settings["_target_"]).func)
    model = build(settings | {"random_state": seed} if is_passed else settings)
    parameters = model.get_params()
    names = [key for key in parameters if key.endswith("random_state")]
    unseeded = [key for key in names if _lacks_a_seed(parameters, key.removesuffix("random_state"))]
    return model.set_params(**dict.fromkeys(unseeded, seed)), is_passed or bool(unseeded)


def _lacks_a_seed(settings: Config, prefix: str) -> bool:
    return all(settings.get(prefix + name) is None for name in ("random_state", *_OTHER_NAMES))


@lru_cache(maxsize=64)
def _takes_a_seed(target: Any) -> bool:
    parameter = inspect.signature(target).parameters.get("random_state") if isinstance(target, type) else None
    return parameter is not None and parameter.default is None
