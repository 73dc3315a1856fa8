"""The migration of stored runs: what a row or a record of any release means today.

Early rows hold their settings only as text. And a row's labels name only the settings that differ from its
config file, so once we correct a file, the row's `origins` say which revision of it the row ran with.
"""

import ast
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from experiments.cells import Cell
from experiments.changes import Change, Changes, with_changes
from experiments.configs import GROUPS, Config, flatten, is_users_table, merged, our_file, settings_of
from experiments.description import NAME_COLUMNS, Choice, Description, Problem
from experiments.protocol import usual_test_rows
from experiments.store.rows import COLUMNS, Row, setting_columns

_NO_SETTINGS = frozenset(COLUMNS)
_KEY = r"[\w.-]+"
_CHANGE = re.compile(rf"(?:^|; )(?:~({_KEY})|({_KEY})=(.*?))(?=; {_KEY}=|; ~{_KEY}(?:;|$)|$)", re.DOTALL)
_WORDS: Config = {"None": None, "inf": float("inf"), "-inf": -float("inf"), "nan": float("nan")}
_WORDS |= {word: word for word in ("null", "true", "false")}  # Python would have spelled these otherwise.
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
_ADDED_SETTINGS: Config = {"projection": None, "granulation": None, "metric": "euclidean"}
# Likewise for the runner's own settings.
_ADDED_TO_RUNS: Config = {
    "metrics": [],
    "prepare": {"folds": None, "group_copies": False, "positive_class": None},
}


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


def _with_former_table_settings(problem: Problem, row: Mapping[str, Any]) -> Problem:
    if not (former := former_table_settings(problem, row)):
        return problem
    dataset = replace(problem.dataset, changes=(*problem.dataset.changes, former[0]))
    return replace(problem, dataset=dataset, preparation=(*problem.preparation, *former[1:]))


def description_of(row: Mapping[str, Any]) -> Description:
    """Return what a row says that it is. Its values may be text, or the numbers of a DataFrame."""
    if row.get("settings"):
        return Description.of_row(row)
    names = tuple(row[NAME_COLUMNS[group]] for group in GROUPS)
    choices, preparation = _from_labels(names, row.get("origins", ""), row["variant"], row["dataset_variant"])
    if not row["dataset_variant"] and _has_few_test_rows(row, choices):
        preparation = (Change(("max_test_rows",), int(row["n_test"])),)
    return Description.numbered(row, choices, preparation, {})


def as_it_ran(description: Description, row: Mapping[str, Any]) -> Description:
    """Put in what the config files said when the row ran, where they say something else today."""
    problem, method = _with_former_table_settings(description.problem, row), description.method
    description = replace(description, problem=problem)
    if former := former_defaults(problem.dataset.origin):
        dataset = replace(problem.dataset, content=our_file(problem.dataset.file) | former)
        description = replace(description, problem=replace(problem, dataset=dataset))
    if changes := _changes_in_columns(method.model, row):
        content = our_file(method.model.file) if method.model.content is None else method.model.content
        model = replace(method.model, content=with_changes(content, changes))
        description = replace(description, method=replace(method, model=model))
    return description


