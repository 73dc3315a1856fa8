"""Bring the published results up to date. Rows that still replay stay; the others come from a new run."""

import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from experiments.cells import Cell
from experiments.commands.terminal import command_parser, plain_failures
from experiments.configs import Config
from experiments.errors import UserError
from experiments.execution.runner import plain_folder_errors, run_cells
from experiments.executors import Deliver, LocalExecutor
from experiments.planning.expand import in_running_order
from experiments.records import PACKED_FILES, ROW_FILES, all_rows, as_row, make_record, write_record
from experiments.replay.merge import merge
from experiments.replay.rebuild import published_cells
from experiments.report.document import make_report
from experiments.store import provenance
from experiments.store.fingerprints import finished_record, with_fingerprints
from experiments.store.rows import Row, write_rows


@dataclass(frozen=True)
class _ResumingExecutor:
    """Saves each replay in `folder`, so that a publication that fails later need not repeat it."""

    folder: Path

    def run(self, cells: list[Cell], deliver: Deliver) -> None:
        def save_and_deliver(cell: Cell, outcome: Config) -> None:
            if outcome["status"] == "ok":
                with plain_folder_errors(self.folder):
                    write_record(self.folder, make_record(cell, outcome))
            deliver(cell, outcome)

        pending = []
        for cell in cells:
            record = finished_record(self.folder, cell)
            if record and record.get("arithmetic") == provenance.arithmetic():
                deliver(cell, record)
            else:
                pending.append(cell)
        LocalExecutor().run(pending, save_and_deliver)


def publish(source: Path, target: Path, run_lacking: bool = False) -> None:
    """Update `target` from the output folder `source`. With `run_lacking`, first run what that lacks."""
    if target.exists() and any(target.iterdir()) and not (target / "runs.csv").exists():
        raise UserError(f"{target} holds something other than a published run, so it is not replaced.")
    if source.resolve().is_relative_to(target.resolve()):
        raise UserError(f"{source} lies inside {target}. Keep the records apart from what is published.")
    if (target / "records").exists():
        raise UserError(f"{target} holds records, which would hide the published rows. Move them away.")
    if provenance.commit().endswith(provenance.EDITED):
        raise UserError(
            "The code has uncommitted edits. Commit them first, so that each row names its commit."
        )
    cells = with_fingerprints(published_cells())
    published = {row["cell"]: row for row in all_rows(target)}
    merged = merge(cells, published, _fresh_rows(source, cells), _ResumingExecutor(source / "replays"))
    lacking = [cell for some in merged.lacking.values() for cell in some]
    new = merged.new
    if lacking:
        print("\n".join(_asked_for(reason, some) for reason, some in merged.lacking.items()))
        if run_lacking:
            run_cells(in_running_order(lacking), source, LocalExecutor())
            new = [*new, *_fresh_rows(source, lacking).values()]
    if n_lacking := len(cells) - len(merged.kept) - len(new):
        fault = f"{source} lacks {n_lacking:,} of {len(cells):,} cells, so {target} is unchanged."
        if run_lacking:
            raise UserError(f"{fault} See their reasons in {source / 'runs.csv'}.")
        raise UserError(f"{fault} To run them, add --run, as in make publish ARGS=--run.")
    _replace(target, [*merged.kept, *new])
    print(f"Published {len(cells):,} cells to {target}: {len(merged.kept):,} kept, and {len(new):,} new.")


def _fresh_rows(source: Path, cells: list[Cell]) -> dict[str, Row]:
    """Return the rows that today's code made in `source`. They get today's commit, even if it is later."""
    records = filter(None, (finished_record(source, cell) for cell in cells))
    return {record["cell"]: as_row(record | {"commit": provenance.commit()}) for record in records}


def _asked_for(reason: str, cells: list[Cell]) -> str:
    counts = Counter(cell.labels["model"] for cell in cells)
    by_model = ", ".join(f"{model} {count:,}" for model, count in counts.items())
    return f"{len(cells):,} cells must run, since {reason}: {by_model}."


def _replace(target: Path, rows: list[Row]) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    # Built beside the target, so that a failure leaves the published run whole.
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".publish-") as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        if target.exists():  # The report replaces its own files. Any other stays.
            shutil.copytree(target, new, symlinks=True)
        for file in ROW_FILES:
            (new / file).unlink(missing_ok=True)
            if held := [row for row in rows if PACKED_FILES.get(row["study"], "runs.csv") == file]:
                write_rows(new / file, held)
        make_report(new).write()
        try:
            if target.exists():
                target.rename(old)
            new.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)


def main() -> None:
    parser = command_parser("python -m experiments.commands.publish", __doc__)
    parser.add_argument("source", type=Path, help="an output_dir of qgb-run; it need not exist yet")
    parser.add_argument("target", type=Path)
    parser.add_argument("--run", action="store_true", help="run the cells that the source lacks, into it")
    options = parser.parse_args()
    with plain_failures("publish"):
        publish(options.source, options.target, options.run)


if __name__ == "__main__":
    main()
