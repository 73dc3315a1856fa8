"""The ensemble against CatBoost and LightGBM on real tables, and its own costs."""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.base import clone

from baselines._base import import_extra
from experiments.data.prepare import Split
from experiments.execution.timing import stably_timed, timed
from qgb import EnsembleQGBClassifier
from scripts.bench.measure import peak_bytes, seconds
from scripts.bench.tables import duration, judged, section, table, target_table
from scripts.bench.workload import SEED, Workload, head, load, memory_mapped

_TABLES = ("diabetes", "vehicle", "spambase", "phoneme", "dry_bean", "adult")
_QUERIES = 50_000
_FIRST_FIT = """
import time
from sklearn.datasets import load_wine
from qgb import EnsembleQGBClassifier
start = time.perf_counter()
EnsembleQGBClassifier().fit(*load_wine(return_X_y=True))
print(time.perf_counter() - start)
"""


def against_catboost(workload: Workload) -> str:
    lines, ratios = [], []
    for name in _TABLES:
        split = _real_table(name, workload)
        queries = split.X_test.sample(workload.scaled(_QUERIES), replace=True, random_state=SEED)
        costs = {key: _costs(*entrant, split, queries) for key, entrant in _entrants(split, workload).items()}
        ratios.append(np.divide(costs["Ensemble"][:2], costs["CatBoost"][:2]))
        for model, (*times, accuracy) in costs.items():
            lines.append([name, f"{len(split.X_train):,}", model, *map(duration, times), f"{accuracy:.3f}"])
    fit, predict = gmean(ratios)
    targets = judged("Fit over CatBoost's", fit, 0.2), judged("predict_proba over CatBoost's", predict, 3)
    return section(
        "The ensemble against boosted trees",
        f"Both peers are at their defaults, and all get the raw table. predict_proba is timed on "
        f"{len(queries):,} rows drawn from the test rows. Ratios are geometric means over the tables.",
        target_table(*targets),
        table("Table | Training rows | Model | Fit | predict_proba | Accuracy", lines),
    )


def _real_table(name: str, workload: Workload) -> Split:
    """Load a table with its text declared as categories, which all three models take."""
    split = load(name, raw=True)
    text = split.X_train.select_dtypes(exclude="number")
    kinds = {column: text[column].astype("category").dtype for column in text}
    X_test = split.X_test.assign(**{column: split.X_test[column].astype("category") for column in text})
    split = replace(split, X_train=split.X_train.astype(kinds), X_test=X_test)
    return head(split, workload.scaled(len(split.X_train), 100))


def _entrants(split: Split, workload: Workload) -> dict[str, tuple[Any, dict[str, Any]]]:
    """Return each model, and the further arguments of its predict_proba."""
    threads, trees = workload.threads, {} if workload.scale == 1 else {"n_estimators": 10}
    catboost = import_extra("catboost", extra="peers").CatBoostClassifier(
        cat_features=tuple(split.X_train.select_dtypes("category")),
        thread_count=threads,
        verbose=False,
        allow_writing_files=False,
        **trees,
    )
    lightgbm = import_extra("lightgbm", extra="peers").LGBMClassifier(n_jobs=threads, verbose=-1, **trees)
    return {
        "Ensemble": (EnsembleQGBClassifier(n_jobs=threads, random_state=SEED), {}),
        "CatBoost": (catboost, {"thread_count": threads}),
        "LightGBM": (lightgbm, {}),
    }


def _costs(model: Any, arguments: dict[str, Any], split: Split, queries: Any) -> tuple[float, float, float]:
    if isinstance(model, EnsembleQGBClassifier):
        clone(model).fit(split.X_train[:100], split.y_train[:100])  # Loads the compiled loops.
    fit = stably_timed(lambda: model.fit(split.X_train, split.y_train)).seconds
    predict = seconds(lambda: model.predict_proba(queries, **arguments))
    return fit, predict, float(np.mean(np.ravel(model.predict(split.X_test)) == split.y_test))


def own_costs(workload: Workload) -> str:
    model = EnsembleQGBClassifier(random_state=SEED)
    rows = load("clustered", n_samples=workload.scaled(10_000, 100), n_features=14)
    frame = _with_text(rows.X_train)
    single, double = (clone(model).set_params(n_jobs=n_jobs) for n_jobs in (1, 2))
    one, two = (seconds(partial(each.fit, frame, rows.y_train)) for each in (single, double))
    what, speed_up = "Fit's speed with two threads over one", one / two
    if not np.array_equal(single.predict_proba(frame), double.predict_proba(frame)):
        what, speed_up = f"{what}, but the models differ", 0
    lines = [
        judged(what, speed_up, 1.6, at_least=True),
        judged("One row as a DataFrame, ms", 1000 * seconds(partial(single.predict_proba, frame[:1])), 1),
    ]
    with tempfile.TemporaryDirectory(dir=workload.scratch) as folder:
        large = memory_mapped(workload.a1, workload.scaled(1_000_000), 100, Path(folder))
        X, y = large.X_train, large.y_train
        fit, shape = partial(model.fit, X, y), f"{len(X):,} rows × {X.shape[1]}"
        lines.append(judged(f"Fit on {shape}, one thread, s", timed(fit).seconds, 20))
        lines.append(judged("Its peak allocation over the float32 input", peak_bytes(fit) / X.nbytes, 1))
        lines.append(judged("First fit ever, compiling included, s", _first_fit_seconds(folder), 15))
    return section(
        "The ensemble's own costs",
        f"The first two lines use {len(frame):,} generated rows of 14 columns, four of them text. The next "
        "two use a1's rows, and the last wine.",
        target_table(*lines),
    )


def _first_fit_seconds(cache_folder: str) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache_folder}
    line = [sys.executable, "-c", _FIRST_FIT]
    return float(subprocess.run(line, env=environment, capture_output=True, check=True).stdout)


def _with_text(X: np.ndarray) -> pd.DataFrame:
    frame = pd.DataFrame(X).add_prefix("x")
    return frame.assign(**{name: frame[name].round().astype(str) for name in frame.columns[:4]})