class _Settings(dict[str, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(repr(self))


@lru_cache(maxsize=1024)  # A model runs on many datasets.
def _expected_columns(settings: Config, *metrics: str) -> Row:
    return setting_columns(settings, metrics)


def _changes_in_columns(model: Choice, row: Mapping[str, Any]) -> list[Change]:
    """Return the settings in the row's own columns that the model's description does not give."""
    metrics = row.get("metrics", "").split()
    expected = _expected_columns(_Settings(model.settings), *metrics)
    return [
        Change(_path(name.removeprefix("model.")), _value(text))
        for name, text in row.items()
        if text != "" and name not in _NO_SETTINGS and name not in metrics
        if text != expected.get(name) and (name not in expected or _value(text) != _value(expected[name]))
    ]


@lru_cache(maxsize=4096)
def _from_labels(
    names: tuple[str, ...], origins: str, variant: str, dataset_variant: str
) -> tuple[dict[str, Choice], Changes]:
    changes: dict[str, list[Change]] = {"dataset": [], "prepare": [], "noise": [], "model": _parsed(variant)}
    for change in _parsed(dataset_variant):
        section = change.path[0] if change.path[0] in ("prepare", "noise") and change.path[1:] else "dataset"
        changes[section].append(replace(change, path=change.path[1:]) if section == "noise" else change)
    choices = {}
    for group, name in zip(GROUPS, names, strict=True):
        origin = _origin(origins, group) or {"file": f"{group}/{name}"}
        if not origins and group == "dataset" and ("path",) in (each.path for each in changes[group]):
            origin = {"file": "dataset/file"}
        # Of a user's file, such a row knows only the name.
        is_hidden = "place" in origin and our_file(f"{group}/{name}")
        content = our_file(f"{group}/{name}") | {"file": origin["file"]} if is_hidden else None
        choices[group] = Choice(name, origin, tuple(changes[group]), content)
    return choices, tuple(changes["prepare"])


def _origin(origins: str, group: str) -> Config | None:
    try:
        origin = json.loads(origins)[group]
        return origin if isinstance(origin["file"], str) else None
    except (ValueError, LookupError, TypeError):
        return None


def _parsed(label: str) -> list[Change]:
    changes = []
    for removed, key, text in _CHANGE.findall(label):
        if removed:
            changes.append(Change(_path(removed), removes=True))
        else:
            changes.append(Change(_path(key), _value(text), is_share=text == "1.0"))
    return changes


def _path(key: str) -> tuple[Any, ...]:
    return tuple(map(_key, key.split(".")))


def _key(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?\d+", text) else text


@lru_cache(maxsize=4096)
def _value(text: str) -> Any:
    """Read a value as Python or JSON spells it. Anything else is text."""
    if text in _WORDS:
        return _WORDS[text]
    for read in (json.loads, ast.literal_eval):
        try:
            return read(text)
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            continue
    return text


def _has_few_test_rows(row: Mapping[str, Any], choices: dict[str, Choice]) -> bool:
    """Say whether `max_test_rows` must have cut them. No label said so, but the usual split gives more."""
    if row["status"] != "ok" or "place" in choices["dataset"].origin:
        return False
    n_test, usual_share = float(row["n_test"]), our_file("config")["prepare"]["test_size"]
    is_few = n_test < usual_share * (float(row["n_train"]) + n_test) - 1
    return is_few and n_test != usual_test_rows(row["dataset"], choices["model"])


def config_of(record: Config) -> Config:
    """Return a record's config, with the settings that its release lacked."""
    return merged(
        _ADDED_TO_RUNS, record["config"] if "settings" in record else _with_integer_keys(record["config"])
    )


def _with_integer_keys(value: Any) -> Any:
    if isinstance(value, dict):
        return {_key(key): _with_integer_keys(each) for key, each in value.items()}
    return [_with_integer_keys(each) for each in value] if isinstance(value, list) else value


def groups_from_other_files(row: Row, record: Config | None, cell: Cell) -> Iterator[str]:
    """Yield each group whose file is not the cell's. The oldest rows name no file, so their settings tell."""
    for group, choice in description_of(row).choices.items():
        ran = flatten(record["config"][group]) if record else None
        if ran and _agrees(ran, cell.config[group]):
            continue
        as_it_was = choice.settings | former_defaults(choice.origin)
        was_ours = our_file(choice.file) and (not ran or _agrees(ran, as_it_was))
        is_ours = "place" not in cell.description.origins[group]
        if (was_ours and not is_ours) or (is_ours and ran and not was_ours):
            yield group


def _agrees(ran: Config, settings: Config) -> bool:
    ran, wanted = _ADDED_SETTINGS | ran, flatten(settings_of(settings))
    return all(ran.get(key) == wanted[key] for key in wanted.keys() - {"mirrors", "ratio"})
