"""Which rows to replay. Their stored times say what each will cost, and the choice is always the same."""

import math

from experiments.store.rows import Row

MILLION_ROWS = 800_000  # Training rows, from which a cell of a baseline can take minutes.
_SECONDS_PER_CELL = 0.1  # To send, split and score the smallest.
_SECONDS_PER_VALUE = 5e-7  # To load and prepare the data.
# Cells quicker than this count as equally quick. Else the smallest dataset would stand for all.
_QUICK_SECONDS = 0.4

# A sample has a cell for each value of each of these. A noise counts only at a ratio above 0.
_ALWAYS = (("model", "noise"), ("dataset",), ("study",))
# And of these, as far as its time allows, the quickest first.
_THEN = (("model", "variant"), ("model", "study"), ("model", "dataset"))


def is_large(row: Row) -> bool:
    return float(row["n_train"]) >= MILLION_ROWS


def aspect_of(row: Row, name: str) -> str:
    """Return the row's dataset, model, variant or study, or its kind of noise."""
    if name != "noise":
        return row[name]
    return row["noise_kind"] if float(row["noise_ratio"]) else "none"


def estimated_seconds(row: Row) -> float:
    n_values = float(row["n_train"]) * float(row["n_features"])
    measured = float(row["fit_seconds"]) + float(row["predict_seconds"])
    return measured + _SECONDS_PER_CELL + n_values * _SECONDS_PER_VALUE


def covering_sample(rows: list[Row], seconds: float = math.inf) -> list[Row]:
    """Return the quickest scored `rows` that cover `_ALWAYS`, and `_THEN` within `seconds` of one core."""
    chosen: list[Row] = []
    covered: set[tuple[object, ...]] = set()
    spent, quickest_first = 0.0, _quickest_first(rows)
    for aspects, limit in ((_ALWAYS, math.inf), (_THEN, seconds)):
        for row in quickest_first:
            if not covered >= _values(row, aspects) and spent + estimated_seconds(row) <= limit:
                chosen.append(row)
                covered |= _values(row, _ALWAYS + _THEN)
                spent += estimated_seconds(row)
    return chosen


def sample_within(rows: list[Row], seconds: float) -> list[Row]:
    """Return the `covering_sample`, and further rows in whatever time is left."""
    chosen = {row["cell"]: row for row in covering_sample(rows, seconds)}
    spent = sum(map(estimated_seconds, chosen.values()))
    for row in _quickest_first(rows):
        if row["cell"] not in chosen:
            spent += estimated_seconds(row)
            if spent > seconds:
                break
            chosen[row["cell"]] = row
    return list(chosen.values())


def _quickest_first(rows: list[Row]) -> list[Row]:
    """Sort rows by their cost, and then by their id: a hash, which shuffles seeds, folds and noise."""
    return sorted(rows, key=lambda row: (max(estimated_seconds(row), _QUICK_SECONDS), row["cell"]))


def _values(row: Row, aspects: tuple[tuple[str, ...], ...]) -> set[tuple[object, ...]]:
    return {(names, *(aspect_of(row, name) for name in names)) for names in aspects}
