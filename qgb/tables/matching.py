"""Read a further file as the training file was read: rows to label, or rows to test on."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.stats import binom

from qgb._core.concealed import concealed, is_concealed
from qgb._core.errors import UserError
from qgb._core.spreadsheet import unguarded
from qgb.tables import dates, missing
from qgb.tables.columns import find_column, find_row_indices, name_columns
from qgb.tables.features import Feature, FeatureReader, recoded, single_spaced
from qgb.tables.formats import read_blocks
from qgb.tables.labels import class_names
from qgb.tables.numbers import read_numbers, read_plain
from qgb.tables.options import Options, list_override, suggest
from qgb.tables.raw import Column, Notes, RawTable, as_mask, counted, names_of, quoted, quoted_list
from qgb.tables.review import doubt_marks, refuse_doubts
from qgb.tables.schema import Field, Schema
from qgb.tables.spellings import canonical, case_may_matter, folded

_MOST_EXAMPLES = 3
_FEWEST_ROWS_FOR_MARKS = 20  # Fewer do not show how far a column spreads.
_DURATION = r"^-?\d+ days"  # As pandas writes one.


@dataclass(frozen=True)
class Block:
    """Some rows of a file, as they stand and as the model takes them."""

    raw: RawTable
    features: pd.DataFrame  # As `UserTable.features`.
    labels: np.ndarray | None  # Objects: a class, or None. Absent if the file has no target.
    positions: dict[str, int]  # Where each feature is among the raw columns.
    places: dict[str, int]  # Where each of the training file's columns is, if this file has it.


def read_like(path: Path, schema: Schema, options: Options, notes: Notes) -> Iterator[Block]:
    """Yield a file's rows with the features of `schema`. `notes` are complete only after the last block."""
    options = replace(options, trained=schema, missing=(*schema.missing, *options.missing))
    reader = None
    for table in filter(len, read_blocks(path, options, notes)):
        if reader is None:
            reader = _SchemaReader(table, schema, options, notes)
        else:
            name_columns(table, Notes())
        block = reader.block(table)
        refuse_doubts(options, notes)
        yield block
    if reader is None:
        raise UserError("The file has a header, but no rows.")
    reader.report()


def _by_name(table: RawTable, schema: Schema) -> dict[str, int]:
    """Return the position of each training column that one name matches, exactly or else in another case."""
    found: dict[str, int] = {}
    for fold in (str.casefold, str):
        places, wanted = defaultdict(list), Counter(map(fold, schema.names))
        for column in table.columns:
            places[fold(column.name)].append(column.position)
        for name in schema.names:
            if len(places[fold(name)]) == wanted[fold(name)] == 1:
                found[name] = places[fold(name)][0]
    return found


def _by_position(table: RawTable, n_indices: int, schema: Schema, notes: Notes) -> dict[str, int]:
    """Return each training column's position, by the first layout that is as wide as the table."""
    features = [field.name for field in schema.fields]
    layouts = {
        "all the columns": schema.names,
        "the columns other than the target": [name for name in schema.names if name != schema.target],
        "the features": features,
        "the features and target": [name for name in schema.names if name in {*features, schema.target}],
    }
    filled = [column.position for column in table.columns if not column.is_blank]
    everywhere = list(range(len(table.columns)))
    for positions in (everywhere[n_indices:], everywhere, everywhere[: max(filled, default=0) + 1]):
        wide_enough = {words: names for words, names in layouts.items() if len(names) == len(positions)}
        readings = {words: dict(zip(names, positions, strict=True)) for words, names in wide_enough.items()}
        fitting = [words for words, at in readings.items() if _may_be_right(at, table, schema)] or list(
            readings
        )
        if other := next((words for words in fitting if layouts[words] != layouts[fitting[0]]), None):
            notes.doubt(
                f"With no names, these columns could be {fitting[0]} of the training file, or {other}. Give "
                f"all its {len(schema.names)} columns, or a first row with their names."
            )
        if fitting:
            notes.facts.append(f"Columns were matched by position, as {fitting[0]} of the training file")
            return readings[fitting[0]]
    raise UserError(
        f"The file has {counted(len(table.columns), 'column')} and no names to match them by. The training "
        f"file had {len(schema.names)}, of which {len(features)} are features. Give the same columns, in "
        "the same order."
    )


