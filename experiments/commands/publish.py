"""Replace the published results by a run that is complete, and made by the code as it stands."""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

from experiments.commands.terminal import plain_failures
from experiments.errors import UserError
from experiments.planning.jobs import in_running_order, plan
from experiments.report.document import write_report
from experiments.store.fingerprints import finished_record, with_fingerprints
from experiments.store.records import copy_runs

EXPERIMENTS = ("reproduce", "beyond", "strong_noise", "field")


def publish(source: Path, target: Path, experiments: tuple[str, ...] = EXPERIMENTS) -> None:
    if target.exists() and any(target.iterdir()) and not (target / "runs.csv").exists():
        raise UserError(f"{target} holds something other than a published run, so it is not replaced.")
    if source.resolve().is_relative_to(target.resolve()):
        raise UserError(f"Publishing to {target} would delete the records in {source}.")
    jobs = [job for name in experiments for job in plan([f"experiment={name}"])]
    cells = with_fingerprints(in_running_order([cell for job in jobs for cell in job.cells]))
    lacking = Counter(cell.labels["dataset"] for cell in cells if finished_record(source, cell) is None)
    if lacking:
        raise UserError(
            f"{source} is incomplete: {lacking.total()} of {len(cells)} cells are missing, failed or made by "
            f"other code, on {', '.join(lacking)}. Run make reproduce beyond robustness field. {target} "
            "is unchanged."
        )
    target.parent.mkdir(parents=True, exist_ok=True)
    # Built beside the target, so that a failure leaves the published run whole.
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".publish-") as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        copy_runs(source, new, {cell.id for cell in cells})
        write_report(new)
        try:
            if target.exists():
                target.rename(old)
            new.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
    print(f"Published {len(cells)} cells to {target}.")


def main() -> None:
    parser = argparse.ArgumentParser("python -m experiments.publish", description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path)
    options = parser.parse_args()
    with plain_failures("publish"):
        publish(options.source, options.target)
