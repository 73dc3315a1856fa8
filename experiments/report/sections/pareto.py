"""Accuracy against construction time and inference time."""

import pandas as pd
from matplotlib.axes import Axes

from experiments.report.formats import amount, listing, span
from experiments.report.parts import Part, Plot
from experiments.report.runs import PAPER_MODELS, Runs, in_order
from experiments.report.scores import datasets_in, score_entry
from experiments.report.style import (
    METHOD_ORDER,
    legend_below,
    logarithmic,
    method_name,
    method_style,
    panels,
)
from experiments.report.tables import Row, Table

PHASES = {"fit": "Construction", "predict": "Inference"}


def pareto_runs(runs: Runs) -> pd.DataFrame:
    return runs.finished(study="pareto", noise="none")


def points(frame: pd.DataFrame, phase: str) -> pd.DataFrame:
    """Each model's mean accuracy and median time over the seeds of one dataset."""
    return frame.groupby("model").agg(accuracy=("accuracy", "mean"), seconds=(f"{phase}_seconds", "median"))


def front(candidates: pd.DataFrame) -> pd.DataFrame:
    """The points that no other matches in both accuracy and time while beating it in one."""
    ordered = candidates.round({"accuracy": 10}).sort_values(["seconds", "accuracy"], ascending=[True, False])
    return ordered[ordered.accuracy > ordered.accuracy.cummax().shift(fill_value=-1)]


def build(runs: Runs) -> list[Part]:
    frame = pareto_runs(runs)
    names = datasets_in(frame)
    figure, grid = panels(len(names), 2, width=4.6)
    for row, name in zip(grid, names, strict=True):
        for axes, phase in zip(row, PHASES, strict=True):
            _draw(axes, points(frame[frame.data == name], phase))
            axes.set(xlabel=f"{PHASES[phase]} time (ms)", ylabel="Accuracy")
            axes.set_title(name, parse_math=False)
    legend_below(figure, 4)
    caption = (
        "Up and to the left is better. Cells ran one at a time, with "
        f"threads={listing(int(count) for count in frame.threads.unique())} for every method. "
        "The LDA controls use the same LDA code as QGB-WkNN, whose kernel is the closed form."
    )
    return [Plot("pareto", caption, figure), _table(frame)]


def _draw(axes: Axes, all_points: pd.DataFrame) -> None:
    for model in in_order(all_points.index, METHOD_ORDER):
        point = all_points.loc[model]
        size = 10 if model == "qgb" else 7
        axes.plot(1000 * point.seconds, point.accuracy, linestyle="", markersize=size, **method_style(model))
    fronts = [
        (all_points[all_points.index.isin(PAPER_MODELS)], "-", "Front of the paper's methods"),
        (all_points, ":", "Front with the controls"),
    ]
    for candidates, dashes, label in fronts:
        if len(best := front(candidates)):
            times = [*(1000 * best.seconds), 1500 * all_points.seconds.max()]
            accuracy = [*best.accuracy, best.accuracy.iloc[-1]]
            axes.step(times, accuracy, dashes, where="post", color="#555555", zorder=1, label=label)
    logarithmic(axes, "x")


def _table(frame: pd.DataFrame) -> Table:
    rows: list[Row] = []
    for name in datasets_in(frame):
        line = frame[frame.data == name]
        for model in in_order(line.model, METHOD_ORDER):
            seeds, timings = line[line.model == model], []
            for phase in PHASES:
                error = seeds[f"{phase}_error"].max()
                timings += [
                    amount(1000 * seeds[f"{phase}_seconds"].median()),
                    span(seeds[f"{phase}_repeats"]),
                    "" if pd.isna(error) else f"{error:.1%}",
                ]
            rows.append([name, method_name(model), score_entry(seeds, "accuracy", line)[1], *timings])
    return Table(
        "pareto",
        "Median times. Short timings are repeated; the error is the standard error of the median, for the "
        "worst seed. Inference covers the whole test set.",
        ["Dataset", "Method", "Accuracy", *["ms", "repeats", "error"] * 2],
        rows,
        groups=["", "", "", *(phase for phase in PHASES.values() for _ in range(3))],
        text_columns=2,
        folded=True,
    )
