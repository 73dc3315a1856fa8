"""Turn the target column into class names that survive a stratified split."""

import re
from collections import Counter, defaultdict
from decimal import Decimal

import numpy as np
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb.tables import limits, missing
from qgb.tables.numbers import narrowed
from qgb.tables.options import Options
from qgb.tables.raw import Column, Notes, RawTable, counted, listing, quoted, quoted_list

_SMALL_CLASS = 5
_MOST_FRACTIONAL_CLASSES = 10
_MANY_CLASSES = 30
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+][0-9]{1,2})?")


class UnfitTargetError(UserError):
    """The column cannot be learnt as classes."""


def take_labels(
    table: RawTable, target: Column, as_written: bool, options: Options, notes: Notes
) -> tuple[np.ndarray, dict[str, int]]:
    """Return the labels and each class's size, and remove from the table the rows that have no usable one."""
    encoded = target.strings().dictionary_encode()
    spellings, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    names, sizes = _classes(target, as_written, options)
    _require_classes(target, sizes, as_written, options)
    if not as_written and len(_numeric(sizes)) > _MANY_CLASSES:
        notes.warn(
            f"The target's {len(sizes):,} different values are taken as unordered classes. "
            "If they measure a quantity, choose another dataset.target."
        )

    class_size = np.array([sizes[names[each]] if each in names else 0 for each in spellings])
    is_unlabelled, is_alone = (class_size == 0)[codes], (class_size == 1)[codes]
    if is_unlabelled.any():
        marks = [spelling for spelling in spellings if spelling not in names]
        words = [mark for mark in marks if not (mark.lower() in missing.IN_LABELS or mark in options.missing)]
        n_rows, where = counted(int(is_unlabelled.sum()), "row"), table.locate(is_unlabelled)
        warning = f"Left out {n_rows} with no label ({quoted_list(marks)}): {where}."
        if words and not as_written:
            warning += f" If {quoted(words[0])} is a class, say {options.override('text', target.key)}"
        notes.warn(warning)
    _report_spellings(names, options, notes)
    if alone := quoted_list(name for name, size in sizes.items() if size == 1):
        notes.warn(f"Left out each class of one row, too small to split: {alone} ({table.locate(is_alone)}).")
    if small := quoted_list(name for name, size in sizes.items() if 1 < size < _SMALL_CLASS):
        notes.warn(f"Classes of under {_SMALL_CLASS} rows may be absent from the test rows: {small}.")
    keep = ~is_unlabelled & ~is_alone
    table.keep_rows(keep)
    usable = [names[each] if size > 1 else "" for each, size in zip(spellings, class_size, strict=True)]
    return np.array(usable, dtype=str)[codes[keep]], {name: size for name, size in sizes.items() if size > 1}


def _classes(column: Column, as_written: bool, options: Options) -> tuple[dict[str, str], Counter[str]]:
    """Return the class of each spelling that is a label, and the size of each class."""
    counts = {item["values"]: item["counts"] for item in pc.value_counts(column.strings()).to_pylist()}
    names = class_names(counts, as_written, options)
    sizes: Counter[str] = Counter()
    for spelling, name in names.items():
        sizes[name] += counts[spelling]
    return names, sizes


def class_names(counts: dict[str, int], as_written: bool, options: Options) -> dict[str, str]:
    """Return the class of each spelling, leaving out those that mark a gap. `counts` are their rows."""
    users_marks = {canonical(mark) for mark in options.missing}
    names = {
        spelling: spelling if as_written else canonical(spelling)
        for spelling in counts
        if spelling.lower() not in missing.IN_LABELS and canonical(spelling) not in users_marks
    }
    # Among numbers, NA is how R and pandas write a gap. Among words, it is one more word.
    marks = {spelling for spelling in names if spelling.lower() in missing.IN_TEXT}
    others = names.keys() - marks
    if not as_written and len(others) > 1 and all(_NUMBER.fullmatch(spelling) for spelling in others):
        names = {spelling: name for spelling, name in names.items() if spelling in others}
    if options.merge_case:
        commonest: dict[str, str] = {}
        for spelling in sorted(names, key=lambda spelling: (-counts[spelling], spelling)):
            names[spelling] = commonest.setdefault(names[spelling].casefold(), names[spelling])
    return names


