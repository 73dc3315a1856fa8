"""One JSON record for each cell, and runs.csv with one row for each record."""

import json
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
from filelock import FileLock

from experiments.cells import Cell
from experiments.configs import PATH_KEYS, PUBLISHED_FOLDER, Config, for_json, from_json
from experiments.description import LABELS
from experiments.errors import UserError
from experiments.files import write_text
from experiments.store.columns import sound_runs
from experiments.store.index import indexed_stamps, stamps_of_records, write_index
from experiments.store.predictions import PREDICTED, read_predictions
from experiments.store.provenance import commit
from experiments.store.rows import (
    COLUMNS,
    FORMAT_VERSION,
    HASHES,
    MEASURES,
    NUMERIC,
    DamagedRow,
    Row,
    as_text,
    fault_of,
    in_order,
    read_rows,
    require_known_format,
    setting_columns,
    unchecked_rows,
    write_rows,
)

# Published results keep the many rows of these studies in compressed files beside runs.csv.
PACKED_FILES = {"multiverse": "multiverse.csv.gz"} | dict.fromkeys(
    ("repairs", "entanglement", "positive_control"), "extensions.csv.gz"
)
ROW_FILES = (*dict.fromkeys(PACKED_FILES.values()), "runs.csv")
_MOST_DAMAGED_NAMED = 5


