"""Each run's description, and the columns of the report that derive from it."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from experiments.changes import Change, changes_between, spelled, with_changes
from experiments.configs import PATH_KEYS, USER_FILE, our_file
from experiments.description import LABELS
from experiments.escaping import as_typed
from experiments.files import shortest_names
from experiments.protocol import departures, shown_for_model, shown_for_problem
from experiments.records import metric_columns
from experiments.store.migration import as_it_ran, description_of, former_defaults, former_table_settings
from experiments.store.rows import COLUMNS

_READ = [
    *LABELS,
    "fold",
    "draw",
    "origins",
    "settings",
    "format_version",
    "status",
    "n_train",
    "n_test",
    "metrics",
]
_DERIVED = ["model_changes", "data_changes", "variant", "dataset_variant"]
_DERIVED += ["settings_run", "departures", "former_defaults", "table"]


def described(frame: pd.DataFrame) -> pd.DataFrame:
    """Add these columns, and restate `variant` and `dataset_variant` as the text of the first two.

    model_changes, data_changes   How the settings that ran differ from what their names stand for, by key.
    settings_run                  The settings of its model, its dataset, its noise and `prepare`.
    departures                    The keys in which the run departs from the paper's protocol.
    former_defaults               Settings that ran as an earlier release's defaults, as text.
    table                         The paths of a user's own files. Everywhere else, a path is cut short.
    """
    if "model_changes" in frame:
        return frame
    settings = frame.columns.difference([*COLUMNS, *metric_columns(frame)]).tolist()
    # Runs that agree in these differ only in their study, fold, draw or seed, so they are described once.
    is_old = frame.settings == ""
    deciding = [
        frame[name]
        for name in (*LABELS, "origins", "settings", "format_version", *settings)
        if name not in ("seed", "study")
    ]
    deciding += [frame.seed.isin(our_file("config")["seeds"]), frame.draw.isna()]
    deciding += [frame[name].where(is_old).fillna(0) for name in ("status", "n_train", "n_test")]
    kinds = frame.groupby([pd.factorize(each)[0] for each in deciding], sort=False).ngroup().to_numpy()
    firsts, names = np.unique(kinds, return_index=True)[1], [*_READ, *settings]
    rows = (dict(zip(names, values, strict=True)) for values in frame.iloc[firsts][names].to_numpy(object))
    derived = pd.DataFrame(_with_short_paths(list(map(_derived, rows))), columns=_DERIVED, dtype=object)
    return frame.assign(**derived.iloc[kinds].set_axis(frame.index))


def _derived(row: dict[str, Any]) -> dict[str, Any]:
    as_labelled = description_of(row)
    description = as_it_ran(as_labelled, row)
    problem = description.problem
    of_model, of_data = shown_for_model(description), shown_for_problem(problem)
    former = (
        *changes_between({}, former_defaults(problem.dataset.origin)),
        *former_table_settings(as_labelled.problem, row),
    )
    settings = {group: choice.settings for group, choice in description.choices.items()}
    is_file = settings["dataset"].get("_target_") == USER_FILE
    return {
        "model_changes": {change.key: change for change in of_model},
        "data_changes": {change.key: change for change in of_data},
        "settings_run": with_changes(our_file("config") | settings, problem.preparation),
        "departures": frozenset(change.key for part in departures(description) for change in part),
        "former_defaults": spelled(change for change in former if change in of_data),
        "table": str([settings["dataset"].get(key) for key in PATH_KEYS]) if is_file else "",
    }


def _with_short_paths(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Cut each path to the shortest name that tells it from the others, and spell the changes."""

    def is_path(change: Change) -> bool:
        return isinstance(change.value, str) and (change.key in PATH_KEYS or os.path.isabs(change.value))

    # An earlier release spelled the same file in another way, and its rows are marked anyway.
    for is_former in (False, True):
        some = [run for run in runs if bool(run["former_defaults"]) == is_former]
        changes = [run[column] for run in some for column in ("model_changes", "data_changes")]
        names = shortest_names(
            {change.value for each in changes for change in each.values() if is_path(change)}
        )
        for each in changes:
            each |= {
                key: replace(change, value=names[change.value])
                for key, change in each.items()
                if is_path(change)
            }
    for run in runs:
        run["variant"] = spelled(run["model_changes"].values())
        run["dataset_variant"] = as_typed(spelled(run["data_changes"].values()))
    return runs
