"""What the baselines share: input checks, label coding, and late imports of the optional libraries."""

import warnings
from abc import ABC, abstractmethod
from importlib import import_module
from numbers import Integral
from types import ModuleType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_scalar
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d, validate_data

Seed = int | np.random.RandomState | None


class Baseline(ClassifierMixin, BaseEstimator, ABC):
    """A classifier whose subclasses see checked rows, by default finite float64, and class codes from 0."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from rows, which are dense numbers unless the class says otherwise, and any labels."""
        self._fit(*self._rows_and_codes(X, y))
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return one label for each row."""
        codes = self._predict(self._checked_queries(X))
        return self.classes_[codes]

    def check_setup(self) -> None:
        """Raise what `fit` would for a bad setting or a missing library, with no data."""

    @abstractmethod
    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None: ...

    @abstractmethod
    def _predict(self, X: np.ndarray) -> np.ndarray: ...

    def _rows_and_codes(self, X: ArrayLike, y: ArrayLike) -> tuple[Any, np.ndarray]:
        self.check_setup()
        rows, labels = self._checked_training(X, y)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        return rows, codes

    def _checked_training(self, X: ArrayLike, y: ArrayLike) -> tuple[Any, np.ndarray]:
        return validate_data(self, X, y, dtype=np.float64, order="C")

    def _checked_queries(self, X: ArrayLike) -> Any:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, order="C", reset=False)

    def _check_counts(self, *names: str, minimum: int = 1) -> None:
        for name in names:
            check_scalar(getattr(self, name), name, Integral, min_val=minimum)


class ProbabilisticBaseline(Baseline):
    """A baseline that predicts its most probable class; a tie goes to the first in ``classes_``."""

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return the probability of each class, in the order of ``classes_``."""
        return self._predict_proba(self._checked_queries(X))

    @abstractmethod
    def _predict_proba(self, X: np.ndarray) -> np.ndarray: ...

    def _predict(self, X: np.ndarray) -> np.ndarray:
        return self._predict_proba(X).argmax(axis=1)


class ValidatingBaseline(ProbabilisticBaseline):
    """A baseline that chooses a setting on training rows that it holds out."""

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn from rows and labels. Each of the `groups`, such as a patient's rows, is held out whole."""
        rows, codes = self._rows_and_codes(X, y)
        check_consistent_length(codes, groups)
        self._fit(
            rows, codes, None if groups is None else np.unique(column_or_1d(groups), return_inverse=True)[1]
        )
        return self

    @abstractmethod
    def _fit(self, X: Any, codes: np.ndarray, groups: np.ndarray | None = None) -> None: ...


def folds_of_groups(groups: np.ndarray, n_folds: int, rng: np.random.RandomState) -> np.ndarray:
    """Return each row's fold, with the groups dealt out at random. They are numbered from 0."""
    return rng.permutation(groups.max() + 1)[groups] % n_folds


def held_out_groups(
    groups: np.ndarray, codes: np.ndarray, one_in: int, rng: np.random.RandomState
) -> np.ndarray:
    """Mark the rows of one group in so many, but of none without which a class would have no training row."""
    is_held = folds_of_groups(groups, one_in, rng) == 0
    return is_held & ~np.isin(groups, groups[~np.isin(codes, codes[~is_held])])


def import_extra(module: str, *, extra: str) -> ModuleType:
    """Import an optional module, or say which extra provides it."""
    try:
        # sklearn-lvq warns when Python first compiles it, about a model that we do not use.
        with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
            return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This model needs {module}, which could not be imported ({error}). "
            f'Run `pip install ".[{extra}]"` in a clone of the qgb repository.'
        ) from error
