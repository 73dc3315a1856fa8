"""Which published rows stay, and which a new run must supply."""

from dataclasses import dataclass
from typing import Any

from experiments.cells import Cell, grouped
from experiments.errors import UserError
from experiments.replay.compare import Check, Status, changed_settings, compare
from experiments.replay.runner import describe, replay
from experiments.replay.sample import covering_sample
from experiments.store.migration import description_of, former_defaults
from experiments.store.rows import Row

_COMPARED_WITHIN = ("study", "dataset", "noise_ratio")  # Methods' times are set side by side within these.


@dataclass(frozen=True)
class Merge:
    """The rows to publish, and the cells that have none yet."""

    kept: list[Row]
    new: list[Row]
    lacking: dict[str, list[Cell]]  # The cells that must still be run, by the reason.


def merge(cells: list[Cell], published: dict[str, Row], fresh: dict[str, Row], executor: Any) -> Merge:
    """Choose each cell's row. Both mappings go by the cell's id; the `fresh` rows are of today's code."""
    models, datasets = _changed_models_and_datasets(cells, published, fresh, executor)
    reasons = {cell.id: "they are new" for cell in cells if cell.id not in published}
    reasons |= {cell.id: "their model no longer replays" for cell in cells if cell.labels["model"] in models}
    reasons |= {cell.id: "their dataset has changed" for cell in cells if cell.labels["dataset"] in datasets}
    rows = {cell.id: fresh.get(cell.id) if cell.id in reasons else published[cell.id] for cell in cells}

    def spans_machines(some: list[Cell]) -> bool:
        # A cell that has yet to run may do so anywhere.
        return len({(rows[cell.id] or {}).get("machine") for cell in some}) > 1

    timed = [cell for cell in cells if cell.needs_quiet_machine]
    if spans_machines(timed):
        for cell in timed:
            reasons.setdefault(cell.id, "their times are compared with new ones")
    for rivals in grouped(cells, lambda cell: tuple(cell.labels[name] for name in _COMPARED_WITHIN)).values():
        if all(cell.id in fresh for cell in rivals) and spans_machines(rivals):
            reasons |= {cell.id: "they have all run on one machine" for cell in rivals}

    to_run = [cell for cell in cells if cell.id in reasons and cell.id not in fresh]
    lacking = grouped(to_run, lambda cell: reasons[cell.id])
    # A footnote describes the model and changes no score, so a kept row takes today's.
    kept = [
        published[cell.id]
        | {"note": cell.config["model"].get("note", ""), "settings": cell.description.stored_settings}
        for cell in cells
        if cell.id not in reasons
    ]
    return Merge(kept, [fresh[each] for each in reasons if each in fresh], lacking)


def _changed_models_and_datasets(
    cells: list[Cell], published: dict[str, Row], fresh: dict[str, Row], executor: Any
) -> tuple[set[str], set[str]]:
    """Replay each model on each dataset. A model is not blamed for what differs on a changed dataset."""
    by_id = {cell.id: cell for cell in cells}
    rows = [row for cell_id, row in published.items() if cell_id in by_id]
    models = {row["model"] for row in rows if changed_settings(row, by_id[row["cell"]].config)}
    datasets = {row["dataset"] for row in rows if former_defaults(description_of(row).problem.dataset.origin)}

    def may_stay(row: Row) -> bool:
        return row["status"] == "ok" and row["model"] not in models and row["dataset"] not in datasets

    def blame(checks: list[Check]) -> None:
        datasets.update(check.row["dataset"] for check in checks if check.has_other_data)
        differing = [check.row for check in checks if check.status is Status.DIFFERS]
        models.update(row["model"] for row in differing if row["dataset"] not in datasets)

    # A fresh row is a replay that costs nothing.
    again = {cell_id: row for cell_id, row in fresh.items() if row["status"] == "ok"}
    ran_again = [row for row in rows if may_stay(row) and row["cell"] in again]
    blame([compare(row, again[row["cell"]], by_id[row["cell"]]) for row in ran_again])
    sample = [row for row in covering_sample(list(filter(may_stay, rows))) if row["cell"] not in again]
    print(f"Replaying {len(sample):,} published cells, to see which models still give them.", flush=True)
    checks = replay(sample, lambda row: by_id[row["cell"]], executor)
    blame(checks)
    if unchecked := [check for check in checks if check.status is Status.UNCHECKED and may_stay(check.row)]:
        raise UserError(
            f"{len(unchecked):,} published cells could not be replayed, so their rows cannot be kept. The "
            f"first is {describe(unchecked[0].row)}: {unchecked[0].reason}"
        )
    return models, datasets
