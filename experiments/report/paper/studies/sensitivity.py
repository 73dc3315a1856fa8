"""The paper's four sensitivity panels, and the settings and ranges that it leaves out."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.formats import amount, listing, score
from experiments.report.parts import Part, Plot, Table
from experiments.report.runs import REAL, Absent, Runs, absent_unless, in_order, means
from experiments.report.style import METRICS, logarithmic, method_style, panels, series_style, with_legend

PAPER_MAX_SIMILARITY = 0.6
_FEWEST_DATASETS = 2
SETTINGS = {
    "purity_threshold": "Purity threshold T",
    "similarity_threshold": "Similarity threshold Ts",
    "n_neighbors": "Neighbours k",
    "beta": "Layer shift β",
}


def swept(runs: Runs, setting: str) -> pd.DataFrame:
    """Return the method's clean runs in which this setting alone changes, with its value as `x`."""
    frame = runs.finished(setting, data=REAL, model="qgb", noise="none")
    absent_unless(frame.variant.nunique() > 1)
    frame = frame.assign(x=frame[setting] if setting == "search" else frame[setting].astype(float))
    return frame[frame.data.isin(means(frame, "x").index)]


def build(runs: Runs) -> list[Part]:
    sweeps = {}
    for setting in SETTINGS:
        with suppress(Absent):
            sweeps[setting] = swept(runs, setting)
    absent_unless(any(sweep.data.nunique() >= _FEWEST_DATASETS for sweep in sweeps.values()))
    curves = {setting: means(frame, "x").mean() for setting, frame in sweeps.items()}
    spans = (
        f"{score(curve.max() - curve.min())} as {SETTINGS[setting].split()[-1]} goes from "
        f"{curve.index[0]:g} to {curve.index[-1]:g}"
        for setting, curve in curves.items()
    )
    conclusion = f"With one setting changed at a time, mean accuracy moves by at most {listing(spans)}."
    meaning = (
        "A ball less pure than T is split. A row joins a ball if its fidelity reaches Ts. The k nearest "
        "balls vote, and β sets how far purity shifts a ball's layer."
    )
    plots = [_thresholds(sweeps), _many_balls(sweeps), _unvaried(sweeps)]
    return [conclusion, meaning, *filter(None, plots), _table(sweeps)]


def _draw(axes: Axes, frame: pd.DataFrame, setting: str, metric: str) -> None:
    """Draw each dataset's curve. The values are evenly spaced, since Ts crowds towards 1."""
    table = means(frame, "x", metric)
    places = np.arange(len(table.columns))
    for name in in_order(table.index, REAL):
        axes.plot(places, table.loc[name], markersize=4, linewidth=1, **series_style(REAL.index(name), name))
    if metric in METRICS:
        axes.plot(places, table.mean(), linewidth=2.6, **method_style("qgb", label="Mean"))
    axes.set_xticks(places, [f"{value:g}" for value in table.columns])
    axes.set(xlabel=SETTINGS[setting], ylabel=METRICS.get(metric, "Balls"))


def _thresholds(sweeps: dict[str, pd.DataFrame]) -> Plot | None:
    limits = {"purity_threshold": 1.0, "similarity_threshold": PAPER_MAX_SIMILARITY}
    shown = {name: sweeps[name][sweeps[name].x <= limit] for name, limit in limits.items() if name in sweeps}
    shown = {name: frame for name, frame in shown.items() if frame.x.nunique() > 1}
    if not shown:
        return None

    def draw() -> Figure:
        figure, grid = panels(len(shown), 2)
        for row, (setting, frame) in zip(grid, shown.items(), strict=True):
            for axes, metric in zip(row, ("accuracy", "macro_f1"), strict=True):
                _draw(axes, frame, setting, metric)
        for axes, letter in zip(grid.flat, "abcd", strict=False):
            axes.set_title(f"({letter})", loc="left")
        return with_legend(figure)

    caption = "The paper's panels: each threshold varied alone, with no noise."
    return Plot("sensitivity", caption, draw)


def _many_balls(sweeps: dict[str, pd.DataFrame]) -> Plot | None:
    frame = sweeps.get("similarity_threshold")
    if frame is None or frame.x.max() <= PAPER_MAX_SIMILARITY:
        return None

    def draw() -> Figure:
        figure, ((accuracy, balls),) = panels(1, 2)
        _draw(accuracy, frame, "similarity_threshold", "accuracy")
        _draw(balls, frame, "similarity_threshold", "n_prototypes")
        logarithmic(balls, "y")
        return with_legend(figure)

    caption = f"Ts carried past the paper's {PAPER_MAX_SIMILARITY}. Values are evenly spaced, not to scale."
    return Plot("sensitivity_similarity", caption, draw)


def _unvaried(sweeps: dict[str, pd.DataFrame]) -> Plot | None:
    settings = [setting for setting in ("n_neighbors", "beta") if setting in sweeps]
    if not settings:
        return None

    def draw() -> Figure:
        figure, (row,) = panels(1, len(settings))
        for axes, setting in zip(row, settings, strict=True):
            _draw(axes, sweeps[setting], setting, "accuracy")
        return with_legend(figure)

    return Plot("sensitivity_k_beta", "Settings whose values the paper does not state.", draw)


def _table(sweeps: dict[str, pd.DataFrame]) -> Table:
    rows = [
        [SETTINGS[setting], f"{x:g}", score(at.accuracy), score(at.macro_f1), amount(at.n_prototypes)]
        for setting, frame in sweeps.items()
        for x, at in frame.groupby("x")[["accuracy", "macro_f1", "n_prototypes"]].mean().iterrows()
    ]
    header = ["Setting", "Value", "Accuracy", "Macro-F1", "Balls"]
    caption = "Each setting varied alone: means over the datasets."
    return Table("sensitivity", caption, header, rows, folded=True)
