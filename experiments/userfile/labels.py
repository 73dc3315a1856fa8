"""Turn the target column into class names that survive a stratified split."""

import math
import re
from collections import Counter, defaultdict
from decimal import Decimal

import numpy as np

from experiments.errors import UserError
from experiments.userfile import limits, missing
from experiments.userfile.options import Options, list_override
from experiments.userfile.raw import Column, Notes, RawTable, counted, listing, quoted

_TEST_SHARE = 0.2
_MOST_FRACTIONAL_CLASSES = 10
_MANY_NUMERIC_CLASSES = 30
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+][0-9]{1,2})?")
_OTHER_TARGET = "Choose the column of classes by name or position, as in dataset.target=0"


def take_labels(
    table: RawTable, target: Column, as_written: bool, options: Options, notes: Notes
) -> np.ndarray:
    """Return the labels, and remove from the table the rows that have no usable one."""
    encoded = target.strings().dictionary_encode()
    spellings, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    counts = dict(zip(spellings, np.bincount(codes).tolist(), strict=True))
    names = _class_names(counts, as_written, options)
    sizes: Counter[str] = Counter()
    for spelling, name in names.items():
        sizes[name] += counts[spelling]
    if not as_written and not target.categorical:
        _refuse_continuous(sizes, target, options, notes)
    _check_classes(sizes, target)

    is_unlabelled = np.array([spelling not in names for spelling in spellings])[codes]
    if is_unlabelled.any():
        marks = listing(quoted(spelling) for spelling in spellings if spelling not in names)
        notes.warnings.append(
            f"Left out {counted(int(is_unlabelled.sum()), 'row')} with no label ({marks}): "
            f"{table.locate(is_unlabelled)}."
        )
    _report_spellings(names, options, notes)
    is_alone = np.array([spelling in names and sizes[names[spelling]] == 1 for spelling in spellings])[codes]
    if is_alone.any():
        alone = listing(quoted(name) for name, size in sizes.items() if size == 1)
        notes.warnings.append(
            f"Left out each class of one row, too small to split: {alone} ({table.locate(is_alone)})."
        )
    if pairs := [quoted(name) for name, size in sizes.items() if size < 1 / _TEST_SHARE and size > 1]:
        notes.warnings.append(f"Classes of under 5 rows may be absent from the test rows: {listing(pairs)}.")
    keep = ~is_unlabelled & ~is_alone
    table.keep_rows(keep)
    usable = [name if sizes[name := names.get(spelling, "")] > 1 else "" for spelling in spellings]
    return np.array(usable, dtype=str)[codes[keep]]


def _class_names(counts: dict[str, int], as_written: bool, options: Options) -> dict[str, str]:
    """Map each spelling that is a label to its class."""
    users_marks = {_canonical(mark) for mark in options.missing}
    names = {
        spelling: spelling if as_written else _canonical(spelling)
        for spelling in counts
        if spelling.lower() not in missing.IN_LABELS and _canonical(spelling) not in users_marks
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


def _canonical(spelling: str) -> str:
    """One spelling for 1, 1.0, +1 and 1,0, and for TRUE and true."""
    if spelling.lower() in ("true", "false"):
        return spelling.capitalize()
    number = spelling.replace("\u2212", "-")
    if not _NUMBER.fullmatch(number):
        return " ".join(spelling.split())
    digits = f"{Decimal(number.replace(',', '.')):f}"
    digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    return "0" if digits == "-0" else digits


def _refuse_continuous(sizes: Counter[str], target: Column, options: Options, notes: Notes) -> None:
    numbers = [name for name in sizes if _NUMBER.fullmatch(name)]
    if len(numbers) < 3 or len(numbers) < 0.9 * len(sizes):
        return
    n_alone = sum(sizes[name] == 1 for name in numbers)
    if any("." in name for name in numbers):
        continuous = len(numbers) > _MOST_FRACTIONAL_CLASSES or n_alone > len(numbers) / 2
    else:  # Counts and prices thin out into values seen once; class codes recur.
        continuous = len(numbers) > _MOST_FRACTIONAL_CLASSES and n_alone > len(numbers) / 4
    if continuous:
        raise UserError(
            f"The target {quoted(target.name)} looks continuous: {len(numbers):,} different numbers in "
            f"{sizes.total():,} rows ({listing(numbers, 3)}). These models classify. {_OTHER_TARGET}, or "
            f"declare the numbers to be classes with {list_override('text', [*options.text, target.key])}."
        )
    if len(numbers) > _MANY_NUMERIC_CLASSES:
        notes.warnings.append(
            f"The target's {len(numbers):,} different numbers are taken as unordered classes. "
            "If they measure a quantity, choose another dataset.target."
        )


def _check_classes(sizes: Counter[str], target: Column) -> None:
    subject = f"The target {quoted(target.name)}"
    usable = [size for size in sizes.values() if size > 1]
    if len(sizes) > limits.MAX_CLASSES:
        raise UserError(
            f"{subject} has {len(sizes):,} classes, and the limit is {limits.MAX_CLASSES:,}. {_OTHER_TARGET}."
        )
    if sum(usable) < sizes.total() / 2:
        raise UserError(f"{subject} is different in most rows, like an ID. {_OTHER_TARGET}.")
    if len(usable) < 2:
        found = listing(f"{quoted(name)} ({size:,})" for name, size in sizes.items()) or "no labels"
        raise UserError(
            f"{subject} needs two classes of at least two rows, but has {found}. {_OTHER_TARGET}."
        )
    if math.ceil(_TEST_SHARE * sum(usable)) < len(usable):
        raise UserError(
            f"{sum(usable):,} rows are too few to split with {len(usable):,} classes: the test fifth needs "
            f"as many rows as there are classes. Add rows, or choose another dataset.target."
        )


def _report_spellings(names: dict[str, str], options: Options, notes: Notes) -> None:
    by_class, by_folded = defaultdict(list), defaultdict(set)
    for spelling, name in names.items():
        by_class[name].append(spelling)
        by_folded[name.casefold()].add(name)
    if merged := [" = ".join(map(quoted, group)) for group in by_class.values() if len(group) > 1]:
        notes.warnings.append(f"These spellings count as one class: {listing(merged)}.")
    if alike := [" and ".join(map(quoted, sorted(group))) for group in by_folded.values() if len(group) > 1]:
        notes.warnings.append(
            f"Labels that differ only in case are kept apart: {listing(alike)}. "
            "dataset.merge_case=true joins them."
        )
    if marks := [name for name in by_class if name.lower() in missing.IN_TEXT | {"none"}]:
        notes.warnings.append(
            f"Kept as a class: {listing(map(quoted, marks))}. If that means no label, "
            f"say {list_override('missing', [*options.missing, *marks])}."
        )
