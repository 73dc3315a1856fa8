"""Signs that a random split of a user's table will flatter its scores.

A sign alone would be met in most tables. So a small forest is scored with and without the setting that
would mend it, and the user is warned only if the score clearly falls.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesClassifier

from experiments.data.splits import Dependence
from experiments.errors import UserError
from qgb._core.copies import count_copies, group_numbers
from qgb.tables import UserTable
from qgb.tables.columns import looks_like_id_name
from qgb.tables.options import text_override
from qgb.tables.raw import quoted

_FEWEST_ROWS, _MOST_ROWS, _MOST_COLUMNS = 50, 3000, 200
_MOST_SUSPECTS = 3
_FOLDS = 4
_LEAST_FALL = 0.05
_LEAST_SHARE_COPIED = 0.05
_LEAST_AGREEMENT = 0.25
_FEWEST_NAMED_GROUPS, _FEWEST_GROUPS = 5, 20
_TIME_NAME = re.compile(
    r"(^|[\W_])(t|time|timestamp|date|datetime|day|week|month|year|period|epoch)($|[\W_])", re.I
)


class _Suspect(NamedTuple):
    """A possible leak, and the setting that would stop it."""

    sign: str
    remedy: str  # What a split does that allows for it.
    setting: str
    dependence: Dependence


def warnings_of(table: UserTable, keeps_copies_together: bool) -> list[str]:
    """Return warnings about leaks that the chosen split does not prevent."""
    if len(table.labels) < _FEWEST_ROWS:
        return []
    codes, declared = np.unique(table.labels, return_inverse=True)[1], Dependence(table.groups, table.times)
    n_copies = count_copies(table.features)
    with_copies = declared.with_copies(table.features) if n_copies else declared
    usual = with_copies if keeps_copies_together else declared
    suspects = []
    if not keeps_copies_together and n_copies >= _LEAST_SHARE_COPIED * len(codes):
        sign, remedy = f"{n_copies:,} rows repeat an earlier one.", "with the copies kept together"
        suspects.append(_Suspect(sign, remedy, "prepare.group_copies=true", with_copies))
    if not declared:
        suspects += [*_groups(table, codes), *islice(_times(table, codes), _MOST_SUSPECTS)]
    lines = []
    for suspect in suspects:
        with suppress(UserError, ValueError):  # Too few groups or times to try it.
            flattered, honest = _scores(table.features, codes, usual, suspect.dependence)
            if flattered - honest >= max(_LEAST_FALL, 1.5 / np.sqrt(min(len(codes), _MOST_ROWS))):
                lines.append(
                    f"{suspect.sign} A random split may flatter the scores: a small forest gets "
                    f"{flattered:.2f} on one, but {honest:.2f} {suspect.remedy}. For that split, add "
                    f"{suspect.setting}"
                )
    return lines


def _agreement(first: np.ndarray, second: np.ndarray, codes: np.ndarray) -> float:
    """Return Cohen's kappa of the classes in these pairs of rows: 0 by chance, and 1 if all agree."""
    chance = float(((np.bincount(codes) / len(codes)) ** 2).sum())
    return (float(np.mean(codes[first] == codes[second])) - chance) / (1 - chance) if len(first) else 0.0


def _groups(table: UserTable, codes: np.ndarray) -> list[_Suspect]:
    """Return the columns of text or whole numbers whose values recur, and mostly with one class."""
    found = {}
    for name, values in (*table.features.items(), *table.dropped.items()):
        if name in table.schema.dates or (values.dtype.kind == "f" and (values.dropna() % 1).any()):
            continue
        groups = group_numbers(values, len(codes))
        n_groups, is_named = values.nunique(), looks_like_id_name(str(name))
        if (_FEWEST_NAMED_GROUPS if is_named else _FEWEST_GROUPS) <= n_groups <= 0.8 * len(codes):
            order = np.lexsort((np.random.default_rng(0).random(len(codes)), groups))
            is_pair = np.diff(groups[order]) == 0
            if (agreement := _agreement(order[:-1][is_pair], order[1:][is_pair], codes)) >= _LEAST_AGREEMENT:
                sign = f"The values of {quoted(str(name))} recur, and predict the class, as an ID would."
                remedy, setting = "on values that it has not seen", text_override("group", str(name))
                found[is_named, agreement, name] = _Suspect(sign, remedy, setting, Dependence(groups))
    return [found[key] for key in sorted(found, reverse=True)[:_MOST_SUSPECTS]]


def _times(table: UserTable, codes: np.ndarray) -> Iterator[_Suspect]:
    """Yield the dates, and numbers that rise or are named as times, along which classes come in runs."""
    for name, values in table.features.select_dtypes("number").items():
        is_date = name in table.schema.dates
        is_time = is_date or _TIME_NAME.search(str(name)) or values.is_monotonic_increasing
        if is_time and values.notna().all():
            order = np.lexsort((np.random.default_rng(0).random(len(codes)), values))
            # A file that is merely sorted by class has one run of each.
            is_sorted = not is_date and np.count_nonzero(np.diff(codes[order])) <= codes.max()
            if not is_sorted and _agreement(order[:-1], order[1:], codes) >= _LEAST_AGREEMENT:
                sign = f"The classes come in runs along {quoted(str(name))}."
                setting = text_override("time", str(name))
                yield _Suspect(sign, "on later rows", setting, Dependence(times=values.to_numpy()))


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
