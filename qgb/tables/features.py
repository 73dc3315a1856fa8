"""Decide whether each feature column holds numbers, dates or text, and convert it."""

from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb.tables import dates, limits, missing
from qgb.tables.numbers import NumberReadings, is_long_whole_number, read_numbers, read_plain
from qgb.tables.options import Options
from qgb.tables.raw import Column, Notes, RawTable, as_mask, bytes_of, counted, quoted, quoted_list
from qgb.tables.schema import Field
from qgb.tables.spellings import alike, case_may_matter

_MOST_CODES = 10  # So few different numbers, beside a word, may be categories: 2, 3, 4, more.
_MOST_MARKS_SUGGESTED = 10
_EXACT_WHOLE_NUMBERS = 1e15
_MOST_CATEGORIES_COMPARED = 100_000
_AMOUNT = r"^[<>~≤≥]|^-?[0-9.,]+ ?[^0-9]+$"  # As in <0.1 and 12 kg.
_YEARS_AHEAD = 10
_MARK_WORDS = {".": "point", ",": "comma"}


@dataclass
class Feature:
    """A column's values once converted, and the conventions by which they were read."""

    column: Column
    kind: Literal["number", "date", "text"]
    values: Any  # A float64 array with NaN; for text, a dictionary of Arrow strings, with nulls.
    decimal: str | None = None
    date_order: str | None = None
    latest_year: int = Field.latest_year

    @property
    def n_gaps(self) -> int:
        return int(self.values.null_count if self.kind == "text" else np.isnan(self.values).sum())

    def series(self) -> pd.Series:
        if self.kind != "text":
            return pd.Series(np.require(self.values, np.float64, "W"), copy=False)
        # Rows share one string object for each category.
        categories = np.array([*self.values.dictionary.to_pylist(), np.nan], dtype=object)
        return pd.Series(categories[self.values.indices.fill_null(-1).to_numpy()], dtype=object, copy=False)


def recoded(encoded: pa.Array, names: pa.Array) -> pa.Array:
    """Return the same rows, with a new name or null for each category. Categories of one name become one."""
    merged = names.dictionary_encode()
    return pa.DictionaryArray.from_arrays(merged.indices.take(encoded.indices), merged.dictionary)


