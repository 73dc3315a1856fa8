"""The values that the runner's own settings may take. Models and noises check theirs."""

import pkgutil
from typing import Any

from experiments.cells import Cell
from experiments.configs import GROUPS, Config, flatten
from experiments.errors import UserError, nearest
from experiments.process import usable_cores
from experiments.values import ABOVE_ZERO, COUNT, SWITCH, Rule, is_number, or_null, require


def _are_seeds(value: Any) -> bool:
    seeds = value if isinstance(value, list) else [value]
    return bool(seeds) and all(type(seed) is int and 0 <= seed < 2**32 for seed in seeds)


GRIDS: Rule = (
    lambda value: isinstance(value, dict) and all(isinstance(grid, dict) for grid in value.values()),
    "named grids, each a mapping of settings to one value or more",
)
_NAME: Rule = (lambda value: type(value) in (str, int) and value != "", "a name")
_SECTION: Rule = (lambda value: isinstance(value, dict), "a group of settings")
_CLASS: Rule = (lambda value: isinstance(value, str) and "." in value.strip("."), "a dotted Python name")

JOB_RULES: dict[str, Rule] = {
    "output_dir": (lambda value: isinstance(value, str) and value != "", "a folder's path"),
    "allow_missing_data": SWITCH,
    "executor._target_": _CLASS,
}
CELL_RULES: dict[str, Rule] = {
    **{f"{group}._target_": _CLASS for group in GROUPS},
    **{f"{group}.name": _NAME for group in GROUPS},
    "seeds": (_are_seeds, "whole numbers from 0, as in seeds=[1,2,3]"),
    "draws": (lambda value: type(value) is int and 0 < value <= 1000, "a whole number from 1 to 1000"),
    "noise.ratio": (is_number, "a finite number"),
    "prepare": _SECTION,
    "prepare.folds": or_null((lambda value: type(value) is int and 1 < value <= 1000, "from 2 to 1000")),
    "prepare.positive_class": (lambda value: not isinstance(value, dict | list), "null or a label"),
    "metrics": (
        lambda value: isinstance(value, list) and all(isinstance(name, str) for name in value),
        "a list of names, as in metrics=[roc_auc_ovr]",
    ),
    "limits.seconds": ABOVE_ZERO,
    "limits.memory_gb": ABOVE_ZERO,
    "threads": COUNT,
    "stable_timing": SWITCH,
    "score_probabilities": SWITCH,
    "max_test_rows": or_null(COUNT),
    "study": _NAME,
    "stage": (lambda value: type(value) is int, "a whole number"),
    "probe": or_null(_CLASS),
}


_IN_SPREADS = "It is a multiple of each column's spread"
# Each has a test, and what to say of a value that meets it.
_IMPROBABLE: dict[str, Rule] = {
    "noise.ratio": (lambda value: value >= 5, f"drowns the data. {_IN_SPREADS}: 20% is 0.2"),
    "noise.scale": (lambda value: value >= 20, f"drowns those rows. {_IN_SPREADS}"),
    "prepare.test_size": (
        lambda value: value > 0.5,
        "leaves most rows out of training. It is the share for testing",
    ),
    "limits.seconds": (lambda value: value < 1, "is less than a second"),
    "limits.memory_gb": (lambda value: not 0.25 <= value < 500, "is in GiB, and includes the libraries"),
    "max_test_rows": (lambda value: value < 30, "is too few rows for a steady score"),
    "threads": (lambda value: value > usable_cores(), "is more than this machine's cores"),
    "executor.workers": (lambda value: value > 2 * usable_cores(), "is far more than this machine's cores"),
}
_MOSTLY_WRONG: Rule = (lambda value: value > 0.5, "makes most of the training labels wrong")
_IMPROBABLE_WITH_WRONG_LABELS = _IMPROBABLE | {"noise.ratio": _MOSTLY_WRONG}


def top_keys(rules: dict[str, Rule]) -> list[str]:
    return list(dict.fromkeys(key.split(".")[0] for key in rules))


def improbable_values(job: Config, cells: list[Cell]) -> list[str]:
    """Return a warning for each value that is allowed, but more likely a slip."""
    lines = []
    by_setting = {str([cell.labels | {"seed": 0, "fold": 0, "draw": 0}, cell.limits]): cell for cell in cells}
    for cell in by_setting.values():
        settings = flatten(job | cell.config | {"limits": cell.limits})
        rules = _IMPROBABLE_WITH_WRONG_LABELS if _changes_labels(cell.config["noise"]) else _IMPROBABLE
        for key, (is_improbable, words) in rules.items():
            if is_number(settings.get(key)) and is_improbable(settings[key]):
                lines.append(f"{key}={settings[key]:g} {words}.")
    return list(dict.fromkeys(lines))


def _changes_labels(noise: Config) -> bool:
    return getattr(pkgutil.resolve_name(noise["_target_"]), "changes_labels", False)


def check_values(config: Config, rules: dict[str, Rule]) -> None:
    for key, rule in rules.items():
        value: Any = config
        for part in key.split("."):
            if not isinstance(value, dict) or part not in value:
                raise UserError(f"{key} needs a value.")
            value = value[part]
        require(key, value, rule)
    for key in (f"limits.{name}" for name in config.get("limits", {})):
        if key not in rules:
            raise UserError(f"There is no setting '{key}'. The nearest is {nearest(key, rules)}.")
