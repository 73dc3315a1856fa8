"""Which rows are held out: at random within each class, or by whole groups, or the latest."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.model_selection import StratifiedKFold, TimeSeriesSplit, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from experiments.errors import UserError
from qgb._core.copies import first_copies, joined, rarest_classes

Rows = tuple[np.ndarray, np.ndarray]  # The positions of the training rows, and of the test rows.
_TIME_SPANS = 10


@dataclass(frozen=True)
class Dependence:
    """How rows hang together. Each array is (rows,). With neither, every row stands alone."""

    groups: np.ndarray | None = None  # Whole numbers from 0.
    times: np.ndarray | None = None

    def __bool__(self) -> bool:
        return self.groups is not None or self.times is not None

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(None if each is None else each[rows] for each in (self.groups, self.times)))

    def with_copies(self, features: Any) -> Self:
        """Return it with the copies of each row as one group, or unchanged if there are none."""
        copies = first_copies(features)
        if (copies == np.arange(len(copies))).all():
            return self
        return replace(self, groups=copies if self.groups is None else joined(self.groups, copies))

    def hold_out(self, codes: np.ndarray, share: float, seed: int) -> Rows:
        """Return training rows and test rows, each shuffled. Raise a ValueError if rows are too few."""
        if self.times is not None:
            moments = _distinct(self.times, 2, "time")
            n_early = np.searchsorted(moments, np.sort(self.times)[int(len(codes) * (1 - share))])
            train, test = self._at(*train_test_split(moments, train_size=max(1, int(n_early)), shuffle=False))
        elif self.groups is not None:
            train, test = _hold_out_groups(self.groups, codes, share, seed)
        else:
            rows = np.arange(len(codes))
            return tuple(train_test_split(rows, test_size=share, stratify=codes, random_state=seed))
        if len(np.unique(codes[train])) < 2:
            raise UserError("Split by dataset.time or dataset.group, the training rows have only one class.")
        rng = np.random.default_rng(seed)
        return rng.permutation(train), rng.permutation(test)

    def folds(self, codes: np.ndarray, n_folds: int, seed: int) -> list[Rows]:
        """Return each fold's rows. Raise a ValueError if no class of independent rows can fill them all."""
        if self.times is not None:
            moments = _distinct(self.times, n_folds + 1, "time")
            spans = TimeSeriesSplit(n_folds).split(moments)
            return [self._at(moments[early], moments[late]) for early, late in spans]
        if self.groups is not None:
            _distinct(self.groups, n_folds, "group")
            fold_of_row = _folds_of_groups(self.groups, codes, n_folds, np.random.default_rng(seed))
            test_masks = (fold_of_row == fold for fold in range(n_folds))
            return [(np.flatnonzero(~is_test), np.flatnonzero(is_test)) for is_test in test_masks]
        with warnings.catch_warnings(action="ignore"):  # That a rare class is absent from some folds.
            return list(StratifiedKFold(n_folds, shuffle=True, random_state=seed).split(codes, codes))

    def fit(self, model: Any, X: Any, y: np.ndarray) -> Any:
        """Fit the model, with `groups` for its own validation if it takes them. Times become spans."""
        inner, prefix = model, ""
        while isinstance(inner, Pipeline):
            prefix, inner = f"{prefix}{inner.steps[-1][0]}__", inner[-1]
        if not self or not has_fit_parameter(inner, "groups"):
            return model.fit(X, y)
        groups = self.groups  # With times too, these count unless most rows stand alone in theirs.
        if self.times is not None and (groups is None or len(np.unique(groups)) > len(groups) / 2):
            groups = np.searchsorted(np.sort(self.times), self.times) * _TIME_SPANS // len(y)
        return model.fit(X, y, **{f"{prefix}groups": np.array(groups)})

    def _at(self, early: np.ndarray, late: np.ndarray) -> Rows:
        """Return the rows at these times. A late row of a group that began early is on neither side."""
        assert self.times is not None
        train, test = (np.flatnonzero(np.isin(self.times, moments)) for moments in (early, late))
        if self.groups is None:
            return train, test
        test = test[~np.isin(self.groups[test], self.groups[train])]
        if not len(test):
            raise UserError(
                "Every group among the later rows also has earlier ones, so none is left to test on. "
                "Give only one of dataset.group and dataset.time."
            )
        return train, test


def _distinct(values: np.ndarray, needed: int, setting: str) -> np.ndarray:
    if len(found := np.unique(values)) < needed:
        raise UserError(
            f"This split needs {needed} different values of dataset.{setting}, and its rows have "
            f"{len(found)}."
        )
    return found


def _folds_of_groups(
    groups: np.ndarray, codes: np.ndarray, n_folds: int, rng: np.random.Generator
) -> np.ndarray:
    """Return each row's fold. Each group in turn joins the fold that has least of its classes so far.

    scikit-learn's StratifiedGroupKFold does so too, but strictly from the weightiest group down, which gives
    every seed the same folds. Here a random factor blurs that order.
    """
    group_of_row = np.unique(groups, return_inverse=True)[1]
    shares = np.zeros((group_of_row.max() + 1, codes.max() + 1))  # Of each class's rows, in each group.
    np.add.at(shares, (group_of_row, codes), 1 / np.bincount(codes)[codes])
    in_fold, fold_of_group = np.zeros((n_folds, shares.shape[1])), np.empty(len(shares), int)
    for group in np.argsort(-shares.sum(axis=1) * rng.lognormal(size=len(shares))):
        # An empty fold wins a tie, so that none stays empty.
        fold_of_group[group] = fold = np.lexsort((in_fold.sum(axis=1), in_fold @ shares[group]))[0]
        in_fold[fold] += shares[group]
    return fold_of_group[group_of_row]


def _hold_out_groups(groups: np.ndarray, codes: np.ndarray, share: float, seed: int) -> Rows:
    """Hold out whole groups, stratified by each one's rarest class if there are enough for that."""
    names = _distinct(groups, 2, "group")
    rarest = rarest_classes(codes, groups)
    # The only group of a class stays among the training rows.
    can_leave = np.bincount(rarest)[rarest] > 1
    if can_leave.sum() >= 2:
        names, rarest = names[can_leave], rarest[can_leave]
    n_held_out = min(math.ceil(share * len(names)), len(names) - 1)
    try:
        _, held_out = train_test_split(names, test_size=n_held_out, stratify=rarest, random_state=seed)
    except ValueError:
        _, held_out = train_test_split(names, test_size=n_held_out, random_state=seed)
    is_test = np.isin(groups, held_out)
    return np.flatnonzero(~is_test), np.flatnonzero(is_test)
