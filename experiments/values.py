"""Rules for the value of a setting."""

import math
from collections.abc import Callable
from typing import Any

from experiments.errors import UserError

# A test, and the words for what passes it.
Rule = tuple[Callable[[Any], bool], str]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


ABOVE_ZERO: Rule = (lambda value: is_number(value) and value > 0, "a finite number above 0")
SWITCH: Rule = (lambda value: type(value) is bool, "true or false")
COUNT: Rule = (lambda value: type(value) is int and value > 0, "a whole number above 0")


def one_of(*choices: str) -> Rule:
    return lambda value: value in choices, " or ".join(choices)


def or_null(rule: Rule) -> Rule:
    holds, expected = rule
    return lambda value: value is None or holds(value), f"null or {expected}"


def require(key: str, value: Any, rule: Rule) -> None:
    holds, expected = rule
    if not holds(value):
        raise UserError(f"{key} must be {expected}, not {value!r}.")
