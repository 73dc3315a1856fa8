"""Which settings some runs were swept over, and each run's value of them, with the defaults spelled out."""

import re
from collections.abc import Iterable

import pandas as pd

from experiments.changes import Change, KeyPath, spelled, value_at
from experiments.configs import axes_of, tuning_of
from experiments.escaping import as_typed

NO_SUCH_SETTING = "–"
# These make another problem, and are no choice in solving one. So does any other that changes the rows.
_OF_THE_PROBLEM = re.compile(
    r"(test_)?path|target|id|(test_)?member|sheet|group|time|max_test_rows|noise\..*|reader|independent"
    r"|prepare\.(folds|test_size|group_copies|positive_class)"
)
_STEP = re.compile(r"\w+(\.\d+){2}\.")  # As in steps.1.1., which leads to a pipeline's second step.


def split_off_settings(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the `described` runs without their swept settings, and a column of text for each such setting.

    A column bears its setting's key on the command line, such as model.alpha or prepare.test_size. The
    setting of a pipeline's step goes without the steps, if that leaves no doubt.
    """
    of_model, of_data = _texts(runs.model_changes), _texts(runs.data_changes)
    model_keys = _varying(of_model, [runs.study, runs.model])
    problems = [runs.study, runs.dataset, runs.noise_kind]
    problems += [of_data.pop(key).fillna("") for key in list(of_data) if _OF_THE_PROBLEM.fullmatch(key)]
    other_rows = [key for key in of_data if _changes_the_rows(runs, of_data, key, problems)]
    problems += [of_data.pop(key).fillna("") for key in other_rows]
    data_keys = _varying(of_data, problems)
    short_keys = [_STEP.sub("", key) for key in model_keys]
    columns = {}
    for key, short in zip(model_keys, short_keys, strict=True):
        is_changed = of_model[key].notna().groupby(runs.model).transform("any")
        in_file = _values(runs, ("model", *_path(runs.model_changes, key)))
        unlisted = is_changed.map({True: "default", False: NO_SUCH_SETTING})
        is_tuned = [key in axes_of(tuning_of(each["model"])) for each in runs.settings_run]
        in_file = in_file.mask((in_file == "None") | pd.Series(is_tuned, runs.index))
        name = short if short_keys.count(short) == 1 else key
        columns[f"model.{name}"] = of_model[key].fillna(in_file).fillna(unlisted)
    for key in data_keys:
        path = _path(runs.data_changes, key)
        path = path if path[0] == "prepare" and path[1:] else ("dataset", *path)
        columns[Change(path).key] = of_data[key].fillna(_values(runs, path)).fillna("default")
    return without_changes(runs, model_keys, data_keys), pd.DataFrame(columns, runs.index, dtype=object)


def without_changes(runs: pd.DataFrame, model_keys: list[str], data_keys: list[str]) -> pd.DataFrame:
    """Take these keys out of the runs' changes, and out of their text."""
    of_model, of_data = _without(runs.model_changes, model_keys), _without(runs.data_changes, data_keys)
    return runs.assign(
        model_changes=of_model,
        data_changes=of_data,
        variant=[spelled(each.values()) for each in of_model],
        dataset_variant=[as_typed(spelled(each.values())) for each in of_data],
    )


def setting_name(key: str) -> str:
    return key.removeprefix("model.")


def value_order(value: str) -> tuple[bool, float, str]:
    """Return a key to sort by: numbers by size, and then words."""
    number = pd.to_numeric(value, errors="coerce")
    return pd.isna(number), 0 if pd.isna(number) else number, value


def _texts(changes: pd.Series) -> pd.DataFrame:
    texts = [{key: change.text for key, change in each.items()} for each in changes]
    return pd.DataFrame(texts, changes.index, dtype=object)


def _varying(changed: pd.DataFrame, groups: list[pd.Series]) -> list[str]:
    return sorted(key for key in changed if changed[key].groupby(groups).nunique(dropna=False).max() > 1)


def _changes_the_rows(runs: pd.DataFrame, changed: pd.DataFrame, key: str, problems: list[pd.Series]) -> bool:
    """Say whether runs that differ in this key alone had other data or other test rows."""
    other_keys = [changed[other] for other in changed if other != key]
    alike = [*problems, runs.noise_ratio, runs.seed, runs.fold, *other_keys]
    checksums = runs[["data_checksum", "split_checksum"]].replace("", None)
    return bool(checksums.groupby(alike, dropna=False).nunique().gt(1).any(axis=None))


def _path(changes: Iterable[dict[str, Change]], key: str) -> KeyPath:
    return next(each[key].path for each in changes if key in each)


def _values(runs: pd.DataFrame, path: KeyPath) -> pd.Series:
    """Return each run's value of a setting as text, or None where it has no such setting."""
    found = (value_at(settings, path) for settings in runs.settings_run)
    return pd.Series([each and each.text for each in found], runs.index, dtype=object)


def _without(changes: pd.Series, keys: list[str]) -> list[dict[str, Change]]:
    return [{key: change for key, change in each.items() if key not in keys} for each in changes]