def make_record(cell: Cell, outcome: Config) -> Config:
    as_stored = cell.description.problem.dataset.settings
    paths = {key: as_stored[key] for key in PATH_KEYS if as_stored.get(key) is not None}
    return {
        "format_version": FORMAT_VERSION,
        "cell": cell.id,
        **cell.labels,
        # The message may name a path, and the predictions have a file of their own.
        **{key: value for key, value in outcome.items() if key not in ("message", PREDICTED)},
        "label": cell.label,
        "fingerprint": cell.fingerprint,
        "code_checksum": cell.code,
        "commit": commit(),
        "origins": cell.description.origins,
        "settings": cell.description.stored_settings,
        "config": cell.config | {"dataset": cell.config["dataset"] | paths},
        "limits": cell.limits,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def write_record(folder: Path, record: Config) -> None:
    # No wait for the disk: a record that a power cut damages counts as absent, and its cell runs again.
    text = json.dumps(record | {"config": for_json(record["config"])})
    write_text(folder / "records" / f"{record['cell']}.json", text, is_durable=False)


def read_record(folder: Path, cell_id: str) -> Config | None:
    """Return a cell's record, or None if that is absent or damaged, so that the cell runs again."""
    found = _record_and_row(folder / "records" / f"{cell_id}.json")
    return found[0] if found else None


def _record_and_row(path: Path) -> tuple[Config, Row] | None:
    try:
        record = from_json(path.read_bytes())
        require_known_format(record["format_version"], path)
        row = as_row(record)
        is_sound = row["cell"] == path.stem and {"fingerprint", "limits"} <= set(record) and not fault_of(row)
    except (FileNotFoundError, AttributeError, KeyError, TypeError, ValueError):
        return None
    return (record, row) if is_sound else None


def as_row(record: Config) -> Row:
    config = record["config"]
    row = record | {"threads": config["threads"], "note": config["model"].get("note")}
    row["versions"] = ", ".join(f"{name} {version}" for name, version in record.get("versions", {}).items())
    # A path that leaves the user's folder may name the user.
    row["own_code"] = {
        key: each for key, each in record.get("own_code", {}).items() if "../" not in key
    } or None
    row["cell_warnings"], scores = record.get("warnings"), record.get("metrics", {})
    values = {column: row.get(column) for column in COLUMNS} | {"metrics": " ".join(scores)} | scores
    texts = {column: as_text(value) for column, value in values.items()}
    return texts | setting_columns(config["model"], scores)


def _row_files(source: Path) -> list[Path]:
    return [source] if source.is_file() else list(filter(Path.exists, map(source.joinpath, ROW_FILES)))


def _recorded(folder: Path, names: Iterable[str]) -> dict[str, Row]:
    found = filter(None, (_record_and_row(folder / "records" / name) for name in names))
    return {row["cell"]: row for _, row in found}


def all_rows(source: Path) -> list[Row]:
    """Return a row for each record, and the rows of runs.csv that have no record, as in a published run.

    `source` is a folder or a runs.csv. A damaged row is refused, unless a record can take its place.
    """
    stamps, indexed = stamps_of_records(source), indexed_stamps(source)
    if indexed is not None and _row_files(source) == [source / "runs.csv"]:
        stored, damaged = unchecked_rows(source / "runs.csv"), list[DamagedRow]()
    else:
        (stored, damaged), indexed = read_rows(_row_files(source)), {}
    recorded = _recorded(source, (name for name in stamps if stamps[name] != indexed.get(name)))
    if messages := [each.message for each in damaged if each.cell not in recorded]:
        named = [f"\n  {message}." for message in messages[:_MOST_DAMAGED_NAMED]]
        raise UserError(
            f"Damaged rows: {len(messages):,}.{''.join(named)}\n"
            "Nothing was changed. Mend or delete those lines, or restore the file."
        )
    return in_order((stored | recorded).values())


def rows_and_faults(folder: Path) -> tuple[list[Row], list[DamagedRow]]:
    """Return the rows with no fault. Then the damaged ones, and those that disagree with their records."""
    (stored, faults), recorded = read_rows(_row_files(folder)), _recorded(folder, stamps_of_records(folder))
    for cell in sorted(stored.keys() & recorded.keys()):
        row, record = stored[cell], recorded[cell]
        results = ("status", *MEASURES, *HASHES, "chosen", *record["metrics"].split())
        edited = [name for name in results if row.get(name, record.get(name)) != record.get(name)]
        if edited and row.get("finished") == record["finished"]:  # Else the record is of a later run.
            faults.append(DamagedRow(cell, f"cell {cell}: its row and its record disagree in {edited[0]}"))
    faulty = {each.cell for each in faults}
    return in_order(row for cell, row in (stored | recorded).items() if cell not in faulty), faults


def update_runs_csv(folder: Path, amendments: Mapping[str, Row] = {}) -> list[Row]:
    """Write the rows of all records, and return them.

    `amendments` first change some fields of the cells with these ids.
    """
    with FileLock(folder / ".runs.lock"):
        for cell_id, fields in amendments.items():
            if record := read_record(folder, cell_id):
                write_record(folder, record | fields)
        stamps = stamps_of_records(folder)  # Before they are read, so that no later record passes for read.
        rows = all_rows(folder)
        if amendments or stamps != indexed_stamps(folder):
            rows = [row | amendments[row["cell"]] if row["cell"] in amendments else row for row in rows]
            write_rows(folder / "runs.csv", rows)
            write_index(folder, stamps)
    return rows


def load_runs(folder: Path | str) -> pd.DataFrame:
    """Return every run in a folder, or in a runs.csv. Scores and counts are numbers; the rest is text.

    A row with text under `outdated` is from before a change to its model or data. Reports leave it out.
    """
    source = place_of_runs(folder)
    is_all_in_files = stamps_of_records(source) in ({}, indexed_stamps(source))
    if is_all_in_files and (frame := sound_runs(_row_files(source))) is not None and len(frame):
        return frame
    if not (rows := all_rows(source)):
        raise UserError(
            f"{folder} holds no runs. Make some with qgb-run output_dir={folder}, or write `results` for "
            "ours."
        )
    return as_frame(rows)


def load_predictions(folder: Path | str) -> pd.DataFrame:
    """Return a line for each test row of each cell: the cell's labels, and `row`, `truth` and `prediction`.

    `row` is a position in the table, from 0. A file of the user's also has `line`, its own number for that
    row. Outdated cells are left out, and so are those with no stored predictions.
    """
    runs, path = load_runs(folder), Path(folder).expanduser()
    cells = runs.loc[runs.outdated == "", ["cell", *LABELS, "fold", "draw"]]
    found = {run["cell"]: read_predictions(path, run) for run in runs.loc[cells.index].to_dict("records")}
    if not (frames := {cell: frame for cell, frame in found.items() if frame is not None}):
        raise UserError(f"{folder} holds no predictions. Run its cells again to store them.")
    return cells.merge(pd.concat(frames, names=["cell", None]).reset_index("cell"), on="cell")


def place_of_runs(source: Path | str) -> Path:
    """Return where the runs are. `results` means the published ones, unless the user has such runs."""
    path = Path(source).expanduser()
    has_runs = path.is_file() or (path / "runs.csv").exists() or (path / "records").is_dir()
    return PUBLISHED_FOLDER if path == Path("results") and not has_runs else path


def as_frame(rows: list[Row]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, dtype=object)
    columns = list(dict.fromkeys([*COLUMNS, *frame.columns]))
    frame = frame.reindex(columns=columns, fill_value="").fillna("").astype(object)
    numeric = [*NUMERIC, *metric_columns(frame)]
    return frame.assign(**{column: pd.to_numeric(frame[column], errors="coerce") for column in numeric})


def metric_columns(frame: pd.DataFrame) -> list[str]:
    """Return the columns that `metrics=[...]` added."""
    named = {name for names in frame["metrics"].unique() for name in names.split()}
    return sorted(named & set(frame.columns))
