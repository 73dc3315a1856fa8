"""The time, accuracy and memory of one model on one split."""

import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from experiments.data.prepare import Split
from experiments.execution.timing import stably_timed
from scripts.bench.workload import head

_WARM_UP_ROWS = 20_000


class Timing(NamedTuple):
    """The time that a model took, beside the accuracy that it reached."""

    seconds: float
    accuracy: float | None = None


def seconds(action: Callable[[], Any]) -> float:
    """Time a short action, after one whole call as a warm-up."""
    action()
    return stably_timed(action).seconds


def run(model: Any, split: Split) -> tuple[Timing, Timing]:
    """Fit the model in place, and return the timings of its fit and of its predict."""
    sample = head(split, _WARM_UP_ROWS, _WARM_UP_ROWS // 100)
    clone(model).fit(sample.X_train, sample.y_train).predict(sample.X_test)
    fit = stably_timed(lambda: model.fit(split.X_train, split.y_train))
    model.predict(sample.X_test)
    predict = stably_timed(lambda: model.predict(split.X_test))
    accuracy = float(np.mean(predict.result == split.y_test))
    return Timing(fit.seconds, accuracy), Timing(predict.seconds, accuracy)


def peak_bytes(action: Callable[[], Any]) -> int:
    """Return the most that Python, NumPy and Numba hold at once. The pages of a mapped file do not count."""
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
