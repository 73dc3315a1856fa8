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


Call = Callable[[], Any]


def timed(call: Call) -> Timing:
    start = time.perf_counter()
    result = call()
    return Timing(result, time.perf_counter() - start, 1, None)


def stably_timed(call: Call) -> Timing:
    return until_stable(timed(call), lambda: call)


def until_stable(first: Timing, next_call: Callable[[], Call]) -> Timing:
    """Return the `first` result with the median time of it and of further calls. `next_call` is untimed."""
    durations = [first.seconds]
    while (spent := sum(durations)) <= _MAX_SECONDS:
        if spent > _MIN_SECONDS and len(durations) >= _MIN_REPEATS and _error(durations) < _TARGET_ERROR:
            break
        durations.append(timed(next_call()).seconds)
    error = _error(durations) if len(durations) >= _MIN_REPEATS else None
    return Timing(first.result, statistics.median(durations), len(durations), error)


def _error(durations: list[float]) -> float:
    """Return the median's standard error over the median, from the interquartile range."""
    low, median, high = np.percentile(durations, [25, 50, 75])
    return float(0.93 * (high - low) / np.sqrt(len(durations)) / median)