def single_spaced(entries: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(entries, r"[\s\p{Zs}]+", " ")


class FeatureReader:
    """Reads the columns together, because one column's 0,5 or 31/01 settles another's 1,234 or 01/02."""

    def __init__(self, table: RawTable, options: Options, notes: Notes) -> None:
        self.table, self.options, self.notes = table, options, notes
        self.marks_seen: set[str] = set()
        self.orders_seen: set[str] = set()
        self.undecided_numbers: list[tuple[Feature, NumberReadings]] = []
        self.undecided_dates: list[tuple[Feature, dict[str, np.ndarray]]] = []

    def read(self, columns: Sequence[Column], text_positions: Collection[int]) -> list[Feature]:
        with ThreadPoolExecutor(limits.THREADS) as pool:  # Arrow's casts release the interpreter.
            plain = pool.map(lambda each: None if each.is_typed else read_plain(each.entries), columns)
            as_text = [column.position in text_positions for column in columns]
            features = list(map(self._read_column, columns, as_text, plain))
        self._settle(features)
        if "," in self.marks_seen:
            words = [_MARK_WORDS[mark] for mark in sorted(self.marks_seen)]
            self.notes.facts.append(f"Decimal mark: {' and '.join(words)}")
        return features

    def _settle(self, features: list[Feature]) -> None:
        """Choose the decimal marks and date orders that were left open, then check the numbers."""
        for feature, readings in self.undecided_numbers:
            feature.decimal = self._decimal_mark(feature.column, readings.disputed)
            feature.values = readings.by_mark[feature.decimal]
        for feature, fitting in self.undecided_dates:
            feature.date_order = self._shared_date_order(feature.column, fitting)
            feature.values = fitting[feature.date_order]
        self.undecided_numbers, self.undecided_dates = [], []
        for feature in features:
            if feature.kind == "number":
                self._blank_unusable_numbers(feature)

    def _read_column(self, column: Column, as_text: bool, plain: NumberReadings | None) -> Feature:
        if as_text or column.categorical:
            return self._text(column)
        if column.is_typed:
            return Feature(column, "number", column.entries.to_numpy(zero_copy_only=False))
        if plain:
            return self._numbers_or_codes(column, plain)
        if _holds_only_words(column):
            return self._text(column)
        entries = missing.blank_out(column.entries, missing.IN_NUMBERS, self.options.missing)
        present = as_mask(entries.is_valid())
        if not present.any() and len((text := self._text(column)).values.dictionary) > 1:
            return text  # Categories such as None and Unknown.
        readings = read_numbers(entries)
        is_number = readings.is_number
        if (is_number == present).all():
            return self._numbers_or_codes(column, readings)
        if is_number.sum() <= present.sum() / 2 and (feature := self._dates(column, entries, present)):
            return feature
        self._report_strays(column, "numbers", present, is_number)
        return self._text(column)

    def _numbers_or_codes(self, column: Column, readings: NumberReadings) -> Feature:
        """Read whole numbers that are too long for a float as categories, if they recur or would merge."""
        entries = column.entries
        sizes = np.fmax(np.abs(readings.by_mark["."]), np.abs(readings.by_mark[","]))
        if (sizes >= _EXACT_WHOLE_NUMBERS).any() and (is_long := is_long_whole_number(entries)).any():
            would_merge = len(np.unique(sizes[is_long])) < 0.9 * len(entries.filter(is_long).unique())
            if len(entries.unique()) <= 0.9 * len(entries) or (
                would_merge and not self.options.is_first_reader
            ):
                self.notes.facts.append(
                    f"Read as categories, being too long for numbers: {quoted(column.name)}"
                )
                return self._text(column)
        return self._numbers(column, readings)

    def _text(self, column: Column) -> Feature:
        marks = missing.IN_LABELS if column.categorical else missing.IN_TEXT
        encoded = column.strings().dictionary_encode()
        entries = single_spaced(missing.blank_out(encoded.dictionary, marks, self.options.missing))
        lowered = pc.utf8_lower(entries).drop_null().unique()
        if len(lowered) <= 2 and set(lowered.to_pylist()) <= {"true", "false"}:
            entries = pc.utf8_capitalize(entries)  # Each format has its own spelling.
        values = recoded(encoded, entries)
        is_as_written = self.options.merge_case is False or self.options.is_first_reader
        return Feature(column, "text", values if is_as_written else self._with_one_spelling(column, values))

    def _with_one_spelling(self, column: Column, values: pa.Array) -> pa.Array:
        """Join the categories that differ only as Yes, yes and yes. do."""
        if len(values.dictionary) > _MOST_CATEGORIES_COMPARED:
            return values
        words, commonest = values.dictionary.to_pylist(), dict[str, str]()
        sizes = np.bincount(values.indices.drop_null().to_numpy(), minlength=len(words))
        for group in alike(dict(zip(words, sizes.tolist(), strict=True))):
            if self.options.merge_case or not case_may_matter(group):
                commonest |= dict.fromkeys(group, group[0])
            else:  # A model can still learn that they act alike.
                self.notes.warn(
                    f"Column {quoted(column.name)} has categories that differ only in case, which may "
                    "matter. They are kept apart; dataset.merge_case=true joins them."
                )
        if not commonest:
            return values
        self.notes.facts.append(f"Spellings joined in {quoted(column.name)}: {quoted_list(commonest, 6)}")
        return recoded(values, pa.array([commonest.get(word, word) for word in words]))

    def _report_strays(self, column: Column, kind: str, present: np.ndarray, fits: np.ndarray) -> None:
        """Doubt words among many different numbers or dates, which they would turn into categories."""
        is_stray = present & ~fits
        strays = column.entries.filter(pa.array(is_stray)).unique()
        values = column.entries.filter(pa.array(fits)).unique()
        if len(values) <= _MOST_CODES:
            return
        if len(strays) <= _MOST_MARKS_SUGGESTED:
            remedy = f"{self.options.override('missing', *strays.to_pylist())} counts those as missing."
        elif kind == "numbers" and _are_codes(values, strays, is_stray.sum() / present.sum()):
            return
        else:
            remedy = f"{self.options.override('drop', column.key)} leaves the column out."
        self.notes.doubt(
            f"Column {quoted(column.name)} holds {kind}, but also {quoted_list(strays.to_pylist(), 5)} "
            f"({self.table.locate(is_stray)}). {remedy} {self.options.override('text', column.key)} reads "
            "the column as categories."
        )

    def _numbers(self, column: Column, readings: NumberReadings) -> Feature:
        """Read the column with the decimal mark that fits. If both do, `_settle` chooses later."""
        marks, wanted = readings.marks, self.options.decimal
        if not marks:
            point, comma = (self._example(column, readings.misfits(mark)) for mark in ",.")
            raise UserError(
                f"Column {quoted(column.name)} mixes decimal points, as in {point}, and decimal commas, "
                f"as in {comma}. {self._mend_or_drop(column)}"
            )
        if wanted and wanted not in marks:
            misfit = self._example(column, readings.misfits(wanted))
            self.notes.warn(
                f"Column {quoted(column.name)} has {misfit}, so it is read with a decimal "
                f"{_MARK_WORDS[marks[0]]}, whatever dataset.decimal says."
            )
            wanted = None
        shown = marks[0] if len(marks) == 1 else wanted
        feature = Feature(column, "number", readings.by_mark[wanted or marks[0]], shown)
        if len(marks) == 1:
            self.marks_seen.add(marks[0])
        elif not wanted and readings.disputed.any():
            self.undecided_numbers.append((feature, readings))
        return feature

    def _decimal_mark(self, column: Column, disputed: np.ndarray) -> str:
        """Return the mark for a column that either would fit, or raise if nothing settles it."""
        if len(self.marks_seen) == 1:
            return next(iter(self.marks_seen))
        doubt = (
            f"In column {quoted(column.name)}, the mark in {self._example(column, disputed)} could set off "
            "decimals or thousands."
        )
        question = f"{doubt} Name the decimal mark: dataset.decimal=point or dataset.decimal=comma"
        if self.marks_seen or column.has_commas or self.table.delimiter == ";":
            raise UserError(question)
        if self._mixes_sizes(column, disputed):
            self.notes.doubt(question)
        return "."

    def _mixes_sizes(self, column: Column, disputed: np.ndarray) -> bool:
        """Say whether it has such as 850 beside 2.326. If not, the two readings differ only in their unit."""
        return bool((as_mask(pc.match_substring_regex(column.entries, "[1-9]")) & ~disputed).any())

    def _blank_unusable_numbers(self, feature: Feature) -> None:
        unusable = np.isinf(feature.values)
        if unusable.any():
            self.notes.warn(
                f"Column {quoted(feature.column.name)} has {counted(int(unusable.sum()), 'infinite value')}, "
                f"counted as missing: {self.table.locate(unusable)}."
            )
        for mark in self.options.missing:
            with suppress(ValueError):  # -999 also stands for -999.0.
                unusable |= feature.values == float(mark)
        if unusable.any():
            feature.values = np.where(unusable, np.nan, feature.values)
        if (too_large := np.abs(feature.values) > limits.MAX_MAGNITUDE).any():
            raise UserError(
                f"Column {quoted(feature.column.name)} exceeds {limits.MAX_MAGNITUDE:g} on "
                f"{self.table.locate(too_large)}. {self._mend_or_drop(feature.column)}"
            )

    def _dates(self, column: Column, entries: pa.Array, present: np.ndarray) -> Feature | None:
        """Return the column as dates, or None if it holds anything else."""
        encoded = entries.dictionary_encode()
        sample = encoded.dictionary[:20].to_pylist()
        if sum(map(dates.looks_like_date, sample)) <= len(sample) / 2:
            return None
        latest_year, by_spelling = self._days(column, encoded.dictionary.to_pylist())
        days = by_spelling[encoded.indices.fill_null(0).to_numpy()]
        days[~present] = np.nan
        is_date = ~np.isnan(days).all(axis=1)
        if (is_date != present).any():
            self._report_strays(column, "dates", present, is_date)
            return None
        by_order = dict(zip(dates.ORDERS, days.T, strict=True))
        fitting = {order: values for order, values in by_order.items() if not np.isnan(values[present]).any()}
        wanted = self._date_order(column)
        if not fitting or (wanted and wanted not in fitting):
            order = wanted or min(by_order, key=lambda order: np.isnan(by_order[order]).sum())
            other = next(iter(fitting), None)
            remedy = f"Try dataset.date_order={other}" if other else "Spell its dates one way."
            misfit = self._example(column, present & np.isnan(by_order[order]))
            raise UserError(
                f"Column {quoted(column.name)} has {misfit}, which is no date in the order {order}. {remedy}"
            )
        # Nobody writes a two-digit year first with slashes or dots, unless nothing else fits.
        if not wanted and len(fitting) > 1 and "-" not in sample[0]:
            fitting.pop("ymd", None)
        order, is_disputed = wanted or next(iter(fitting)), _disputed(fitting).any()
        feature = Feature(column, "date", fitting[order], latest_year=latest_year)
        if len(fitting) == 1 or is_disputed:  # Dates that every order reads alike show none.
            feature.date_order = order
        if len(fitting) == 1:
            self.orders_seen.update(fitting)
        elif is_disputed and not wanted:
            self.undecided_dates.append((feature, fitting))
        return feature

    def _days(self, column: Column, spellings: list[str]) -> tuple[int, np.ndarray]:
        """Return the latest year that two digits stand for, and the dates.

        It is some years ahead, as for dates of expiry, or this year if the dates then lie closer together.
        """
        this_year = date.today().year
        latest_year, days = this_year + _YEARS_AHEAD, dates.read_dates(spellings, this_year + _YEARS_AHEAD)
        if not dates.has_short_years(spellings):
            return latest_year, days
        # The order that fits most spellings is the likeliest.
        order, past = np.isnan(days).sum(axis=0).argmin(), dates.read_dates(spellings, this_year)
        if np.nanstd(past[:, order]) < np.nanstd(days[:, order]) - 1:
            latest_year, days = this_year, past
        self.notes.facts.append(
            f"Two-digit years in {quoted(column.name)}: {latest_year - 99} to {latest_year}"
        )
        return latest_year, days

    def _shared_date_order(self, column: Column, fitting: dict[str, np.ndarray]) -> str:
        """Return the one order that the other columns show, or raise if there is none that fits."""
        if len(self.orders_seen) != 1 or not self.orders_seen <= fitting.keys():
            raise UserError(
                f"In column {quoted(column.name)}, the order of day and month in "
                f"{self._example(column, _disputed(fitting))} is ambiguous. "
                f"Say {' or '.join(f'dataset.date_order={order}' for order in fitting)}"
            )
        return next(iter(self.orders_seen))

    def _date_order(self, column: Column) -> str | None:
        return self.options.date_order

    def _mend_or_drop(self, column: Column) -> str:
        if self.options.trained:
            return "Mend the file."
        return f"Mend the file, or leave the column out with {self.options.override('drop', column.key)}"

    def _example(self, column: Column, rows: np.ndarray) -> str:
        row = int(rows.argmax())
        return f"{quoted(column.entries[row].as_py())} ({self.table.row_word} {self.table.row_numbers[row]})"


def _are_codes(numbers: pa.Array, words: pa.Array, share_of_words: float) -> bool:
    """Say whether many different words beside these numbers make both codes, as with 1601 and PC 17599."""
    has_decimals = pc.match_substring_regex(numbers, "[.,]").true_count > len(numbers) / 2
    has_amounts = pc.match_substring_regex(words, _AMOUNT).true_count > len(words) / 2
    return share_of_words > 0.9 or (share_of_words > 0.1 and not (has_decimals or has_amounts))


def _holds_only_words(column: Column) -> bool:
    """Return whether it has no digit, and so neither numbers nor dates, and is not all gaps."""
    if any(digit in bytes_of(column.entries[:100]) for digit in b"0123456789"):
        return False
    words = column.entries.unique().to_pylist()
    return not any(map(str.isdigit, "".join(words))) and not all(map(missing.is_missing_number, words))


def _disputed(days_by_order: dict[str, np.ndarray]) -> np.ndarray:
    return np.ptp(list(days_by_order.values()), axis=0) > 0
