"""qgb-run. Imports come late, so that --help, a typing mistake and an early Ctrl-C are answered at once."""

import sys
from pathlib import Path

from experiments.cells import Cell, Config
from experiments.commands.terminal import plain_failures


def main(arguments: list[str] | None = None) -> None:
    with plain_failures("qgb-run"):
        from experiments.planning.jobs import collect_jobs, merged

        jobs = merged(collect_jobs(sys.argv[1:] if arguments is None else arguments))
        succeeded = [_run(job.config, job.cells) for job in jobs]
    sys.exit(0 if all(succeeded) else 1)


def _run(config: Config, cells: list[Cell]) -> bool:
    """A cell that meets its limits is a result; an error is not."""
    from experiments.execution.runner import run_cells
    from experiments.planning.preflight import built
    from experiments.report.summary import summary_text
    from experiments.store.records import frame_of

    folder = Path(config["output_dir"]).expanduser()
    runs = frame_of(run_cells(cells, folder, built("executor", config["executor"])))
    print(f"\n{summary_text(runs)}\n")
    if not (runs.status == "ok").any():
        print(f"No cell gave a score. Statuses and reasons: {folder / 'runs.csv'}")
        return False
    print(f"Results: {folder / 'runs.csv'}. Tables and figures: qgb-report {folder}")
    failures = ["error"] if config["allow_missing_data"] else ["error", "no data"]
    return not runs.status.isin(failures).any()
