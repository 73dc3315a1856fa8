"""The paper's methods and levels of noise, and the runs that follow them."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from experiments.report.runs import FIELD, REAL, SUITES, Runs, absent_unless, model_means
from experiments.report.statistics import in_both_metrics

PAPER_MODELS = SUITES["paper_models"]
# The paper's columns. Beside its method and its "GLVQ" stand the models that we inferred from their scores.
BESIDE_THE_PAPER = ["qgb", "qgb_pca", "gbknn", "glvq", "knn15", "hnsw", "knn", "qsvc"]
CONTROLS = SUITES["controls"]
ABLATED = ["hnsw", "p_knn", "w_knn", "qgb"]  # The columns of its ablation.
# Tuned kNN stands for HNSW too.
TUNED = ["qgb_tuned", "gbknn_tuned", "glvq_tuned", "knn_tuned", "qsvc_tuned"]
PAPER_NOISE = ["none", "gaussian"]
PAPER_RATIOS = [0.0, 0.2, 0.4]
PAPER_LEVELS: dict[str, Any] = {"noise": PAPER_NOISE, "noise_ratio": PAPER_RATIOS}  # For selecting runs.
THRESHOLDS = ("purity_threshold", "similarity_threshold")
_FIELD_FOLDS = 5


def field_runs(runs: Runs, models: list[str], *varying: str) -> pd.DataFrame:
    """Return the runs on the field's folds, clean or flipped. One that two studies have counts once."""
    studies, noises = ["field", "field_ablation"], ["none", "label_flip"]
    frame = runs.finished("prepare.folds", *varying, study=studies, model=models, noise=noises)
    frame = frame[[each["prepare"]["folds"] == _FIELD_FOLDS for each in frame.settings_run]]
    return frame.drop_duplicates(["dataset", "model", "variant", "noise_ratio", "seed", "fold"])


def on_field(runs: Runs, ratio: float, *models: str, metric: str = "accuracy") -> pd.DataFrame:
    """Return the field's tables × these models, at one ratio of flipped labels."""
    frame = field_runs(runs, list(models))
    table = model_means(frame[frame.noise_ratio == ratio], *models, rows="dataset", metric=metric)
    absent_unless(len(table) == len(FIELD))
    return table


def on_real(runs: Runs, ratios: list[float], *models: str, metric: str = "accuracy") -> pd.DataFrame:
    """Return the paper's real datasets × these models, averaged over ratios of our assumed noise."""
    frame = runs.finished(data=REAL, model=list(models), noise=PAPER_NOISE, noise_ratio=ratios)
    absent_unless(frame.noise_ratio.nunique() == len(ratios))
    return model_means(frame, *models, rows=["data", "noise_ratio"], metric=metric).groupby("data").mean()


def lead_of(method: str, rival: str, scores: Callable[..., pd.DataFrame]) -> str:
    """Write a method's lead over a rival. `scores` is such as `on_real`, lacking its models and metric."""
    tables = (scores(method, rival, metric=metric) for metric in ("accuracy", "macro_f1"))
    return in_both_metrics(*(table[method] - table[rival] for table in tables))
