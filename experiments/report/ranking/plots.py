"""The comparison's figures."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from experiments.escaping import figure_text
from experiments.report.formats import counted, p_value, with_variant
from experiments.report.parts import Plot
from experiments.report.ranking.board import Board
from experiments.report.ranking.tables import COSTS, costs_of
from experiments.report.statistics import SIGNIFICANCE, critical_difference, friedman
from experiments.report.style import (
    label,
    label_ends,
    logarithmic,
    method_style,
    noise_name,
    panel_for_each,
    panels,
    series_style,
    tick_each,
)

_LINE_INCHES = 0.2
_MOST_COLOURED = 8  # Of more methods than this, only those in focus have a colour and error bars.


def tied_groups(ranks: pd.Series, difference: float) -> list[tuple[float, float]]:
    """Return the widest spans of sorted ranks that lie within the critical difference."""
    ends = {float(ranks[ranks <= low + difference].max()): float(low) for low in ranks[::-1]}
    return sorted((low, high) for high, low in ends.items() if ranks.between(low, high).sum() > 1)


def diagram(board: Board, name: str, condition: str, focus: list[str]) -> Plot:
    """Draw the critical-difference diagram. scikit-posthocs would bring seaborn and statsmodels too."""
    ranks, (n_datasets, n_methods), p = board.ranks, board.gains.shape, friedman(board.gains)
    assert p is not None, "With too few datasets for the test, there is no diagram."
    difference = critical_difference(n_datasets, n_methods)
    groups = tied_groups(ranks, difference if p < SIGNIFICANCE else n_methods)
    n_left, top = (n_methods + 1) // 2, 1 + 0.45 * len(groups)
    width, height = 4.5 + 2 * 0.075 * (7 + max(map(len, ranks.index))), _LINE_INCHES * (top + n_left + 4)

    def draw() -> Figure:
        figure = Figure(figsize=(width, height), layout="constrained")
        axes, ticks = figure.subplots(), range(1, n_methods + 1, 1 + n_methods // 21)
        axes.set(xlim=(1, n_methods), ylim=(top + n_left - 0.4, 0), yticks=[], xticks=ticks)
        axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False)
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.spines["top"].set_visible(True)
        axes.grid(False)
        title = f"{condition}: mean rank on {counted(n_datasets, 'dataset')}"
        axes.set_title(figure_text(f"{title} (critical difference {difference:.2f})"), pad=22)
        for place, (method, rank) in enumerate(ranks.items()):
            is_left, is_focus = place < n_left, method in focus
            edge, depth = (1, top + place) if is_left else (n_methods, top + n_methods - 1 - place)
            colour = method_style(board.model_of[str(method)])["color"] if is_focus else "#555555"
            axes.plot([rank, rank, edge], [0, depth, depth], color=colour, linewidth=0.9, clip_on=False)
            side, offset = ("right", -4) if is_left else ("left", 4)
            font: Any = {"ha": side, "va": "center", "weight": "bold" if is_focus else "normal"}
            text = f"{figure_text(str(method))} ({rank:.2f})"
            axes.annotate(text, (edge, depth), (offset, 0), textcoords="offset points", **font)
        for number, span in enumerate(groups):
            axes.plot(span, [0.5 + 0.45 * number] * 2, color="black", linewidth=2.6, solid_capstyle="round")
        return figure

    caption = (
        f"Further left is better. Friedman's p is {p_value(p)}. A bar joins methods that Nemenyi's test "
        "cannot tell apart at 0.05."
    )
    return Plot(name, caption, draw)


def _emphasis(method: str, model: str, focus: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the style of a method's marks and of its name. Only those in focus have a colour."""
    if method not in focus:
        return {"color": "#999999", "linewidth": 0.9, "markersize": 3.5}, {"color": "#444444"}
    colour = {"color": method_style(model)["color"]}
    return colour | {"linewidth": 2.2, "markersize": 6, "zorder": 3}, colour | {"weight": "bold"}


