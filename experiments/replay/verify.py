"""Replay the rows of a folder, and say what was found and what was left out."""

import textwrap
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from experiments.errors import UserError, nearest
from experiments.escaping import one_line
from experiments.executors import LocalExecutor
from experiments.records import rows_and_faults
from experiments.replay.compare import Check, Status
from experiments.replay.rebuild import Rebuilder
from experiments.replay.runner import describe, replay
from experiments.replay.sample import aspect_of, is_large, sample_within
from experiments.replay.tolerance import STATEMENT
from experiments.store.rows import Row

_FILTERS = ("dataset", "model", "study")
_MOST_NAMED = 12


def verify(folder: Path, filters: list[str], seconds: float | None, config_dirs: list[str]) -> bool:
    """Say whether no row differs. `seconds` is the sample's time; with None, every matching row replays."""
    rows, faults = rows_and_faults(folder) if folder.is_dir() else ([], [])
    for fault in faults:  # Of every row, whatever the filters and the sample.
        print(one_line(f"Differs: {fault.message}"))
    if not (rows or faults):
        raise UserError(f"{folder} is not a folder with runs. Name results, or an output_dir of qgb-run.")
    rebuilder = Rebuilder(folder, config_dirs)
    matching = _matching(rows, filters, may_lack=bool(faults))
    n_outdated = sum(bool(row.get("outdated")) for row in matching)
    matching = [row for row in matching if not row.get("outdated")]
    chosen = scored = [row for row in matching if row["status"] == "ok"]
    if seconds is not None:
        names_a_dataset = any(each.startswith("dataset=") for each in filters)
        affordable = [row for row in scored if names_a_dataset or not is_large(row)]
        chosen = sample_within(affordable or scored, seconds)
    counts = f"{len(chosen):,} of the {len(scored):,} matching cells"
    print(f"Replaying {counts} with a score in {folder}.", flush=True)
    checks = replay(chosen, rebuilder.cell_of, LocalExecutor())
    print(
        "\n".join(
            map(one_line, ["", *_summary(checks, len(faults)), *_left_out(matching, checks, n_outdated)])
        )
    )
    if not faults and all(check.status is Status.UNCHECKED for check in checks):
        raise UserError("No cell could be checked.")
    return not faults and not any(check.status is Status.DIFFERS for check in checks)


def _matching(rows: list[Row], filters: list[str], may_lack: bool) -> list[Row]:
    """Return the rows that pass every filter. Unless `may_lack`, a name that no row has is refused."""
    matching = rows
    for line in filters:
        key, equals, listed = line.partition("=")
        if key not in _FILTERS or not equals:
            raise UserError(f"{line} is no filter. Give dataset=NAME, model=NAME or study=NAME.")
        names, known = listed.split(","), {row[key] for row in rows}
        for name in names:
            if name not in known and not may_lack:
                raise UserError(f"No cell has {key}={name}. The nearest is {nearest(name, known)}.")
        matching = [row for row in matching if row[key] in names]
    return matching


def _summary(checks: list[Check], n_faulty: int) -> list[str]:
    having = {status: [check for check in checks if check.status is status] for status in Status}
    models = {status: _names(check.row["model"] for check in having[status]) for status in Status}
    lines = [f"Identical: {len(having[Status.IDENTICAL]):,}"]
    if rounded := having[Status.WITHIN_TOLERANCE]:
        lines.append(f"Within tolerance: {len(rounded):,}, all of {models[Status.WITHIN_TOLERANCE]}")
        lines += textwrap.wrap(STATEMENT, 100, initial_indent="  ", subsequent_indent="  ")
    lines.append(f"Different: {len(having[Status.DIFFERS]) + n_faulty:,}")
    if n_faulty:
        lines[-1] += f", of which {n_faulty:,} damaged or edited. Each is named above."
    elif having[Status.DIFFERS]:
        lines[-1] += f", all of {models[Status.DIFFERS]}. Each is named above."
    if unchecked := having[Status.UNCHECKED]:
        lines.append(f"Unchecked: {len(unchecked):,}")
    for reason in dict.fromkeys(check.reason for check in unchecked):
        first, *others = [check.row for check in unchecked if check.reason == reason]
        more = f", and {len(others):,} more" if others else ""
        lines.append(f"  {describe(first)}{more}: {reason}")
    return lines


def _left_out(rows: list[Row], checks: list[Check], n_outdated: int) -> list[str]:
    checked = [check.row for check in checks if check.status is not Status.UNCHECKED]
    statuses = Counter(row["status"] for row in rows)
    lines = [f"  {count:,} with no score ({status})" for status, count in statuses.items() if status != "ok"]
    if n_outdated:
        lines.append(f"  {n_outdated:,} that are outdated, and that reports leave out too")
    if n_skipped := statuses["ok"] - len(checks):
        lines.append(f"  {n_skipped:,} that are not in the sample; --all replays them too")
    for aspect in (*_FILTERS, "noise"):
        if missed := {aspect_of(row, aspect) for row in rows} - {aspect_of(row, aspect) for row in checked}:
            lines.append(f"  Every cell with {aspect}={_names(missed)}")
    return ["Left out:", *lines] if lines else []


def _names(names: Iterable[str]) -> str:
    distinct = sorted(set(names))
    listed, n_more = ", ".join(distinct[:_MOST_NAMED]), len(distinct) - _MOST_NAMED
    return f"{listed} and {n_more} more" if n_more > 0 else listed
