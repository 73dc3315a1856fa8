"""A model's grid, searched by cross-validation inside its training rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.metrics import get_scorer_names
from sklearn.model_selection import GridSearchCV, KFold, ParameterGrid

from experiments.configs import Config, built_value
from experiments.data.splits import Dependence
from experiments.errors import UserError
from experiments.execution.scorers import Scorer
from experiments.values import COUNT, Rule, or_null, require
from qgb._core.private_sklearn import QuietGridSearch

_FOLDS: Rule = (lambda value: type(value) is int and value > 1, "2 or more")
_SCORER: Rule = (lambda value: value in get_scorer_names(), "a scorer's name in scikit-learn")


@dataclass(frozen=True)
class Tuning:
    """A grid to search. Its best point is fitted again on all training rows; a tie goes to the first."""

    grid: dict[str, list[Any]]
    folds: int = 3
    max_rows: int | None = None  # The search sees a random sample of at most this many.
    metric: str = "accuracy"

    def __post_init__(self) -> None:
        axes = self.grid.values() if isinstance(self.grid, dict) else ()
        if not (axes and all(isinstance(axis, list) and axis for axis in axes)):
            raise UserError(
                f"model.tuning.grid must give a list of values for each setting, not {self.grid!r}."
            )
        require("model.tuning.folds", self.folds, _FOLDS)
        require("model.tuning.max_rows", self.max_rows, or_null(COUNT))
        require("model.tuning.metric", self.metric, _SCORER)

    def grid_for(self, model: Any) -> dict[str, list[Any]]:
        """Return the grid with each `_target_` built, and with tuples where the model's own value is one."""
        tuples = {key for key, value in model.get_params().items() if isinstance(value, tuple)}
        return {
            key: [
                tuple(each) if key in tuples and isinstance(each, list) else each
                for each in built_value(values)
            ]
            for key, values in self.grid.items()
        }

    def search(self, model: Any, seed: int, dependence: Dependence) -> GridSearchCV:
        """Return the search, not yet fitted. `dependence` is that of the rows which it will be fitted on."""
        folds = _SampledFolds(self.folds, self.max_rows, seed, dependence)
        return QuietGridSearch(model, self.grid_for(model), scoring=Scorer(self.metric), cv=folds)

    def chosen(self, search: GridSearchCV) -> Config:
        """Return the best point of a fitted search, with the classes as the grid names them."""
        return list(ParameterGrid(self.grid_for(search.estimator)))[search.best_index_]


@dataclass(frozen=True)
class _SampledFolds:
    n_splits: int
    max_rows: int | None
    seed: int
    dependence: Dependence

    def get_n_splits(self, *arguments: Any, **named: Any) -> int:
        return self.n_splits

    def split(self, X: Any, y: np.ndarray, groups: None = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        rows = np.sort(np.random.default_rng(self.seed).permutation(len(y))[: self.max_rows])
        codes = np.unique(y[rows], return_inverse=True)[1]
        if self.dependence or np.bincount(codes).max() >= self.n_splits:
            folds = self.dependence.take(rows).folds(codes, self.n_splits, self.seed)
        else:
            folds = list(KFold(self.n_splits, shuffle=True, random_state=self.seed).split(rows))
        return ((rows[train], rows[test]) for train, test in folds)
