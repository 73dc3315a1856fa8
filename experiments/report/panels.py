"""The frame that every figure shares: its panels, its legend and its axes."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from scipy.optimize import isotonic_regression

_WIDEST_INCHES = 15


def panels(
    rows: int, columns: int, width: float = 4.2, height: float = 3.0, **shared: Any
) -> tuple[Figure, np.ndarray]:
    """Return a figure and its rows × columns of axes, each of the given size in inches."""
    figure = Figure(figsize=(max(6.0, width * columns), height * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def panel_for_each(
    count: int, width: float = 2.8, height: float = 2.5, columns: int | None = None
) -> tuple[Figure, list[Axes]]:
    columns = columns or math.ceil(count / math.ceil(count / max(1, min(4, int(_WIDEST_INCHES / width)))))
    figure, grid = panels(math.ceil(count / columns), columns, width, height)
    for unused in grid.flat[count:]:
        unused.remove()
    return figure, list(grid.flat[:count])


def legend_below(figure: Figure, columns: int = 5) -> None:
    """Add one legend for all panels. It lies outside them, so that it covers nothing."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if not entries:
        return
    longest = max(len(line) for text in entries for line in text.split("\n"))
    fitting = max(1, int(figure.get_figwidth() / (0.6 + 0.07 * longest)))
    place: Any = "outside lower center"
    figure.legend(list(entries.values()), list(entries), loc=place, ncols=min(columns, fitting))


def label_ends(axes: Axes, ends: dict[str, tuple[float, dict[str, Any]]], inches: float) -> None:
    """Name each line beside its right end. `ends` gives each text its height and its font.

    Call it after drawing. `inches` is the panel's height. Names are moved apart until they do not touch.
    """
    low, high = axes.get_ylim()
    texts = sorted(ends, key=lambda text: ends[text][0])
    heights = np.array([(ends[text][0] - low) / (high - low) for text in texts])
    sizes = np.array([1 + text.count("\n") for text in texts]) * 0.18 / inches
    offsets = sizes.cumsum() - sizes / 2
    places = isotonic_regression(heights - offsets).x.clip(0, max(0, 1 - sizes.sum())) + offsets
    for text, height, place in zip(texts, heights, places, strict=True):
        leader = {"arrowstyle": "-", "color": "#CCCCCC", "linewidth": 0.6, "relpos": (0, 0.5)}
        axes.annotate(
            text, (1, height), (1.1, place), axes.transAxes, arrowprops=leader, va="center", **ends[text][1]
        )


def logarithmic(axes: Axes, which: str) -> None:
    """Make an axis logarithmic, after drawing. Matplotlib's own labels collide over about one decade."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if (widening := (10 * low / high) ** 0.5) > 1:  # Under a decade, there might be no round number in view.
        axes.set(**{f"{which}lim": (low / widening, high * widening)})
    axis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 3), numticks=20))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_locator(NullLocator())


def tick_each(axes: Axes, values: Iterable[float]) -> None:
    ticks = sorted(set(values))
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())


def angle_axes(axes: Axes, title: str) -> None:
    limits = -0.15, np.pi + 0.15
    axes.set(xlim=limits, ylim=limits, aspect="equal", title=title)
    axes.set(xlabel="Angle of qubit 1", ylabel="Angle of qubit 2")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks([0, np.pi / 2, np.pi], ["0", "π/2", "π"])
    axes.grid(False)
