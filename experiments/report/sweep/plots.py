"""A sweep's figures. Each has a panel for each dataset and noise."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from experiments.report.parts import Plot
from experiments.report.ranking.board import Question
from experiments.report.scores import datasets_in
from experiments.report.settings import NO_SUCH_SETTING, setting_name, value_order
from experiments.report.style import label, method_style, panel_for_each, with_legend
from experiments.report.sweep.design import Sweep

_MOST_PANELS = 24
_MOST_TICKS = 12
_INCHES_A_LETTER = 0.075


def _cases(runs: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    """Return each panel's runs, by its dataset and noise. With too many datasets, a panel holds them all."""
    names, conditions = datasets_in(runs), list(runs.condition.unique())
    if runs.groupby(["data", "condition"]).ngroups > _MOST_PANELS and len(names) > 1:
        groups = {"Mean of the datasets": runs}
    else:
        groups = {name: runs[runs.data == name] for name in names}
    cases = {
        (name, noise): each[each.condition == noise] for name, each in groups.items() for noise in conditions
    }
    return {case: each for case, each in cases.items() if len(each)}


def _panels(
    runs: pd.DataFrame, width: float, height: float
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """Return a figure, and each panel that has a score with its runs."""
    cases, conditions = _cases(runs), list(runs.condition.unique())
    is_full_grid = len(cases) == len({name for name, _ in cases}) * len(conditions)
    n_columns = len(conditions) if is_full_grid and 1 < len(conditions) <= 4 else None
    figure, every = panel_for_each(len(cases), width, height, n_columns)
    for axes, ((name, condition), each) in zip(every, cases.items(), strict=True):
        noise = f"\n{label(condition)}" if conditions != ["Clean"] else ""
        axes.set_title(label(name, int(width / _INCHES_A_LETTER) - 6) + noise)
        if each.score.isna().all():
            axes.set_axis_off()
            axes.text(0.5, 0.5, "No score", ha="center", transform=axes.transAxes)
    return figure, [(axes, each) for axes, each in zip(every, cases.values(), strict=True) if axes.axison]


def _ticks(values: list[str]) -> tuple[range, list[str]]:
    """Return the places and texts of the ticks. Every word is shown, but only some of many numbers."""
    step = 1 if _has_words(values) else math.ceil(len(values) / _MOST_TICKS)
    return range(0, len(values), step), [label(value, 16) for value in values[::step]]


def _has_words(values: list[str]) -> bool:
    return any(value_order(value)[0] for value in values)


def _inches(values: list[str]) -> tuple[float, float]:
    """Return the width and height that each tick's label needs."""
    labels = [text.split("\n") for text in _ticks(values)[1]]
    longest = max(len(line) for lines in labels for line in lines)
    return 0.12 + _INCHES_A_LETTER * longest, 0.16 * max(map(len, labels))


def curve(sweep: Sweep, setting: str) -> Plot:
    values = sweep.values_of(sweep.runs, setting)
    tick_width, tick_height = _inches(values)
    places, texts = _ticks(values)
    width, height = max(3.2, 0.8 + tick_width * len(places)), 2.4 + tick_height

    def draw() -> Figure:
        figure, panels = _panels(sweep.where_varied(sweep.runs, setting), width, height)
        methods = sweep.runs.drop_duplicates("method")
        methods = methods[[setting in (keys := sweep.swept_for(each)) or not keys for each in methods.method]]
        for axes, runs in panels:
            for at, run in enumerate(methods.itertuples()):
                own = runs[runs.method == run.method]
                style = method_style(run.model, label=label(run.method), marker="osD^v"[at % 5])
                if own.score.isna().all():
                    continue
                if not sweep.swept_for(run.method):
                    axes.axhline(own.score.mean(), linestyle="--", color=style["color"], label=style["label"])
                    continue
                if own[setting].nunique() < 2:
                    continue
                by_split = sweep.compared(own, setting).groupby("split").mean().reindex(columns=values)
                x = np.arange(len(values)) + 0.06 * (at - (len(methods) - 1) / 2)
                line = "" if _has_words(values) else "-"
                axes.errorbar(x, by_split.mean(), by_split.std(), linestyle=line, elinewidth=0.8, **style)
                for place in x[by_split.mean().isna() & pd.Index(values).isin(own[setting])]:
                    upright: Any = {"transform": axes.get_xaxis_transform(), "rotation": 90, "ha": "center"}
                    axes.text(place, 0.02, "no score", color=style["color"], **upright)
            axes.set_xticks(places, texts)
            axes.set_xlim(-0.5, len(values) - 0.5)
            axes.set(xlabel=label(setting_name(setting)), ylabel=label(sweep.question.title))
        return with_legend(figure)

    averaged = ", as a mean over the other settings" if len(sweep.settings) > 1 else ""
    caption = (
        f"{sweep.question.title} against {setting_name(setting)}{averaged}. A bar is one standard deviation "
        "over the splits. Each panel has its own scale, and the values are evenly spaced."
    )
    return Plot(f"sweep_{setting_name(setting)}", caption, draw)


def heat_map(sweep: Sweep, method: str, pair: tuple[str, str], prefix: str) -> Plot:
    own = sweep.runs[(sweep.runs.method == method) & (sweep.runs[list(pair)] != NO_SUCH_SETTING).all(axis=1)]
    own = sweep.where_varied(own, *pair)
    down, across = sorted(pair, key=lambda key: -own[key].nunique())
    rows, columns = sweep.values_of(own, down), sweep.values_of(own, across)
    has_numbers = len(columns) <= _MOST_TICKS and len(rows) <= 2 * _MOST_TICKS
    (row_width, row_height), (column_width, column_height) = _inches(rows), _inches(columns)
    across_width = max(0.1 * sweep.question.decimals + 0.2, column_width) * len(_ticks(columns)[0])
    down_height = max(0.3, row_height) * (len(rows) if has_numbers else _MOST_TICKS)
    means = [
        sweep.compared(runs, down, across).mean().unstack().reindex(index=rows, columns=columns)
        for runs in _cases(own).values()
        if runs.score.notna().any()
    ]

    def draw() -> Figure:
        figure, panels = _panels(
            own, max(2.8, 0.6 + row_width + across_width), 1.2 + column_height + down_height
        )
        gaps = [(gains := sweep.question.sign * each).max(axis=None) - gains for each in means]
        # At least 20 in the last digit. Else a gap of one test row would get the darkest colour.
        widest = max(20 / 10**sweep.question.decimals, *(gap.max(axis=None) for gap in gaps))
        colours = colormaps["YlGnBu"].with_extremes(bad="#DDDDDD")
        for (axes, _), mean, gap in zip(panels, means, gaps, strict=True):
            image = axes.imshow(
                gap.to_numpy(float), colours, Normalize(0, widest), aspect="auto", origin="lower"
            )
            if has_numbers:
                _write_scores(axes, mean, gap / widest, sweep.question)
            axes.set_xticks(*_ticks(columns))
            axes.set_yticks(*_ticks(rows))
            axes.set(xlabel=label(setting_name(across)), ylabel=label(setting_name(down), 24))
            axes.grid(False)
        figure.colorbar(image, ax=figure.axes, label="Gap to the panel's best", fraction=0.04, aspect=30)
        figure.suptitle(label(f"{method}: {sweep.question.in_prose}", 60), weight="bold")
        return figure

    names = [setting_name(key) for key in pair]
    averaged = ", as a mean over its other settings" if len(sweep.swept_for(method)) > 2 else ""
    caption = f"{method}: {sweep.question.in_prose} for each {names[0]} and {names[1]}{averaged}."
    caption += " Paler is better, and each panel's best is in bold."
    if any(each.isna().any(axis=None) for each in means):
        caption += " Grey has no score that can be compared."
    return Plot(f"sweep_{prefix}{names[0]}_by_{names[1]}", caption, draw)


def _write_scores(axes: Axes, means: pd.DataFrame, darkness: pd.DataFrame, question: Question) -> None:
    """Write each mean in its square. `darkness` runs from 0, for the best, to 1."""
    for (row, column), value in np.ndenumerate(means.to_numpy(float)):
        text = question.text(value) if abs(value) < 10 else f"{value:.0f}"
        text = "–" if np.isnan(value) else text
        colour = "white" if darkness.iat[row, column] > 0.55 else "black"
        weight = "bold" if darkness.iat[row, column] < 1e-10 else "normal"
        axes.text(column, row, text, ha="center", va="center", color=colour, weight=weight, size="small")
