"""The time, accuracy and memory of one model on one split."""

import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from experiments.data.prepare import Split
from experiments.execution.timing import timed
from scripts.bench.workload import head

_WARM_UP_ROWS = 20_000


@dataclass(frozen=True)
class Run:
    model: Any
    fit_seconds: float
    predict_seconds: float
    accuracy: float


def seconds(action: Callable[[], Any]) -> float:
    """For short actions: the warm-up is one whole call."""
    action()
    return timed(action, until_stable=True).seconds


def run(model: Any, split: Split) -> Run:
    sample = head(split, _WARM_UP_ROWS, _WARM_UP_ROWS // 100)
    clone(model).fit(sample.X_train, sample.y_train).predict(sample.X_test)
    fit = timed(lambda: model.fit(split.X_train, split.y_train), until_stable=True)
    model.predict(sample.X_test)
    predict = timed(lambda: model.predict(split.X_test), until_stable=True)
    return Run(model, fit.seconds, predict.seconds, float(np.mean(predict.result == split.y_test)))


def peak_bytes(action: Callable[[], Any]) -> int:
    """The most that Python, NumPy and Numba hold at once. The pages of a mapped file do not count."""
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
