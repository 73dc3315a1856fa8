"""The rows that the benchmark runs on, at a chosen share of their full size."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import gen_batches

from experiments.configs import build, our_file
from experiments.data.prepare import Preparation, Split

SEED = 42
_JITTER = 0.05
_ROWS_PER_WRITE = 100_000


@dataclass
class Workload:
    scale: float
    threads: int
    scratch: Path  # for the memory-mapped files

    def scaled(self, size: int, least: int = 1) -> int:
        return max(least, round(size * self.scale))

    @cached_property
    def a1(self) -> Split:
        return load("a1", n_samples=self.scaled(1_000_000))


def load(dataset: str, raw: bool = False, **changes: Any) -> Split:
    """Load a dataset of `configs/`, split and prepared as in the experiments."""
    return Preparation().split(build(our_file(f"dataset/{dataset}") | changes).load(), SEED, raw)


def head(split: Split, n_train: int | None = None, n_test: int | None = None) -> Split:
    train, test = slice(n_train), slice(n_test)
    return Split(split.X_train[train], split.y_train[train], split.X_test[test], split.y_test[test])


def memory_mapped(split: Split, n_train: int, n_test: int, folder: Path) -> Split:
    """Return any number of rows in float32 files: those of `split`, repeated with a little noise."""
    return Split(
        *_repeat_to_file(split.X_train, split.y_train, n_train, folder / "train.npy"),
        *_repeat_to_file(split.X_test, split.y_test, n_test, folder / "test.npy"),
    )


def _repeat_to_file(X: np.ndarray, y: np.ndarray, n_rows: int, path: Path) -> tuple[np.ndarray, np.ndarray]:
    rng, sources = np.random.default_rng([SEED, n_rows]), np.arange(n_rows) % len(X)
    file = np.lib.format.open_memmap(path, "w+", np.float32, (n_rows, X.shape[1]))
    for rows in gen_batches(n_rows, _ROWS_PER_WRITE):
        file[rows] = X[sources[rows]] + _JITTER * rng.standard_normal(file[rows].shape, dtype=np.float32)
    file.flush()
    return np.load(path, mmap_mode="r"), y[sources]
