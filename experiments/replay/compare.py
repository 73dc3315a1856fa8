"""Whether a cell that ran again gave its stored row."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from experiments.cells import Cell
from experiments.configs import Config
from experiments.replay.tolerance import (
    OF_PREDICTIONS,
    OF_THE_MODEL,
    has_auc_of_broken_ties,
    is_rounding,
    rounds_differently,
)
from experiments.store.rows import Row, setting_columns

_SHAPE = ("n_features", "n_classes")
_SIZES = ("n_train", "n_test", "n_test_rarest", *_SHAPE)
_OF_PROBABILITIES = ("log_loss", "brier", "auc")
_AFTER_THE_FIRST_RELEASE = ("n_test_rarest", "details", "auc", "chosen", "split_checksum", "n_prototypes")
_DIGITS = 9  # Two numbers that agree so far are the same.
_LONG_DECIMAL = re.compile(r"\d+\.\d{10,}")


class Status(Enum):
    IDENTICAL = "identical"
    WITHIN_TOLERANCE = "within tolerance"
    DIFFERS = "differs"
    UNCHECKED = "unchecked"


@dataclass(frozen=True)
class Check:
    """A stored row, and what its replay showed."""

    row: Row
    status: Status
    reason: str = ""
    has_other_data: bool = False  # Whether the dataset's content or its prepared shape has changed.
    replayed: Row | None = None


def compare(stored: Row, replayed: Row, cell: Cell) -> Check:
    """Return how a replayed row differs from the stored one. Both must have a score."""
    faults = changed_settings(stored, cell.config)
    faults += _described(stored, replayed, _unequal(stored, replayed, _SIZES))
    if _unequal(stored, replayed, ["split_checksum"]):
        faults.append("the split or the noisy labels")
    changes = ["the predictions"] if stored["predictions"] != replayed["predictions"] else []
    if stored["data_checksum"] != replayed["data_checksum"]:
        # A generator's matrix products round differently too. Then its labels and results must still agree.
        is_generated = ".make_" in cell.config["dataset"].get("function", "")
        if is_generated and rounds_differently(stored, replayed, uses_numba=False):
            changes.append("the data")
        else:
            faults.append("the data")

    names = (*OF_PREDICTIONS, *_OF_PROBABILITIES, *stored.get("metrics", "").split(), *OF_THE_MODEL)
    # An old row alone does not say which probe made its details.
    compared = [name for name in names if name != "details" or cell.config["probe"]]
    changed = _unequal(stored, replayed, compared)
    changes += _described(stored, replayed, changed)
    if not faults and not changes:
        return Check(stored, Status.IDENTICAL)
    if (
        not faults
        and changes == _described(stored, replayed, ["auc"])
        and has_auc_of_broken_ties(stored, replayed)
    ):
        return Check(stored, Status.WITHIN_TOLERANCE, changes[0])
    if not faults and is_rounding(stored, replayed, changed, cell.config["model"]):
        return Check(stored, Status.WITHIN_TOLERANCE, "; ".join(changes))
    has_other_data = "the data" in faults or bool(_unequal(stored, replayed, _SHAPE))
    return Check(stored, Status.DIFFERS, "; ".join(faults + changes), has_other_data, replayed)


def changed_settings(stored: Row, config: Config) -> list[str]:
    """Return the model's settings that the row holds, and that its config now gives another value."""
    settings = setting_columns(config["model"], stored.get("metrics", "").split())
    held = [name for name in settings if stored.get(name)]  # A file may have gained a setting since.
    return [f"the setting {each}" for each in _described(stored, settings, _unequal(stored, settings, held))]


def _unequal(stored: Row, replayed: Row, names: Iterable[str]) -> list[str]:
    """Return the columns that differ. One may be empty if the row's release may have lacked it."""
    may_lack = ("n_test_rarest", "details") if stored.get("origins") else _AFTER_THE_FIRST_RELEASE
    held = (name for name in names if stored.get(name) or name not in may_lack)
    return [name for name in held if not _same(*(_parsed(row.get(name, "")) for row in (stored, replayed)))]


def _described(stored: Row, replayed: Row, names: list[str]) -> list[str]:
    return [
        "the probe's details"
        if name == "details"
        else f"{name}, {stored.get(name) or 'none'} stored and {replayed.get(name) or 'none'} now"
        for name in names
    ]


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def _same(one: Any, other: Any) -> bool:
    """Say whether they are equal but for times and for a number's last digits, even in a circuit's text."""
    if isinstance(one, dict) and isinstance(other, dict):
        return all(key in other and _same(one[key], other[key]) for key in one if "seconds" not in key)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=0, abs_tol=10**-_DIGITS)
    if isinstance(one, str) and isinstance(other, str):
        return _LONG_DECIMAL.sub(_rounded, one) == _LONG_DECIMAL.sub(_rounded, other)
    return bool(one == other)


def _rounded(number: re.Match[str]) -> str:
    return f"{float(number[0]):.{_DIGITS}f}"
