"""Accuracy against construction time and inference time."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.formats import amount, listing, span
from experiments.report.paper.protocol import BESIDE_THE_PAPER, CONTROLS
from experiments.report.parts import Part, Plot, Row, Table
from experiments.report.ranking.against import REPRODUCTION
from experiments.report.ranking.board import marked_names
from experiments.report.runs import Runs, in_order, timed_runs
from experiments.report.scores import datasets_in, score_entry
from experiments.report.style import (
    MARK,
    METHOD_ORDER,
    label,
    logarithmic,
    method_name,
    method_style,
    panels,
    with_legend,
)

DATASETS = ("ionosphere", "20newsgroups")
_READINGS = ("qgb", "qgb_pca")
PHASES = {"fit": "Construction", "predict": "Inference"}


def pareto_runs(runs: Runs) -> pd.DataFrame:
    return timed_runs(runs.finished(study="pareto", noise="none"))


def _with_added_methods(runs: Runs) -> tuple[pd.DataFrame, list[str]]:
    """Return the study's runs, in which any method that is not one of its own is marked, and those marked."""
    frame = timed_runs(runs.finished("model.*", study="pareto", noise="none"))
    is_added = ~frame.model.isin([*BESIDE_THE_PAPER, *CONTROLS]) | (frame.variant != "")
    frame = frame.assign(model=frame.model.mask(is_added, marked_names(frame)))
    return frame, list(frame.model[is_added].unique())


def points(frame: pd.DataFrame, phase: str) -> pd.DataFrame:
    """Return each model's mean accuracy and median time over one dataset's seeds, and the range of both."""
    by_model = frame.groupby("model")
    scores = by_model.accuracy.agg(accuracy="mean", worst="min", best="max").round({"accuracy": 10})
    return scores.join(by_model[f"{phase}_seconds"].agg(seconds="median", quickest="min", slowest="max"))


def is_quicker(candidates: pd.DataFrame, than: str) -> pd.Series:
    """Say which models are quicker than one of them. Times whose ranges overlap are a tie."""
    return candidates.slowest < candidates.quickest[than]


def beaten_by(candidates: pd.DataFrame, model: str = "qgb") -> list[str]:
    """Return the models that are both quicker and more accurate than this one."""
    is_better = candidates.accuracy > candidates.accuracy[model]
    return in_order(candidates.index[is_quicker(candidates, model) & is_better], METHOD_ORDER)


def _standing_among(frame: pd.DataFrame, models: list[str], method: str) -> str:
    """Say in how many panels none of these models beats the method. It names only those that ran."""
    frame = frame[frame.model.isin([method, *models])]
    cases = [points(runs, phase) for _, runs in frame.groupby("data") for phase in PHASES]
    unbeaten = [not beaten_by(each, method) for each in cases if method in each.index and len(each) > 1]
    if not unbeaten:
        return ""
    names = listing(map(method_name, in_order(set(frame.model) - {method}, METHOD_ORDER)))
    return f"Against {names}, {method_name(method)} is unbeaten in {sum(unbeaten)} of {len(unbeaten)} panels."


def build(runs: Runs) -> list[Part]:
    frame, added = _with_added_methods(runs)
    names = datasets_in(frame)

    def draw() -> Figure:
        figure, grid = panels(len(names), 2, width=4.6)
        for row, name in zip(grid, names, strict=True):
            for axes, phase in zip(row, PHASES, strict=True):
                found = points(frame[frame.data == name], phase)
                _draw(axes, found)
                axes.set(xlabel=f"{PHASES[phase]} time (ms)", ylabel="Accuracy")
                axes.set_title(f"{label(name)}\n{label(_standing(found, added[0] if added else 'qgb'), 60)}")
        return with_legend(figure)

    rivals = [model for model in BESIDE_THE_PAPER if model not in _READINGS]
    sentences = [_standing_among(frame, rivals, method) for method in _READINGS]
    sentences.append(_standing_among(frame, CONTROLS, "qgb"))
    sentences.append("To beat a method, another must be both quicker and more accurate.")
    caption = (
        "Up and to the left is better. Bars span the seeds, and times whose bars overlap count as a tie. "
        f"Cells ran one at a time, with threads={listing(int(count) for count in frame.threads.unique())} "
        "for every method. QGB-WkNN's kernel is the closed form."
    )
    if frame.model.isin(CONTROLS).any():
        caption += " The LDA controls use its own code for LDA."
    if added:
        caption += (
            f" {MARK} marks an added method. The others are as in {REPRODUCTION}, and all ran on one machine."
        )
    if "qgb_pca" in set(frame.model):
        caption += (
            " “PCA first” has a step that was inferred from the scores of Yuan et al., and pays for it."
        )
    if "knn15" in set(frame.model):
        caption += " 15-NN is the vote that matches the column “GLVQ” of Yuan et al."
    return [" ".join(filter(None, sentences)), Plot("pareto", caption, draw), _table(frame)]


def _standing(found: pd.DataFrame, model: str) -> str:
    if model not in found.index:
        return ""
    names = listing(map(method_name, beaten_by(found, model)))
    return f"{method_name(model)} is beaten by {names}" if names else f"{method_name(model)} is unbeaten"


def _draw(axes: Axes, all_points: pd.DataFrame) -> None:
    for model in in_order(all_points.index, METHOD_ORDER):
        point, style = all_points.loc[model], method_style(model)
        bars = {"colors": style["color"], "linewidth": 1, "alpha": 0.6}
        axes.hlines(point.accuracy, 1000 * point.quickest, 1000 * point.slowest, **bars)
        axes.vlines(1000 * point.seconds, point.worst, point.best, **bars)
        size = 9 if model in _READINGS or model.endswith(MARK) else 6
        axes.plot(1000 * point.seconds, point.accuracy, linestyle="", markersize=size, **style)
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
