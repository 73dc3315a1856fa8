"""Each run's description, and the columns of the report that derive from it."""

from typing import Any

import pandas as pd

from experiments.changes import changes_between, spelled, with_changes
from experiments.configs import our_file
from experiments.description import LABELS
from experiments.escaping import as_typed
from experiments.protocol import departures, shown_for_model, shown_for_problem
from experiments.store.old_rows import as_it_ran, description_of
from experiments.store.records import metric_columns
from experiments.store.revisions import former_defaults
from experiments.store.rows import COLUMNS

_DERIVED = ["model_changes", "data_changes", "variant", "dataset_variant"]
_DERIVED += ["settings_run", "departures", "former_defaults"]


def described(frame: pd.DataFrame) -> pd.DataFrame:
    """Add these columns, and restate `variant` and `dataset_variant` as the text of the first two.

    model_changes, data_changes   How the settings that ran differ from what their names stand for, by key.
    settings_run                  The settings of its model, its dataset, its noise and `prepare`.
    departures                    The keys in which the run departs from the paper's protocol.
    former_defaults               Settings that ran as an earlier release's defaults, as text.
    """
    if "model_changes" in frame:
        return frame
    settings = frame.columns.difference([*COLUMNS, *metric_columns(frame)]).tolist()
    # Runs that agree in these differ only in their fold or seed, so they are described once.
    deciding = [*LABELS, "draw", "origins", "settings", "status", "n_train", "n_test", *settings]
    alike = frame.assign(seed=frame.seed.isin(our_file("config")["seeds"]), **_old_rows_only(frame))
    kinds = alike.groupby(deciding, dropna=False, sort=False).ngroup()
    firsts = frame[~kinds.duplicated()]
    rows = firsts[[*COLUMNS, *settings]].to_dict("records")
    derived = pd.DataFrame(map(_derived, rows), columns=_DERIVED, dtype=object)
    return frame.assign(**derived.iloc[kinds].set_axis(frame.index))


def _old_rows_only(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the numbers of rows, blanked except in old runs. Only their descriptions depend on them."""
    return {name: frame[name].where(frame.settings == "") for name in ("n_train", "n_test")}


def _derived(row: dict[str, Any]) -> dict[str, Any]:
    description = as_it_ran(description_of(row), row)
    problem = description.problem
    of_model, of_data = shown_for_model(description), shown_for_problem(problem)
    former = changes_between({}, former_defaults(problem.dataset.origin))
    settings = {group: choice.settings for group, choice in description.choices.items()}
    return {
        "model_changes": {change.key: change for change in of_model},
        "data_changes": {change.key: change for change in of_data},
        "variant": spelled(of_model),
        "dataset_variant": as_typed(spelled(of_data)),
        "settings_run": with_changes(our_file("config") | settings, problem.preparation),
        "departures": frozenset(change.key for part in departures(description) for change in part),
        "former_defaults": spelled(change for change in former if change in of_data),
    }
