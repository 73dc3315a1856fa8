"""Which column holds the classes, and whether another is likelier."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from qgb._core.errors import UserError
from qgb.tables.columns import find_column
from qgb.tables.labels import cannot_hold_classes, could_hold_classes
from qgb.tables.options import Options
from qgb.tables.raw import Column, RawTable, names_of, quoted

_TARGET_NAME = re.compile(
    r"^(y|gnd|outcome|diagnosis|species|survived|churn|decision|klasse|classe|clase)$"
    r"|(^|[\W_])(class|classes|label|labels|target)(name|id)?($|[\W\d_])|标签|標籤|类别|類別|分类|分類|ラベル",
    re.IGNORECASE,
)
_ROWS_TO_JUDGE = 800
_NEIGHBOURS = 9
_COLUMNS_TO_JUDGE = 100
_CLEARLY_BETTER = 0.1


def choose_target(table: RawTable, options: Options) -> tuple[Column, bool]:
    """Return the target, and whether the user or the file named it."""
    if options.target is not None:
        return find_column(table.columns, options.target, "target"), True
    declared = [column for column in table.columns if column.role == "target"]
    if len(declared) > 1:
        raise UserError(
            f"The file declares several targets: {names_of(declared)}. Choose "
            f"one, as in dataset.target={declared[0].key}"
        )
    kept = [column for column in table.columns if column.role is None]
    last = (declared or kept or table.columns)[-1]
    named = [column for column in kept if column.name.casefold() in ("class", "label", "target")]
    is_elsewhere = not declared and not _is_named(last) and len(named) == 1
    if is_elsewhere and could_hold_classes(named[0], options) and cannot_hold_classes(last, options):
        return named[0], True
    return last, bool(declared)


def other_target(columns: Sequence[Column], options: Options) -> Column | None:
    """Return the likeliest column of classes: one that is named so, the first, or one near the end."""
    ranked = sorted(columns, key=lambda each: (not _is_named(each), each is not columns[0], -each.position))
    return next((column for column in ranked if could_hold_classes(column, options)), None)


def doubt_about_default(
    table: RawTable, target: Column, features: pd.DataFrame, labels: np.ndarray, options: Options
) -> str | None:
    """Return what to ask if a feature is likelier to hold the classes than the last column, the `target`."""
    if _is_named(target):
        return None
    columns = [column for column in table.columns if column.name in features]
    named = (column for column in columns if _is_named(column) and could_hold_classes(column, options))
    if rival := next(named, None):
        reason = "by its name"
    elif could_hold_classes(columns[0], options) and _is_first_likelier(features, labels, table.has_header):
        rival, reason = columns[0], "since it comes first and looks more like classes"
    else:
        return None
    rival_key, target_key = (each.key if table.has_header else each.position for each in (rival, target))
    return (
        f"The target is taken to be the last column, {quoted(target.name)}, but {quoted(rival.name)} is "
        f"likelier, {reason}. Say dataset.target={rival_key} for that one, or "
        f"dataset.target={target_key} to keep the last."
    )


def _is_named(column: Column) -> bool:
    return bool(_TARGET_NAME.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name)))


def _is_first_likelier(frame: pd.DataFrame, labels: np.ndarray, has_header: bool) -> bool:
    """Return whether the first column looks more like classes than the labels do, on a sample of rows."""
    rows = np.unique(np.linspace(0, len(frame) - 1, _ROWS_TO_JUDGE).astype(int))
    first, last = pd.factorize(frame.iloc[rows, 0])[0] + 1, pd.factorize(labels[rows])[0]
    n_first, n_last = len(np.unique(first[first > 0])), last.max() + 1
    if _is_grouped(first) != _is_grouped(last) and (_is_grouped(last) or not has_header):
        return _is_grouped(first)
    others = [
        each.to_numpy() if each.dtype != object else pd.factorize(each, sort=True)[0]
        for _, each in frame.iloc[rows, 1 : 1 + _COLUMNS_TO_JUDGE].items()
    ]
    gain_first, gain_last = _gain(first, [*others, last]), _gain(last, [*others, first])
    if has_header:
        return n_first <= n_last and gain_first > gain_last + _CLEARLY_BETTER
    # With no names to go by, classes often do come first, and tend to be few.
    if n_first > n_last:
        return gain_first > gain_last + _CLEARLY_BETTER
    allowance = _CLEARLY_BETTER if n_first == n_last else 4 * _CLEARLY_BETTER
    return gain_first > gain_last - allowance


def _is_grouped(codes: np.ndarray) -> bool:
    """Return whether the rows come one value after another, as files sorted by class do."""
    shares = np.bincount(codes) / len(codes)
    return bool(np.count_nonzero(np.diff(codes)) < 0.2 * (1 - shares @ shares) * len(codes))


def _gain(codes: np.ndarray, columns: list[np.ndarray]) -> float:
    """Return the share of the majority's errors that a vote of each row's nearest other rows avoids."""
    ranks = rankdata(np.nan_to_num(np.column_stack(columns).astype(float)), axis=0)
    ranks = (ranks - ranks.mean(axis=0)) / np.maximum(ranks.std(axis=0), 1e-9)
    classes = np.eye(codes.max() + 1)[codes]
    # Each column weighs by how far the classes' means lie apart in it.
    ranks *= np.sqrt(((classes.T @ ranks) ** 2 / np.maximum(classes.sum(axis=0), 1)[:, None]).sum(axis=0))
    distances = (ranks**2).sum(axis=1) - 2 * ranks @ ranks.T
    np.fill_diagonal(distances, np.inf)
    k = min(_NEIGHBOURS, len(codes) // 3)
    votes = classes[np.argpartition(distances, k)[:, :k]].sum(axis=1)
    errors = 1 - classes.mean(axis=0).max()
    return float(1 - np.mean(votes.argmax(axis=1) != codes) / errors) if errors else 0.0