def against_noise(boards: dict[str, Board], name: str, focus: list[str]) -> Plot | None:
    """Draw each method's mean against each kind of noise. Along a line, every point has the same datasets."""
    curves, question = {}, next(iter(boards.values())).question
    model_of = {method: model for board in boards.values() for method, model in board.model_of.items()}
    for version, kind in sorted({(board.version, board.noise[0]) for board in boards.values()}):
        levels = [
            each for each in boards.values() if each.version == version and each.noise[0] in ("none", kind)
        ]
        tables = {board.noise[1]: board.scores for board in levels}
        shared = sorted(set.intersection(*(set(table.index) for table in tables.values())))
        by_ratio = {ratio: table.loc[shared].mean(skipna=False) for ratio, table in tables.items()}
        means = pd.DataFrame(by_ratio).dropna()
        if len(tables) > 1 and len(means):
            title = with_variant(f"{noise_name(kind)}, on {counted(len(shared), 'dataset')}", version)
            runs = pd.concat(board.runs for board in levels)
            runs = runs[runs.data.isin(shared)]
            by_split = runs.groupby(["method", "noise_ratio", "split"])[question.metric].mean()
            deviations = by_split.groupby(["method", "noise_ratio"]).std().unstack().reindex_like(means)
            curves[title] = means.sort_values(min(tables), ascending=False, kind="stable"), deviations
    if not curves:
        return None
    methods = list(dict.fromkeys(method for means, _ in curves.values() for method in means.index))
    height, is_crowded = max(3.4, 0.27 * len(methods)), len(methods) > _MOST_COLOURED

    def draw() -> Figure:
        figure, each = panel_for_each(len(curves), width=6.5, height=height)
        for axes, (title, (means, deviations)) in zip(each, curves.items(), strict=True):
            ends = {}
            for method, line in means.iterrows():
                marks, font = _emphasis(str(method), model_of[method], focus)
                if not is_crowded:
                    marker = series_style(methods.index(method), "")["marker"]
                    style = method_style(model_of[method], marker=marker)
                    marks, font = marks | style, font | {"color": style["color"]}
                bars = None if is_crowded and method not in focus else deviations.loc[method]
                marks.setdefault("marker", "o")
                axes.errorbar(line.index, line, bars, elinewidth=0.8, capsize=2, **marks)
                ends[label(str(method))] = line.iloc[-1], font
            tick_each(axes, means.columns)
            axes.set(title=figure_text(title), xlabel="Noise ratio", ylabel=figure_text(question.title))
            axes.margins(x=0.02)
            label_ends(axes, ends, height)
        return figure

    caption = (
        f"{question.title} against noise: the mean over the datasets that every ratio has. A bar is one "
        "standard deviation of that mean over the splits."
    )
    return Plot(name, caption, draw)


def against_cost(board: Board, name: str, condition: str, focus: list[str]) -> Plot | None:
    """Plot each method's score and costs on a line of its own, so that every mark has its name."""
    costs = costs_of(board).sort_values("score", ascending=board.question.sign < 0, kind="stable")
    shown = {cost: COSTS[cost] for cost in ("fit_seconds", "n_prototypes") if (costs[cost] > 0).sum() > 1}
    if not shown:
        return None
    names = [label(method) for method in costs.index]
    height = 0.5 + 0.23 * len(names) * (1 + max(each.count("\n") for each in names))

    def draw() -> Figure:
        figure, (row,) = panels(1, 1 + len(shown), width=3.1, height=height, sharey=True)
        for axes, (column, title) in zip(row, ({"score": board.question.title} | shown).items(), strict=True):
            for place, (method, value) in enumerate(costs[column].items()):
                if column == "score" or value > 0:
                    axes.plot(
                        value,
                        place,
                        "o",
                        **_emphasis(str(method), board.model_of[str(method)], focus)[0] | {"markersize": 7},
                    )
            axes.set_xlabel(figure_text(title))
            if column != "score":
                logarithmic(axes, "x")
        row[0].set_yticks(range(len(names)), names)
        row[0].invert_yaxis()
        for text, method in zip(row[0].get_yticklabels(), costs.index, strict=True):
            text.set(**_emphasis(method, board.model_of[method], focus)[1])
        return figure

    caption = (
        f"{board.question.title} beside cost ({condition.lower()}), with the best at the top. A method has "
        "no mark for a cost that it lacks, or that was measured on another machine."
    )
    return Plot(name, caption, draw)
