"""The comparison's figures."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from experiments.escaping import figure_text
from experiments.report.formats import counted, p_value
from experiments.report.parts import Plot
from experiments.report.ranking.board import Board
from experiments.report.ranking.tables import COSTS, costs_of
from experiments.report.statistics import SIGNIFICANCE, critical_difference, friedman
from experiments.report.style import (
    legend_below,
    logarithmic,
    method_style,
    noise_name,
    panels,
    series_style,
    short_label,
    tick_each,
)

_LINE_INCHES = 0.2


def tied_groups(ranks: pd.Series, difference: float) -> list[tuple[float, float]]:
    """The widest spans of sorted ranks that lie within the critical difference."""
    ends = {float(ranks[ranks <= low + difference].max()): float(low) for low in ranks[::-1]}
    return sorted((low, high) for high, low in ends.items() if ranks.between(low, high).sum() > 1)


def diagram(board: Board, name: str, condition: str, focus: list[str]) -> Plot:
    """scikit-posthocs draws one too, but would bring seaborn and statsmodels with it."""
    ranks, (n_datasets, n_methods), p = board.ranks, board.gains.shape, friedman(board.gains)
    difference, is_significant = (
        critical_difference(n_datasets, n_methods),
        p is not None and p < SIGNIFICANCE,
    )
    groups = tied_groups(ranks, difference if is_significant else n_methods)
    n_left, top = (n_methods + 1) // 2, 1 + 0.45 * len(groups)
    figure = Figure(figsize=(7.5, _LINE_INCHES * (top + n_left + 4)), layout="constrained")
    axes = figure.subplots()
    axes.set(
        xlim=(1, n_methods),
        ylim=(top + n_left - 0.4, 0),
        yticks=[],
        xticks=range(1, n_methods + 1, 1 + n_methods // 21),
    )
    axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.grid(False)
    axes.set_title(
        figure_text(
            f"{condition}: mean rank on {counted(n_datasets, 'dataset')} (critical difference "
            f"{difference:.2f})"
        ),
        pad=22,
    )
    for place, (method, rank) in enumerate(ranks.items()):
        is_left, is_focus = place < n_left, method in focus
        edge, depth = (1, top + place) if is_left else (n_methods, top + n_methods - 1 - place)
        colour = "#D55E00" if is_focus else "#555555"
        axes.plot([rank, rank, edge], [0, depth, depth], color=colour, linewidth=0.9, clip_on=False)
        text: Any = {
            "ha": "right" if is_left else "left",
            "va": "center",
            "weight": "bold" if is_focus else "normal",
        }
        axes.annotate(
            f"{short_label(str(method), 40)} ({rank:.2f})",
            (edge, depth),
            (-4 if is_left else 4, 0),
            textcoords="offset points",
            **text,
        )
    for number, span in enumerate(groups):
        axes.plot(span, [0.5 + 0.45 * number] * 2, color="black", linewidth=2.6, solid_capstyle="round")
    test = (
        "The datasets are too few for Friedman's test to reach significance"
        if p is None
        else f"Friedman's p is {p_value(p)}"
    )
    caption = (
        f"Further left is better. {test}. A bar joins methods that Nemenyi's test cannot tell apart at 0.05."
    )
    return Plot(name, caption, figure)


def _styles(boards: list[Board]) -> dict[str, dict[str, Any]]:
    runs = pd.concat(board.runs[["method", "model", "variant"]] for board in boards).drop_duplicates()
    return {
        run.method: (series_style(at, "") if run.variant else method_style(run.model))
        | {"label": short_label(run.method, 40)}
        for at, run in enumerate(runs.itertuples())
    }


def against_noise(boards: dict[str, Board], name: str) -> Plot | None:
    """Along a line every point has the same datasets."""
    levels = {(board.runs.noise.iloc[0], board.runs.noise_ratio.iloc[0]): board for board in boards.values()}
    curves = {}
    for kind in sorted({kind for kind, _ in levels} - {"none"}):
        tables = {ratio: board.scores for (each, ratio), board in levels.items() if each in ("none", kind)}
        shared = sorted(set.intersection(*(set(table.index) for table in tables.values())))
        means = pd.DataFrame(
            {ratio: table.loc[shared].mean(skipna=False) for ratio, table in tables.items()}
        ).dropna()
        if len(tables) > 1 and len(means):
            curves[kind] = means.sort_values(min(tables), ascending=False, kind="stable")
    if not curves:
        return None
    question, styles = next(iter(boards.values())).question, _styles(list(boards.values()))
    figure, (row,) = panels(1, len(curves), width=7.5 if len(curves) == 1 else 4.2, height=4.6, sharey=True)
    for axes, (kind, means) in zip(row, curves.items(), strict=True):
        for method, line in means.iterrows():
            axes.plot(line, **styles[method])
        tick_each(axes, means.columns)
        axes.set(title=figure_text(noise_name(kind)), xlabel="Noise ratio")
    row[0].set_ylabel(figure_text(question.title))
    legend_below(figure)
    return Plot(
        name, f"{question.title} against noise: the mean over the datasets that every ratio has.", figure
    )


def against_cost(board: Board, name: str, condition: str) -> Plot | None:
    costs, styles = costs_of(board), _styles([board])
    shown = [cost for cost in ("fit_seconds", "n_prototypes") if (costs[cost] > 0).sum() > 1]
    if not shown:
        return None
    figure, (row,) = panels(1, len(shown), width=4.4, height=4.2, sharey=True)
    for axes, cost in zip(row, shown, strict=True):
        for method, point in costs[costs[cost] > 0].iterrows():
            axes.plot(point[cost], point.score, linestyle="", markersize=8, **styles[method])
        axes.set_xlabel(COSTS[cost])
        logarithmic(axes, "x")
    row[0].set_ylabel(figure_text(board.question.title))
    legend_below(figure)
    corner = "Up" if board.question.sign > 0 else "Down"
    return Plot(
        name,
        f"{board.question.title} against cost ({condition.lower()}). {corner} and to the left is better.",
        figure,
    )
