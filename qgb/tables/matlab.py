"""MATLAB files: one matrix, or a matrix of features with a vector of labels."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import io, sparse

from qgb._core.errors import UserError
from qgb.tables import limits
from qgb.tables.options import Options, list_override
from qgb.tables.raw import Column, Notes, RawTable, listing, quoted_list, trim

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_matlab(path: Path, options: Options, notes: Notes) -> Iterator[RawTable]:
    """Yield the one matrix as a table, with the one vector of labels that fits it, if there is one."""
    variables = _load(path)
    sizes = listing((f"{name} ({'×'.join(map(str, value.shape))})" for name, value in variables.items()), 20)
    named = [*options.variable, *([options.target] if options.target in variables else [])]
    for name in named:
        if name not in variables:
            raise UserError(f"dataset.variable names no variable: {name!r}. There are {sizes or 'none'}.")
    matrices = [name for name, value in variables.items() if min(value.shape) > 1]
    matrices = [name for name in matrices if not _is_one_hot(variables[name])] or matrices
    # To label, even one row will do.
    trained = options.trained
    chosen = options.variable[:1] or matrices or (list(variables) if trained else [])
    if len(chosen) != 1:
        example = f" Name one, as in dataset.variable={chosen[0]}" if chosen else ""
        raise UserError(f"The file needs one matrix of numbers, but holds {sizes or 'none'}.{example}")
    name, matrix = chosen[0], variables[chosen[0]]
    is_transposed = bool(trained and trained.is_transposed and matrix.shape[0] == len(trained.fields))
    if is_transposed:
        matrix = matrix.T
    are_labels_named = len(named) > 1 or options.target in variables
    vectors = {
        other: labels
        for other, value in variables.items()
        if other != name and (other in named or not are_labels_named)
        if (labels := _labels(value, matrix.shape)) is not None
    }
    # Names of the columns are as many as the columns. Labels are too, in a file that stores rows as columns.
    one_for_each_row = {key: each for key, each in vectors.items() if len(each) == matrix.shape[0]}
    recurring = {key: each for key, each in vectors.items() if len(each.unique()) <= len(each) / 2}
    vectors = one_for_each_row or recurring
    if misfits := [other for other in named if other != name and other not in vectors]:
        raise UserError(f"{misfits[0]} is no vector with a label for each row of {name}. There are {sizes}.")
    if len(vectors) > 1:
        raise UserError(
            f"Any of {listing(vectors)} could hold the labels. Name the matrix and its labels, as in "
            f"{list_override('variable', [name, next(iter(vectors))])}"
        )
    if any(len(labels) != matrix.shape[0] for labels in vectors.values()):
        matrix, is_transposed = matrix.T, True
    limits.check_shape(matrix.shape[0], matrix.shape[1] if vectors else matrix.shape[1] - 1)
    fact = f"Variables: {quoted_list([name, *vectors])}"
    notes.facts.append(f"{fact}, transposed" if is_transposed else fact)
    matrix = matrix.toarray() if sparse.issparse(matrix) else matrix
    columns = [Column("", _entries(values)) for values in matrix.T]
    columns += [Column(other, labels, role="target") for other, labels in vectors.items()]
    yield RawTable(columns, np.arange(1, len(matrix) + 1), has_header=False, is_transposed=is_transposed)


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            version = io.matlab.matfile_version(stream)[0]
            if version == 2:
                raise UserError("This is a MATLAB 7.3 file, which is HDF5. Save it with save(..., '-v7').")
            if version == 1:
                _check_unpacked_size(stream)
            content = io.loadmat(stream)
    except UserError:
        raise
    except Exception as error:  # SciPy passes on whatever its parsers raise.
        raise UserError(f"The file is not a sound MATLAB file ({error}). Save or copy it again.") from None
    return dict(_arrays({name: value for name, value in content.items() if not name.startswith("__")}))


def _check_unpacked_size(stream: Any) -> None:
    """Raise if the variables would unpack past the limit. A compressed one starts with its own size."""
    order, total = "<" if stream.read(_HEADER_BYTES).endswith(b"IM") else ">", 0
    while len(tag := stream.read(8)) == 8:
        (kind, size), start = struct.unpack(f"{order}II", tag), stream.tell()
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(stream.read(min(size, 2**12)), 8)
        total += struct.unpack(f"{order}II", tag)[1]
        limits.check_file_size(total)
        stream.seek(start + size)
    stream.seek(0)


def _arrays(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the variables of two dimensions. A struct's fields count as variables."""
    for name, value in variables.items():
        if value.dtype.names and value.size == 1:
            yield from _arrays({f"{name}.{field}": value[field].item() for field in value.dtype.names})
        elif value.dtype.kind == "U":  # A matrix of characters comes as a vector of strings.
            yield name, value.reshape(-1, 1)
        elif value.ndim == 2 and value.dtype.kind in "biufO" and math.prod(value.shape):
            yield name, value


def _is_one_hot(value: Any) -> bool:
    is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    return bool(is_numbers and np.isin(value, (-1, 0, 1)).all() and ((value == 1).sum(axis=1) == 1).all())


def _labels(value: Any, shape: tuple[int, int]) -> pa.Array | None:
    """Return a vector or a one-hot matrix as labels, or None if it does not fit a matrix of this shape."""
    if min(value.shape) > 1:
        return _entries(value.argmax(axis=1) + 1) if _is_one_hot(value) and len(value) in shape else None
    if max(value.shape) not in shape or max(value.shape) == 1:
        return None
    return _entries((value.toarray() if sparse.issparse(value) else value).ravel())


def _entries(values: np.ndarray) -> pa.Array:
    if values.dtype.kind in "biuf":
        numbers = pa.array(values.astype(values.dtype.newbyteorder("=")))
        if numbers.type == pa.float32():  # By way of text, a single-precision 0.1 stays 0.1.
            numbers = numbers.cast(pa.string())
        return numbers.cast(pa.float64(), safe=False)
    return trim(pa.array(["".join(map(str, np.ravel(entry)[:1])) for entry in values], pa.string()))
