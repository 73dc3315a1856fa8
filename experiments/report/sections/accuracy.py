"""The paper's accuracy and robustness tables, and the controls that it lacks."""

import pandas as pd

from experiments.report.parts import Part
from experiments.report.runs import (
    CONTROLS,
    MILLION,
    PAPER_MODELS,
    PAPER_NOISE,
    PAPER_RATIOS,
    REAL,
    Runs,
    require,
)
from experiments.report.scores import average_line, lines_by_dataset, lines_by_dataset_and_ratio, seeds_of
from experiments.report.style import method_name
from experiments.report.tables import Entry, Row, Table

_METRICS = ("accuracy", "macro_f1")


def build(runs: Runs) -> list[Part]:
    frame = runs.select(dataset=REAL + MILLION, model=PAPER_MODELS, noise=PAPER_NOISE)
    # A user's file may bear the name of one of the paper's datasets.
    frame = frame[~frame.dataset_variant.str.contains("path=")]
    require(len(frame))
    return [_table(at_ratio, ratio) for ratio, at_ratio in frame.groupby("noise_ratio")]


def _table(frame: pd.DataFrame, ratio: float) -> Table:
    lines = [lines_by_dataset(frame, PAPER_MODELS, metric) for metric in _METRICS]
    real = frame[frame.data.isin(REAL)]
    if has_subtotal := 0 < len(real) < len(frame):
        for metric, metric_lines in zip(_METRICS, lines, strict=True):
            metric_lines.append(["Average, real sets", *average_line(real, PAPER_MODELS, metric)])
    noise = f"Gaussian noise at ratio {ratio:g}" if ratio else "no noise"
    return Table(
        f"accuracy_noise_{ratio:g}",
        f"Accuracy and macro-F1 with {noise}: mean ± sd over {seeds_of(frame)}, and over datasets in "
        "the average. The best is in bold.",
        ["Dataset", *["Acc", "Macro-F1"] * len(PAPER_MODELS)],
        [_interleaved(*pair) for pair in zip(*lines, strict=True)],
        groups=["", *(method_name(model) for model in PAPER_MODELS for _ in _METRICS)],
        summary_rows=1 + has_subtotal,
    )


def _interleaved(accuracy: Row, macro_f1: Row) -> list[str | Entry]:
    return [accuracy[0], *(entry for pair in zip(accuracy[1:], macro_f1[1:], strict=True) for entry in pair)]


def build_controls(runs: Runs) -> list[Part]:
    models = ["qgb", *CONTROLS, "glvq_default"]
    frame = runs.select(data=REAL + MILLION, model=models, noise=PAPER_NOISE, noise_ratio=PAPER_RATIOS)
    require(frame.model.isin(CONTROLS).any())
    return [
        "The paper compares its method, which begins with LDA, only with methods that have no LDA. "
        "Three controls share its LDA and put a plain classifier after it. The last column is GLVQ with its "
        "library's default slope of 2, where the other tables use our choice of 20.",
        Table(
            "controls",
            f"Accuracy of the method and of the controls under Gaussian noise, over {seeds_of(frame)}.",
            ["Dataset", "Noise", *map(method_name, models)],
            lines_by_dataset_and_ratio(frame, models, "accuracy"),
            summary_rows=1,
        ),
    ]
