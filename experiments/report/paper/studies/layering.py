"""Purity-guided against random layers, on graphs of thousands of balls."""

import json

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.escaping import figure_text
from experiments.report.formats import amount, number, p_value, score, signed, span
from experiments.report.paper.protocol import THRESHOLDS
from experiments.report.parts import Part, Plot, Table
from experiments.report.runs import Runs, absent_unless
from experiments.report.statistics import SIGNIFICANCE, half_interval, holm, wilcoxon
from experiments.report.style import panels, series_style, tick_each, with_legend

_MEASURES = {"recall": "Recall", "evaluations": "Distances a query"}


def layering_runs(runs: Runs) -> pd.DataFrame:
    """Return a line for each run and `ef`, with each measure's gain over random layers on its balls."""
    frame = runs.finished(*THRESHOLDS, "beta", study="layering", all_seeds=True)
    frame = frame[frame.details != ""]
    absent_unless(len(frame))
    lines = pd.concat(
        pd.DataFrame(
            json.loads(run.details)
            | {"data": run.data, "beta": float(run.beta), "seed": run.seed, "balls": run.n_prototypes}
        )
        for run in frame.itertuples()
    )
    lines = lines.merge(lines[lines.beta == 0], on=["data", "seed", "ef"], suffixes=("", "_random"))
    absent_unless((lines.beta > 0).any())
    return lines.assign(**{f"{name}_gain": lines[name] - lines[f"{name}_random"] for name in _MEASURES})


def paired_gains(lines: pd.DataFrame) -> pd.DataFrame:
    """Return each measure's gain by dataset and β, averaged over `ef`, with its interval and Holm's p."""
    by_seed = lines[lines.beta > 0].groupby(["data", "beta", "seed"]).mean().groupby(["data", "beta"])
    result = by_seed.mean().assign(seeds=by_seed.size())
    for name in _MEASURES:
        result[f"{name}_interval"] = by_seed[f"{name}_gain"].apply(lambda gains: float(half_interval(gains)))
        result[f"{name}_p"] = by_seed[f"{name}_gain"].apply(wilcoxon)
    tests = [f"{name}_p" for name in _MEASURES]
    result[tests] = holm(result[tests].to_numpy().ravel()).reshape(-1, len(tests))
    return result


def helps(gains: pd.DataFrame) -> pd.Series:
    """Say of each trial whether recall or work is significantly better, and neither is worse."""
    recall = gains.recall_gain.where(gains.recall_p < SIGNIFICANCE, 0)
    saved = -gains.evaluations_gain.where(gains.evaluations_p < SIGNIFICANCE, 0)
    return ((recall > 0) | (saved > 0)) & (recall >= 0) & (saved >= 0)


def build(runs: Runs) -> list[Part]:
    lines = layering_runs(runs)
    gains = paired_gains(lines)
    return [
        f"On graphs of {span(gains.balls)} balls, layers guided by purity help the search in "
        f"{helps(gains).sum()} of {len(gains)} trials. They change the share of true neighbours found by "
        f"{signed(gains.recall_gain.min(), 4)} to {signed(gains.recall_gain.max(), 4)}.",
        "At the paper's settings the graph has too few nodes for its layers to matter. Here no ball is "
        "split and Ts is high, which leaves many balls of mixed purity. Guided and random layers are built "
        "on the same balls from the same random draws. A trial is one dataset and one β. The layers help if "
        "recall or work is significantly better, and neither is worse. The beam width is called ef.",
        _table(gains),
        _plot(lines),
    ]


def _table(gains: pd.DataFrame) -> Table:
    rows = []
    for (name, beta), gain in gains.iterrows():
        row = [name, f"{beta:g}", amount(gain.balls), f"{gain.purity_sd:.2f}", amount(gain.seeds)]
        for measure, digits in (("recall", 4), ("evaluations", 1)):
            change = signed(gain[f"{measure}_gain"], digits)
            if gain.seeds > 1:
                half = score(gain[f"{measure}_interval"], digits)
                change = number(f"{change} ± {half}", change.value, {"half interval": half})
            row += [f"{gain[f'{measure}_random']:.{digits}f}", change, p_value(gain[f"{measure}_p"])]
        rows.append(row)
    return Table(
        "layering",
        "Guided minus random layers, averaged over ef, with a 95% interval over seeds. Recall is of the "
        "true k nearest balls. p is Wilcoxon's, with Holm's correction over the whole table.",
        ["Dataset", "β", "Balls", "Purity sd", "Seeds", *["random", "change", "p"] * 2],
        rows,
        groups=[*[""] * 5, *(name for name in _MEASURES.values() for _ in range(3))],
    )


def _plot(lines: pd.DataFrame) -> Plot:

    def draw() -> Figure:
        figure, grid = panels(lines.data.nunique(), 4, width=2.9, height=2.6)
        for row, (name, dataset) in zip(grid, lines.groupby("data"), strict=True):
            for index, (beta, chosen) in enumerate(dataset.groupby("beta")):
                style = series_style(index, f"Guided, β = {beta:g}" if beta else "Random layers")
                for (level, change), measure in zip(row.reshape(2, 2), _MEASURES, strict=True):
                    level.plot(chosen.groupby("ef")[measure].mean(), markerfacecolor="none", **style)
                    gains = chosen.pivot_table(f"{measure}_gain", "seed", "ef")
                    beside = gains.columns.to_numpy() * 1.05 ** (index - 1)
                    change.errorbar(beside, gains.mean(), np.nan_to_num(half_interval(gains)), **style)
                    level.set_ylabel(_MEASURES[measure])
                    change.set_ylabel(f"{_MEASURES[measure]}, minus random")
            for axes in row:
                axes.set(xscale="log", xlabel="ef", title=figure_text(name))
                tick_each(axes, dataset.ef)
        return with_legend(figure)

    caption = "Recall and work against the search's beam width. Bars are 95% intervals."
    return Plot("layering", caption, draw)
