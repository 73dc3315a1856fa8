"""Which cells put a user's model into one of the paper's tables or figures."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from experiments.cells import Cell
from experiments.changes import spelled
from experiments.configs import axes_of, tuning_of
from experiments.errors import UserError
from experiments.planning.expand import Job
from experiments.planning.jobs import plan
from experiments.planning.preflight import built
from experiments.planning.reach import Reach
from experiments.protocol import departures
from experiments.report.paper.own_column import SWEEP_STUDY
from experiments.report.paper.paper_map import Item, has_labels
from experiments.report.paper.studies.sensitivity import PAPER_MAX_SIMILARITY, SETTINGS
from experiments.report.ranking.against import DEFAULT_RIVALS
from experiments.report.runs import MILLION
from qgb import QGBWkNNClassifier

_WITH_ROOM = ("table5", "table6", "table7", "table8", "table9", "figure4", "figure5", "figure6")
_GRIDS_OF_NO_PANEL = ["~grids.alpha", "~grids.search"]


def added_models(item: Item, overrides: list[str]) -> list[Cell]:
    """Return a cell of each chosen model that the item lacks, and then of its own that a setting changes."""
    if item.target not in _WITH_ROOM or not any(line.startswith("model=") for line in overrides):
        return []
    usual = plan([f"experiment={item.experiment}"])[0].cells
    own = {cell.labels["model"] for cell in usual if item.needs(cell.description, [])}
    cells = [cell for job in plan(overrides) for cell in job.cells]
    chosen = {cell.labels["model"]: cell for cell in cells}
    new = [cell for name, cell in chosen.items() if name not in own]
    changed = {
        cell.labels["model"]: cell
        for cell in cells
        if cell.labels["model"] in own and departures(cell.description).method
    }
    return new and [*new, *changed.values()]


def only_cells(jobs: list[Job], is_kept: Callable[[Cell], bool]) -> list[Job]:
    """Return the jobs with just those cells, and without any job that then has none."""
    return [replace(job, cells=cells) for job in jobs if (cells := list(filter(is_kept, job.cells)))]


def require_folder(jobs: list[Job], folder: Path) -> None:
    if any(job.folder != folder for job in jobs):
        raise UserError("Name the folder with OUTPUT=DIR, and not with output_dir.")


def jobs_for_added(item: Item, folder: Path, overrides: list[str], added: list[Cell]) -> list[Job]:
    """Return the added models' cells on the paper's problems, and for a timing, their rivals' too."""
    names = {cell.labels["model"] for cell in added}
    usual = [f"experiment={item.experiment}", f"output_dir={folder}"]
    if item.varies:
        unused = sorted(SETTINGS.keys() - set.intersection(*map(_settings_used, added)))
        usual += [f"study={SWEEP_STUDY}", *_GRIDS_OF_NO_PANEL, *(f"~grids.{name}" for name in unused)]
        if len(unused) == len(SETTINGS):
            raise UserError(
                f"{item.label} varies {', '.join(SETTINGS)}, and {' or '.join(sorted(names))} uses none of "
                f"them. Sweep a setting of its own instead: qgb-run -m model={min(names)} model.KEY=1,2,3 "
                f"output_dir={folder}, and then qgb-report {folder}."
            )
    planned = plan([*usual, *overrides], Reach())
    if item.experiment == "pareto":  # Times compare only on one machine.
        rivals = plan([*usual, *(line for line in overrides if not line.lstrip("+~").startswith("model"))])
        planned += only_cells(rivals, lambda cell: cell.labels["model"] in DEFAULT_RIVALS)
    asks_for_data = any(line.startswith("dataset=") for line in overrides)
    only = {label: values for label, values in item.only.items() if label != "model"}

    def is_needed(cell: Cell) -> bool:
        if cell.labels["dataset"] in MILLION and not asks_for_data:
            return False
        if item.varies and cell.config["model"].get("similarity_threshold", 0) > PAPER_MAX_SIMILARITY:
            return "similarity_threshold" not in (each.key for each in cell.description.method.model.changes)
        return item.experiment == "pareto" or cell.labels["model"] in names

    for cell in filter(is_needed, (cell for job in planned for cell in job.cells)):
        problem, method = departures(cell.description)
        if other := [*problem, *(change for change in method if change.key == "draws")]:
            raise UserError(
                f"{spelled(other)} is not the paper's protocol, so the scores cannot stand beside the "
                "published ones. Run your model and its rivals with qgb-run -m, and compare them with "
                "qgb-report."
            )
    jobs = only_cells(planned, lambda cell: is_needed(cell) and has_labels(cell.labels, only))
    if not jobs:
        raise UserError(f"{item.label} cannot be made with these settings. It shows other datasets or noise.")
    require_folder(jobs, folder)
    return jobs


def _settings_used(cell: Cell) -> set[str]:
    """Return those of the paper's settings that can change this model's predictions."""
    model = built("model", cell.config["model"])
    tuned = axes_of(tuning_of(cell.config["model"]))
    used = (SETTINGS.keys() & model.get_params().keys()) - tuned.keys()
    if not isinstance(model, QGBWkNNClassifier):
        return used - {"beta"}  # Elsewhere it means something else.
    if model.granulation is not None:
        used -= {"purity_threshold", "similarity_threshold"}
    if model.voting == "nearest":
        used -= {"n_neighbors"}
    return used if model.search == "graph" else used - {"beta"}
