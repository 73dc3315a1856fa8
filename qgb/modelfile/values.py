"""A user's own values in a model file: settings, labels, names and the typical rows."""

import datetime
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from qgb.modelfile.shapes import Array, Items, LoadState, OneOf, Part, Scalar, refuse_unless

# For each tag: the types, and the way to text and back. A datetime is also a date, so it comes first.
_AS_TEXT: dict[str, tuple[Any, Callable[[Any], str], Callable[[str], Any]]] = {
    "NA": (type(pd.NA), str, lambda _: pd.NA),
    "NaT": (type(pd.NaT), str, lambda _: pd.NaT),
    "timestamp": ((datetime.datetime, np.datetime64), lambda each: str(pd.Timestamp(each)), pd.Timestamp),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "time": (datetime.time, str, datetime.time.fromisoformat),
    "duration": ((datetime.timedelta, np.timedelta64), lambda each: str(pd.Timedelta(each)), pd.Timedelta),
    "decimal": (Decimal, str, Decimal),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}
_PLAIN_DTYPE = re.compile(r"[<>|][biuf]\d\d?|[<>][Mm]8\[\w+\]|\|O|[<|][US]")
_NUMBERS = "f8 f4 f2 i8 i4 i2 i1 u8 u4 u2 u1 b1"


class Value:
    """Any entry of a table, or a list or mapping of them. One of no known type becomes its text."""

    def dump(self, value: Any, arrays: bytearray) -> Any:
        for tag, (types, spell, _) in _AS_TEXT.items():
            if isinstance(value, types):
                return {tag: spell(value)}
        if isinstance(value, np.bool_ | np.number):
            value = float(value) if isinstance(value, np.floating) else value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, Mapping):
            return {"mapping": self.dump([list(pair) for pair in value.items()], arrays)}
        if isinstance(value, tuple):
            return {"tuple": self.dump(list(value), arrays)}
        if isinstance(value, list | range | np.ndarray | pd.Index | pd.Series):
            return [self.dump(item, arrays) for item in value]
        return str(value)

    def restore(self, node: Any, state: LoadState) -> Any:
        if isinstance(node, list):
            return [self.restore(item, state) for item in node]
        if not isinstance(node, dict):
            return node
        ((tag, inner),) = node.items()
        if tag in _AS_TEXT:
            return _AS_TEXT[tag][2](inner)
        return {"mapping": dict, "tuple": tuple}[tag](self.restore(inner, state))


def _objects(items: list[Any]) -> np.ndarray:
    return np.fromiter(items, object, len(items))


def _array(dtype: str, items: list[Any]) -> np.ndarray:
    refuse_unless(_PLAIN_DTYPE.fullmatch(dtype), "an unknown type of values")
    return _objects(items).astype(dtype)


def values(size: str) -> Part:
    """Return the entry for a vector of any type. Text gets the width it needs, so no file can ask more."""

    def read(array: np.ndarray) -> dict[str, Any]:
        return {"dtype": array.dtype.str[:2] if array.dtype.kind in "US" else array.dtype.str, "items": array}

    return Part(_array, read, dtype=Scalar(str), items=Items(Value(), size))


def _column(dtype: str, cells: list[Any], categories: list[Any], ordered: bool) -> pd.Series:
    column = pd.Series(_objects(cells), dtype=object)
    if dtype == "category":
        return column.astype(pd.CategoricalDtype(categories, ordered))
    try:
        kind = pd.api.types.pandas_dtype(dtype)
        return column if isinstance(kind, np.dtype) and kind.kind in "USV" else column.astype(kind)
    except (TypeError, ValueError, NotImplementedError):  # A type that another pandas has, or a rare one.
        return column


def _read_column(column: pd.Series) -> dict[str, Any]:
    return {
        "dtype": str(column.dtype),
        "cells": column.astype(object),
        "categories": getattr(column.dtype, "categories", []),
        "ordered": getattr(column.dtype, "ordered", False),
    }


def _sparse(n_rows: int, n_columns: int, rows: Any, columns: Any, cells: Any) -> sparse.csr_array:
    return sparse.csr_array((cells, (rows, columns)), shape=(n_rows, n_columns))


def _read_sparse(matrix: Any) -> dict[str, Any]:
    coo, (n_rows, n_columns) = matrix.tocoo(), matrix.shape
    return {"n_rows": n_rows, "n_columns": n_columns, "rows": coo.row, "columns": coo.col, "cells": coo.data}


def _form(table: Any) -> str:
    if sparse.issparse(table):
        return "sparse"
    return "numbers" if isinstance(table, np.ndarray) and table.dtype.kind in "biuf" else "frame"


def table(rows: str, columns: str) -> OneOf:
    """Return the entry for an array, a sparse matrix or a DataFrame, whose names are not kept."""
    column = Part(
        _column,
        _read_column,
        dtype=Scalar(str),
        cells=Items(Value(), rows),
        categories=Items(Value()),
        ordered=Scalar(bool),
    )
    return OneOf(
        _form,
        numbers=Array(_NUMBERS, rows, columns, finite=False),
        sparse=Part(
            _sparse,
            _read_sparse,
            n_rows=Scalar(int, rows),
            n_columns=Scalar(int, columns),
            rows=Array("i8", "stored cells"),
            columns=Array("i8", "stored cells"),
            cells=Array(_NUMBERS, "stored cells", finite=False),
        ),
        frame=Part(
            lambda columns: pd.concat(columns, axis=1),
            lambda frame: {"columns": [each for _, each in pd.DataFrame(frame).items()]},
            columns=Items(column, columns),
        ),
    )
