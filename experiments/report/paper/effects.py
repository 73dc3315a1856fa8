"""The front page's figure: each claimed effect with its interval, beside the paper's own value."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from experiments.report.paper.claims.condition import AWAY, TIMES, Condition
from experiments.report.paper.claims.judgement import Judgement
from experiments.report.paper.verdicts import Verdicts, marked_verdict
from experiments.report.parts import Plot
from experiments.report.runs import Absent
from experiments.report.style import method_style, with_legend

_OURS = {"color": method_style("qgb")["color"], "marker": "o", "label": "Ours: as written, 15-NN for “GLVQ”"}
_REAL_GLVQ = {"color": method_style("glvq")["color"], "marker": "s", "label": "Ours, with our GLVQ"}
_PCA = {"color": method_style("qgb_pca")["color"], "marker": "^", "label": "Ours, with PCA first"}
_OVER_DATASETS: dict[str, Any] = {
    "color": "#F2BE99",
    "label": "As written: interval over datasets",
    "zorder": 1,
}
_PAPER = {"color": "black", "marker": "D", "fillstyle": "none", "label": "The paper's tables"}
_NEEDED: dict[str, Any] = {"color": "#CDE7D8", "label": "What the claim needs"}
_POINTS = [-10, -5, -2, -1, 0, 1, 2, 5, 10, 20]
_INCHES_A_LINE = 0.27


def plot(verdicts: Verdicts) -> Plot:
    times = [each for each in verdicts.judgements if each.reading()[0].unit is TIMES]
    scores = [each for each in verdicts.judgements if each.reading()[0].unit is not TIMES]
    groups = [group for group in (scores, times) if group]
    n_lines = [sum(len(each.reading()) for each in group) for group in groups]
    height = 0.6 * len(groups) + 0.5 + _INCHES_A_LINE * sum(n_lines)

    def draw() -> Figure:
        figure = Figure(figsize=(9, height), layout="constrained")
        column = figure.subplots(len(groups), squeeze=False, height_ratios=n_lines)[:, 0]
        for axes, group in zip(column, groups, strict=True):
            if group is scores:
                axes.set_xscale("asinh", linear_width=2)
                axes.set_xticks(_POINTS, [f"{tick:+}" if tick else "0" for tick in _POINTS])
                axes.xaxis.set_minor_locator(NullLocator())
                axes.axvline(0, color="#555555", linewidth=0.8)
                axes.set_xlabel(
                    "Percentage points, with 95% intervals over splits or draws. The scale is stretched near "
                    "zero."
                )
            else:
                axes.update_datalim([(1, 0), (2.5, 0)])
                axes.set_xticks([1, 1.5, 2, 2.5], ["×1", "×1.5", "×2", "×2.5"])
                axes.set_xlabel("Growth, from one timing of each size")
            _draw(axes, group)
        return with_legend(figure, 3)

    caption = "Each claimed effect, beside the paper's value where given."
    return Plot("effects", caption, draw)


def _draw(axes: Axes, judgements: list[Judgement]) -> None:
    lines = [(judged, at) for judged in judgements for at in range(len(judged.reading()))]
    for place, (judged, at) in enumerate(lines):
        own = judged.reading()[at]
        if wider := own.effect.over_datasets:
            low = max(wider.low, 0) if own.unit is AWAY else wider.low
            axes.plot([own.unit.scaled(low), own.unit.scaled(wider.high)], [place] * 2, **_OVER_DATASETS)
        for changed, style, shift in (
            ({"rival": "glvq"}, _REAL_GLVQ, -0.22),
            ({"projection": "pca"}, _PCA, 0.22),
        ):
            with suppress(Absent):
                if (other := judged.reading(**changed)[at]).effect.mean != own.effect.mean:
                    _point(axes, other, place + shift, style)
        _point(axes, own, place, _OURS)
        if judged.in_paper:
            _point(axes, judged.in_paper["accuracy"][at], place, _PAPER)
        if at == 0 and place:
            axes.axhline(place - 0.5, color="#BBBBBB", linewidth=0.6)
    left, right = axes.get_xlim()
    for place, (judged, at) in enumerate(lines):
        own = judged.reading()[at]
        least = 0 if own.unit is AWAY else own.unit.scaled(own.at_least)
        ends = np.clip([least, own.unit.scaled(own.at_most)], left, right)
        axes.fill_betweenx([place - 0.4, place + 0.4], *ends, linewidth=0, zorder=0, **_NEEDED)
    axes.set_yticks(range(len(lines)), [judged.reading()[at].what for judged, at in lines])
    middles = [place + (len(judged.reading()) - 1) / 2 for place, (judged, at) in enumerate(lines) if at == 0]
    beside = axes.secondary_yaxis("right")
    beside.set_yticks(middles, list(map(marked_verdict, judgements)))
    beside.tick_params(length=0)
    axes.set(xlim=(left, right), ylim=(len(lines) - 0.5, -0.5))
    axes.grid(False, axis="y")


def _point(axes: Axes, condition: Condition, place: float, style: dict[str, Any]) -> None:
    interval, scaled = condition.effect.interval, condition.unit.scaled
    axes.plot([scaled(interval.low), scaled(interval.high)], [place] * 2, color=style["color"], linewidth=1.6)
    axes.plot(scaled(interval.mean), place, linestyle="", **style)