def _may_be_right(positions: dict[str, int], table: RawTable, schema: Schema) -> bool:
    """Say whether what this layout takes for the target, if anything, holds the classes."""
    if schema.target not in positions:
        return True
    labels = {
        canonical(label) for label in table.columns[positions[schema.target]].strings().unique().to_pylist()
    }
    return labels - missing.IN_LABELS <= set(map(canonical, schema.classes))


def _positions(
    table: RawTable, n_indices: int, schema: Schema, options: Options, notes: Notes
) -> dict[str, int]:
    """Return where the training file's columns are, by name or else by position. Raise if one is lacking."""
    found = _by_name(table, schema) if table.has_header or table.is_sparse else {}
    needed = [field.name for field in schema.fields if field.kind != "empty"]
    absent = [name for name in needed if name not in found]
    if table.is_sparse and all(name.startswith("feature_") for name in absent):
        return found
    if absent == needed:
        if not schema.has_header or options.header is False:
            return _by_position(table, n_indices, schema, notes)
        if not table.has_header:
            raise UserError(
                f"No row has the names that the model needs: {quoted_list(absent)}. The first has "
                f"{quoted_list(each.strings()[0].as_py() for each in table.columns)}."
                f"{notes.about_the_encoding()} If the columns are in the training file's order, with no "
                "header, say dataset.header=false"
            )
    if absent:
        spare = [column.name for column in table.columns if column.position not in found.values()]
        raise UserError(
            f"The file lacks {counted(len(absent), 'column')} that the model needs: "
            f"{quoted_list(absent, 20)}.{suggest(absent[0], spare)} It has "
            f"{names_of(table.columns, 20)}.{notes.about_the_encoding()}"
        )
    return found


def _loosely(word: str) -> str:
    """Undo what other programs do to a word: 1.0 for 1, TRUE for True, an apostrophe against formulas."""
    return canonical(unguarded(word).removeprefix("'"))


def _as_flags(words: list[str]) -> dict[str, str]:
    """Map 1 and 0 to the words if those are TRUE and FALSE, and the other way round."""
    for pairs in ({"True": "1", "False": "0"}, {"1": "True", "0": "False"}):
        if set(map(canonical, words)) <= pairs.keys():
            return {pairs[canonical(word)]: word for word in words}
    return {}


