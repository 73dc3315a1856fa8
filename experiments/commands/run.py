"""qgb-run. Imports come late, so that --help, a typing mistake and an early Ctrl-C are answered at once."""

import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING

from experiments.commands.terminal import plain_failures
from experiments.execution.supervisor import spare_worker

if TYPE_CHECKING:
    from experiments.running import ReadyJob

_NO_LOCAL_RUN = ("-h", "--help", "--cfg", "--list", "--version", "executor=", "threads=")


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    may_run_here = not any(argument.startswith(_NO_LOCAL_RUN) for argument in arguments)
    with plain_failures("qgb-run"), spare_worker() if may_run_here else nullcontext():
        from experiments.planning.jobs import plan
        from experiments.planning.show import show

        if show(arguments):
            sys.exit(0)
        jobs = plan(arguments)
        from experiments.running import checked

        has_succeeded = run_and_tell(checked(jobs), shows_scores=True)
    sys.exit(0 if has_succeeded else 1)


def run_and_tell(jobs: "list[ReadyJob]", shows_scores: bool = False) -> bool:
    """Run each job, and print what came of it. Say whether all succeeded."""
    from experiments.report.summary import problems, scores_text

    succeeded = []
    for ready in jobs:
        runs, folder = ready.run(), ready.job.folder
        print(
            "\n".join(
                ["", *([scores_text(runs)] if shows_scores else []), *problems(runs, ready.obstacles), ""]
            )
        )
        if not (runs.status == "ok").any():
            print(f"No cell gave a score. Statuses and reasons: {folder / 'runs.csv'}")
        elif shows_scores:
            print(f"Results: {folder / 'runs.csv'}. Tables and figures: qgb-report {folder}")
        succeeded.append(ready.has_succeeded(runs))
    return all(succeeded)
