"""From a training file's raw columns to its features and labels, and the summary of both."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from qgb._core.errors import UserError
from qgb.tables import limits, missing
from qgb.tables.columns import find_column, find_row_indices, name_columns
from qgb.tables.dates import looks_like_date
from qgb.tables.features import Feature, FeatureReader
from qgb.tables.labels import UnfitTargetError, take_labels
from qgb.tables.numbers import looks_like_number
from qgb.tables.options import Options
from qgb.tables.raw import Column, Notes, RawTable, counted, listing, names_of, quoted, quoted_list
from qgb.tables.review import without_ids
from qgb.tables.schema import Field, Schema
from qgb.tables.target import choose_target, doubt_about_default, other_target

_MOST_CLASSES_SHOWN = 30
_MOST_NON_VALUES = 200


def assemble(
    table: RawTable, options: Options, notes: Notes, one_hot: bool
) -> tuple[pd.DataFrame, np.ndarray, Schema]:
    """Return the features, the labels and the schema. Rows with no usable label leave `table` too."""
    if len(table) == 0 or len(table.columns) < 2:
        raise UserError("The file needs rows with a target and at least one feature. Check dataset.path.")
    index_positions = find_row_indices(table)
    spacers = {at for at, column in enumerate(table.columns) if not column.name and column.is_blank}
    name_columns(table, notes)
    target, is_named = choose_target(table, options)
    text_positions = {find_column(table.columns, key, "text").position for key in options.text}
    kept = text_positions | {find_column(table.columns, key, "numbers").position for key in options.numbers}
    columns = _feature_columns(table, target, set(index_positions) - kept, options, notes)
    columns = [column for column in columns if column.position not in spacers]
    if not columns:
        raise UserError("No feature column is left beside the target. Check dataset.drop.")
    entries, all_rows = [column.entries for column in table.columns], table.row_numbers
    try:
        labels, sizes = take_labels(table, target, target.position in text_positions, options, notes)
    except UnfitTargetError as error:
        remedy = "Name the column of classes in dataset.target."
        if other := other_target(columns, options):
            remedy = f"If {quoted(other.name)} holds the classes, say dataset.target={other.key}"
        raise UserError(f"{error} {remedy}") from None
    features = FeatureReader(table, options, notes).read(columns, text_positions)
    features = without_ids(features, table, labels, options, notes)
    _check_prepared_size(features, len(labels), options, one_hot)
    if all(feature.n_gaps == len(labels) for feature in features):
        raise UserError("Every feature cell is missing. Check dataset.drop and dataset.missing.")
    frame = pd.DataFrame({feature.column.name: feature.series() for feature in features}, copy=False)
    _summarise(features, target, sizes, notes)
    if not is_named and (doubt := doubt_about_default(table, target, frame, labels, options)):
        notes.doubts.insert(0, doubt)
    is_left_out = pa.array(~np.isin(all_rows, table.row_numbers))
    schema = Schema(
        fields=[_field(each, entries[each.column.position].filter(is_left_out)) for each in features],
        names=[column.name for column in table.columns],
        classes=sorted(sizes),
        target=target.name,
        has_header=table.has_header,
        header_words=table.header_words,
        delimiter=table.delimiter,
        missing=list(options.missing),
        merge_case=options.merge_case,
        is_transposed=table.is_transposed,
        labels_as_written=target.position in text_positions,
    )
    return frame, labels, schema


def _field(feature: Feature, left_out: pa.Array) -> Field:
    """Return what the schema keeps of a feature.

    `left_out` are its entries in the rows that had no usable label. They must not stop qgb-predict.
    """
    gap_share = feature.n_gaps / len(feature.values)
    kind = "empty" if gap_share == 1 else feature.kind
    field = Field(feature.column.name, kind, feature.decimal, feature.date_order, gap_share=gap_share)
    if kind == "text":
        return replace(field, categories=feature.values.dictionary.to_pylist())
    words = [] if feature.column.is_typed else left_out.unique()[:_MOST_NON_VALUES].to_pylist()
    is_value = looks_like_date if kind == "date" else looks_like_number
    non_values = [word for word in words if word and not is_value(word)]
    lacks_marks = kind == "number" and not missing.has_nines(feature.values)
    return replace(field, latest_year=feature.latest_year, non_values=non_values, lacks_marks=lacks_marks)


def _feature_columns(
    table: RawTable, target: Column, index_positions: set[int], options: Options, notes: Notes
) -> list[Column]:
    """Return the columns that are not the target, dropped, the group, an index or declared as no input."""
    dropped = {find_column(table.columns, key, "drop").position for key in options.drop}
    if target.position in dropped:
        raise UserError(
            f"{quoted(target.name)} is both the target and in dataset.drop. Take it out of dataset.drop, "
            "or choose another dataset.target."
        )
    for option, key in (("group", options.group), ("time", options.time)):
        if key is not None and find_column(table.columns, key, option) is target:
            raise UserError(f"{quoted(target.name)} is both the target and dataset.{option}. Choose another.")
    if dropped:
        notes.facts.append(f"Dropped: {names_of(table.columns[at] for at in sorted(dropped))}")
    if options.group is not None:
        dropped.add(find_column(table.columns, options.group, "group").position)
    for position in sorted(index_positions - dropped - {target.position}):
        notes.warn(f"Left out column {position}, a saved row index. Positions still count it.")
    left_out = dropped | index_positions | {target.position}
    # With another target chosen, a file's only declared one is a feature. One of several would leak.
    declared = [column for column in table.columns if column.role == "target"]
    unused = [each for each in table.columns if each.role == "ignored" or (each.role and len(declared) > 1)]
    if unused := [column for column in unused if column.position not in left_out]:
        notes.warn(
            f"Left out, since the file declares them as no input, or as its index: {names_of(unused)}."
        )
        left_out |= {column.position for column in unused}
    return [column for column in table.columns if column.position not in left_out]


def _check_prepared_size(features: list[Feature], n_rows: int, options: Options, one_hot: bool) -> None:
    """Raise if the prepared table would pass a limit, and name the fewest columns of categories to drop."""
    widths = [
        len(each.values.dictionary) + bool(each.n_gaps) if one_hot and each.kind == "text" else 1
        for each in features
    ]
    remedy = "Save fewer columns or rows."
    most_columns = min(limits.MAX_COLUMNS, limits.MAX_ENTRIES // n_rows)
    widest_first = sorted(range(len(widths)), key=lambda at: -widths[at])
    n_to_drop = int((sum(widths) - np.cumsum([0, *sorted(widths, reverse=True)]) > most_columns).sum())
    culprits = [features[at].column for at in widest_first[:n_to_drop]]
    if 0 < n_to_drop < len(features) and widths[widest_first[n_to_drop - 1]] > 1:
        remedy = (
            f"One-hot coding makes a column of each category in {names_of(culprits)}. Leave that out with "
            f"{options.override('drop', *(column.key for column in culprits))}"
        )
    limits.check_shape(n_rows, sum(widths), remedy)


def _summarise(features: list[Feature], target: Column, sizes: dict[str, int], notes: Notes) -> None:
    n_rows, class_sizes = sum(sizes.values()), (f"{quoted(name)} {sizes[name]:,}" for name in sorted(sizes))
    notes.facts += [
        f"Rows: {n_rows:,}",
        f"Target: {quoted(target.name)} (position {target.position})",
        f"Classes ({len(sizes):,}): {listing(class_sizes, _MOST_CLASSES_SHOWN)}",
    ]
    for kind in dict.fromkeys(feature.kind for feature in features):
        columns = [feature.column for feature in features if feature.kind == kind]
        notes.facts.append(f"{kind.capitalize()} columns ({len(columns):,}): {names_of(columns)}")
    gaps = Counter({feature.column.name: feature.n_gaps for feature in features})
    where = listing((f"{quoted(name)} {count:,}" for name, count in gaps.most_common() if count), 5)
    notes.facts.append(f"Missing cells: {gaps.total():,}" + (f" ({where})" if where else ""))
    if empty := [name for name, count in gaps.items() if count == n_rows]:
        notes.warn(f"No value at all in {counted(len(empty), 'column')}: {quoted_list(empty)}.")
