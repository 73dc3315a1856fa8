"""The rows that a cell's model gets: split, prepared and with their noise. The last dataset stays loaded."""

import json
import random
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from experiments.configs import RAW_TABLE, Config, build, canonical, from_json
from experiments.data.prepare import Preparation, Split
from experiments.data.sources import Table
from experiments.noise import Noise
from qgb._core.errors import UserError


def seed_global_generators(seed: int) -> None:
    """Seed Python's and NumPy's own generators. Much research code draws from them, and takes no seed."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


def built_for_reuse(config: Config) -> Any:
    """Build a dataset's source or a noise. Ours keep nothing from call to call, so cells can share them."""
    is_ours = config["_target_"].startswith("experiments.")
    return _built_once(canonical(config)) if is_ours else build(config)


@lru_cache(maxsize=16)
def _built_once(config: str) -> Any:
    return build(from_json(config))


def clean_split(config: Config) -> tuple[Split, str]:
    """Return the cell's split before any noise, which later cells share, and the checksum of its table."""
    dataset, is_raw = canonical(config["dataset"]), config["model"].get(RAW_TABLE, False)
    content_key = built_for_reuse(config["dataset"]).content_key()
    split = _split(
        dataset, content_key, canonical(config["prepare"]), config["seed"], is_raw, config.get("fold", 0)
    )
    return split, _table(dataset, content_key).checksum


@lru_cache(maxsize=1)
def _table(dataset: str, content_key: str) -> Table:
    seed_global_generators(0)  # Every seed of a cell must get the same table.
    return build(from_json(dataset)).load()


@lru_cache(maxsize=2)  # Models that take the raw table alternate with the others.
def _split(dataset: str, content_key: str, prepare: str, seed: int, raw: bool, fold: int) -> Split:
    split = Preparation(**json.loads(prepare)).split(_table(dataset, content_key), seed, raw, fold)
    for part in (*vars(split).values(), *vars(split.dependence).values()):
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
    return split


def forget_data() -> None:
    """Load each table again when it is next asked for. A user's code for it may have changed."""
    _table.cache_clear()
    _split.cache_clear()


def with_noise(clean: Split, config: Config) -> Split:
    """Return a split of the cell's own, with its noise and no more than `max_test_rows`."""
    seed_global_generators(config["seed"])
    noise = built_for_reuse(config["noise"])
    X, y = _training_rows(noise, config, clean)
    scored = slice(config["max_test_rows"])  # The split has shuffled them.
    X_test, y_test = _test_rows(noise, config["seed"], clean)[scored].copy(), clean.y_test[scored].copy()
    lines = None if clean.test_lines is None else clean.test_lines[scored]
    return Split(X, y, X_test, y_test, clean.test_rows[scored], clean.dependence, clean.classes, lines)


def _training_rows(noise: Any, config: Config, clean: Split) -> tuple[Any, np.ndarray]:
    X, y = clean.X_train, clean.y_train
    if isinstance(X, pd.DataFrame):
        numbers, y = noise(_numbers_of(X), y.copy(), config["seed"])
        X = _with_numbers(X, numbers)
        if not numbers.size and config["noise"]["ratio"] and np.array_equal(y, clean.y_train):
            raise UserError(
                "The noise changed nothing, since the raw table has no numeric column. Use noise=label_flip, "
                "or model.raw_table=false."
            )
        return X, y
    if type(noise).__call__ is not Noise.__call__:  # That one makes its own copies.
        X, y = X.copy(), y.copy()
    return noise(X, y, config["seed"])


def _test_rows(noise: Any, seed: int, clean: Split) -> Any:
    if not (on_test := getattr(noise, "on_test", None)):
        return clean.X_test
    if isinstance(clean.X_test, pd.DataFrame):
        numbers = on_test(_numbers_of(clean.X_test), _numbers_of(clean.X_train), seed)
        return _with_numbers(clean.X_test, numbers)
    return on_test(clean.X_test.copy(), clean.X_train.copy(), seed)


def _numbers_of(frame: pd.DataFrame) -> np.ndarray:
    return np.array(frame.select_dtypes("number").to_numpy(float, na_value=np.nan))


def _with_numbers(frame: pd.DataFrame, numbers: np.ndarray) -> pd.DataFrame:
    frame = frame.copy()
    frame[frame.select_dtypes("number").columns] = numbers
    return frame