def canonical(spelling: str) -> str:
    """Return one spelling for 1, 1.0, +1 and 1,0, and for TRUE and true."""
    if spelling.lower() in ("true", "false"):
        return spelling.capitalize()
    number = narrowed(spelling).replace("\u2212", "-")
    if not _NUMBER.fullmatch(number):
        return " ".join(spelling.split())
    digits = f"{Decimal(number.replace(',', '.')):f}"
    digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    return "0" if digits == "-0" else digits


def _numeric(sizes: Counter[str]) -> list[str]:
    return [name for name in sizes if _NUMBER.fullmatch(name)]


def _is_continuous(sizes: Counter[str]) -> bool:
    numbers = _numeric(sizes)
    if len(numbers) < 3 or len(numbers) < 0.9 * len(sizes):
        return False
    n_alone = sum(sizes[name] == 1 for name in numbers)
    if any("." in name for name in numbers):
        return len(numbers) > _MOST_FRACTIONAL_CLASSES or n_alone > len(numbers) / 2
    # Counts and prices thin out into values seen once; class codes recur.
    return len(numbers) > _MOST_FRACTIONAL_CLASSES and n_alone > len(numbers) / 4


def _objection(sizes: Counter[str]) -> str | None:
    """Return why these classes cannot be learnt, if they cannot."""
    usable = [size for size in sizes.values() if size > 1]
    if sum(usable) < sizes.total() / 2:
        return "is different in most rows, like an ID"
    if len(sizes) > limits.MAX_CLASSES:
        return f"has {len(sizes):,} classes, and the limit is {limits.MAX_CLASSES:,}"
    if len(usable) < 2:
        found = listing(f"{quoted(name)} ({size:,})" for name, size in sizes.items()) or "no labels"
        return f"needs two classes of at least two rows, but has {found}"
    return None


def could_hold_classes(column: Column, options: Options) -> bool:
    """Return whether the column could well be the target."""
    if any(len(entries.unique()) > _MANY_CLASSES for entries in (column.entries[:1000], column.entries)):
        return False
    _, sizes = _classes(column, False, options)
    return not _objection(sizes) and not _is_continuous(sizes)


def _require_classes(target: Column, sizes: Counter[str], as_written: bool, options: Options) -> None:
    objection, declare = _objection(sizes), ""
    if not as_written and not target.categorical and _is_continuous(sizes):
        if not objection:
            declare = f" If the numbers are classes, {options.override('text', target.key)} says so."
        objection = (
            f"looks continuous, with {len(sizes):,} different values in {sizes.total():,} rows "
            f"({listing(sizes, 3)}), and these models classify"
        )
    if objection:
        raise UnfitTargetError(f"The target {quoted(target.name)} {objection}.{declare}")


def _report_spellings(names: dict[str, str], options: Options, notes: Notes) -> None:
    by_class, by_folded = defaultdict(list), defaultdict(set)
    for spelling, name in names.items():
        by_class[name].append(spelling)
        by_folded[name.casefold()].add(name)
    if padded := [each for each, name in names.items() if each != name and re.fullmatch(r"0\d+", each)]:
        notes.warn(
            f"Labels such as {quoted(padded[0])} lose their leading zeros. To keep them, name the target "
            "in dataset.text."
        )
    if merged := [" = ".join(map(quoted, group)) for group in by_class.values() if len(group) > 1]:
        notes.warn(f"These spellings count as one class: {listing(merged)}.")
    if alike := [" and ".join(map(quoted, sorted(group))) for group in by_folded.values() if len(group) > 1]:
        notes.warn(
            f"Labels that differ only in case are kept apart: {listing(alike)}. "
            "dataset.merge_case=true joins them."
        )
    if marks := [name for name in by_class if name.lower() in missing.IN_TEXT | {"none"}]:
        notes.warn(
            f"Kept as a class: {quoted_list(marks)}. If that means no label, "
            f"say {options.override('missing', *marks)}"
        )
