"""All our uses of scikit-learn's private names. pyproject.toml bounds its version for their sake.

It has no public way to check an estimator's settings without fitting it.
"""

import re
import warnings
from functools import wraps
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.utils._param_validation import HasMethods, Interval, RealNotInt, StrOptions

from qgb._core.errors import QGBWarning, UserError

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


class QuietGridSearch(GridSearchCV):
    """A grid search that warns of points that it could not score, and raises if it could score none.

    It hides the points' own warnings: those of the losers would be taken for a fault of the chosen one.
    """

    @wraps(GridSearchCV._run_search)  # scikit-learn passes what the signature asks for.
    def _run_search(self, *arguments: Any, **named: Any) -> None:
        evaluate, *others = arguments

        def checked(*points: Any, **settings: Any) -> Any:
            with warnings.catch_warnings(record=True, action="always") as caught:
                results = evaluate(*points, **settings)
            is_scored = np.isfinite(results["mean_test_score"])
            causes = re.findall(
                r"^[\w.]+(?:Error|Exception): .*", "\n".join(str(each.message) for each in caught), re.M
            )
            cause = causes[0] if causes else "A fold may lack a class, or the model may fail on it."
            if not is_scored.any():
                raise UserError(
                    f"Tuning could score no point of its grid by the metric {self.scoring}. {cause}"
                )
            if not is_scored.all():
                first = results["params"][is_scored.argmin()]
                message = (
                    f"Tuning failed at {(~is_scored).sum()} of {len(is_scored)} points, such as {first}."
                )
                warnings.warn(f"{message} {cause}", QGBWarning, stacklevel=1)
            return results

        super()._run_search(checked, *others, **named)
