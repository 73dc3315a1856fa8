"""Dates and times as days since 1970-01-01 UTC, however they are spelled."""

import re
from collections.abc import Sequence
from datetime import date
from functools import partial

import numpy as np

from qgb.tables.numbers import narrowed

ORDERS = ("dmy", "mdy", "ymd")

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES.split(), start=1) for length in (3, 4, 9)
}
_TIME = re.compile(
    r"(?:^|,?\s+|t)(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt|([-+])(\d\d):?(\d\d)?)?$"
)
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)")
_CHINESE_DATE = re.compile(r"(\d{4})年(\d\d?)月(\d\d?)日")
_YEAR_MONTH = re.compile(r"((?:19|20)\d\d)-(\d\d)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+")
_NAMED_DATES = [
    re.compile(r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[a-z]+)[-/., ]*(?P<y>\d{4}|\d\d)"),
    re.compile(r"(?P<m>[a-z]+)[-/. ]+(?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<y>\d{4}|\d\d)"),
    re.compile(r"(?P<y>\d{4})[-/ ](?P<m>[a-z]+)[-/ ](?P<d>\d\d?)"),
]
_EPOCH = date(1970, 1, 1).toordinal()
_SECONDS_PER_DAY = 86_400
_START_OF_HALF_DAY = {"a": 0, "p": 12}
_NO_DATE = (np.nan,) * len(ORDERS)


def looks_like_date(entry: str) -> bool:
    return not np.isnan(read_dates([entry])).all()


def has_short_years(entries: Sequence[str]) -> bool:
    sample = entries[:: 1 + len(entries) // 200]
    return bool((read_dates(sample, 2000) < read_dates(sample, 2100)).any())


def read_dates(entries: Sequence[str], latest_year: int = 2068) -> np.ndarray:
    """Return the days, with a row per entry and a column for each of `ORDERS`; NaN where one gives no date.

    A two-digit year is in the hundred years up to `latest_year`.
    """
    days_by_spelling: dict[str, tuple[float, ...]] = {}
    days, fractions = [], []
    for entry in entries:
        day, seconds = narrowed(entry).lower(), 0.0
        if ":" in day and (time := _TIME.search(day)):
            day, seconds = day[: time.start()], _seconds(time)
        if day not in days_by_spelling:
            days_by_spelling[day] = _days(day, latest_year)
        days.append(days_by_spelling[day])
        fractions.append(seconds)
    # Summing whole seconds first makes the result the same in every time zone.
    total = np.reshape(days, (-1, len(ORDERS))) * _SECONDS_PER_DAY + np.reshape(fractions, (-1, 1))
    return total / _SECONDS_PER_DAY


def _seconds(time: re.Match[str]) -> float:
    hours, minutes, seconds, half_day, sign, zone_hours, zone_minutes = time.groups()
    hour = int(hours) % 12 + _START_OF_HALF_DAY[half_day] if half_day else int(hours)
    offset = int(sign + "1") * (int(zone_hours) * 60 + int(zone_minutes or 0)) if sign else 0
    return (hour * 60 + int(minutes) - offset) * 60 + float((seconds or "0").replace(",", "."))


def _days(text: str, latest_year: int) -> tuple[float, ...]:
    if not text:  # A time of day alone.
        return (0.0,) * len(ORDERS)
    day_of = partial(_day_number, latest_year)
    if match := _NUMERIC_DATE.fullmatch(text):
        first, separator, second, third = match.groups()
        if len(first) == 4:
            return (day_of(first, second, third),) * len(ORDERS)
        if separator == "." and len(text) < len("01.02.24"):  # A version, such as 1.2.10.
            return _NO_DATE
        return day_of(third, second, first), day_of(third, first, second), day_of(first, second, third)
    if match := _CHINESE_DATE.fullmatch(text):
        return (day_of(*match.groups()),) * len(ORDERS)
    if match := _YEAR_MONTH.fullmatch(text):
        return (day_of(match[1], match[2], "1"),) * len(ORDERS)
    for pattern in _NAMED_DATES:
        if (match := pattern.fullmatch(_WEEKDAY.sub("", text))) and match["m"] in _MONTHS:
            return (day_of(match["y"], str(_MONTHS[match["m"]]), match["d"]),) * len(ORDERS)
    return _NO_DATE


def _day_number(latest_year: int, year: str, month: str, day: str) -> float:
    if len(year) == 1:
        return np.nan
    full_year = int(year) if len(year) == 4 else latest_year - (latest_year - int(year)) % 100
    try:
        return date(full_year, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return np.nan
