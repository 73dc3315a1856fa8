"""Make one of the paper's tables or figures, as `make table5` does. Only the cells that it lacks are run."""

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from experiments.cells import Cell
from experiments.commands.added_models import added_models, jobs_for_added, only_cells, require_folder
from experiments.commands.run import run_and_tell
from experiments.commands.terminal import command_parser, own_folder, plain_failures
from experiments.configs import PUBLISHED_FOLDER
from experiments.errors import UserError
from experiments.escaping import file_name, one_line
from experiments.planning.expand import Job
from experiments.planning.jobs import plan
from experiments.planning.reach import Reach
from experiments.records import all_rows, as_frame
from experiments.report.figures import Style, stem_of
from experiments.report.files import write_part
from experiments.report.outdated import with_count
from experiments.report.paper import own_column
from experiments.report.paper.paper_map import ITEMS, Item
from experiments.report.paper.variation import Variation, in_the_papers_places, marked, variation_of
from experiments.report.parts import Part, Plot, Table
from experiments.report.ranking.against import PUBLISHED_SOURCE, runs_beside
from experiments.report.ranking.board import Question
from experiments.report.runs import MILLION, Absent, Runs
from experiments.running import checked

_MILLION_ROWS_TAKE = {"table5": "about a quarter of an hour", "table4": "under a minute"}


def make(item: Item, folder: Path, overrides: list[str], has_own_folder: bool = False) -> bool:
    """Run and show the item, the real datasets' part first. Return whether every cell has a result.

    With `has_own_folder`, an added model goes into a folder of its name, beside `folder`.
    """
    if added := added_models(item, overrides):
        if has_own_folder:
            folder = folder.with_name(file_name(added[0].labels["model"]))
        return _add_models(item, folder, overrides, added)
    real, million, variation = _jobs(item, folder, overrides)
    has_succeeded, later = run_and_tell(checked(real)), checked(million)
    if n_lacking := sum(len(each.pending) for each in later):
        if real:
            _show(item, folder, variation)
        print(
            f"\nThe million-row datasets come next, with {n_lacking} cells to run. All their cells take "
            f"{_MILLION_ROWS_TAKE[item.target]} on two cores. Ctrl-C keeps what is finished.\n",
            flush=True,
        )
    has_succeeded &= run_and_tell(later)
    _show(item, folder, variation)
    return has_succeeded


def _jobs(item: Item, folder: Path, overrides: list[str]) -> tuple[list[Job], list[Job], Variation]:
    """Return the jobs for the other datasets and for the million-row ones, and what the user has changed."""
    if not item.experiment:
        return [], [], {}
    usual = [f"experiment={item.experiment}", f"output_dir={folder}"]
    planned = plan([*usual, *overrides], Reach())
    require_folder(planned, folder)
    asked = [cell.description for job in planned for cell in job.cells]
    changes = variation_of(asked, [cell.description for job in plan(usual) for cell in job.cells])
    variation = {each.id: changes[each.id] for each in asked if item.needs(each, changes[each.id])}
    if not variation:
        raise UserError(f"{item.label} shows none of the cells that these settings leave.")
    is_noisy = any(each.problem.noise_ratio for each in asked if each.id in variation)
    if not is_noisy and any(line.startswith("noise=") for line in overrides):
        print(f"{item.label} has no noisy cell, so the kind of noise changes nothing in it.")
    needed = only_cells(planned, lambda cell: cell.id in variation)
    others = only_cells(needed, lambda cell: cell.labels["dataset"] not in MILLION)
    return others, only_cells(needed, lambda cell: cell.labels["dataset"] in MILLION), variation


def _show(item: Item, folder: Path, variation: Variation) -> None:
    """Print it from the folder's cells by the paper's protocol, or from those that were asked for."""
    frame, is_varied, parts = as_frame(all_rows(folder)), any(variation.values()), []
    runs = Runs(frame)
    with suppress(Absent):
        parts = list(item.build(in_the_papers_places(frame, variation) if is_varied else runs))
    if part := next(filter(item.is_part, parts), None):
        _write(item, marked(part, variation) if is_varied else part, folder, runs)
    elif not item.experiment:
        raise UserError(f"{item.label} cannot be made. {' '.join(map(str, parts))}")
    elif (frame.cell.isin(variation) & ((frame.status != "ok") | (frame.outdated != ""))).any():
        raise UserError(f"{item.label} cannot be made, since cells failed. See {folder / 'runs.csv'}.")
    else:
        raise UserError(f"{item.label} needs more of its datasets, models or settings than ARGS leaves.")


def _add_models(item: Item, folder: Path, overrides: list[str], added: list[Cell]) -> bool:
    """Run the user's models on the paper's problems, and show them beside our methods."""
    jobs = jobs_for_added(item, folder, overrides, added)
    has_succeeded = run_and_tell(checked(jobs))
    runs, parts = Runs(as_frame(all_rows(folder))), list[Part]()
    asked = runs.rows[runs.rows.cell.isin([cell.id for job in jobs for cell in job.cells])]
    with suppress(Absent):
        if item.experiment == "pareto":
            parts += item.build(runs)
        else:
            own = runs.first_draws[runs.first_draws.model.isin(asked.model)]
            if item.kind == "table":
                own = own.merge(asked[["model", "variant"]].drop_duplicates())
            parts += own_column.build(
                own, runs_beside(own, PUBLISHED_FOLDER), Question(source=PUBLISHED_SOURCE)
            )
    name = own_column.SWEEP_FIGURE if item.varies else item.name
    if not (part := next(filter(replace(item, name=name).is_part, parts), None)):
        raise UserError(f"{item.label} cannot be made, since cells failed. See {folder / 'runs.csv'}.")
    _write(item, part, folder, runs, is_users=True)
    return has_succeeded


def _write(item: Item, part: Table | Plot, folder: Path, runs: Runs, is_users: bool = False) -> None:
    part = with_count(part, runs.outdated)
    write_part(part, folder, Style.of(runs.rows, is_users=is_users))
    if isinstance(part, Table):
        print(f"\n{item.label}. {part.text()}\n\nFiles: {folder}/tables/{part.name}.tex, .md and .csv")
    else:
        print(f"\n{item.label}. {one_line(part.caption)}\n\nFiles: {folder / stem_of(part)}.png and .pdf")


def main(arguments: list[str] | None = None) -> None:
    items = {item.target: item for item in ITEMS}
    parser = command_parser("python -m experiments.commands.paper_item", __doc__)
    parser.add_argument("item", choices=sorted(items))
    parser.add_argument("folder", type=Path, help="the output_dir")
    parser.add_argument("--own-folder", action="store_true", help="give an added model a folder of its name")
    options, overrides = parser.parse_known_args(arguments)
    with plain_failures(f"make {options.item}"):
        is_complete = make(items[options.item], own_folder(options.folder), overrides, options.own_folder)
    sys.exit(0 if is_complete else 1)


if __name__ == "__main__":
    main()
