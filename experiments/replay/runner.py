"""Run the cells of stored rows, and write nothing."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from tqdm import tqdm

from experiments.cells import Cell, grouped
from experiments.configs import SHARES_PROJECTION, Config, our_file
from experiments.errors import UserError
from experiments.escaping import one_line
from experiments.execution.runner import run_with_progress
from experiments.planning import preflight
from experiments.planning.expand import in_running_order
from experiments.records import as_row, make_record
from experiments.replay.compare import Check, Status, compare
from experiments.store.fingerprints import with_fingerprints
from experiments.store.rows import Row

_KERNELS = "OPENBLAS_CORETYPE"
_NAMES = (("model", "variant"), ("dataset", "dataset_variant"))


def replay(
    rows: list[Row], cell_of: Callable[[Row], Cell], executor: Any, is_quiet: bool = False
) -> list[Check]:
    """Return a check for each of the scored `rows`. `cell_of` raises a `UserError` where it has no cell."""
    # An old row may describe the same cell as a newer one, under another id.
    rows_of: dict[str, list[Row]] = {}
    rebuilt, checks = {}, []
    for row in rows:
        try:
            cell = cell_of(row)
            if cell.is_in_memory:
                raise UserError("Its model was defined in a notebook or a script, and cannot be imported.")
        except UserError as error:
            checks.append(Check(row, Status.UNCHECKED, str(error)))
        else:
            rebuilt[cell.id] = cell
            rows_of.setdefault(cell.id, []).append(row)
    cells, obstacles = _runnable(list(rebuilt.values()))
    checks += [Check(row, Status.UNCHECKED, why) for each, why in obstacles.items() for row in rows_of[each]]

    def deliver(cell: Cell, outcome: Config) -> None:
        for row in rows_of[cell.id]:
            check, kernels = _checked(row, cell, outcome), _forced_kernels(row)
            if check.status is Status.DIFFERS and kernels not in (None, os.environ.get(_KERNELS)):
                again.setdefault(str(kernels), []).append(row)
                finding = f"To be replayed again with {_KERNELS}={kernels}"
            else:
                checks.append(check)
                finding = "Differs"
            if check.status is Status.DIFFERS and not is_quiet:  # At once, so that Ctrl-C loses none.
                tqdm.write(one_line(f"{finding}: {describe(row)}: {check.reason}"))

    # A row that ran on OpenBLAS's kernels for another processor differs only if it does so on those too.
    again: dict[str, list[Row]] = {}
    run_with_progress(cells, executor, deliver)
    for kernels, some in again.items():
        with _on_kernels(kernels):
            checks += replay(some, cell_of, executor, is_quiet)
    return checks


@contextmanager
def _on_kernels(kernels: str) -> Iterator[None]:
    before = os.environ.get(_KERNELS)
    os.environ[_KERNELS] = kernels
    try:
        yield
    finally:
        del os.environ[_KERNELS]
        os.environ |= {} if before is None else {_KERNELS: before}


def _forced_kernels(row: Row) -> str | None:
    found = re.search(rf"{_KERNELS}=(\w+)", row.get("arithmetic", ""))
    return found[1] if found else None


def describe(row: Row) -> str:
    parts = [f"{row[name]} ({row[variant]})" if row[variant] else row[name] for name, variant in _NAMES]
    parts += [f"{row['noise_kind']} {row['noise_ratio']}", f"seed {row['seed']}"]
    parts += [f"{name} {row[name]}" for name in ("fold", "draw") if row.get(name)]
    return ", ".join([*parts, f"study {row['study']}", f"cell {row['cell']}"])


def _runnable(rebuilt: list[Cell]) -> tuple[list[Cell], dict[str, str]]:
    """Return the cells that can run here, and for each of the others, why not."""
    obstacles: dict[str, str] = {}
    cells = []
    # What one group lacks, such as a file or a module of the user's, must not stop the others.
    for group in grouped(map(_untimed, rebuilt), _needs).values():
        try:
            preflight.check_settings(group)
            obstacles |= preflight.find_obstacles(group, runs_here=True)
            with_content = with_fingerprints(group, look_again=False)
        except UserError as error:
            obstacles |= {cell.id: str(error) for cell in group}
        else:
            cells += [cell for cell in with_content if cell.id not in obstacles]
    return in_running_order(cells), obstacles


def _needs(cell: Cell) -> str:
    return str([cell.own_packages, *(cell.config[key] for key in ("dataset", "noise", "metrics", "probe"))])


def _untimed(cell: Cell) -> Cell:
    """Return the cell with no timing and wider limits, so that it can run beside others on any machine."""
    limits = {name: max(value, our_file("config")["limits"][name]) for name, value in cell.limits.items()}
    config = cell.config | {"stable_timing": False, "warm_up": False, SHARES_PROJECTION: False}
    return replace(cell, config=config, limits=limits | {"seconds": 3 * limits["seconds"]}, stage=0)


def _checked(row: Row, cell: Cell, outcome: Config) -> Check:
    if outcome["status"] == "ok":
        return compare(row, as_row(make_record(cell, outcome)), cell)
    reason = outcome.get("message") or outcome["reason"]
    if outcome["status"] == "error":
        return Check(row, Status.DIFFERS, f"it now fails: {reason}")
    return Check(row, Status.UNCHECKED, reason)
