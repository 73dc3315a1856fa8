"""Which spellings of a label or a category stand for one thing."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from decimal import Decimal

from qgb.tables.numbers import narrowed

NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+][0-9]{1,2})?")
_WHOLE_NUMBER = re.compile(r"[-+\u2212]?(0|[1-9][0-9]*)([.,]0{0,2})?")
_LETTERS = re.compile(r"[^\W\d_]+")
_SHORT_WORDS = {"no", "ok", "on", "up", "ja", "si", "sí", "да"}


def canonical(spelling: str) -> str:
    """Return one spelling for 1, 1.0, +1 and 1,0, and for TRUE and true."""
    if spelling.lower() in ("true", "false"):
        return spelling.capitalize()
    number = narrowed(spelling).replace("\u2212", "-")
    if not NUMBER.fullmatch(number):
        return " ".join(spelling.split())
    digits = f"{Decimal(number.replace(',', '.')):f}"
    digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
    return "0" if digits == "-0" else digits


def may_be_codes(spellings: Collection[str]) -> bool:
    """Say whether these spellings of one number may name different things, as 1.1 and 1.10 or 1 and 01 do."""
    numbers = {narrowed(spelling).lstrip("+").replace(",", ".") for spelling in spellings}
    are_numbers = all(map(NUMBER.fullmatch, numbers))
    return len(numbers) > 1 and are_numbers and not all(map(_WHOLE_NUMBER.fullmatch, numbers))


def folded(word: str) -> str:
    """Return the word without its case, its full-width forms and a last full stop."""
    return narrowed(word).removesuffix(".").casefold()


def case_may_matter(words: Collection[str]) -> bool:
    """Say whether words that fold alike may still differ, as a and A, Co and CO, or AAbb and aaBB do."""
    runs_of_letters = zip(*(_LETTERS.findall(narrowed(word)) for word in words), strict=False)
    differing = [runs for runs in runs_of_letters if len(set(runs)) > 1]
    is_word = [
        len(set(run := runs[0].casefold())) > 1 and (run[2:] or run in _SHORT_WORDS) for runs in differing
    ]
    is_usual = [run.islower() or run.isupper() or run.istitle() for runs in differing for run in runs]
    return bool(differing) and not (any(is_word) and all(is_usual))


def alike(counts: Mapping[str, int]) -> list[list[str]]:
    """Return each group of words that fold alike, with the word of the most rows first."""
    groups = defaultdict(list)
    for word in counts:
        groups[folded(word)].append(word)
    return [sorted(words, key=lambda word: (-counts[word], word)) for words in groups.values() if words[1:]]
