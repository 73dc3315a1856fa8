"""Step 4: refuse cells that would share a row, and settings that another one overrules.

What takes a library, the data or the output folder to know is left to `preflight` and `origins`.
"""

from pathlib import Path

from experiments.cells import Cell
from experiments.configs import RAW_TABLE, axes_of, flatten, tuning_of
from experiments.errors import UserError
from experiments.planning.expand import Job
from experiments.planning.origins import refuse_shared_names
from experiments.values import SWITCH, require


def check(jobs: list[Job]) -> None:
    by_folder: dict[Path, list[Cell]] = {}
    for job in jobs:
        by_folder.setdefault(job.folder.resolve(), []).extend(job.cells)
        is_all_raw = all(cell.config["model"].get(RAW_TABLE) for cell in job.cells)
        for cell in job.cells:
            require(f"model.{RAW_TABLE}", cell.config["model"].get(RAW_TABLE, False), SWITCH)
            _refuse_overruled(cell, is_all_raw)
    for cells in by_folder.values():
        refuse_shared_names(cells)
        _refuse_collisions(cells)


def _refuse_overruled(cell: Cell, is_all_raw: bool) -> None:
    changed = {change.key for change in cell.description.problem.preparation}
    for key in ("prepare.impute", "prepare.standardise"):
        if is_all_raw and key in changed:
            raise UserError(f"{key} would have no effect, since every model gets the raw table.")
    is_given = {
        "dataset.test_path": cell.config["dataset"].get("test_path"),
        "prepare.folds": cell.config["prepare"]["folds"],
        "prepare.test_size": "prepare.test_size" in changed,
    }
    if len(keys := [key for key, given in is_given.items() if given]) > 1:
        raise UserError(f"{keys[1]} would have no effect, since {keys[0]} gives the test rows.")
    tuning = tuning_of(cell.config["model"])
    for change in cell.description.method.model.changes:
        if change.key in axes_of(tuning) and not change.removes:
            raise UserError(
                f"model.{change.key} would have no effect, since it is tuned. Set "
                f"model.tuning.{'grid' if 'grid' in tuning else 'space'}.{change.key}=[...]"
            )


def _refuse_collisions(cells: list[Cell]) -> None:
    """Refuse two cells that share a row of runs.csv, since one would be dropped unseen."""
    earlier: dict[str, Cell] = {}
    for cell in cells:
        first = earlier.setdefault(cell.id, cell)
        if (first.config, first.limits) != (cell.config, cell.limits):
            one, other = (flatten(each.config | {"limits": each.limits}) for each in (first, cell))
            keys = sorted(key for key in one | other if one.get(key) != other.get(key))
            raise UserError(
                f"Two cells differ only in {', '.join(keys)}, so they would share a row "
                "of runs.csv. Give each its own study=NAME or output_dir."
            )
