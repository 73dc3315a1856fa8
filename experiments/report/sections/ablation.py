"""The paper's two ablation tables."""

import pandas as pd

from experiments.report.parts import Part
from experiments.report.runs import PAPER_NOISE, PAPER_RATIOS, REAL, Runs, require
from experiments.report.scores import lines_by_dataset_and_ratio, seeds_of
from experiments.report.style import METRICS, method_name
from experiments.report.tables import Table

VARIANTS = ["hnsw", "p_knn", "p_knn_equal", "w_knn", "qgb"]


def variant_name(model: str) -> str:
    return "Basic" if model == "hnsw" else method_name(model)


def ablation_runs(runs: Runs) -> pd.DataFrame:
    frame = runs.select(data=REAL, model=VARIANTS, noise=PAPER_NOISE, noise_ratio=PAPER_RATIOS)
    require(frame.model.isin(["p_knn", "p_knn_equal", "w_knn"]).any())
    return frame


def build(runs: Runs) -> list[Part]:
    frame = ablation_runs(runs)
    tables = [
        Table(
            f"ablation_{metric}",
            f"{METRICS[metric]} of the ablations under Gaussian noise: mean ± sd over {seeds_of(frame)}.",
            ["Dataset", "Noise", *map(variant_name, VARIANTS)],
            lines_by_dataset_and_ratio(frame, VARIANTS, metric),
            summary_rows=1,
            folded=metric != "accuracy",
        )
        for metric in ("accuracy", "macro_recall")
    ]
    return [
        "Basic is HNSW on the rows themselves. W-kNN draws its layers at random. P-kNN lacks the weighted "
        "vote; the paper does not say what takes its place, so the nearest ball decides, and an equal vote "
        "of the k nearest stands beside it.",
        *tables,
    ]
