"""qgb-run."""

import sys
from pathlib import Path

from experiments.cells import build, canonical
from experiments.command import plain_failures
from experiments.jobs import Job, collect_jobs
from experiments.plan import in_running_order


def main() -> None:
    with plain_failures("qgb-run"):
        runs: dict[str, list[Job]] = {}
        for job in collect_jobs(sys.argv[1:]):
            runs.setdefault(canonical([job.config["output_dir"], job.config["executor"]]), []).append(job)
        succeeded = [_run(jobs) for jobs in runs.values()]
    sys.exit(0 if all(succeeded) else 1)


def _run(jobs: list[Job]) -> bool:
    """Run jobs that share a folder. A cell that meets its limits is a result; an error is not."""
    # Imported here so that --help and a typing mistake are answered at once.
    from experiments.records import frame_of
    from experiments.runner import run_cells
    from experiments.summary import summary_text

    config = jobs[0].config
    folder = Path(str(config["output_dir"])).expanduser()
    cells = in_running_order([cell for job in jobs for cell in job.cells])
    runs = frame_of(run_cells(cells, folder, build(config["executor"])))
    print(
        f"\n{summary_text(runs)}\n\nResults: {folder / 'runs.csv'}. Tables and figures: qgb-report {folder}"
    )
    failures = ["error"] if config["allow_missing_data"] else ["error", "no data"]
    return bool((runs.status == "ok").any() and not runs.status.isin(failures).any())


if __name__ == "__main__":
    main()
