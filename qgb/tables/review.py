"""Look over the converted features: leave out IDs, and doubt numbers that may be no measurements."""

import re

import numpy as np
import pyarrow.compute as pc

from qgb._core.copies import agreement_along
from qgb._core.errors import UserError
from qgb.tables import limits, missing
from qgb.tables.columns import find_column, is_named_as_time, names_a_number, names_an_id
from qgb.tables.features import Feature
from qgb.tables.options import Options, text_override
from qgb.tables.raw import Notes, RawTable, counted, listing, names_of, quoted

_FEWEST_NUMBERS, _FEWEST_IDS = 10, 20
_MOST_DOUBTS = 5
_NEARLY_ALL = 0.9
_MOST_CODES = 10  # So few different codes lose little as numbers.
_ROWS_FOR_ZEROS = 5000
_MEASUREMENT = re.compile(r"[<>~≤≥]? ?-?\d+[.,]\d+ ?[^\d]{1,8}")  # As in 12.5 kg.


def refuse_doubts(options: Options, notes: Notes) -> None:
    """Raise if the file has more than one reading. The message has a line for each choice."""
    if (doubts := list(dict.fromkeys(notes.doubts))) and not options.is_first_reader:
        more = [f"And {len(doubts) - _MOST_DOUBTS:,} more."] if doubts[_MOST_DOUBTS:] else []
        raise UserError("\n  ".join([*doubts[:_MOST_DOUBTS], *more]))


def without_ids(
    features: list[Feature], table: RawTable, labels: np.ndarray, options: Options, notes: Notes
) -> list[Feature]:
    """Return the features that are no IDs, and note each doubt. What the user has declared stays as it is."""
    declared = {
        find_column(table.columns, key, option).position
        for option, keys in (("text", options.text), ("numbers", options.numbers), ("time", [options.time]))
        for key in keys
        if key is not None
    }
    ids: dict[str, list[Feature]] = {"text": [], "numbers": []}
    for feature in (each for each in features if each.column.position not in declared):
        if feature.kind == "text" and _is_id_of_text(feature):
            ids["text"].append(feature)
            _doubt_units(feature, options, notes)
        elif feature.kind == "number" and not options.is_first_reader:
            if _is_id_of_numbers(feature, table.has_header, labels, options, notes):
                ids["numbers"].append(feature)
            else:
                doubt_marks(feature, options, notes)
                _doubt_codes(feature, options, notes)
    left_out = {feature.column.position for found in ids.values() for feature in found}
    for option, found in ids.items():
        if not (columns := [feature.column for feature in found]):
            continue
        keep = options.override(option, *(column.key for column in columns))
        if len(left_out) == len(features):
            notes.doubt(
                f"Every feature looks like an ID: {names_of(columns)}. To learn from them, say {keep}"
            )
        elif option == "text" and len(features) + len(columns) * len(table) > limits.MAX_COLUMNS:
            notes.facts.append(f"Left out as IDs: {names_of(columns)}")
        else:
            notes.facts.append(f"Left out as IDs: {names_of(columns)}. To keep them, say {keep}")
    notes.ids = sorted(left_out)
    return [feature for feature in features if feature.column.position not in left_out] or features


def _is_id_of_text(feature: Feature) -> bool:
    n_present = len(feature.values) - feature.n_gaps
    return n_present >= _FEWEST_IDS and len(feature.values.dictionary) > _NEARLY_ALL * n_present


def _is_id_of_numbers(
    feature: Feature, has_header: bool, labels: np.ndarray, options: Options, notes: Notes
) -> bool:
    """Say whether it plainly numbers rows or subjects. One that only might is doubted, if that matters."""
    column, values = feature.column, feature.values
    if (values[:100] % 1 > 0).any():  # Spares most measurements the work below.
        return False
    present = values[~np.isnan(values)]
    if len(present) < _FEWEST_NUMBERS or (present % 1).any():
        return False
    n_distinct = pc.count_distinct(present).as_py()
    if names_an_id(column.name) and n_distinct >= min(_FEWEST_IDS, len(present)):
        return True
    if n_distinct <= _NEARLY_ALL * len(present):
        return False
    counts_rows = n_distinct == len(present) == np.ptp(present) + 1
    if (counts_rows or names_a_number(column.name) or _is_padded(feature)) and not is_named_as_time(
        column.name
    ):
        return True
    steps = np.diff(present)
    is_in_order = (steps > 0).all() or (steps < 0).all()
    is_unnamed_code = not has_header and column.position == 0 and np.mean(present >= 10_000) >= 0.95
    if not (is_in_order or is_unnamed_code):
        return False
    codes = np.unique(labels, return_inverse=True)[1]
    if agreement_along(values, codes) < max(0.25, 2 / np.sqrt(len(codes))):
        return bool(is_unnamed_code)
    notes.doubt(
        f"Column {quoted(column.name)} predicts the class, but may only number the rows. If it does, say "
        f"{options.override('drop', column.key)} and if it is a measurement, say "
        f"{options.override('numbers', column.key)} and if it is a time, say "
        f"{text_override('time', column.key)}"
    )
    return False


def _is_padded(feature: Feature) -> bool:
    entries = feature.column.entries[:_ROWS_FOR_ZEROS]
    return not feature.column.is_typed and pc.match_substring_regex(entries, r"^0\d{2,}$").true_count > 0


def doubt_marks(feature: Feature, options: Options, notes: Notes) -> None:
    if marks := missing.likely_marks(feature.values):
        n_rows = int(np.isin(feature.values, list(map(float, marks))).sum())
        notes.doubt(
            f"Column {quoted(feature.column.name)} has {listing(marks)} in {counted(n_rows, 'row')}, far "
            f"from its other values. If that marks a gap, say {options.override('missing', *marks)} and if "
            f"it is a number, say {options.override('numbers', feature.column.key)}"
        )


def _doubt_codes(feature: Feature, options: Options, notes: Notes) -> None:
    column = feature.column
    if _is_padded(feature) and len(column.entries.unique()) > _MOST_CODES:
        notes.doubt(
            f"Column {quoted(column.name)} has numbers with leading zeros. If they are codes, such as "
            f"postcodes, say {options.override('text', column.key)} and if they are amounts, say "
            f"{options.override('numbers', column.key)}"
        )


def _doubt_units(feature: Feature, options: Options, notes: Notes) -> None:
    column, words = feature.column, feature.values.dictionary[:100].to_pylist()
    if len(measured := list(filter(_MEASUREMENT.fullmatch, words))) > len(words) / 2:
        notes.doubt(
            f"Column {quoted(column.name)} has numbers with a unit, as in {quoted(measured[0])}. Take the "
            f"unit out of the cells, or leave the column out with {options.override('drop', column.key)}"
        )
