"""qgb-verify. Imports come late, so that --help is answered at once."""

import argparse
import sys
import textwrap
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.commands.terminal import command_parser, plain_failures
from experiments.errors import UserError, nearest
from experiments.escaping import one_line
from experiments.process import collect_garbage_seldom

if TYPE_CHECKING:
    from experiments.replay.compare import Check
    from experiments.store.rows import Row

_EPILOG = """examples:
  qgb-verify results
  qgb-verify results dataset=ionosphere model=qgb,knn --all
  qgb-verify outputs/mine --config-dir mine

It exits with 0 if no cell differs, 1 if one does, and 2 if it could check none.
docs/verifying.md is the manual."""
_FILTERS = ("dataset", "model", "study")
_MOST_NAMED = 12


def main(arguments: list[str] | None = None) -> None:
    parser = command_parser(
        "qgb-verify",
        "Run stored cells again, and compare their data, split, predictions and scores. It writes nothing.",
        _EPILOG,
    )
    parser.add_argument("folder", type=Path, help="results, or an output_dir of qgb-run")
    parser.add_argument("filters", nargs="*", metavar="KEY=NAME", help="only this dataset, model or study")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--all", action="store_true", help="replay every matching cell, not a sample")
    size.add_argument(
        "--seconds",
        type=float,
        default=200,
        help="the sample's rough time on one core (default: %(default)s)",
    )
    parser.add_argument(
        "--config-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="a folder of your own configs and code",
    )
    flags = parser.parse_intermixed_args(arguments)
    collect_garbage_seldom()
    with plain_failures("qgb-verify", "The cells that differed so far are named above."):
        sys.exit(0 if _verify(flags) else 1)


def _verify(flags: argparse.Namespace) -> bool:
    from experiments.execution.local import LocalExecutor
    from experiments.replay.compare import Status
    from experiments.replay.rebuild import Rebuilder
    from experiments.replay.runner import replay
    from experiments.replay.sample import is_large, sample_within
    from experiments.store.records import rows_and_faults

    folder = flags.folder.expanduser()
    rows, faults = rows_and_faults(folder) if folder.is_dir() else ([], [])
    for fault in faults:  # Of every row, whatever the filters and the sample.
        print(one_line(f"Differs: {fault.message}"))
    if not (rows or faults):
        raise UserError(f"{folder} is not a folder with runs. Name results, or an output_dir of qgb-run.")
    rebuilder, matching = (
        Rebuilder(folder, flags.config_dir),
        _matching(rows, flags.filters, may_lack=bool(faults)),
    )
    chosen = scored = [row for row in matching if row["status"] == "ok"]
    if not flags.all:
        is_asked_for = any(each.startswith("dataset=") for each in flags.filters)
        chosen = sample_within(
            [row for row in scored if is_asked_for or not is_large(row)] or scored, flags.seconds
        )
    print(
        f"Replaying {len(chosen):,} of the {len(scored):,} matching cells with a score in {folder}.",
        flush=True,
    )
    checks = replay(chosen, rebuilder.cell_of, LocalExecutor())
    print("\n".join(map(one_line, ["", *_summary(checks, len(faults)), *_left_out(matching, checks)])))
    if not faults and all(check.status is Status.UNCHECKED for check in checks):
        raise UserError("No cell could be checked.")
    return not faults and not any(check.status is Status.DIFFERS for check in checks)


def _matching(rows: "list[Row]", filters: list[str], may_lack: bool) -> "list[Row]":
    every_row = rows
    for line in filters:
        key, equals, names = line.partition("=")
        if key not in _FILTERS or not equals:
            raise UserError(f"{line} is no filter. Give dataset=NAME, model=NAME or study=NAME.")
        known = {row[key] for row in every_row}
        for name in () if may_lack else set(names.split(",")) - known:
            raise UserError(f"No cell has {key}={name}. The nearest is {nearest(name, known)}.")
        rows = [row for row in rows if row[key] in names.split(",")]
    return rows


def _summary(checks: "list[Check]", n_faulty: int) -> list[str]:
    from experiments.replay.compare import Status
    from experiments.replay.runner import describe
    from experiments.replay.tolerance import STATEMENT

    having = {status: [check for check in checks if check.status is status] for status in Status}
    lines = [f"Identical: {len(having[Status.IDENTICAL]):,}"]
    if rounded := having[Status.WITHIN_TOLERANCE]:
        lines.append(
            f"Within tolerance: {len(rounded):,}, all of {_names(each.row['model'] for each in rounded)}"
        )
        lines += textwrap.wrap(STATEMENT, 100, initial_indent="  ", subsequent_indent="  ")
    different = having[Status.DIFFERS]
    lines.append(f"Different: {len(different) + n_faulty:,}")
    if n_faulty:
        lines[-1] += f", of which {n_faulty:,} damaged or edited. Each is named above."
    elif different:
        lines[-1] += f", all of {_names(each.row['model'] for each in different)}. Each is named above."
    if unchecked := having[Status.UNCHECKED]:
        lines.append(f"Unchecked: {len(unchecked):,}")
    for reason in dict.fromkeys(check.reason for check in unchecked):
        first, *others = [check.row for check in unchecked if check.reason == reason]
        lines.append(f"  {describe(first)}{f', and {len(others):,} more' * bool(others)}: {reason}")
    return lines


def _left_out(rows: "list[Row]", checks: "list[Check]") -> list[str]:
    from experiments.replay.compare import Status
    from experiments.replay.sample import noise_of

    checked = [check.row for check in checks if check.status is not Status.UNCHECKED]
    statuses = Counter(row["status"] for row in rows)
    lines = [f"  {count:,} with no score ({status})" for status, count in statuses.items() if status != "ok"]
    if n_skipped := statuses["ok"] - len(checks):
        lines.append(f"  {n_skipped:,} that are not in the sample; --all replays them too")
    for kind in (*_FILTERS, "noise"):
        known, touched = (
            {noise_of(row) if kind == "noise" else row[kind] for row in each} for each in (rows, checked)
        )
        if known - touched:
            lines.append(f"  Every cell with {kind}={_names(known - touched)}")
    return ["Left out:", *lines] if lines else []


def _names(names: Iterable[str]) -> str:
    distinct = sorted(set(names))
    return ", ".join(distinct[:_MOST_NAMED]) + f" and {len(distinct) - _MOST_NAMED} more" * (
        len(distinct) > _MOST_NAMED
    )
