"""Wall-clock timing, repeated until the median is stable where a study asks for that."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

_TARGET_ERROR = 0.02
_MIN_REPEATS = 5
_MIN_SECONDS = 0.1
_MAX_SECONDS = 1.5


@dataclass(frozen=True)
class Timing:
    result: Any
    seconds: float
    repeats: int
    relative_error: float | None  # of the median


def timed(
    action: Callable[[], Any], until_stable: bool = False, before_each: Callable[[], None] = lambda: None
) -> Timing:
    durations: list[float] = []
    while True:
        before_each()
        start = time.perf_counter()
        result = action()
        durations.append(time.perf_counter() - start)
        spent = sum(durations)
        if not until_stable or spent > _MAX_SECONDS:
            break
        if spent > _MIN_SECONDS and len(durations) >= _MIN_REPEATS and _error(durations) < _TARGET_ERROR:
            break
    error = _error(durations) if len(durations) >= _MIN_REPEATS else None
    return Timing(result, statistics.median(durations), len(durations), error)


def _error(durations: list[float]) -> float:
    """Return the median's standard error over the median, from the interquartile range."""
    low, median, high = np.percentile(durations, [25, 50, 75])
    return float(0.93 * (high - low) / np.sqrt(len(durations)) / median)
