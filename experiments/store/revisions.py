"""The corrections made to our datasets' config files, and which stored rows are from before one.

A row's labels name only the settings that differ from its file. So once a file changes, the same labels
mean other settings, and the row's `origins` must say which revision of the file it ran with.
"""

import json
from collections.abc import Mapping

from experiments.cells import Config

# For each file: what each correction replaced, the oldest first.
_REPLACED: dict[str, list[Config]] = {"dataset/german_credit": [{"categorical": "ordinal"}]}


def revision_of(file: str) -> int:
    """Return how often one of our config files has been corrected."""
    return len(_REPLACED.get(file, []))


def former_defaults(row: Mapping[str, str]) -> Config:
    """Return what the dataset's file said when this row ran, wherever it says something else today."""
    origins = row.get("origins", "")
    origin = json.loads(origins).get("dataset", {}) if origins.startswith("{") else {}
    corrections = _REPLACED.get(origin.get("file", f"dataset/{row['dataset']}"), [])
    defaults: Config = {}
    for replaced in reversed(corrections[origin.get("revision", 0) :]):
        defaults |= replaced
    return defaults
