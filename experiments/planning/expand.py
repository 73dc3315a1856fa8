"""Step 3: from points to cells, one for each seed, fold and draw. They are gathered into jobs."""

import itertools
import os
import pkgutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from experiments import in_memory
from experiments.cells import MEASUREMENT_KEYS, Cell
from experiments.changes import NOT_CHANGES, Change, changes_between
from experiments.configs import (
    LABEL,
    SHARES_PROJECTION,
    Config,
    canonical,
    our_file,
    with_copies_settled,
    with_paths,
)
from experiments.description import SCORING, Choice, Description, Method, Problem
from experiments.escaping import as_typed
from experiments.planning.compose import Composition, Point
from experiments.planning.origins import ConfigFile
from experiments.protocol import usual_test_rows
from experiments.store.code import dotted_names, own_packages
from experiments.values import or_null, require


@dataclass(frozen=True)
class Job:
    """The cells for one output folder and executor."""

    config: Config
    cells: list[Cell]
    notes: Sequence[str] = ()

    @property
    def folder(self) -> Path:
        return Path(self.config["output_dir"]).expanduser()


def expand(composition: Composition) -> list[Job]:
    jobs: dict[str, Job] = {}
    first_grids: dict[tuple[int, str], int] = {}
    for point in composition.points:
        job = jobs.setdefault(canonical(point.job), Job(point.job, [], composition.notes))
        for cell in _cells(point, composition.code_folders):
            # With a stand-in, grids that were apart may ask for the same run. The first then has it.
            grid = point.stands_in
            if grid is None or first_grids.setdefault((point.job_number, _uncapped_id(cell)), grid) == grid:
                job.cells.append(cell)
    return [replace(job, cells=in_running_order(_each_once(job.cells))) for job in jobs.values()]


def _uncapped_id(cell: Cell) -> str:
    """Return the id that it would have with no cap on its test rows, which was meant for the grid's own."""
    problem = cell.description.problem
    preparation = tuple(change for change in problem.preparation if change.key != "max_test_rows")
    return replace(cell.description, problem=replace(problem, preparation=preparation)).id


def _cells(point: Point, folders: tuple[str, ...]) -> Iterator[Cell]:
    config, root = point.config, our_file("config")
    noise = config["noise"] | {"ratio": float(config["noise"]["ratio"])}
    model = dict(config["model"])
    label = model.pop(LABEL, None)
    require(f"model.{LABEL}", label, or_null((lambda value: type(value) in (str, int, float), "text")))
    named: Config = {
        "label": str(label or ""),
        "has_label_of_file": bool(label) and label == point.files["model"].label,
    }
    groups = {"dataset": _named_dataset(config["dataset"]), "model": model, "noise": noise}
    # Seen from the output folder, a path names no user, and a whole project can be moved.
    folder = Path(point.job["output_dir"]).expanduser().resolve()
    as_stored = groups | {
        "dataset": with_paths(groups["dataset"], lambda path: os.path.relpath(_in_real_folder(path), folder))
    }
    chosen = {group: _choice(group, settings, point.files[group]) for group, settings in as_stored.items()}
    usual, prepare = (with_copies_settled(each["prepare"], config["dataset"]) for each in (root, config))
    preparation = tuple(each.under("prepare") for each in changes_between(usual, prepare))
    if config["max_test_rows"] != usual_test_rows(chosen["dataset"].name, chosen["model"]):
        preparation += (Change(("max_test_rows",), config["max_test_rows"]),)
    scoring = {key: config[key] for key in SCORING if config[key] != root[key]}
    measured = {key: config[key] for key in MEASUREMENT_KEYS} | groups | {"prepare": prepare}
    if config["study"] == "multiverse" and not config["stable_timing"]:  # No report shows its times.
        measured[SHARES_PROJECTION] = True
    limits, stage, packages = config["limits"], config["stage"], own_packages(measured)
    objects = in_memory.packed(dotted_names(measured))

    seeds = config["seeds"] if isinstance(config["seeds"], list) else [config["seeds"]]
    folds: Sequence[int | None] = range(config["prepare"]["folds"] or 0) or [None]
    for seed, fold, draw in itertools.product(seeds, folds, [None, *range(1, config["draws"])]):
        problem = Problem(chosen["dataset"], preparation, chosen["noise"], noise["ratio"], seed, fold)
        description = Description(str(config["study"]), problem, Method(chosen["model"], draw), scoring)
        numbered = measured | description.numbers
        yield Cell(
            numbered,
            description,
            limits,
            stage,
            own_packages=packages,
            folders=folders,
            objects=objects,
            **named,
        )


def _named_dataset(settings: Config) -> Config:
    """Make its paths absolute, and name a user's table after its file or its id."""
    dataset = with_paths(settings, lambda path: str(Path(path).expanduser().absolute()))
    if dataset["name"] == "file" and "path" in dataset:
        dataset["name"] = as_typed(Path(dataset["path"]).stem)
    if dataset["name"] == "openml" and "id" in dataset:
        dataset["name"] = f"openml_{dataset['id']}"
    return dataset


def _in_real_folder(path: str) -> Path:
    """Resolve the links on the way to a file, but not the file itself, whose name is the dataset's."""
    return Path(path).parent.resolve() / Path(path).name


def _choice(group: str, settings: Config, file: ConfigFile) -> Choice:
    ignored = dict.fromkeys(NOT_CHANGES[group])
    changes = changes_between(file.content | ignored, settings | ignored, _takes_share)
    origin = file.origin if settings["name"] == file.content.get("name") else file.origin | {"renamed": True}
    content = file.content if "place" in origin else None
    if content and group == "dataset":  # The changes hold its paths, and these might name the user.
        content = with_paths(content, lambda path: "???" if os.path.isabs(path) else path)
    return Choice(str(settings["name"]), origin, changes, content)


@cache
def _takes_share(target: str, argument: str) -> bool:
    from qgb._core.private_sklearn import takes_float_as_share

    try:
        return takes_float_as_share(pkgutil.resolve_name(target), argument)
    except Exception:  # Building it will say what is wrong.
        return False


def _each_once(cells: list[Cell]) -> list[Cell]:
    """Drop a cell that repeats another. At ratio 0, all our kinds of noise are the same."""
    kept = []
    seen: dict[tuple[Any, ...], list[Any]] = {}
    for cell in cells:
        parts = [cell.labels, cell.config, cell.description.origins, cell.limits]
        if not cell.labels["noise_ratio"] and "place" not in cell.description.problem.noise.origin:
            parts = [part | {"noise_kind": None, "noise": None} for part in parts]
        earlier = seen.setdefault(tuple(parts[0].values()), [])
        if parts not in earlier:
            earlier.append(parts)
            kept.append(cell)
    return kept


def in_running_order(cells: list[Cell]) -> list[Cell]:
    """Sort cells by stage. Within it, those that can share a worker and a split come together."""
    datasets = dict.fromkeys((cell.labels["dataset"], cell.labels["dataset_variant"]) for cell in cells)
    position = {dataset: index for index, dataset in enumerate(datasets)}

    def place(cell: Cell) -> tuple[Any, ...]:
        labels = cell.labels
        split = position[labels["dataset"], labels["dataset_variant"]], labels["seed"], labels.get("fold", 0)
        return cell.stage, cell.needs_quiet_machine, cell.own_packages, split

    return sorted(cells, key=place)
