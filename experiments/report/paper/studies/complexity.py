"""The paper's complexity table, beside measured slopes."""

import json
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.report.formats import amount, score, span
from experiments.report.paper.printed import STATED_ORDERS
from experiments.report.paper.protocol import THRESHOLDS
from experiments.report.parts import Part, Plot, Table
from experiments.report.runs import Absent, Runs, absent_unless, in_order, timed_runs
from experiments.report.style import (
    METHOD_ORDER,
    logarithmic,
    method_name,
    method_style,
    panels,
    series_style,
    with_legend,
)

_SIZES = {"rows": ("n_train", "Training rows N"), "columns": ("n_features", "Columns d")}
_TIMES = {"fit_seconds": "Construction time (s)", "query_seconds": "Time for one query (s)"}
_SEARCHES = {"graph": "The graph", "exact": "A scan of every ball"}
_GROWN = ("dataset.n_samples", "dataset.n_features")
# Fixed costs flatten the curve at small sizes.
_LARGEST_SIZES = 3


def scaling_runs(runs: Runs) -> pd.DataFrame:
    frame = timed_runs(runs.finished(*_GROWN, study=list(_SIZES), noise="none"))
    return frame.assign(query_seconds=frame.predict_seconds / frame.n_test)


def _curve(frame: pd.DataFrame, model: str, study: str, time: str) -> pd.Series:
    chosen = frame[(frame.model == model) & (frame.study == study)]
    return chosen.groupby(_SIZES[study][0])[time].median()


def slope(frame: pd.DataFrame, model: str, study: str, time: str) -> float:
    """Return the exponent p of time ∝ sizeᵖ, by least squares on logarithms."""
    return exponent(_curve(frame, model, study, time).tail(_LARGEST_SIZES))


def single_queries(runs: Runs, study: str) -> pd.DataFrame:
    """Return a study's runs in the order of their size, with the probe's times for one call on one row."""
    frame = timed_runs(runs.finished(*_GROWN, *THRESHOLDS, "search", study=study))
    frame = frame.join(pd.DataFrame(frame.details.map(json.loads).tolist(), frame.index))
    return frame.set_index("n_prototypes" if study == "balls" else "n_features").sort_index()


def exponent(curve: pd.Series) -> float:
    if len(curve) < 2:
        return float("nan")
    return float(np.polyfit(np.log(curve.index.to_numpy(float)), np.log(curve.to_numpy(float)), 1)[0])


def build(runs: Runs) -> list[Part]:
    frame = scaling_runs(runs)
    models = in_order(frame.model, METHOD_ORDER)
    rows = []
    for model in models:
        row = [method_name(model)]
        for time, stated in zip(_TIMES, STATED_ORDERS.get(model, ("not stated",) * 2), strict=True):
            slopes = [slope(frame, model, study, time) for study in _SIZES]
            row += [stated, *(score(value, 2) for value in slopes)]
        sizes = [_curve(frame, model, study, "fit_seconds").index[-_LARGEST_SIZES:] for study in _SIZES]
        rows.append(row + [span(pd.Series(values)) for values in sizes])
    table = Table(
        "complexity",
        "Stated orders beside slopes of log time against log size, on generated data. A slope of 1 is "
        f"linear. Each is fitted to the method's {_LARGEST_SIZES} largest sizes, from one seed.",
        ["Method", *["stated", "slope in N", "slope in d"] * 2, "N", "d"],
        rows,
        groups=["", *["Construction"] * 3, *["Search"] * 3, *["Fitted over"] * 2],
    )

    def draw() -> Figure:
        figure, grid = panels(2, 2)
        for panel_row, (time, time_label) in zip(grid, _TIMES.items(), strict=True):
            for axes, (study, (_, size_label)) in zip(panel_row, _SIZES.items(), strict=True):
                axes.set(yscale="log", xlabel=size_label, ylabel=time_label)
                for model in models:
                    axes.plot(_curve(frame, model, study, time), **method_style(model))
                logarithmic(axes, "x")
        return with_legend(figure, 6)

    in_rows, in_columns = (slope(frame, "qgb", study, "fit_seconds") for study in _SIZES)
    conclusion = (
        f"With twice the rows, QGB-WkNN takes {2**in_rows:.2f} times as long to fit. With twice the columns "
        f"it takes {2**in_columns:.2f} times as long, in our code, which finds LDA's axes by a direct solver."
    )
    caption = "The timings behind the slopes. A query's time here is its share of a batch."
    parts: list[Part] = [table, Plot("complexity", caption, draw)]
    with suppress(Absent):
        queries = single_queries(runs, "balls")
        graph = queries[queries.search == "graph"]
        absent_unless(len(graph) > 1)
        conclusion += (
            f" From {amount(graph.index[0])} to {amount(graph.index[-1])} balls, a single query goes from "
            f"{amount(1e6 * graph.seconds.iloc[0])} to {amount(1e6 * graph.seconds.iloc[-1])} microseconds."
        )
        parts += ["## Single queries", _query_plot(queries)]
    return [conclusion if np.isfinite([in_rows, in_columns]).all() else "Times against size.", *parts]


def _query_plot(queries: pd.DataFrame) -> Plot:
    measures = {
        "seconds": "All of predict (µs)",
        "search_seconds": "The search alone (µs)",
        "distances": "Distances computed",
    }

    def draw() -> Figure:
        figure, (row,) = panels(1, 3, width=3.4)
        for axes, (measure, title) in zip(row, measures.items(), strict=True):
            for index, (search, label) in enumerate(_SEARCHES.items()):
                values = queries[measure][queries.search == search] * (1e6 if "seconds" in measure else 1)
                axes.plot(values, **series_style(index, label))
            axes.set(xlabel="Balls M", title=title, ylim=(0, None) if "seconds" in measure else None)
            logarithmic(axes, "x")
        row[-1].autoscale()
        logarithmic(row[-1], "y")
        return with_legend(figure)

    caption = "Python's own cost is most of the time, so the count of distances is the sharper test."
    return Plot("single_queries", f"One row a call. {caption}", draw)
