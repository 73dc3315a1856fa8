"""The layout of runs.csv: its columns, writing it, and reading it with a check of every row."""

import csv
import gzip
import hashlib
import io
import json
import math
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from experiments.configs import Config, axes_of, digest, flatten, settings_of, tuning_of
from experiments.description import LABELS, Description, labels_of
from experiments.errors import UserError
from experiments.escaping import as_typed, from_spreadsheet_text, spreadsheet_text
from experiments.files import write_text
from qgb._core.atomic import atomic_write

FORMAT_VERSION = 2
Row = dict[str, str]  # One line of runs.csv.

SCORES = ("accuracy", "macro_f1", "macro_recall", "log_loss", "brier", "auc")
MEASURES = (
    *SCORES, "fit_seconds", "predict_seconds",
    "n_prototypes", "n_qubits", "n_comparisons", "n_train", "n_test", "n_features", "n_classes",
    "n_test_rarest", "fit_repeats", "fit_error", "predict_repeats", "predict_error",
)  # fmt: skip
HASHES = ("predictions", "data_checksum", "split_checksum")
COLUMNS = (
    *LABELS, "fold", "draw", "status", "reason", "outdated", *MEASURES, "chosen", "metrics", "metric_class",
    # The columns of the models' settings and of further metrics stand here.
    "note", "label", "cell_warnings", "threads", "cell", "format_version", *HASHES,
    "fingerprint", "code_checksum", "own_code",
    "commit", "machine", "arithmetic", "versions", "finished", "origins", "settings", "details",
)  # fmt: skip
_COLUMN_NAMES = frozenset(COLUMNS)
NUMERIC = ("noise_ratio", "seed", "fold", "draw", "threads", "format_version", *MEASURES)
# The causes under `outdated`. Only the last cannot be undone.
FAILS_NOW, OTHER_DATA = "a later run of it failed", "its table was edited"
OTHER_CODE, OTHER_RESULTS = "its code or config file was edited", "a replay gave other results"
_STATUSES = ("ok", "timeout", "out of memory", "no data", "error")
WITH_EVERY_SCORE = (
    "accuracy", "macro_f1", "macro_recall", "fit_seconds", "predict_seconds",
    "n_train", "n_test", "n_features", "n_classes", "threads", "predictions", "data_checksum",
)  # fmt: skip


class DamagedRow(NamedTuple):
    cell: str  # The id that it seems to have.
    message: str  # It names the file and the line.


def setting_columns(model: Config, metrics: Iterable[str]) -> Row:
    """Return a column for each of the model's settings. One that is tuned stays empty; see `chosen`.

    One that is named like another column gets a prefix.
    """
    settings = {key: value for key, value in flatten(settings_of(model)).items() if "_target_" not in key}
    settings |= dict.fromkeys(settings.keys() & axes_of(tuning_of(model)).keys())
    taken = _COLUMN_NAMES.union(metrics) if metrics else _COLUMN_NAMES
    return {f"model.{key}" if key in taken else key: as_text(value) for key, value in settings.items()}


def hash_of_labels(codes: np.ndarray) -> str:
    """Return a hash of whole numbers. As `predictions`, it tells equal labels from merely equal scores."""
    return hashlib.sha256(codes.astype("<i8").tobytes()).hexdigest()[:12]


def as_text(value: Any) -> str:
    if isinstance(value, dict | list):
        return json.dumps(value, separators=(",", ":"))
    return "" if value is None else as_typed(str(value))


def require_known_format(version: float, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path} has format {version:g}, and this qgb reads up to {FORMAT_VERSION}. Upgrade qgb."
        )


def read_rows(paths: Iterable[Path]) -> tuple[dict[str, Row], list[DamagedRow]]:
    """Return the sound rows of these files by their cells' ids, and the others."""
    rows: dict[str, Row] = {}
    places: dict[str, str] = {}
    damaged = []
    for path in paths:
        for line_number, row, fault in _checked_lines(path):
            cell, place = row.get("cell", ""), f"{path}, line {line_number}"
            if not fault and cell in rows and (names := _disagreements(rows[cell], row)):
                fault = f"{places[cell]} is the same cell, with another {names[0]}"
            if fault:
                names = [row[name][:40] for name in ("dataset", "model", "cell") if row.get(name)]
                damaged.append(DamagedRow(cell, f"{place} ({', '.join(names)}): {fault}"))
            else:
                rows[cell], places[cell] = row, place
    return rows, damaged


