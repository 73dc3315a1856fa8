"""Formats that declare their own columns: Parquet, ARFF and LIBSVM."""

import io
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.data.userfile import limits
from experiments.data.userfile.options import Options
from experiments.data.userfile.raw import Column, Notes, RawTable, quoted, trim
from experiments.errors import UserError

_ARFF_ATTRIBUTE = re.compile(r"""@attribute\s+('(?:\\.|[^'])*'|"(?:\\.|[^"])*"|[^\s{]+)\s*(.*)""", re.I)
_SECONDS_PER_DAY = 86_400


def read_parquet(data: bytes, options: Options, notes: Notes) -> RawTable:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        limits.check_shape(file.metadata.num_rows, len(file.schema_arrow) - 1 - len(options.drop))
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise UserError(f"The file is not sound Parquet ({error}). Save or copy it again.") from None
    columns = [
        _parquet_column(name, cells.combine_chunks(), notes)
        for name, cells in zip(table.column_names, table.columns, strict=True)
    ]
    # pandas stores its index last, where it would be taken for the target.
    index_names = (table.schema.pandas_metadata or {}).get("index_columns", [])
    columns.sort(key=lambda column: column.name not in index_names)
    return RawTable(columns, np.arange(1, table.num_rows + 1))


def _parquet_column(name: str, cells: pa.Array, notes: Notes) -> Column:
    categorical = pa.types.is_dictionary(cells.type)
    if categorical:
        cells = cells.dictionary_decode()
    try:
        if pa.types.is_duration(cells.type):
            seconds = cells.cast(pa.duration("s"), safe=False).cast(pa.int64())
            return Column(name, pc.divide(seconds.cast(pa.float64()), _SECONDS_PER_DAY))
        if pa.types.is_float64(cells.type):
            return Column(name, cells, categorical)
        if pa.types.is_float32(cells.type) or pa.types.is_decimal(cells.type):
            # By way of text, a single-precision 0.1 stays 0.1.
            return Column(name, cells.cast(pa.string()).cast(pa.float64()), categorical)
        return Column(name, trim(cells.cast(pa.string())), categorical)
    except pa.ArrowException:
        notes.warnings.append(f"Column {quoted(name)} holds {cells.type}, which is read as missing.")
        return Column(name, pa.nulls(len(cells), pa.float64()))


def read_arff(text: str, options: Options, notes: Notes) -> RawTable:
    import arff

    lines = [line.strip() for line in text.split("\n")]
    n_header = next((number for number, line in enumerate(lines) if line.lower().startswith("@data")), None)
    if n_header is None:
        raise UserError("The ARFF file has no @data line. If it is a plain table, say dataset.format=csv")
    declared = []
    for number, line in enumerate(lines[:n_header]):
        if match := _ARFF_ATTRIBUTE.match(line):
            name, kind = match[1].strip("'\"").replace("\\", ""), match[2]
            declared.append((name, kind))
            # liac-arff refuses dates and repeated names, and truncates a fraction in an integer column.
            is_number = kind.lower().startswith(("integer", "real", "numeric"))
            plain = "real" if is_number else "string" if kind.lower().startswith("date") else kind
            lines[number] = f"@attribute a{number} {plain}"
        elif line.lower().startswith("@relation"):
            lines[number] = "@relation table"
    numbers = [n for n, line in enumerate(lines, start=1) if n > n_header + 1 and line and line[0] != "%"]
    limits.check_shape(len(numbers), len(declared) - 1 - len(options.drop))
    try:
        content = arff.load(iter(lines))
    except (arff.ArffException, ValueError, IndexError) as error:
        raise UserError(f"The file is not sound ARFF: {_arff_reason(error)} Mend the file.") from None
    if not content["data"]:
        raise UserError("The ARFF file has no rows after @data.")
    columns = []
    for (name, kind), (_, parsed_kind), values in zip(
        declared, content["attributes"], zip(*content["data"], strict=True), strict=True
    ):
        if parsed_kind == "REAL":
            columns.append(Column(name, pa.array(values, pa.float64())))
        else:
            cells = trim(pa.array(values, pa.string()))
            columns.append(Column(name, cells, kind.startswith("{"), _declared_date_order(kind)))
    return RawTable(columns, np.array(numbers), "line")


def _arff_reason(error: Exception) -> str:
    try:
        return str(error)
    except (TypeError, ValueError):  # liac-arff trips over a % in the line that it quotes.
        return f"bad value at line {getattr(error, 'line', '?')}."


def _declared_date_order(kind: str) -> str | None:
    match = re.match(r"""(?i:date)\s+['"]?([dMy])""", kind)
    return {"d": "dmy", "M": "mdy", "y": "ymd"}[match[1]] if match else None


def read_libsvm(text: str, options: Options, notes: Notes) -> RawTable:
    from sklearn.datasets import load_svmlight_file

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
    return RawTable(
        [*columns, Column("label", pa.array(labels))], np.arange(1, len(labels) + 1), "row", False
    )
