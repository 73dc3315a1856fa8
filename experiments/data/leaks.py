"""Stop where a random split of a user's table would flatter its scores.

A sign alone would be met in most tables. So a small forest is scored with and without the setting that
would mend it, and the command stops only if the score clearly falls.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesClassifier

from experiments.data.splits import Dependence
from experiments.errors import UserError
from qgb._core.copies import agreement_along, group_numbers
from qgb.tables import UserTable
from qgb.tables.columns import is_named_as_time, names_an_id
from qgb.tables.options import text_override
from qgb.tables.raw import quoted

_FEWEST_ROWS, _MOST_ROWS, _MOST_COLUMNS = 50, 3000, 200
_MOST_SUSPECTS = 3
_FOLDS = 4
_LEAST_FALL = 0.05
_MOST_FILES_JOINED = 3
_LEAST_AGREEMENT = 0.25
_FEWEST_NAMED_GROUPS, _FEWEST_GROUPS = 5, 20


class _Suspect(NamedTuple):
    """A possible leak, and the setting that would stop it."""

    sign: str
    remedy: str  # What a split does that allows for it.
    setting: str
    dependence: Dependence


def refuse_leaks(table: UserTable, test: UserTable | None, keeps_copies_together: bool) -> None:
    """Raise for a leak that the split does not prevent. With a `test` file, only shared groups count."""
    if len(table.labels) < _FEWEST_ROWS or table.groups is not None or table.times is not None:
        return
    codes, columns = (
        np.unique(table.labels, return_inverse=True)[1],
        dict(table.features.items()) | table.dropped,
    )
    if test is None:
        suspects = [*_groups(columns, table.schema.dates, codes), *_times(columns, table.schema.dates, codes)]
    else:
        shared = {name: values for name, values in columns.items() if _recurs_in(test, name, values)}
        suspects = _groups(shared, table.schema.dates, codes)
    if not suspects:
        return
    usual = Dependence().with_copies(table.features) if keeps_copies_together else Dependence()
    leaks = []
    for suspect in suspects:
        with suppress(UserError, ValueError):  # Too few groups or times to try it.
            mended = suspect.dependence.with_copies(table.features) if usual else suspect.dependence
            flattered, honest = _scores(table.features, codes, usual, mended)
            if flattered - honest >= max(_LEAST_FALL, 1.5 / np.sqrt(min(len(codes), _MOST_ROWS))):
                leaks.append(
                    f"{suspect.sign} A small forest gets {flattered:.2f} on a random split, but {honest:.2f} "
                    f"{suspect.remedy}. To score it so, say {suspect.setting}"
                )
    if leaks:
        otherwise = "If new rows will be as like the training rows as these are, say dataset.independent=true"
        raise UserError("\n  ".join([*leaks, otherwise]))


def _recurs_in(test: UserTable, name: str, values: pd.Series) -> bool:
    """Say whether the test file has some of the column's values. Where it is not read, it may have."""
    return name not in test.features or test.features[name].dropna().isin(values).any()


def _groups(columns: dict[str, pd.Series], dates: list[str], codes: np.ndarray) -> list[_Suspect]:
    """Return the columns of text or whole numbers whose values recur, and mostly with one class."""
    found = {}
    for name, values in columns.items():
        if (
            name in dates
            or values.dtype.kind == "M"
            or (values.dtype.kind == "f" and (values.dropna() % 1).any())
        ):
            continue
        groups, is_named = group_numbers(values, len(codes)), names_an_id(name)
        if (_FEWEST_NAMED_GROUPS if is_named else _FEWEST_GROUPS) <= values.nunique() <= 0.8 * len(codes):
            agreement = agreement_along(groups, codes, within_equal=True)
            if agreement >= _LEAST_AGREEMENT:
                sign = f"The values of {quoted(name)} recur, and predict the class, as an ID would."
                remedy, setting = "on values that it has not seen", text_override("group", name)
                found[is_named, agreement, name] = _Suspect(sign, remedy, setting, Dependence(groups))
    return [found[key] for key in sorted(found, reverse=True)[:_MOST_SUSPECTS]]


def _times(columns: dict[str, pd.Series], dates: list[str], codes: np.ndarray) -> list[_Suspect]:
    """Return the dates, and numbers that rise or are named as times, along which classes come in runs."""
    found = []
    for name, values in columns.items():
        is_date, is_named = name in dates or values.dtype.kind == "M", is_named_as_time(name)
        if values.dtype.kind not in "fM" or values.isna().any():
            continue
        if is_date or is_named or values.is_monotonic_increasing:
            times = values.rank().to_numpy()
            # A file that is merely sorted by class has one run of each, or a few if such files were joined.
            n_runs = 1 + np.count_nonzero(np.diff(codes[np.argsort(times, kind="stable")]))
            is_sorted = not is_date and n_runs <= (codes.max() + 1) * (1 if is_named else _MOST_FILES_JOINED)
            if not is_sorted and agreement_along(times, codes) >= _LEAST_AGREEMENT:
                sign, setting = f"The classes come in runs along {quoted(name)}.", text_override("time", name)
                found.append(_Suspect(sign, "on later rows", setting, Dependence(times=times)))
    return found[:_MOST_SUSPECTS]


def _scores(
    features: pd.DataFrame, codes: np.ndarray, usual: Dependence, mended: Dependence
) -> tuple[float, float]:
    """Return the forest's accuracy on each one's folds. A sample of a large table holds whole groups."""
    rng = np.random.default_rng(0)
    groups = np.arange(len(codes)) if mended.groups is None else mended.groups
    rows = np.argsort(rng.permutation(groups.max() + 1)[groups], kind="stable")[:_MOST_ROWS]
    if np.bincount(groups[rows]).max() > len(rows) / _FEWEST_GROUPS:
        rows = rng.permutation(len(codes))[:_MOST_ROWS]
    columns = features.iloc[rows, :_MOST_COLUMNS].items()
    X = np.column_stack(
        [each.rank().fillna(0) if each.dtype.kind == "f" else _scrambled(each, rng) for _, each in columns]
    )
    y = codes[rows]

    def accuracy(dependence: Dependence) -> float:
        forest = ExtraTreesClassifier(20, max_features=0.5 if X.shape[1] < 50 else "sqrt", random_state=0)
        folds = dependence.take(rows).folds(y, _FOLDS, 0)
        is_right = [forest.fit(X[train], y[train]).predict(X[test]) == y[test] for train, test in folds]
        return float(np.concatenate(is_right).mean())

    return accuracy(usual), accuracy(mended)


def _scrambled(words: pd.Series, rng: np.random.Generator) -> np.ndarray:
    """Return a number for each category, in an order that says nothing of the rows' own."""
    numbers, distinct = pd.factorize(words, use_na_sentinel=False)
    return rng.permutation(len(distinct))[numbers]
