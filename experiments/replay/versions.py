"""Which of a folder's rows are outdated, found before a call reuses them or adds others beside them.

No tracing can see all that a user's code reads. So there are two plain tests: the hashes of the modules that
a row's cell imported, and a replay of a few cells. The column `outdated` keeps the answer for the report.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.cells import Cell
from experiments.configs import PATH_KEYS, USER_FILE, Config
from experiments.description import LABELS, Description
from experiments.notices import note, warn
from experiments.records import read_record, update_runs_csv
from experiments.replay.compare import Check, Status
from experiments.replay.rebuild import recorded_cell
from experiments.replay.runner import replay
from experiments.replay.sample import estimated_seconds
from experiments.store import code
from experiments.store.migration import description_of
from experiments.store.rows import FAILS_NOW, OTHER_CODE, OTHER_DATA, OTHER_RESULTS, Row

_LONGEST_REPLAY_OF_OURS = 10  # Seconds.
Part = tuple[str, str]  # Such as ("model", "mine"), ("noise", "shift") or ("metric", "my_scores").


@dataclass
class _Stored:
    """A row, with the cell that would make it again, if it has a record."""

    row: Row
    description: Description
    record: Config | None
    cell: Cell | None

    @property
    def own_parts(self) -> frozenset[Part]:
        return _own_parts(self.description)

    @property
    def parts(self) -> frozenset[Part]:
        return self.own_parts | {("model", self.row["model"])}


class Versions:
    """The rows of a folder that share a model, a table or code of the user's with a call's `cells`."""

    def __init__(self, cells: list[Cell], rows: list[Row], folder: Path) -> None:
        self._folder, self._asked = folder, {cell.id: cell for cell in cells}
        self._kinds = list(
            {tuple(cell.labels[name] for name in LABELS if name != "seed"): cell for cell in cells}.values()
        )
        self._parts = {part for cell in self._kinds for part in _own_parts(cell.description)}
        self._datasets = {cell.labels["dataset"] for cell in self._kinds}
        self._codes = {(cell.labels["model"], cell.code) for cell in self._kinds}
        self._models = {model for model, _ in self._codes}
        self._tables = {
            _table(cell.description): cell.content_key for cell in self._kinds if cell.content_key
        }
        self._rows = [self._with_record(row) for row in rows if self._may_be_outdated(row)]

    def mark_edited(self) -> None:
        """Mark the rows whose table, config file or modules have changed."""
        marks = {}
        for stored in self._rows:
            if not stored.row.get("outdated") and (cause := self._edit(stored)):
                stored.row["outdated"] = cause
                marks[stored.row["cell"]] = {"outdated": cause}
        self._amend(marks)

    def replay(self, executor: Any) -> None:
        """Replay a few rows of the user's code, or of an earlier state of ours.

        If they differ, their model's rows are marked. If not, the rows of an edit that was undone are
        unmarked.
        """
        pool = {each.row["cell"]: each for each in self._rows if self._needs_a_replay(each)}
        if not (sample := self._sample(pool.values())):
            return
        note(f"Replaying {len(sample):,} of the stored cells, to see whether they still hold.")
        causes: dict[Part, str] = {}
        for check in replay(sample, lambda row: _cell_of(pool[row["cell"]]), executor, is_quiet=True):
            stored = pool[check.row["cell"]]
            if check.status is not Status.DIFFERS:
                continue
            if _is_random(check, stored, executor):
                warn(
                    f"{check.row['model']} does not repeat on {check.row['dataset']}: two replays "
                    "of one cell differ. Its rows are trusted for as long as its modules are unchanged."
                )
            else:
                causes |= dict.fromkeys(
                    _blamed(stored, check), OTHER_RESULTS if check.replayed else FAILS_NOW
                )
        self._amend(
            {cell_id: fields for cell_id, each in pool.items() if (fields := self._verdict(each, causes))}
        )

    def _may_be_outdated(self, row: Row) -> bool:
        """Say so quickly, since a folder may hold many thousands of rows."""
        is_of_this_code = (row["model"], row.get("code_checksum")) in self._codes and not row.get("outdated")
        if row["model"] in self._models and not is_of_this_code:
            return True
        if (
            self._tables
            and row["dataset"] in self._datasets
            and row.get("data_checksum") not in self._tables.values()
        ):
            return True
        return bool(self._parts and self._parts & _own_parts(description_of(row)))

    def _with_record(self, row: Row) -> _Stored:
        record, folders = read_record(self._folder, row["cell"]), self._kinds[0].folders
        cell = recorded_cell(self._folder, row, record, folders) if record else None
        return _Stored(row, description_of(row), record, cell)

    def _edit(self, stored: _Stored) -> str | None:
        """Return what was edited since the row's cell ran, if anything."""
        checksum, description = stored.row.get("data_checksum"), stored.description
        is_file = description.problem.dataset.settings.get("_target_") == USER_FILE
        if is_file and checksum and self._tables.get(_table(description), checksum) != checksum:
            return OTHER_DATA
        if not stored.own_parts & self._parts:
            return None
        for group, before in description.origins.items():
            now = (cell.description.origins[group] for cell in self._kinds)
            if "place" in before and any(
                each.get("place") == before["place"] and each["content"] != before["content"] for each in now
            ):
                return OTHER_CODE
        if stored.record is None or stored.cell is None:
            return None
        digests = stored.record.get("own_code", {})
        if stored.row["format_version"] == "1":  # It hashed whole packages.
            is_edited = any(
                digests.get(name) not in (None, code.package_digest(name))
                for name in stored.cell.own_packages
            )
        else:
            is_edited = bool(code.edited_modules(digests, stored.cell.config))
        return OTHER_CODE if is_edited else None

    def _needs_a_replay(self, stored: _Stored) -> bool:
        row, cell = stored.row, stored.cell
        if cell is None or cell.is_in_memory or row.get("outdated") == OTHER_RESULTS or self._edit(stored):
            return False
        if row["model"] not in self._models and not stored.own_parts & self._parts:
            return bool(row.get("outdated") == OTHER_DATA)
        return bool(cell.own_packages or row.get("outdated") or row.get("code_checksum") != _code_of(cell))

    def _sample(self, pool: Iterable[_Stored]) -> list[Row]:
        """Return each model's quickest row on each of the call's datasets, or else its quickest of all."""
        scored = [each for each in pool if each.row["status"] == "ok"]
        scored.sort(key=lambda each: (each.row["cell"] not in self._asked, estimated_seconds(each.row)))
        by_case: dict[Any, Row] = {}
        for each in scored:
            row = each.row
            is_affordable = _cell_of(each).own_packages or estimated_seconds(row) < _LONGEST_REPLAY_OF_OURS
            if row["dataset"] in self._datasets and is_affordable:
                by_case.setdefault((row["dataset"], each.parts), row)
        for each in sorted(scored, key=lambda each: estimated_seconds(each.row)):
            if all(row["model"] != each.row["model"] for row in by_case.values()):
                by_case[each.row["model"]] = each.row
        return list(by_case.values())

    def _verdict(self, stored: _Stored, causes: dict[Part, str]) -> Row:
        """Return the fields of the row that must change."""
        if blamed := stored.parts & causes.keys():
            fields = {"outdated": min(causes[part] for part in blamed)}
        else:  # It holds under today's code, so the next call need not ask again.
            fields = {"outdated": "", "code_checksum": _code_of(_cell_of(stored))}
        return {name: value for name, value in fields.items() if stored.row.get(name, "") != value}

    def _amend(self, amendments: dict[str, Row]) -> None:
        if amendments:
            update_runs_csv(self._folder, amendments)


