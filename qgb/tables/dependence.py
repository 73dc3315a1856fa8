"""The columns that say how rows hang together: `dataset.group` and `dataset.time`."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from qgb._core.copies import group_numbers
from qgb._core.errors import UserError
from qgb.tables import missing
from qgb.tables.columns import find_column
from qgb.tables.features import FeatureReader
from qgb.tables.options import Options
from qgb.tables.raw import Column, Notes, RawTable, counted, quoted

_MOST_DROPPED = 20


def read_groups(table: RawTable, options: Options, notes: Notes) -> np.ndarray | None:
    if options.group is None:
        return None
    names = group_names(table, options)
    notes.facts.append(f"Groups: {names.nunique():,} in {quoted(names.name)}, which is no feature")
    if n_blank := int(names.isna().sum()):
        notes.warn(f"{quoted(names.name)} is blank in {counted(n_blank, 'row')}. Each is a group of its own.")
    return group_numbers(names, len(table))


def read_times(table: RawTable, options: Options, notes: Notes) -> np.ndarray | None:
    if options.time is None:
        return None
    column = find_column(table.columns, options.time, "time")
    reader = FeatureReader(table, options, Notes(doubts=notes.doubts))
    (times,) = reader.read([replace(column, categorical=False)], ())
    if times.kind == "text":
        raise UserError(f"dataset.time needs dates or numbers, and {quoted(column.name)} holds text.")
    if times.n_gaps:
        raise UserError(
            f"dataset.time needs a value in every row, and {quoted(column.name)} is blank on "
            f"{table.locate(np.isnan(times.values))}. Fill those in, or delete the rows."
        )
    notes.facts.append(f"Time: {quoted(column.name)}; the latest rows are held out")
    return times.values


def read_unused(table: RawTable, options: Options, notes: Notes) -> dict[str, pd.Series]:
    """Return the dropped columns and the IDs, for the check for leaks. Rows are as alike without them."""
    dropped = [find_column(table.columns, key, "drop").position for key in options.drop]
    found = {}
    for column in (table.columns[at] for at in [*dropped, *notes.ids][:_MOST_DROPPED]):
        found[column.name] = _names(column, options)
        with suppress(UserError):  # It may have been dropped because it cannot be read.
            (feature,) = FeatureReader(table, options, Notes()).read([column], ())
            if feature.kind == "date":
                found[column.name] = pd.to_datetime(feature.series(), unit="D", errors="coerce")
            elif feature.kind == "number":
                found[column.name] = feature.series()
    return found


def group_names(table: RawTable, options: Options) -> pd.Series:
    assert options.group is not None
    return _names(find_column(table.columns, options.group, "group"), options)


def _names(column: Column, options: Options) -> pd.Series:
    """Return the entries as they are written, since a long number would lose digits as a float."""
    entries = missing.blank_out(column.strings(), missing.IN_TEXT, options.missing)
    return entries.dictionary_encode().to_pandas().rename(column.name)
