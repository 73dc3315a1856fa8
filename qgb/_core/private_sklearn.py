"""All our uses of scikit-learn's private names. pyproject.toml bounds its version for their sake.

It has no public way to check an estimator's settings without fitting it.
"""

from typing import Any

from sklearn.utils._param_validation import HasMethods, Interval, RealNotInt, StrOptions

__all__ = ["HasMethods", "Interval", "RealNotInt", "StrOptions"]  # Handed on to the estimators.


def check_parameters(estimator: Any) -> None:
    """Raise for a setting that breaks the estimator's `_parameter_constraints`, if it has any."""
    if hasattr(estimator, "_parameter_constraints"):
        estimator._validate_params()


def takes_float_as_share(estimator_class: Any, parameter: str) -> bool:
    """Tell whether 1.0 means "all" where 1 means "one", as in a forest's max_features."""
    constraints = getattr(estimator_class, "_parameter_constraints", {}).get(parameter, [])
    return any(getattr(constraint, "type", None) is RealNotInt for constraint in constraints)


def takes_tuple(estimator_class: Any, parameter: str) -> bool:
    """Tell whether the parameter takes a tuple and no list, as a scaler's feature_range does."""
    constraints = getattr(estimator_class, "_parameter_constraints", {}).get(parameter, [])
    is_listed = isinstance(constraints, list)  # Else it is "no_validation".
    return is_listed and tuple in constraints and list not in constraints and "array-like" not in constraints
