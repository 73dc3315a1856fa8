"""One JSON record for each cell, and runs.csv with one row for each record."""

import csv
import gzip
import io
import json
import zlib
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from experiments.cells import Cell, Config, flatten, settings_of, tuning_of
from experiments.errors import UserError
from experiments.escaping import as_typed, from_spreadsheet_text, spreadsheet_text
from experiments.files import atomic_write, write_text
from experiments.store.provenance import commit

FORMAT_VERSION = 1
# Published results keep the many rows of this study in a compressed file beside runs.csv.
PACKED_STUDY, PACKED_FILE = "multiverse", "multiverse.csv.gz"
Row = dict[str, str]  # One line of runs.csv.

LABELS = ("dataset", "model", "noise_kind", "noise_ratio", "seed", "study", "dataset_variant", "variant")
_MEASURES = (
    "accuracy", "macro_f1", "macro_recall", "log_loss", "brier", "auc", "fit_seconds", "predict_seconds",
    "n_prototypes", "n_qubits", "n_comparisons", "n_train", "n_test", "n_features", "n_classes",
    "n_test_rarest", "fit_repeats", "fit_error", "predict_repeats", "predict_error",
)  # fmt: skip
_PROVENANCE = (
    "predictions",
    "data_checksum",
    "split_checksum",
    "fingerprint",
    "commit",
    "machine",
    "arithmetic",
    "versions",
    "finished",
    "origins",
    "details",
)
COLUMNS = (
    *LABELS,
    "fold",
    "draw",
    "status",
    "reason",
    *_MEASURES,
    "chosen",
    "metrics",
    "note",
    "threads",
    "cell",
    "format_version",
    *_PROVENANCE,
)
_NUMERIC = ("noise_ratio", "seed", "fold", "draw", "threads", "format_version", *_MEASURES)


def make_record(cell: Cell, outcome: Config) -> Config:
    return {
        "format_version": FORMAT_VERSION,
        "cell": cell.id,
        **cell.labels,
        **{key: value for key, value in outcome.items() if key != "message"},  # It may name a path.
        "fingerprint": cell.fingerprint,
        "commit": commit(),
        "origins": cell.origins,
        "config": cell.config,
        "limits": cell.limits,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def write_record(folder: Path, record: Config) -> None:
    write_text(folder / "records" / f"{record['cell']}.json", json.dumps(record, indent=1))


def read_record(folder: Path, cell_id: str) -> Config | None:
    """None if the record is absent or damaged, so that its cell runs again."""
    path = folder / "records" / f"{cell_id}.json"
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    if not isinstance(record, dict) or not isinstance(record.get("format_version"), int):
        return None
    _require_known_format(record["format_version"], path)
    return record if record.get("cell") == cell_id and _is_whole(record) else None


def _is_whole(record: Config) -> bool:
    try:
        as_row(record)
    except (AttributeError, KeyError, TypeError):
        return False
    return {*LABELS, "status", "fingerprint", "limits"} <= set(record)


def _require_known_format(version: float, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path} has format {version:g}, and this qgb reads up to {FORMAT_VERSION}. Upgrade qgb."
        )


def as_row(record: Config) -> Row:
    config = record["config"]
    row = record | {"threads": config["threads"], "note": config["model"].get("note")}
    row["versions"] = ", ".join(f"{name} {version}" for name, version in record.get("versions", {}).items())
    scores = record.get("metrics", {})
    values = {column: row.get(column) for column in COLUMNS} | {"metrics": " ".join(scores)} | scores
    return {column: _as_text(value) for column, value in values.items()} | setting_columns(
        config["model"], scores
    )


def setting_columns(model: Config, metrics: Iterable[str]) -> Row:
    """One that is named like another column gets a prefix. One that is tuned stays empty; see `chosen`."""
    settings = {key: value for key, value in flatten(settings_of(model)).items() if "_target_" not in key}
    settings |= dict.fromkeys(settings.keys() & tuning_of(model).get("grid", {}).keys())
    taken = {*COLUMNS, *metrics}
    return {f"model.{key}" if key in taken else key: _as_text(value) for key, value in settings.items()}


def _as_text(value: Any) -> str:
    if isinstance(value, dict | list):
        return json.dumps(value, separators=(",", ":"))
    return "" if value is None else as_typed(str(value))


