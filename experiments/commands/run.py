"""qgb-run. Imports come late, so that --help, a typing mistake and an early Ctrl-C are answered at once."""

import sys
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from experiments.cells import Cell, distinct, grouped
from experiments.commands.terminal import plain_failures
from experiments.configs import Config, build
from experiments.errors import UserError
from experiments.escaping import one_line
from experiments.execution.supervisor import spare_worker

if TYPE_CHECKING:
    from experiments.planning.expand import Job

_NO_LOCAL_RUN = ("-h", "--help", "--cfg", "--list", "--version", "executor=", "threads=")


@dataclass(frozen=True)
class ReadyJob:
    """A job that has passed every check, with what is left of it to run."""

    job: "Job"
    executor: Any
    finished: list[Config]
    pending: list[Cell]
    obstacles: dict[str, str]  # Why a pending cell cannot run, by its id.
    notes: list[str]  # These are shown before the run.


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    may_run_here = not any(argument.startswith(_NO_LOCAL_RUN) for argument in arguments)
    with plain_failures("qgb-run"), spare_worker() if may_run_here else nullcontext():
        from experiments.planning.jobs import plan

        # Every job is checked before any runs.
        checked = [check_job(job) for job in plan(arguments)]
        succeeded = [run_job(each) for each in checked]
    sys.exit(0 if all(succeeded) else 1)


def check_job(job: "Job") -> ReadyJob:
    from experiments.execution.runner import plain_folder_errors
    from experiments.planning import preflight
    from experiments.planning.origins import refuse_taken_names
    from experiments.planning.rules import improbable_values
    from experiments.replay.versions import Versions
    from experiments.store.fingerprints import finished_record, with_fingerprints
    from experiments.store.records import all_rows

    executor = preflight.built("executor", job.config["executor"])
    preflight.check_settings(job.cells)
    cells, notes = with_fingerprints(job.cells), list(job.notes)
    for same_data in grouped(cells, lambda cell: str(cell.config["dataset"])).values():
        keeps_copies_together = all(prepare["group_copies"] for prepare in distinct(same_data, "prepare"))
        notes += build(same_data[0].config["dataset"]).review(keeps_copies_together)
    with plain_folder_errors(job.folder):
        if job.folder.is_file():  # `all_rows` would take it for a runs.csv.
            raise NotADirectoryError("it is a file")
        rows = all_rows(job.folder)
        refuse_taken_names(cells, rows, job.folder)
        versions = Versions(cells, rows, job.folder)
        versions.mark_edited()
        notes += versions.replay(executor)
        records = [finished_record(job.folder, cell) for cell in cells]
    pending = [cell for cell, record in zip(cells, records, strict=True) if not record]
    obstacles = preflight.find_obstacles(pending, runs_here=not getattr(executor, "is_remote", False))
    if len(obstacles) == len(cells):
        raise UserError(" ".join(_obstacle_lines(pending, obstacles)))
    warnings = improbable_values(job.config, cells) + preflight.unconfirmed_settings(pending)
    notes += [f"Warning: {line}" for line in (*warnings, *_obstacle_lines(pending, obstacles))]
    return ReadyJob(job, executor, list(filter(None, records)), pending, obstacles, notes)


def _obstacle_lines(cells: list[Cell], obstacles: dict[str, str]) -> list[str]:
    lines = []
    stopped = [cell for cell in cells if cell.id in obstacles]
    for reason, some in grouped(stopped, lambda cell: obstacles[cell.id]).items():
        models = ", ".join(dict.fromkeys(cell.labels["model"] for cell in some))
        datasets = ", ".join(dict.fromkeys(cell.labels["dataset"] for cell in some))
        lines.append(one_line(f"{models} cannot run on {datasets}. {reason}"))
    return lines


def run_job(checked: ReadyJob, show_scores: bool = True) -> bool:
    """Run it, and say whether every cell has a result. Meeting a limit is a result; an error is not."""
    from experiments.execution.runner import plain_folder_errors, run_cells
    from experiments.report.summary import (
        count_of_cells,
        failures_text,
        outdated_lines,
        scores_text,
        warnings_text,
    )
    from experiments.store.records import as_frame, as_row, update_runs_csv

    job, folder = checked.job, checked.job.folder
    for line in checked.notes:
        print(one_line(line))
    with plain_folder_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        rows = update_runs_csv(folder)  # Finds an unusable folder before any work is done.
    n_stopped = len(checked.obstacles)
    counts = f"{len(checked.finished)} already finished, {len(checked.pending) - n_stopped} to run"
    if n_stopped:
        counts += f", {n_stopped} that cannot run"
    print(f"{count_of_cells(len(job.cells))}: {counts}.", flush=True)
    new: list[Config] = []
    if checked.pending:
        new, rows = run_cells(checked.pending, folder, checked.executor, checked.obstacles)
    by_cell = {record["cell"]: record for record in (*checked.finished, *new)}
    records = [by_cell[cell.id] for cell in job.cells]
    runs = as_frame([as_row(record) for record in records])
    scores = f"\n{scores_text(runs)}" if show_scores else ""
    print(f"{scores}{failures_text(runs, already_said=checked.obstacles)}{warnings_text(records)}\n")
    for line in outdated_lines(rows):
        print(one_line(line))
    if not (runs.status == "ok").any():
        print(f"No cell gave a score. Statuses and reasons: {folder / 'runs.csv'}")
        return False
    if show_scores:
        print(f"Results: {folder / 'runs.csv'}. Tables and figures: qgb-report {folder}")
    failures = ["error"] if job.config["allow_missing_data"] else ["error", "no data"]
    return not runs.status.isin(failures).any()
