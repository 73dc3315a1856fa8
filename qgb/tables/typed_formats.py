"""Formats that store numbers as numbers: Parquet and LIBSVM."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.options import Options
from qgb.tables.raw import Column, Notes, RawTable, quoted, trim

_SECONDS_PER_DAY = 86_400
_ENTRIES_PER_BLOCK = 2**20


def read_parquet(path: Path, options: Options, notes: Notes) -> Iterator[RawTable]:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file:
            names, n_done = file.schema_arrow.names, 0
            if not options.trained:
                limits.check_shape(file.metadata.num_rows, len(names) - 1 - len(options.drop))
            # pandas stores its index last, where it would be taken for the target.
            index_names = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            n_bytes = 0
            for batch in file.iter_batches(1 + _ENTRIES_PER_BLOCK // max(len(names), 16), use_threads=False):
                columns = [_parquet_column(*pair, notes) for pair in zip(names, batch.columns, strict=True)]
                columns.sort(key=lambda column: column.name not in index_names)
                if not options.trained:
                    n_bytes += sum(column.entries.nbytes for column in columns if not column.is_typed)
                    limits.check_file_size(n_bytes)
                yield RawTable(columns, n_done + 1 + np.arange(len(batch)))
                n_done += len(batch)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise UserError(f"The file is not sound Parquet ({error}). Save or copy it again.") from None


def _parquet_column(name: str, stored: pa.Array, notes: Notes) -> Column:
    categorical = pa.types.is_dictionary(stored.type)
    entries = stored = stored.dictionary_decode() if categorical else stored
    try:
        if pa.types.is_duration(entries.type):
            seconds = entries.cast(pa.duration("s"), safe=False).cast(pa.int64())
            entries = pc.divide(seconds.cast(pa.float64()), _SECONDS_PER_DAY)
        elif pa.types.is_float32(entries.type) or pa.types.is_decimal(entries.type):
            entries = entries.cast(pa.string()).cast(pa.float64())  # So a single-precision 0.1 stays 0.1.
        elif not pa.types.is_float64(entries.type):
            entries = trim(entries.cast(pa.string()))
    except pa.ArrowException:
        notes.warnings.append(f"Column {quoted(name)} holds {entries.type}, which is read as missing.")
        entries = pa.nulls(len(entries), pa.float64())
    return Column(name, entries, categorical, stored=stored)


def read_libsvm(blocks: Iterator[str], options: Options, notes: Notes) -> Iterator[RawTable]:
    from sklearn.datasets import load_svmlight_file

    text = "".join(blocks)
    lines = [
        (number, line.partition("#")[0].split(None, 1)) for number, line in enumerate(text.split("\n"), 1)
    ]
    numbers = [number for number, words in lines if words]
    is_unlabelled = options.trained and all(":" in words[0] for _, words in lines if words)
    if is_unlabelled:
        text = "".join(f"0 {' '.join(words)}\n" for _, words in lines if words)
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
    columns = [
        Column(f"feature_{index}", pa.array(dense[:, index])) for index in range(first_index, dense.shape[1])
    ]
    columns += [] if is_unlabelled else [Column("label", pa.array(labels), role="target")]
    yield RawTable(columns, np.array(numbers), "line", has_header=False, is_sparse=True)