def _stored_rows(path: Path) -> list[Row]:
    csv.field_size_limit(2**30)
    opener = gzip.open if path.suffix == ".gz" else open
    try:
        with opener(path, "rt", encoding="utf-8-sig", errors="replace", newline="") as stream:
            reader = csv.DictReader(stream)
            rows, columns = list(reader), reader.fieldnames
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise UserError(f"{path} is cut short or damaged ({error}). Copy it again.") from error
    # The version first: a newer format may have other columns.
    for version in {row.get("format_version") or "" for row in rows}:
        if version.isdecimal():
            _require_known_format(int(version), path)
    if columns and not {"cell", "format_version", *LABELS} <= set(columns):
        raise UserError(
            f"{path} is damaged, or was not written by qgb-run. Move it away, or choose another folder."
        )
    return [
        {column: from_spreadsheet_text(text) for column, text in row.items()}
        for row in rows
        if not _is_cut_off(row)
    ]


def _is_cut_off(row: Row) -> bool:
    if None in row or None in row.values():
        return True
    try:
        json.loads(row.get("details") or "null")  # The last column, so a cut inside it leaves none short.
    except ValueError:
        return row["details"].startswith(("{", "["))
    return False


def all_rows(folder: Path) -> list[Row]:
    """A row for each record, and the rows of runs.csv that have no record, as in a published run."""
    paths = filter(Path.exists, (folder / PACKED_FILE, folder / "runs.csv"))
    rows = {row["cell"]: row for path in paths for row in _stored_rows(path)}
    for file in (folder / "records").glob("*.json"):
        if record := read_record(folder, file.stem):
            rows[record["cell"]] = as_row(record)
    return _in_order(rows.values())


def edited_cells(folder: Path) -> set[str]:
    """Those whose row of runs.csv and whose record come from one run, and yet give different results."""
    path, edited = folder / "runs.csv", set()
    for row in _stored_rows(path) if path.exists() else ():
        if (record := read_record(folder, row["cell"])) and record["finished"] == row["finished"]:
            recorded = as_row(record)
            if any(row.get(name, recorded[name]) != recorded[name] for name in (*_MEASURES, "predictions")):
                edited.add(row["cell"])
    return edited


def _in_order(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: [row.get(label, "") for label in (*LABELS, "fold", "draw")])


def write_rows(path: Path, rows: list[Row]) -> None:
    settings = sorted({column for row in rows for column in row} - set(COLUMNS))
    text = io.StringIO()
    split = COLUMNS.index("note")
    writer = csv.DictWriter(text, [*COLUMNS[:split], *settings, *COLUMNS[split:]], lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {column: spreadsheet_text(value) for column, value in row.items()} for row in _in_order(rows)
    )
    if path.suffix == ".gz":
        with atomic_write(path) as stream:
            stream.write(gzip.compress(text.getvalue().encode(errors="backslashreplace"), mtime=0))
    else:
        write_text(path, text.getvalue())


def update_runs_csv(folder: Path) -> None:
    with FileLock(folder / ".runs.lock"):
        write_rows(folder / "runs.csv", all_rows(folder))


def load_runs(folder: Path | str) -> pd.DataFrame:
    """Every run in a folder, or in a runs.csv. Scores and counts are numbers; the rest is text."""
    rows = _stored_rows(Path(folder)) if Path(folder).is_file() else all_rows(Path(folder))
    if not rows:
        raise UserError(f"{folder} holds no runs. Make some with: qgb-run output_dir={folder}")
    return as_frame(rows)


def frame_of(records: list[Config]) -> pd.DataFrame:
    return as_frame([as_row(record) for record in records])


def as_frame(rows: list[Row]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, dtype=object)
    frame = (
        frame.reindex(columns=list(dict.fromkeys([*COLUMNS, *frame.columns])), fill_value="")
        .fillna("")
        .astype(object)
    )
    numeric = [*_NUMERIC, *metric_columns(frame)]
    return frame.assign(**{column: pd.to_numeric(frame[column], errors="coerce") for column in numeric})


def metric_columns(frame: pd.DataFrame) -> list[str]:
    """Those that `metrics=[...]` added."""
    return sorted(
        {name for names in frame["metrics"].unique() for name in names.split()} & set(frame.columns)
    )
