"""Numbers and lists as they are printed."""

import math
import re
from collections.abc import Iterable

import pandas as pd

ABSENT = "---"
_DIGITS = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]\d+)?")


class Number(str):
    """A number as it is printed. It keeps its value, and the figures that are printed beside it, by name."""

    value: float
    beside: dict[str, "Number"]

    @property
    def alone(self) -> str:
        """Its own digits, as a spreadsheet reads them."""
        digits = self.partition(" ")[0].replace(",", "").removeprefix("+")
        return "" if pd.isna(self.value) else digits if _DIGITS.fullmatch(digits) else f"{self.value:.2g}"


def number(text: str, value: float, beside: dict[str, Number] | None = None) -> Number:
    printed = Number(ABSENT if pd.isna(value) else text)
    printed.value, printed.beside = math.nan if pd.isna(value) else float(value), beside or {}
    return printed


def as_number(text: str) -> Number | None:
    """Return the number that a table's entry is, or None if it is words. A blank is NaN."""
    if isinstance(text, Number):
        return text
    if text in ("", ABSENT):
        return number("", math.nan)
    return number(text, float(text.replace(",", ""))) if _DIGITS.fullmatch(text.replace(",", "")) else None


def score(value: float, decimals: int = 3) -> Number:
    return number("" if pd.isna(value) else f"{value:.{decimals}f}", value)


def decimals_for(values: pd.Series) -> int:
    """Return the decimals that show three digits of a user's metric, however small its values are."""
    sizes = values.abs()
    typical = sizes[sizes > 0].median()
    return 3 if pd.isna(typical) else max(3, 2 - math.floor(math.log10(typical)))


def signed(value: float, digits: int = 3) -> Number:
    return number(f"{0:.{digits}f}" if round(value, digits) == 0 else f"{value:+.{digits}f}", value)


def amount(value: float) -> Number:
    """Write three significant digits, or a whole number from 100."""
    return number("" if pd.isna(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}", value)


def span(values: pd.Series) -> str:
    low, high = amount(values.min()), amount(values.max())
    return low if low == high else f"{low}–{high}"


def p_value(value: float) -> Number:
    return number("< 0.001", value) if value < 0.001 else score(value)


def listing(items: Iterable[object]) -> str:
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def mean_and_sd(values: pd.Series, decimals: int = 3) -> Number:
    known = values.dropna().to_numpy(float)
    return with_deviation(
        known.mean() if len(known) else math.nan, known.std(ddof=1) if len(known) > 1 else math.nan, decimals
    )


def with_deviation(mean: float, deviation: float, decimals: int = 3) -> Number:
    text, sd = score(mean, decimals), score(deviation, decimals)
    return number(text if pd.isna(deviation) else f"{text} ± {sd}", mean, {"sd": sd})


def with_variant(name: str, variant: str) -> str:
    return f"{name} ({variant})" if variant else name
