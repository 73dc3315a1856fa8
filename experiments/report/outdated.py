"""Which runs are from before a change to their model or their data, and saying how many were left out."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from experiments.report.formats import counted
from experiments.store.rows import OTHER_CODE, OTHER_DATA


def causes(runs: pd.DataFrame) -> pd.Series:
    """Return why each run is outdated, or "". `runs` are `described`, and have the column `data`.

    qgb-run marks what it finds. The rest shows where rows disagree, as in files that were joined.
    """
    found = runs.outdated.copy()
    latest_last = runs[found == ""].sort_values("finished", kind="stable")
    known = latest_last[latest_last.data_checksum != ""]
    same_table = known.groupby(known.table.where(known.table != "", known.data)).data_checksum
    found[known.index[known.data_checksum != same_table.transform("last")]] = OTHER_DATA
    own = latest_last[(latest_last.own_code != "") | latest_last.origins.str.contains('"place"', regex=False)]
    hashes = {pair: _hashes(*pair) for pair in zip(own.origins, own.own_code, strict=True)}
    latest = {
        key: value
        for pair in zip(own.origins, own.own_code, strict=True)
        for key, value in hashes[pair].items()
    }
    is_edited = [
        not hashes[pair].items() <= latest.items() for pair in zip(own.origins, own.own_code, strict=True)
    ]
    found[own.index[is_edited]] = OTHER_CODE
    return found


def _hashes(origins: str, own_code: str) -> dict[Any, str]:
    """Return the hash of each of a run's own config files, and of each module that its model imported."""
    with suppress(LookupError, TypeError, ValueError):
        files = json.loads(origins)
        model = files["model"].get("place", files["model"]["file"])
        of_modules = {(model, name): each for name, each in json.loads(own_code or "{}").items()}
        return of_modules | {each["place"]: each["content"] for each in files.values() if "place" in each}
    return {}


def in_detail(outdated: pd.DataFrame) -> list[str]:
    """Return a sentence on each model's outdated runs."""
    return [
        f"Left out as outdated: {counted(len(cells), 'cell')} of {model} on "
        f"{', '.join(cells.data.unique())}, since {cause}."
        for (model, cause), cells in outdated.groupby(["model", "outdated"])
    ]


def with_count(part: Any, outdated: pd.DataFrame) -> Any:
    """Return a table or a plot whose caption counts the outdated runs. Any other part stays as it is."""
    if outdated.empty or not hasattr(part, "caption"):
        return part
    return replace(part, caption=f"{part.caption} {count(outdated)}")


def count(outdated: pd.DataFrame) -> str:
    return f"Left out: {counted(len(outdated), 'outdated cell')}."
