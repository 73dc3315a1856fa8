"""Formats that store numbers as numbers: Parquet, Stata and LIBSVM."""

import io
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.io.stata import StataReader

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.options import Options
from qgb.tables.raw import Column, Notes, RawTable, quoted, trim

_ENTRIES_PER_BLOCK = 2**20
_MOST_UNLABELLED_CODES = 10


def read_parquet(path: Path, options: Options, notes: Notes) -> Iterator[RawTable]:
    """Yield the rows in blocks, checking the size of each before its text is decoded."""
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(path)
        schema, n_done, n_bytes = metadata.schema.to_arrow_schema(), 0, 0
        if not options.trained:
            limits.check_shape(metadata.num_rows, len(schema) - 1 - len(options.drop))
        of_pandas = schema.pandas_metadata or {}
        index = of_pandas.get("index_columns", [])
        described = of_pandas.get("columns", [])
        categories = {each["field_name"] for each in described if each.get("pandas_type") == "categorical"}
        categories |= {each.name for each in schema if pa.types.is_dictionary(each.type)}
        texts = _text_chunks(metadata)
        if not options.trained:
            limits.check_file_size(sum(chunk.total_uncompressed_size for chunk in texts))
        # Text that repeats is stored once, or as a difference, and may be far larger once decoded.
        repeating = list({chunk.path_in_schema for chunk in texts if chunk.has_dictionary_page})
        has_differences = any("DELTA_BYTE_ARRAY" in chunk.encodings for chunk in texts)
        n_rows = 1 + _ENTRIES_PER_BLOCK // max(len(schema), 1024 if has_differences else 16)
        with pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False, read_dictionary=repeating) as file:
            for batch in file.iter_batches(n_rows, use_threads=False):
                n_in_batch = sum(map(_bytes_of_text, batch.columns))
                n_bytes += n_in_batch
                limits.check_file_size(n_in_batch if options.trained else n_bytes)  # As much as is held.
                pairs = zip(schema.names, batch.columns, strict=True)
                columns = [_typed_column(name, stored, name in categories, notes) for name, stored in pairs]
                for column in columns:
                    column.role = "ignored" if column.name in index else None
                columns.sort(key=lambda column: column.name not in index)  # As pandas shows them.
                yield RawTable(columns, n_done + 1 + np.arange(len(batch)))
                n_done += len(batch)
    except MemoryError:
        raise UserError("Decoded, the file does not fit in memory. Save fewer rows or columns.") from None
    except (pa.ArrowException, OSError, ValueError) as error:
        raise UserError(f"The file is not sound Parquet ({error}). Save or copy it again.") from None


def _text_chunks(metadata: Any) -> list[Any]:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    return [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]


def _bytes_of_text(stored: pa.Array) -> int:
    """Return the size that a column's text will have once it is decoded."""
    if not pa.types.is_dictionary(stored.type):
        return 0 if pa.types.is_primitive(stored.type) else stored.nbytes
    with suppress(pa.ArrowNotImplementedError):  # It holds no text.
        return pc.sum(pc.binary_length(stored.dictionary).take(stored.indices)).as_py() or 0
    return 0


def _typed_column(name: str, stored: pa.Array, categorical: bool, notes: Notes) -> Column:
    entries = stored = stored.dictionary_decode() if pa.types.is_dictionary(stored.type) else stored
    try:
        if pa.types.is_duration(entries.type):
            ticks_a_day = np.timedelta64(1, "D") / np.timedelta64(1, entries.type.unit)
            entries = pc.divide(entries.cast(pa.int64()).cast(pa.float64(), safe=False), ticks_a_day)
        elif pa.types.is_float32(entries.type) or (pa.types.is_decimal(entries.type) and entries.type.scale):
            entries = entries.cast(pa.string()).cast(pa.float64())  # So a single-precision 0.1 stays 0.1.
        elif not pa.types.is_float64(entries.type):
            entries = trim(entries.cast(pa.string()))
    except pa.ArrowException:
        notes.warn(f"Column {quoted(name)} holds {entries.type}, which is read as missing.")
        entries = pa.nulls(len(entries), pa.float64())
    return Column(name, entries, categorical, stored=stored)


def read_stata(path: Path, options: Options, notes: Notes) -> Iterator[RawTable]:
    """Yield a Stata file as one block. A column of codes is read as their value labels."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            StataReader(path, convert_categoricals=False) as reader,
        ):
            frame, label_sets = reader.read(), reader.value_labels()
            # pandas has no public call for this, and its own conversion refuses two codes with one label.
            labels_of_columns = [label_sets.get(name, {}) for name in reader._lbllist]
    except Exception as error:  # Its parser raises many kinds.
        raise UserError(f"The Stata file cannot be read ({error}). In Stata, use export delimited.") from None
    limits.check_shape(len(frame), frame.shape[1] - 1 - len(options.drop))
    columns = []
    for (name, values), labels in zip(frame.items(), labels_of_columns, strict=True):
        if are_codes := bool(labels) and _are_codes(values, labels, options):
            values = values.map({code: str(labels.get(code, code)) for code in values.dropna().unique()})
        columns.append(_typed_column(str(name), pa.array(values, from_pandas=True), are_codes, notes))
    yield RawTable(columns, 1 + np.arange(len(frame)))


def _are_codes(values: pd.Series, labels: dict[float, str], options: Options) -> bool:
    """Say whether a column with value labels holds categories. An amount may have one, as 0 for "none"."""
    if options.trained and (
        kinds := [each.kind for each in options.trained.fields if each.name == values.name]
    ):
        return kinds == ["text"]
    unlabelled = set(values.dropna().unique()) - labels.keys()
    return options.is_first_reader or len(unlabelled) <= max(_MOST_UNLABELLED_CODES, len(labels))


def read_libsvm(blocks: Iterator[str], options: Options, notes: Notes) -> Iterator[RawTable]:
    from sklearn.datasets import load_svmlight_file

    text = "".join(blocks)
    uncommented = (line.partition("#")[0].strip() for line in text.split("\n"))
    lines = {number: line for number, line in enumerate(uncommented, start=1) if line}
    is_unlabelled = options.trained and all(":" in line.split(None, 1)[0] for line in lines.values())
    if is_unlabelled:
        text = "".join(f"0 {line}\n" for line in lines.values())
    try:
        matrix, labels = load_svmlight_file(io.BytesIO(text.encode()), zero_based=True)
    except (ValueError, OverflowError) as error:
        raise UserError(
            f"The file is not sound LIBSVM ({error}). Each line needs one label, then index:value pairs "
            "in rising order. If it is a plain table, say dataset.format=csv"
        ) from None
    first_index = 0 if (matrix.indices == 0).any() else 1
    limits.check_shape(matrix.shape[0], matrix.shape[1] - first_index)
    dense = matrix.toarray(order="F")
    columns = [Column(f"feature_{at}", pa.array(dense[:, at])) for at in range(first_index, dense.shape[1])]
    if not is_unlabelled:
        columns.append(Column("label", pa.array(labels), role="target"))
    yield RawTable(columns, np.array(list(lines)), "line", has_header=False, is_sparse=True)
