"""Make one of the paper's tables or figures, as `make table5` does. Only the cells that it lacks are run."""

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from experiments.commands.run import check_job, run_job
from experiments.commands.terminal import command_parser, plain_failures
from experiments.errors import UserError
from experiments.planning.jobs import Job, plan
from experiments.report.document import write_table
from experiments.report.figures import house_style, stem_of, write_figures
from experiments.report.paper.paper_map import ITEMS, Item
from experiments.report.parts import Plot
from experiments.report.runs import MILLION, Absent, Runs
from experiments.report.tables import Table
from experiments.store.records import all_rows, as_frame

_MILLION_ROWS_TAKE = {"table5": "about a quarter of an hour", "table4": "under a minute"}


def make(item: Item, folder: Path, overrides: list[str]) -> bool:
    """Say whether every cell has a result. The real datasets' part is shown before the long runs start."""
    real, million = _jobs(item, folder, overrides)
    succeeded = [run_job(check_job(job), show_scores=False) for job in real]
    later = [check_job(job) for job in million]
    if n_lacking := sum(len(each.pending) for each in later):
        if real:
            _show(item, folder)
        print(
            f"\nThe million-row datasets come next, with {n_lacking} cells to run. All their cells take "
            f"{_MILLION_ROWS_TAKE[item.target]} on two cores. Ctrl-C keeps what is finished.\n",
            flush=True,
        )
    succeeded += [run_job(each, show_scores=False) for each in later]
    _show(item, folder)
    return all(succeeded)


def _jobs(item: Item, folder: Path, overrides: list[str]) -> tuple[list[Job], list[Job]]:
    """For the other datasets, and for the million-row ones."""
    stages: tuple[list[Job], list[Job]] = [], []
    arguments = [f"experiment={item.experiment}", f"output_dir={folder}", *overrides]
    for job in plan(arguments) if item.experiment else ():
        needed = [
            cell for cell in job.cells if all(cell.labels[label] in values for label, values in item.only)
        ]
        for is_large, jobs in enumerate(stages):
            if cells := [cell for cell in needed if (cell.labels["dataset"] in MILLION) == is_large]:
                jobs.append(replace(job, cells=cells))
    return stages


def _show(item: Item, folder: Path) -> None:
    parts, title = [], f"{item.kind.capitalize()} {item.number}"
    with house_style(), suppress(Absent):
        parts = list(item.build(Runs(as_frame(all_rows(folder)))))
    match next(filter(item.is_part, parts), None):
        case Table() as table:
            write_table(table, folder)
            print(f"\n{title}. {table.text()}\n\nFiles: {folder}/tables/{table.name}.tex, .md and .csv")
        case Plot() as plot:
            write_figures([plot], folder, in_parallel=False)
            print(f"\n{title}. {plot.caption}\n\nFiles: {folder / stem_of(plot)}.png and .pdf")
        case _:
            reason = (
                f"The reasons are in {folder / 'runs.csv'}." if item.experiment else " ".join(map(str, parts))
            )
            raise UserError(f"{title} cannot be made, since what it needs has no result. {reason}")


def main(arguments: list[str] | None = None) -> None:
    items = {item.target: item for item in ITEMS}
    parser = command_parser("python -m experiments.commands.paper_item", __doc__)
    parser.add_argument("item", choices=sorted(items))
    parser.add_argument("folder", type=Path, help="the output_dir")
    options, overrides = parser.parse_known_args(arguments)
    with plain_failures(f"make {options.item}"):
        is_complete = make(items[options.item], options.folder.expanduser(), overrides)
    sys.exit(0 if is_complete else 1)


if __name__ == "__main__":
    main()
