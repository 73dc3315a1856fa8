"""Accuracy against construction time and inference time."""

import pandas as pd
from matplotlib.axes import Axes

from experiments.report.formats import amount, listing, span
from experiments.report.paper.protocol import PAPER_MODELS
from experiments.report.parts import Part, Plot
from experiments.report.runs import Runs, absent_unless, in_order, timed_runs
from experiments.report.scores import datasets_in, score_entry
from experiments.report.style import (
    METHOD_ORDER,
    label,
    legend_below,
    logarithmic,
    method_name,
    method_style,
    panels,
)
from experiments.report.tables import Row, Table

PHASES = {"fit": "Construction", "predict": "Inference"}


def pareto_runs(runs: Runs) -> pd.DataFrame:
    return timed_runs(runs.finished(study="pareto", noise="none"))


def points(frame: pd.DataFrame, phase: str) -> pd.DataFrame:
    """Over the seeds of one dataset: each model's mean accuracy and median time, and the range of both."""
    time = f"{phase}_seconds"
    return (
        frame.groupby("model")
        .agg(
            accuracy=("accuracy", "mean"),
            worst=("accuracy", "min"),
            best=("accuracy", "max"),
            seconds=(time, "median"),
            quickest=(time, "min"),
            slowest=(time, "max"),
        )
        .round({"accuracy": 10})
    )


def front(candidates: pd.DataFrame) -> pd.DataFrame:
    """The points that no other matches in both accuracy and time while beating it in one.

    Times whose ranges overlap are a tie.
    """

    def is_beaten(point: pd.Series) -> bool:
        is_quicker, is_slower = candidates.slowest < point.quickest, candidates.quickest > point.slowest
        is_better = is_quicker | (candidates.accuracy > point.accuracy)
        return bool(((candidates.accuracy >= point.accuracy) & ~is_slower & is_better).any())

    return candidates[[not is_beaten(point) for _, point in candidates.iterrows()]].sort_values("seconds")


def on_front(frame: pd.DataFrame, models: list[str]) -> dict[str, bool]:
    """For each panel, whether QGB-WkNN is on the front of these models."""
    frame = frame[frame.model.isin(models)]
    return {
        f"{title.lower()} on {name}": "qgb" in front(points(runs, phase)).index
        for name, runs in frame.groupby("data")
        for phase, title in PHASES.items()
        if "qgb" in set(runs.model) and runs.model.nunique() > 1
    }


def build(runs: Runs) -> list[Part]:
    frame = pareto_runs(runs).query("model != 'glvq_default'")  # That slope is for the multiverse.
    absent_unless(len(frame))
    names = datasets_in(frame)
    figure, grid = panels(len(names), 2, width=4.6)
    for row, name in zip(grid, names, strict=True):
        for axes, phase in zip(row, PHASES, strict=True):
            _draw(axes, found := points(frame[frame.data == name], phase))
            axes.set(xlabel=f"{PHASES[phase]} time (ms)", ylabel="Accuracy")
            axes.set_title(f"{label(name)}\n{label(_standing(found), 60)}")
    legend_below(figure, 5)
    papers, every = (on_front(frame, models) for models in (PAPER_MODELS, list(frame.model)))
    conclusion = (
        f"Among the paper's methods, QGB-WkNN is on the Pareto front in {sum(papers.values())} of "
        f"{len(papers)} panels: there, no rival is at least as accurate and as quick. Once the plain LDA "
        f"controls join, that holds in {sum(every.values())}."
    )
    caption = (
        "Up and to the left is better. Bars span the seeds, and times whose bars overlap count as a tie. "
        f"Cells ran one at a time, with threads={listing(int(count) for count in frame.threads.unique())} "
        "for every method. The LDA controls use the same LDA code as QGB-WkNN, whose kernel is the closed "
        "form."
    )
    return [conclusion, Plot("pareto", caption, figure), _table(frame)]


def _standing(found: pd.DataFrame) -> str:
    if "qgb" not in found.index:
        return ""
    better = [each for each in found.index if "qgb" not in front(found.loc[list({each, "qgb"})]).index]
    names = listing(map(method_name, in_order(better, METHOD_ORDER)))
    return f"QGB-WkNN is beaten by {names}" if better else "QGB-WkNN is on the front"


def _draw(axes: Axes, all_points: pd.DataFrame) -> None:
    for model in in_order(all_points.index, METHOD_ORDER):
        point, style = all_points.loc[model], method_style(model)
        bars = {"colors": style["color"], "linewidth": 1, "alpha": 0.6}
        axes.hlines(point.accuracy, 1000 * point.quickest, 1000 * point.slowest, **bars)
        axes.vlines(1000 * point.seconds, point.worst, point.best, **bars)
        axes.plot(
            1000 * point.seconds, point.accuracy, linestyle="", markersize=9 if model == "qgb" else 6, **style
        )
    by_time = all_points.sort_values("seconds")
    times = [*(1000 * by_time.seconds), 1500 * by_time.seconds.max()]
    best = [*by_time.accuracy.cummax(), by_time.accuracy.max()]
    axes.step(times, best, where="post", color="#999999", zorder=1, label="The best accuracy in that time")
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
