"""Numbers and lists as they are printed."""

import math
from collections.abc import Iterable

import pandas as pd

ABSENT = "---"


def score(value: float, decimals: int = 3) -> str:
    return ABSENT if pd.isna(value) else f"{value:.{decimals}f}"


def decimals_for(values: pd.Series) -> int:
    """Return the decimals that show three digits of a user's metric, however small its values are."""
    sizes = values.abs()
    typical = sizes[sizes > 0].median()
    return 3 if pd.isna(typical) else max(3, 2 - math.floor(math.log10(typical)))


def signed(value: float, digits: int = 3) -> str:
    if pd.isna(value):
        return ABSENT
    return f"{0:.{digits}f}" if round(value, digits) == 0 else f"{value:+.{digits}f}"


def amount(value: float) -> str:
    """Write three significant digits, or a whole number from 100."""
    if pd.isna(value):
        return ABSENT
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def span(values: pd.Series) -> str:
    low, high = amount(values.min()), amount(values.max())
    return low if low == high else f"{low}–{high}"


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else score(value)


def listing(items: Iterable[object]) -> str:
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def mean_and_sd(values: pd.Series, decimals: int = 3) -> str:
    return with_deviation(values.mean(), values.std(), decimals)


def with_deviation(mean: float, deviation: float, decimals: int = 3) -> str:
    return score(mean, decimals) + ("" if pd.isna(deviation) else f" ± {score(deviation, decimals)}")


def with_variant(name: str, variant: str) -> str:
    return f"{name} ({variant})" if variant else name
