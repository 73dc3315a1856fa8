"""The columns that say how rows hang together: `dataset.group` and `dataset.time`."""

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
    column = find_column(table.columns, options.group, "group")
    names = _names(column, options)
    notes.facts.append(f"Groups: {names.nunique():,} in {quoted(column.name)}, which is no feature")
    if n_blank := int(names.isna().sum()):
        notes.warn(
            f"{quoted(column.name)} is blank in {counted(n_blank, 'row')}. Each is a group of its own."
        )
    return group_numbers(names, len(table))


def read_times(table: RawTable, options: Options, notes: Notes) -> np.ndarray | None:
    if options.time is None:
        return None
    column = find_column(table.columns, options.time, "time")
    (times,) = FeatureReader(table, options, Notes()).read([replace(column, categorical=False)], ())
    if times.kind == "text":
        raise UserError(f"dataset.time needs dates or numbers, and {quoted(column.name)} holds text.")
    if times.n_gaps:
        raise UserError(
            f"dataset.time needs a value in every row, and {quoted(column.name)} is blank on "
            f"{table.locate(np.isnan(times.values))}. Fill those in, or delete the rows."
        )
    notes.facts.append(f"Time: {quoted(column.name)}; the latest rows are held out")
    return times.values


def read_dropped(table: RawTable, options: Options) -> dict[str, pd.Series]:
    """Return the dropped columns, for the check for leaks: dropping an ID leaves its rows just as alike."""
    columns = (find_column(table.columns, key, "drop") for key in options.drop[:_MOST_DROPPED])
    return {column.name: _names(column, options) for column in columns}


def _names(column: Column, options: Options) -> pd.Series:
    """Return the entries as they are written, since a long number would lose digits as a float."""
    entries = missing.blank_out(column.strings(), missing.IN_TEXT, options.missing)
    return entries.dictionary_encode().to_pandas()
