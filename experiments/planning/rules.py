"""The values that the runner's own settings may take. Models and noises check theirs."""

import math
from collections.abc import Callable
from typing import Any

from experiments.cells import Config
from experiments.errors import UserError

Rule = tuple[Callable[[Any], bool], str]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _are_seeds(value: Any) -> bool:
    seeds = value if isinstance(value, list) else [value]
    return bool(seeds) and all(type(seed) is int and 0 <= seed < 2**32 for seed in seeds)


def _are_grids(value: Any) -> bool:
    return isinstance(value, dict) and all(
        isinstance(grid, dict) and [] not in grid.values() for grid in value.values()
    )


ABOVE_ZERO: Rule = (lambda value: _is_number(value) and value > 0, "a finite number above 0")
COUNT: Rule = (lambda value: type(value) is int and value > 0, "a whole number above 0")
_SWITCH: Rule = (lambda value: type(value) is bool, "true or false")
_NAME: Rule = (lambda value: type(value) in (str, int) and value != "", "a name")
_SECTION: Rule = (lambda value: isinstance(value, dict), "a group of settings")
_CLASS: Rule = (lambda value: isinstance(value, str) and "." in value.strip("."), "a dotted Python name")

JOB_RULES: dict[str, Rule] = {
    "output_dir": (lambda value: isinstance(value, str) and value != "", "a folder's path"),
    "allow_missing_data": _SWITCH,
    "grids": (_are_grids, "named grids, each a mapping of settings to one value or more"),
    "executor._target_": _CLASS,
}
CELL_RULES: dict[str, Rule] = {
    **{f"{group}._target_": _CLASS for group in ("dataset", "model", "noise")},
    **{f"{group}.name": _NAME for group in ("dataset", "model", "noise")},
    "seeds": (_are_seeds, "whole numbers from 0, as in seeds=[1,2,3]"),
    "noise.ratio": (_is_number, "a finite number"),
    "prepare": _SECTION,
    "limits": (
        lambda value: isinstance(value, dict) and set(value) == {"seconds", "memory_gb"},
        "limits.seconds and limits.memory_gb",
    ),
    "limits.seconds": ABOVE_ZERO,
    "limits.memory_gb": ABOVE_ZERO,
    "threads": COUNT,
    "stable_timing": _SWITCH,
    "score_probabilities": _SWITCH,
    "max_test_rows": (lambda value: value is None or COUNT[0](value), f"null or {COUNT[1]}"),
    "study": _NAME,
    "stage": (lambda value: type(value) is int, "a whole number"),
    "probe": (lambda value: value is None or _CLASS[0](value), "null or a function's dotted name"),
}


def require(key: str, value: Any, rule: Rule) -> None:
    holds, expected = rule
    if not holds(value):
        raise UserError(f"{key} must be {expected}, not {value!r}.")


def check_values(config: Config, rules: dict[str, Rule]) -> None:
    for key, rule in rules.items():
        value: Any = config
        for part in key.split("."):
            if not isinstance(value, dict) or part not in value:
                raise UserError(f"{key} needs a value.")
            value = value[part]
        require(key, value, rule)
