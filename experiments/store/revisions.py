"""The corrections made to our defaults, and which stored rows are from before one.

A row's labels name only the settings that differ from its file. So once a file changes, the same labels
mean other settings, and the row's `origins` must say which revision of the file it ran with.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from experiments.changes import Change, Changes
from experiments.configs import Config, is_users_table
from experiments.description import Problem

_FIRST_READER, _COPIES_APART = Change(("reader",), 0.3), Change(("prepare", "group_copies"), False)
# For each file: what each correction replaced, the oldest first.
_REPLACED: dict[str, list[Config]] = {
    "dataset/german_credit": [{"categorical": "ordinal"}],
    "dataset/20newsgroups": [
        {
            "categories": [
                "alt.atheism",
                "comp.graphics",
                "rec.sport.baseball",
                "sci.crypt",
                "talk.politics.misc",
            ],
            "tfidf": {"max_features": 2000, "stop_words": "english"},
        }
    ],
}
# Settings that our models' files gained later, each with the value that does what the model did before.
ADDED_SETTINGS: Config = {"projection": None, "granulation": None, "metric": "euclidean"}


def revision_of(file: str) -> int:
    """Return how often one of our config files has been corrected."""
    return len(_REPLACED.get(file, []))


def former_defaults(origin: Config) -> Config:
    """Return what a dataset's file said at the revision in its `origin`, where that has since changed."""
    defaults: Config = {}
    for replaced in reversed(_REPLACED.get(origin["file"], [])[origin.get("revision", 0) :]):
        defaults |= replaced
    return defaults


def former_table_settings(problem: Problem, row: Mapping[str, Any]) -> Changes:
    """Return what a row of format 1 on a user's table ran with, though its labels do not say so.

    Its reader kept IDs and guessed where today's stops, and copies could be on both sides of its split.
    """
    if not is_users_table(problem.dataset.settings) or int(row["format_version"]) > 1:
        return ()
    is_said = any(change.path == _COPIES_APART.path for change in problem.preparation)
    return (_FIRST_READER,) if is_said else (_FIRST_READER, _COPIES_APART)


def with_former_table_settings(problem: Problem, row: Mapping[str, Any]) -> Problem:
    if not (former := former_table_settings(problem, row)):
        return problem
    dataset = replace(problem.dataset, changes=(*problem.dataset.changes, former[0]))
    return replace(problem, dataset=dataset, preparation=(*problem.preparation, *former[1:]))