def _cell_of(stored: _Stored) -> Cell:
    assert stored.cell is not None
    return stored.cell


def _code_of(cell: Cell) -> str:
    return code.code_digest(cell.config)


def _table(description: Description) -> tuple[Any, ...]:
    return tuple(map(description.problem.dataset.settings.get, PATH_KEYS))


def _own_parts(description: Description) -> frozenset[Part]:
    """Return those of the cell's model, dataset, noise and scoring whose file or code is the user's."""
    parts = {("scoring", package) for package in code.own_packages(description.scoring)}
    for group, choice in description.choices.items():
        if "place" in choice.origin or code.own_packages(choice.settings):
            parts.add((group, choice.name))
    return frozenset(parts)


def _blamed(stored: _Stored, check: Check) -> frozenset[Part]:
    """Return the parts that may have changed. Every row that has one of them is then outdated."""
    dataset, model = ("dataset", stored.row["dataset"]), ("model", stored.row["model"])
    if check.has_other_data and dataset in stored.own_parts:
        return frozenset([dataset])
    return frozenset([model]) if model in stored.own_parts else stored.own_parts or stored.parts


def _is_random(check: Check, stored: _Stored, executor: Any) -> bool:
    """Say whether a second replay, in a new process, differs from the first."""
    cell = _cell_of(stored)
    if not (check.replayed and cell.own_packages):
        return False
    [again] = replay([check.replayed], lambda _: cell, executor, is_quiet=True)
    return again.status is Status.DIFFERS
