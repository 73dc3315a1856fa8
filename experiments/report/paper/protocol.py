"""The paper's methods and levels of noise, and the runs that follow them."""

import pandas as pd

from experiments.report.runs import FIELD, REAL, SUITES, Runs, absent_unless, model_means

PAPER_MODELS = SUITES["paper_models"]
CONTROLS = SUITES["controls"]
# The method and its rivals: as the paper seems to have run them, and each tuned. Tuned kNN stands for HNSW
# too.
AS_RUN = ["qgb", "gbknn", "glvq_default", "hnsw", "knn", "qsvc"]
TUNED = ["qgb_tuned", "gbknn_tuned", "glvq_tuned", "knn_tuned", "qsvc_tuned"]
PAPER_NOISE = ["none", "gaussian"]
PAPER_RATIOS = [0.0, 0.2, 0.4]


def on_field(runs: Runs, ratio: float, *models: str) -> pd.DataFrame:
    """The field's 24 tables × these models, at one ratio of flipped labels."""
    frame = runs.finished(
        study=["field", "field_ablation"],
        model=list(models),
        dataset_variant="prepare.folds=5",
        noise=["none", "label_flip"],
        noise_ratio=ratio,
    )
    table = model_means(frame, *models, rows="dataset")
    absent_unless(len(table) == len(FIELD))
    return table


def on_real(runs: Runs, ratios: list[float], *models: str) -> pd.DataFrame:
    """The paper's real datasets × these models, averaged over ratios of our assumed noise."""
    frame = runs.finished(data=REAL, model=list(models), noise=PAPER_NOISE, noise_ratio=ratios)
    absent_unless(frame.noise_ratio.nunique() == len(ratios))
    return model_means(frame, *models, rows=["data", "noise_ratio"]).groupby("data").mean()