def unchecked_rows(path: Path) -> dict[str, Row]:
    """Return the rows of a file that is just as `write_rows` left it, by their cells' ids."""
    csv.field_size_limit(2**30)
    with path.open(encoding="utf-8", newline="") as stream:
        columns, *lines = csv.reader(stream)
    texts = ([*map(from_spreadsheet_text, fields)] if "'" in "".join(fields) else fields for fields in lines)
    rows = (dict(zip(columns, each, strict=True)) for each in texts)
    return {row["cell"]: row for row in rows}


def _disagreements(one: Row, other: Row) -> list[str]:
    """Return the results in which two rows differ. Two runs of a cell may differ in their times."""
    sizes = ("n_prototypes", "n_qubits", "n_comparisons", "n_train", "n_test")
    metrics = one.get("metrics", "").split()
    names = ("status", *SCORES, *HASHES, *sizes, *metrics)
    return [name for name in names if one.get(name, "") != other.get(name, "")]


def _checked_lines(path: Path) -> Iterator[tuple[int, Row, str | None]]:
    """Yield each row with its line's number, and with what is wrong with it."""
    csv.field_size_limit(2**30)
    opener = gzip.open if path.suffix == ".gz" else open
    try:
        with opener(path, "rt", encoding="utf-8-sig", errors="replace", newline="") as stream:
            reader = csv.reader(stream)
            columns, lines = next(reader, []), [(reader.line_num, fields) for fields in reader if any(fields)]
    except (EOFError, gzip.BadGzipFile, zlib.error, csv.Error) as error:
        raise UserError(f"{path} is cut short or damaged ({error}). Copy it again.") from error
    rows = []
    for line_number, fields in lines:
        texts = (from_spreadsheet_text(text) if "'" in text else text for text in fields)
        row = dict(zip(columns, texts, strict=False))
        # The version first: a newer format may have other columns.
        if len(fields) == len(columns) and row.get("format_version", "").isdecimal():
            require_known_format(int(row["format_version"]), path)
        rows.append((line_number, row, len(fields)))
    has_our_columns = {"cell", "format_version", "status", *LABELS} <= set(columns)
    if (columns or lines) and not (has_our_columns and len(set(columns)) == len(columns)):
        raise UserError(
            f"{path} is damaged, or was not written by qgb-run. Move it away, or choose another folder."
        )
    for line_number, row, n_fields in rows:
        if n_fields == len(columns):
            yield line_number, row, fault_of(row)
            continue
        row["cell"] = ""  # Another field may have taken its place.
        with suppress(KeyError, ValueError):
            row["cell"] = digest(labels_of(row))
        yield line_number, row, f"it has {n_fields} fields, and the header has {len(columns)}"


def fault_of(row: Row) -> str | None:
    """Say what is wrong with a row, as far as that shows without running its cell."""
    for name in (*NUMERIC, *row.get("metrics", "").split()):
        if (text := row.get(name)) and not _is_number(text):
            return f"its {name}, {text[:40]!r}, is no number"
    if row["status"] not in _STATUSES:
        return f"its status, {row['status'][:40]!r}, is none that a cell can have"
    if row["status"] != "ok" and row.get("accuracy"):
        return f"it has a score, though its status is {row['status']}"
    for name in WITH_EVERY_SCORE:
        if row["status"] == "ok" and not row.get(name):
            return f"{name}, none stored, though its status is ok"
    try:
        labels = labels_of(row)
    except ValueError:
        return "it lacks a noise ratio, or its seed, fold or draw is no whole number"
    if digest(labels) != row["cell"]:
        return "its labels are not those of its cell, so one of them was changed"
    try:
        # It is the last column, so a cut inside it leaves the right number of fields.
        if row.get("details", "").startswith(("{", "[")):
            json.loads(row["details"])
        json.loads(row.get("cell_warnings") or "[]")
        if row.get("settings") and Description.of_row(row).labels != labels:
            return "its settings are not those of its labels"
    except ValueError:
        return "its origins, settings, warnings or details are cut off or damaged"
    return None


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text)) and text.isascii() and "_" not in text
    except ValueError:
        return False


def in_order(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: [row.get(label, "") for label in (*LABELS, "fold", "draw")])


def write_rows(path: Path, rows: list[Row]) -> None:
    settings = sorted(set().union(*rows) - set(COLUMNS))
    split = COLUMNS.index("note")
    columns = [*COLUMNS[:split], *settings, *COLUMNS[split:]]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    guarded = cache(lambda value: spreadsheet_text(value or ""))  # Most texts stand in many rows.
    writer.writerows(map(guarded, map(row.get, columns)) for row in in_order(rows))
    if path.suffix == ".gz":
        with atomic_write(path) as stream:
            stream.write(gzip.compress(text.getvalue().encode(errors="backslashreplace"), mtime=0))
    else:
        write_text(path, text.getvalue())
