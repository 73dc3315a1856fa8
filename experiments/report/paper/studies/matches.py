"""Which of the paper's clean results we match to its three decimals."""

from decimal import ROUND_HALF_UP, Decimal
from functools import cache, lru_cache

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from experiments.report.paper.printed import PRINTED_UNDER, scores_to_compare
from experiments.report.paper.protocol import BESIDE_THE_PAPER
from experiments.report.parts import Plot
from experiments.report.runs import PROTOCOL_SEEDS, REAL, Runs, absent_unless, in_order
from experiments.report.style import method_name, panels, with_legend

FIGURES = ["mean", "deviation", "macro-F1"]
_MATCH, _MISS, _WHOLE_MATCH = "#0072B2", "#999999", "#D6EAF8"


def as_printed(value: float) -> float:
    """Round to four decimals and then to three, which is how the paper's kNN scores come out."""
    return float(Decimal(f"{value:.4f}").quantize(Decimal("0.001"), ROUND_HALF_UP))


def summed_up(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the three `FIGURES` for each dataset and model that ran on all of the paper's splits."""
    by_cell = frame[frame.seed.isin(PROTOCOL_SEEDS)].groupby(["dataset", "model"])
    figures = [by_cell.accuracy.mean(), by_cell.accuracy.std(), by_cell.macro_f1.mean()]
    table = pd.concat(figures, axis=1, keys=FIGURES)[by_cell.size() == len(PROTOCOL_SEEDS)]
    absent_unless(len(table))
    return table.map(as_printed)


@lru_cache(maxsize=1)
def our_cells(runs: Runs) -> pd.DataFrame:
    return summed_up(runs.as_the_paper_ran(data=REAL, model=BESIDE_THE_PAPER, noise="none"))


@cache
def printed_cells() -> pd.DataFrame:
    """Return the `FIGURES` of the paper's clean cells on real data, by dataset and by our model."""
    tables = [scores_to_compare(), scores_to_compare(statistic="std"), scores_to_compare("macro_f1")]
    clean = [table.xs(0.0, level="noise_ratio").loc[REAL] for table in tables]
    return pd.concat([table.stack() for table in clean], axis=1, keys=FIGURES).dropna()


@lru_cache(maxsize=1)
def matches(runs: Runs) -> pd.DataFrame:
    """Say whether each of the `FIGURES` is the printed one, for the cells that both have."""
    ours, theirs = our_cells(runs), printed_cells()
    shared = [cell for cell in ours.index if cell in theirs.index]
    absent_unless(shared)
    return ours.loc[shared] == theirs.loc[shared].to_numpy()


def matched(runs: Runs, model: str) -> list[str]:
    """Return the datasets on which this model gives all three figures."""
    is_match = matches(runs).all(axis=1)
    return [name for name in REAL if is_match.get((name, model), False)]


def match_count(runs: Runs) -> tuple[int, int]:
    """Count the printed cells that a model of ours matches in all three figures, and those compared."""
    is_match = matches(runs).all(axis=1).rename(PRINTED_UNDER, level="model").groupby(level=[0, 1]).any()
    return int(is_match.sum()), len(is_match)


def mean_gap(runs: Runs, model: str) -> float:
    """Return how far this model's accuracy lies from the printed one, either way, on average."""
    ours, theirs = (cells["mean"].unstack()[model] for cells in (our_cells(runs), printed_cells()))
    return float((ours - theirs).abs().mean())


def plot(runs: Runs) -> Plot:
    found = matches(runs)
    datasets = in_order(found.index.get_level_values("dataset"), REAL)
    models = in_order(found.index.get_level_values("model"), BESIDE_THE_PAPER)

    def draw() -> Figure:
        figure, ((axes,),) = panels(1, 1, width=8.4, height=0.7 + 0.36 * len(datasets))
        for (dataset, model), agrees in found.iterrows():
            x, y = models.index(model), datasets.index(dataset)
            if agrees.all():
                box = Rectangle((x - 0.44, y - 0.42), 0.88, 0.84, color=_WHOLE_MATCH, label="All three match")
                axes.add_patch(box)
            for offset, is_match in zip((-0.24, 0, 0.24), agrees, strict=True):
                marker, colour, label = ("o", _MATCH, "Matches") if is_match else ("x", _MISS, "Differs")
                axes.plot(x + offset, y, marker, color=colour, markersize=7, label=label)
        titles = {
            "qgb_pca": "QGB-WkNN,\nPCA first",
            "glvq": "“GLVQ”, by\nour GLVQ",
            "knn15": "“GLVQ”, by\n15-NN",
        }
        axes.set_xticks(range(len(models)), [titles.get(model, method_name(model)) for model in models])
        axes.set_yticks(range(len(datasets)), datasets)
        axes.set(xlim=(-0.5, len(models) - 0.5), ylim=(len(datasets) - 0.5, -0.5), frame_on=False)
        axes.set_xlabel("In each cell, from the left: mean accuracy, its deviation, macro-F1")
        axes.tick_params(length=0, labeltop=True, labelbottom=False)
        axes.grid(False)
        return with_legend(figure)

    caption = (
        "Whether we match each figure of Table 5 on real data, to three decimals. Ours are rounded to four "
        "and then to three. A blank is a cell that has no score in the paper, or in our runs."
    )
    return Plot("matches", caption, draw)