class _SchemaReader(FeatureReader):
    """Reads each column as the kind it had in the training file, which settles what this one leaves open."""

    def __init__(self, table: RawTable, schema: Schema, options: Options, notes: Notes) -> None:
        super().__init__(table, options, notes)
        n_indices = len(find_row_indices(table))
        name_columns(table, notes)
        self.schema, positions = schema, _positions(table, n_indices, schema, options, notes)
        self.places = dict(positions)
        self.target = positions.pop(str(schema.target), None)
        if options.target is not None:
            self.target = find_column(table.columns, options.target, "target").position
        self.is_target_guessed = options.target is None and not (table.has_header or table.is_sparse)
        self.fields = {positions[each.name]: each for each in schema.fields if each.name in positions}
        self.spellings = {
            field.name: _as_flags(field.categories)
            | {_loosely(word): word for word in field.categories}
            | {word: word for word in field.categories}
            for field in schema.fields
        }
        self.by_folded = {
            each.name: {folded(word): [word] for word in each.categories} for each in schema.fields
        }
        self.concealing = {each.name for each in schema.fields if any(map(is_concealed, each.categories))}
        self.n_rows, self.n_gaps, self.n_new = 0, Counter[str](), Counter[str]()
        self.new_examples: dict[str, dict[str, None]] = defaultdict(dict)

    def block(self, table: RawTable) -> Block:
        self.table = table
        read = {
            field.name: self._read_as(table.columns[at], field)
            for at, field in self.fields.items()
            if field.kind != "empty"
        }
        self._settle(list(read.values()))
        for at, field in self.fields.items():
            if (
                field.lacks_marks
                and not {at, field.name} & set(self.options.numbers)
                and len(table) >= _FEWEST_ROWS_FOR_MARKS
            ):
                doubt_marks(read[field.name], self.options, self.notes)
        self.n_rows += len(table)
        self.n_gaps.update({name: feature.n_gaps for name, feature in read.items()})
        absent = pd.Series(np.full(len(table), 0.0 if table.is_sparse else np.nan))
        names = [field.name for field in self.schema.fields]
        features = {name: read[name].series() if name in read else absent for name in names}
        labels = None if self.target is None else self._labels(table.columns[self.target])
        positions = {name: feature.column.position for name, feature in read.items()}
        return Block(table, pd.DataFrame(features, copy=False), labels, positions, self.places)

    def report(self) -> None:
        """Warn of columns that have gone blank, and of new categories."""
        for field in self.fields.values():
            n_gaps = self.n_gaps[field.name]
            share = n_gaps / self.n_rows
            # Were gaps as common as in training, these would come by chance in under one file of a hundred.
            if share > field.gap_share + 0.25 and binom.sf(n_gaps - 1, self.n_rows, field.gap_share) < 0.01:
                self.notes.warn(
                    f"Column {quoted(field.name)} is now blank in {share:.0%} of the rows, far more than in "
                    "training. Their predictions may be much worse."
                )
        for name, count in self.n_new.items():
            self.notes.warn(
                f"Column {quoted(name)} has a new category, not seen in training, in "
                f"{counted(count, 'row')}, such as {quoted_list(self.new_examples[name])}."
            )

    def _read_as(self, column: Column, field: Field) -> Feature:
        if field.kind == "text":
            return self._known_text(column, field)
        if field.kind == "number" and column.is_typed:
            return Feature(column, "number", column.entries.to_numpy(zero_copy_only=False))
        if field.kind == "number" and (plain := read_plain(column.entries)):
            return self._numbers(column, plain)
        column = replace(column, entries=column.strings())
        marks = [*self.options.missing, *field.non_values]
        entries = missing.blank_out(column.entries, missing.IN_NUMBERS, marks)
        present = as_mask(entries.is_valid())
        if field.kind == "number":
            if pc.match_substring_regex(entries, _DURATION).true_count:
                days = pd.to_timedelta(entries.to_pylist(), errors="coerce") / pd.Timedelta(days=1)
                entries = pc.coalesce(pa.array(days, from_pandas=True).cast(pa.string()), entries)
            for word, digit in {"true": "1", "false": "0"}.items():  # A program may have trained on flags.
                entries = pc.if_else(pc.equal(pc.ascii_lower(entries), word), digit, entries)
            readings = read_numbers(entries)
            self._refuse_strays(column, "numbers", present & ~readings.is_number)
            return self._numbers(column, readings)
        if feature := self._dates(column, entries, present):
            return feature
        days = dates.read_dates(column.entries.to_pylist())
        self._refuse_strays(column, "dates", present & np.isnan(days).all(axis=1))
        return Feature(column, "date", np.full(len(entries), np.nan))

    def _report_strays(self, column: Column, kind: str, present: np.ndarray, fits: np.ndarray) -> None:
        self._refuse_strays(column, kind, present & ~fits)

    def _refuse_strays(self, column: Column, kind: str, is_stray: np.ndarray) -> None:
        if is_stray.any():
            strays = column.entries.filter(pa.array(is_stray)).unique().to_pylist()
            marks = [mark for mark in self.options.missing if mark not in self.schema.missing]
            raise UserError(
                f"Column {quoted(column.name)} held {kind} in training, but has {quoted_list(strays, 5)} "
                f"({self.table.locate(is_stray)}). Mend the file, or count those as missing with "
                f"{list_override('missing', [*marks, *strays[:10]])}"
            )

    def _known_text(self, column: Column, field: Field) -> Feature:
        encoded, known = column.strings().dictionary_encode(), self.spellings[field.name]
        words = single_spaced(encoded.dictionary).to_pylist()
        marks = {*self.options.missing, *map(canonical, self.options.missing)}
        names, sizes = [], np.bincount(encoded.indices.to_numpy())
        for word, size in zip(words, sizes.tolist(), strict=True):
            name = known.get(word) or known.get(_loosely(word)) or self._respelled(word, field.name)
            if name is None and not (word.lower() in missing.IN_TEXT or word in marks):
                name, examples = word, self.new_examples[field.name]
                self.n_new[field.name] += size
                if len(examples) < _MOST_EXAMPLES:
                    examples[word] = None
            names.append(None if word in marks else name)
        return Feature(column, "text", recoded(encoded, pa.array(names, pa.string())))

    def _respelled(self, word: str, column: str) -> str | None:
        """Return the category that the word is another spelling of, or that a model file holds concealed."""
        known = self.spellings[column]
        ways = [word, _loosely(word)]
        if self.schema.merge_case is not False:
            bare = folded(word)
            ways += [
                *self.by_folded[column].get(bare, []),
                bare,
                bare.upper(),
                bare.capitalize(),
                bare.title(),
            ]
        is_same = (way for way in ways if self.schema.merge_case or not case_may_matter([word, way]))
        hides = column in self.concealing
        return next((way for way in is_same if way in known or (hides and concealed(way) in known)), None)

    def _decimal_mark(self, column: Column, disputed: np.ndarray) -> str:
        trained, delimiter = self.fields[column.position].decimal, self.table.delimiter
        used = "," if column.has_commas else "."
        if len(self.marks_seen) == 1:
            return next(iter(self.marks_seen))
        if trained and ((delimiter and delimiter == self.schema.delimiter) or used == trained):
            return trained
        if used == "." and delimiter != ";" and not self._mixes_sizes(column, disputed):
            return "."
        return super()._decimal_mark(column, disputed)

    def _days(self, column: Column, spellings: list[str]) -> tuple[int, np.ndarray]:
        latest_year = self.fields[column.position].latest_year
        return latest_year, dates.read_dates(spellings, latest_year)

    def _date_order(self, column: Column) -> str | None:
        return self.options.date_order or self.fields[column.position].date_order

    def _labels(self, column: Column) -> np.ndarray:
        """Return each row's class, spelled as in training if it is known, and None for a gap."""
        encoded, schema = column.strings().dictionary_encode(), self.schema
        spellings = encoded.dictionary.to_pylist()
        names = class_names(spellings, schema.labels_as_written, self.options)
        fold = str if False in (schema.merge_case, self.options.merge_case) else folded
        known = {fold(word): name for word, name in _as_flags(schema.classes).items()}
        known |= {fold(_loosely(name)): name for name in schema.classes}
        known |= {name: name for name in schema.classes}
        labels: list[str | None] = []
        for spelling in spellings:
            name = names.get(spelling)
            # UCI's test files end each label with a full stop.
            ways = (spelling, fold(_loosely(spelling)), fold(_loosely(spelling.removesuffix("."))))
            is_gap = name is None or name.lower() in missing.IN_TEXT
            label = next((known[way] for way in ways if way in known), None if is_gap else name)
            if label and schema.merge_case is None and folded(label) == folded(spelling):
                self._doubt_case(spelling, label)
            labels.append(label)
        if self.is_target_guessed and any(labels) and set(schema.classes).isdisjoint(labels):
            raise UserError(
                f"With no header, column {column.position} was taken for the target, but it holds none of "
                f"the classes {quoted_list(schema.classes)}. Give the training file's columns, in its order."
            )
        self.is_target_guessed = False
        return np.array(labels, object)[encoded.indices.to_numpy()]

    def _doubt_case(self, spelling: str, label: str) -> None:
        if self.options.merge_case is None and case_may_matter([spelling, label]):
            self.notes.doubt(
                f"The label {quoted(spelling)} may be the class {quoted(label)}. If it is, say "
                "dataset.merge_case=true and if not, say dataset.merge_case=false"
            )
