"""What a cell is: its problem and its method. This module writes that into a row, and reads it back.

A description holds the names of three config files, and the changes made to them. The labels that name a row,
its id, and all the text that a table shows of it, derive from the description.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Self

from experiments.changes import Change, Changes, spelled, with_changes
from experiments.configs import GROUPS, Config, digest, for_json, from_json, our_file
from experiments.escaping import as_typed

LABELS = ("dataset", "model", "noise_kind", "noise_ratio", "seed", "study", "dataset_variant", "variant")
NAME_COLUMNS = {"dataset": "dataset", "model": "model", "noise": "noise_kind"}
# How a cell is scored. These change no prediction, so they do not tell one cell from another.
SCORING = ("score_probabilities", "probe", "metrics")


@dataclass(frozen=True)
class Choice:
    """A dataset, a model or a noise: a config file, and the changes made to it."""

    name: str
    origin: Config  # Which file it is; see `planning.origins`.
    changes: Changes = ()
    content: Config | None = None  # What the file said, unless it is one of ours and still says so.

    @property
    def file(self) -> str:
        return self.origin["file"]

    @cached_property
    def settings(self) -> Config:
        """The settings that ran."""
        return with_changes(our_file(self.file) if self.content is None else self.content, self.changes)


@dataclass(frozen=True)
class Problem:
    """Which rows a cell is trained and tested on."""

    dataset: Choice
    preparation: Changes  # Of `prepare`, and last of `max_test_rows`.
    noise: Choice
    noise_ratio: float
    seed: int
    fold: int | None = None


@dataclass(frozen=True)
class Method:
    """A model, and which draw of its seed it gets."""

    model: Choice
    draw: int | None = None  # The first has no number, so that it is the very cell of a run without draws.


@dataclass(frozen=True)
class Description:
    """A cell's study, problem and method, and how it is scored."""

    study: str
    problem: Problem
    method: Method
    scoring: Config = field(default_factory=dict)  # Those of `SCORING` that are not at their defaults.

    @property
    def choices(self) -> dict[str, Choice]:
        return {"dataset": self.problem.dataset, "model": self.method.model, "noise": self.problem.noise}

    @property
    def numbers(self) -> Config:
        """The seed, and the fold and the draw if it has them."""
        numbers = {"seed": self.problem.seed, "fold": self.problem.fold, "draw": self.method.draw}
        return {name: number for name, number in numbers.items() if number is not None}

    @cached_property
    def labels(self) -> Config:
        """The columns that say which row of runs.csv this is."""
        problem, method = self.problem, self.method
        data_changes = problem_changes(problem.dataset.changes, problem.preparation, problem.noise.changes)
        return {
            "study": self.study,
            "dataset": problem.dataset.name,
            "dataset_variant": as_typed(spelled(data_changes)),
            "model": method.model.name,
            "variant": spelled(method.model.changes),
            "noise_kind": problem.noise.name,
            "noise_ratio": problem.noise_ratio,
        } | self.numbers

    @cached_property
    def id(self) -> str:
        return digest(self.labels)

    @property
    def origins(self) -> Config:
        return {group: choice.origin for group, choice in self.choices.items()}

    @property
    def stored_settings(self) -> str:
        """The column `settings`: JSON of all that the labels and the origins do not hold as values."""
        changes = {group: choice.changes for group, choice in self.choices.items()}
        changes["preparation"] = self.problem.preparation
        stored: Config = {part: list(map(_written, each)) for part, each in changes.items()}
        files = {group: each.content for group, each in self.choices.items() if each.content is not None}
        stored |= {"files": files, "scoring": self.scoring}
        not_empty = {key: part for key, part in stored.items() if part}
        return json.dumps(for_json(not_empty), separators=(",", ":"))

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self:
        """Read a row that has the column `settings`. It raises ValueError if that is damaged."""
        names = tuple(row[NAME_COLUMNS[group]] for group in GROUPS)
        return cls.numbered(row, *_read(names, row["origins"], row["settings"]))

    @classmethod
    def numbered(
        cls, row: Mapping[str, Any], choices: dict[str, Choice], preparation: Changes, scoring: Config
    ) -> Self:
        """Join these parts with the row's study, noise ratio, seed, fold and draw."""
        labels = labels_of(row)
        numbers = labels["noise_ratio"], labels["seed"], labels.get("fold")
        problem = Problem(choices["dataset"], preparation, choices["noise"], *numbers)
        return cls(labels["study"], problem, Method(choices["model"], labels.get("draw")), scoring)


def problem_changes(of_dataset: Changes, of_preparation: Changes, of_noise: Changes) -> Changes:
    """Join the changes to a problem, in the order and with the keys of the label `dataset_variant`."""
    return (*of_dataset, *of_preparation, *(change.under("noise") for change in of_noise))


def labels_of(row: Mapping[str, Any]) -> Config:
    """Return a row's labels with the types that its id is made from. The row may hold text or numbers."""
    labels = {name: row[name] for name in LABELS}
    labels |= {"noise_ratio": float(row["noise_ratio"]), "seed": int(row["seed"])}
    for name in ("fold", "draw"):
        if str(row.get(name)) not in ("", "None", "nan"):
            labels[name] = int(row[name])
    return labels


def _written(change: Change) -> Config:
    written: Config = {"path": list(change.path)}
    written |= {"removes": True} if change.removes else {"value": change.value}
    if change.is_share:
        written["is_share"] = True
    return written


@lru_cache(maxsize=4096)  # A study's many seeds and folds share them.
def _read(names: tuple[str, ...], origins: str, settings: str) -> tuple[dict[str, Choice], Changes, Config]:
    def changes_of(part: str) -> Changes:
        return tuple(Change(**each | {"path": tuple(each["path"])}) for each in stored.get(part, ()))

    try:
        stored, origin_of = from_json(settings), json.loads(origins)
        choices = {
            group: Choice(name, origin_of[group], changes_of(group), stored.get("files", {}).get(group))
            for group, name in zip(GROUPS, names, strict=True)
        }
        for choice in choices.values():
            # Damage must show now, and not in a report.
            if not (isinstance(choice.file, str) and isinstance(choice.settings, dict)):
                raise ValueError(f"{choice.name} names no file, or has no settings.")
        return choices, changes_of("preparation"), dict(stored.get("scoring", {}))
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError(error) from error
