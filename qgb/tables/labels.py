"""Turn the target column into class names that survive a stratified split."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
import pyarrow.compute as pc

from qgb._core.errors import UserError
from qgb.tables import limits, missing
from qgb.tables.options import Options, text_override
from qgb.tables.raw import Column, Notes, RawTable, counted, listing, quoted, quoted_list
from qgb.tables.spellings import NUMBER, alike, canonical, case_may_matter, may_be_codes

_SMALL_CLASS = 5
_MOST_FRACTIONAL_CLASSES = 10
_MANY_CLASSES = 30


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
    if not (as_written or target.categorical):
        _doubt_marks(names, sizes, target, options, notes)
        if len(_numeric(sizes)) > _MANY_CLASSES and options.target is None and not target.role:
            notes.doubt(
                f"The last column, {quoted(target.name)}, has {len(sizes):,} different numbers. If they "
                "measure a quantity, name another column in dataset.target, and if they are classes, say "
                f"{text_override('target', target.key)}"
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
    _report_spellings(names, sizes, target, options, notes)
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

    def sizes() -> Counter[str]:
        found: Counter[str] = Counter()
        for spelling, name in names.items():
            found[name] += counts[spelling]
        return found

    is_left_to_us = options.merge_case is None and not (as_written or options.is_first_reader)
    if options.merge_case or is_left_to_us:
        groups = [words for words in alike(sizes()) if options.merge_case or not case_may_matter(words)]
        commonest = {word: words[0] for words in groups for word in words}
        names = {spelling: commonest.get(name, name) for spelling, name in names.items()}
    return names, sizes()


def class_names(spellings: Iterable[str], as_written: bool, options: Options) -> dict[str, str]:
    """Return the class of each spelling, leaving out those that mark a gap."""
    users_marks = {canonical(mark) for mark in options.missing}
    names = {
        spelling: spelling if as_written else canonical(spelling)
        for spelling in spellings
        if spelling.lower() not in missing.IN_LABELS and canonical(spelling) not in users_marks
    }
    # Among numbers, NA is how R and pandas write a gap. Among words, it may be one more word.
    marks = {spelling for spelling in names if spelling.lower() in missing.IN_TEXT}
    others = names.keys() - marks
    if not as_written and len(others) > 1 and all(NUMBER.fullmatch(spelling) for spelling in others):
        names = {spelling: name for spelling, name in names.items() if spelling in others}
    return names


def _numeric(sizes: Counter[str]) -> list[str]:
    return [name for name in sizes if NUMBER.fullmatch(name)]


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
    return not cannot_hold_classes(column, options)


def cannot_hold_classes(column: Column, options: Options) -> bool:
    _, sizes = _classes(column, False, options)
    return bool(_objection(sizes)) or _is_continuous(sizes)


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


def _report_spellings(
    names: dict[str, str], sizes: Counter[str], target: Column, options: Options, notes: Notes
) -> None:
    by_class = defaultdict(list)
    for spelling, name in names.items():
        by_class[name].append(spelling)
    as_written = options.override("text", target.key)
    if padded := [each for each, name in names.items() if each != name and re.fullmatch(r"0\d+", each)]:
        notes.warn(
            f"Labels such as {quoted(padded[0])} lose their leading zeros. To keep them, say {as_written}"
        )
    if merged := [" = ".join(map(quoted, group)) for group in by_class.values() if len(group) > 1]:
        notes.facts.append(f"Spellings of one class: {listing(merged)}")
    if not options.merge_case and (codes := next(filter(may_be_codes, by_class.values()), None)):
        notes.doubt(
            f"The labels {quoted_list(codes)} are one number, but may be different codes. If they are one "
            f"class, say dataset.merge_case=true and if not, say {as_written}"
        )
    if options.merge_case is None and (groups := alike(sizes)):
        notes.doubt(
            f"The labels {quoted_list(groups[0])} may be one class. If they are, say dataset.merge_case=true "
            "and if not, say dataset.merge_case=false"
        )


def _doubt_marks(
    names: dict[str, str], sizes: Counter[str], target: Column, options: Options, notes: Notes
) -> None:
    """Doubt the classes that are named as a gap might be."""
    classes_for_sure = {"none", "nil", *(["-"] if "+" in sizes else [])}
    marks = {
        name for name in sizes if name == "None" or name.lower() in missing.IN_NUMBERS - classes_for_sure
    }
    marks.update(
        missing.likely_marks(np.array([canonical(name) for name in _numeric(sizes)], float))
        if _numeric(sizes)
        else []
    )
    if spellings := [spelling for spelling, name in names.items() if name in marks and sizes[name] > 1]:
        notes.doubt(
            f"The target {quoted(target.name)} has {quoted_list(spellings)}. If that means no label, say "
            f"{options.override('missing', *spellings)} and if it is a class, say "
            f"{options.override('text', target.key)}"
        )
