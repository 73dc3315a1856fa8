"""All our uses of scikit-learn's private names. pyproject.toml bounds its version for their sake.

It has no public way to check an estimator's settings without fitting it.
"""

import warnings
from functools import wraps
from typing import Any

from sklearn.model_selection import GridSearchCV
from sklearn.utils._param_validation import HasMethods, Interval, RealNotInt, StrOptions

__all__ = [
    "HasMethods",
    "Interval",
    "QuietGridSearch",
    "RealNotInt",
    "StrOptions",
    "check_parameters",
    "takes_float_as_share",
]


def check_parameters(estimator: Any) -> None:
    """Raise for a setting that breaks the estimator's `_parameter_constraints`, if it has any."""
    if hasattr(estimator, "_parameter_constraints"):
        estimator._validate_params()


def takes_float_as_share(estimator_class: Any, parameter: str) -> bool:
    """Whether 1.0 means "all" where 1 means "one", as in a forest's max_features."""
    constraints = getattr(estimator_class, "_parameter_constraints", {}).get(parameter, [])
    return any(getattr(constraint, "type", None) is RealNotInt for constraint in constraints)


class QuietGridSearch(GridSearchCV):
    """What the losing points warn of would be taken for a fault of the chosen one."""

    @wraps(GridSearchCV._run_search)  # scikit-learn passes what the signature asks for.
    def _run_search(self, *arguments: Any, **named: Any) -> None:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            super()._run_search(*arguments, **named)
