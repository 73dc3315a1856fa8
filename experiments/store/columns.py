"""A runs.csv read and screened column by column, which is many times quicker than row by row.

It accepts only files in which `rows.read_rows` would find no fault. That reader names the faults of any
other.
"""

import csv
import gzip
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from experiments.description import LABELS, labels_of
from experiments.escaping import from_spreadsheet_text
from experiments.store.rows import COLUMNS, FORMAT_VERSION, NUMERIC, WITH_EVERY_SCORE, fault_of

# What `fault_of` says of a row's texts follows from each of these sets of columns alone.
_CHECKED_TOGETHER = (["status"], ["settings", "variant", "dataset_variant"], ["cell_warnings"])


def sound_runs(paths: Iterable[Path]) -> pd.DataFrame | None:
    """Return the files' rows as `as_frame` would, in order; or None if any of them may be damaged."""
    try:
        table = pa.concat_tables(list(map(_text_table, paths)), promote_options="default")
        metrics = {name for names in table["metrics"].unique().to_pylist() for name in (names or "").split()}
        order = pc.sort_indices(table, [(name, "ascending") for name in (*LABELS, "fold", "draw")]).to_numpy()
        texts = {
            name: _texts(table[name])[order]
            for name in table.column_names
            if name not in {*NUMERIC, *metrics}
        }
        numbers = {name: _numbers(table[name])[order] for name in table.column_names if name not in texts}
        columns = {
            name: np.full(len(table), np.nan if name in NUMERIC else "", float if name in NUMERIC else object)
            for name in COLUMNS
        }
        frame = pd.DataFrame(
            {name: pd.Series(each, dtype=each.dtype) for name, each in (columns | texts | numbers).items()}
        )
        return frame if _is_sound(frame, table, order) else None
    except (pa.ArrowException, csv.Error, OSError, EOFError, LookupError, ValueError):
        return None


def _text_table(path: Path) -> pa.Table:
    with (gzip.open if path.suffix == ".gz" else open)(
        path, "rt", encoding="utf-8-sig", newline=""
    ) as stream:
        names = next(csv.reader(stream), [])
    if len(set(names)) < len(names) or not {
        "cell",
        "format_version",
        "status",
        *LABELS,
        "fold",
        "draw",
    } <= set(names):
        raise ValueError("These are not today's columns.")
    return arrow_csv.read_csv(
        path,
        parse_options=arrow_csv.ParseOptions(newlines_in_values=True),
        convert_options=arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )


def _texts(column: pa.ChunkedArray) -> np.ndarray:
    """Return them as objects. Equal texts share one, which saves the time and the memory."""
    coded = column.fill_null("").combine_chunks().dictionary_encode()
    distinct = [from_spreadsheet_text(text) if "'" in text else text for text in coded.dictionary.to_pylist()]
    return np.array(distinct, object)[coded.indices.to_numpy()]


def _numbers(column: pa.ChunkedArray) -> np.ndarray:
    known = pc.if_else(pc.equal(column, ""), None, column)
    values = known.cast(pa.float64())
    if not pc.all(pc.is_finite(values), min_count=0).as_py():
        raise ValueError("A number is not finite.")
    is_whole = not known.null_count and pc.all(pc.utf8_is_decimal(known)).as_py()
    return values.to_numpy().astype(np.int64 if is_whole else float)


def _is_sound(frame: pd.DataFrame, table: pa.Table, order: np.ndarray) -> bool:
    is_scored, needed = frame.status == "ok", frame[list(WITH_EVERY_SCORE)]
    has_needed = (needed.notna() & (needed != "")).all(axis=1)
    if not (has_needed[is_scored].all() and frame.accuracy[~is_scored].isna().all() and frame.cell.is_unique):
        return False
    if not (frame.format_version <= FORMAT_VERSION).all():
        return False
    for details in frame.details.unique():
        if details.startswith(("{", "[")):
            json.loads(details)
    is_new = pd.concat([~frame.duplicated(names) for names in _CHECKED_TOGETHER], axis=1).any(axis=1)
    # Without `settings`, the origins are not read.
    is_new |= ~frame.origins.where(frame.settings != "").duplicated()
    firsts = table.select([name for name in COLUMNS if name in table.column_names]).take(order[is_new])
    rows = (
        dict(zip(firsts.column_names, values, strict=True))
        for values in zip(*map(_texts, firsts.columns), strict=True)
    )
    return not any(map(fault_of, rows)) and _ids(table)[order].tolist() == frame.cell.tolist()


def _ids(table: pa.Table) -> np.ndarray:
    """Return the `digest` of each row's labels."""
    pieces = []
    for name in sorted((*LABELS, "fold", "draw")):
        places, texts = pd.factorize(_texts(table[name]))
        typed = (labels_of(dict.fromkeys(LABELS, "0") | {name: text}) for text in texts)
        spelled = [f'"{name}": {json.dumps(labels[name])}' if name in labels else "" for labels in typed]
        pieces.append(np.array(spelled, object)[places])
    as_json = ("{" + ", ".join(filter(None, each)) + "}" for each in zip(*pieces, strict=True))
    return np.array([hashlib.sha256(text.encode()).hexdigest()[:20] for text in as_json], object)
