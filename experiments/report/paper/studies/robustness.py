"""Noise strong enough to move a score: who loses how much, beside the same seed's clean run."""

import json

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.formats import counted, listing, score, signed
from experiments.report.paper.printed import scores_to_compare
from experiments.report.paper.protocol import CONTROLS, PAPER_RATIOS
from experiments.report.parts import Entry, Part, Plot, Row, Table
from experiments.report.runs import REAL, Runs, absent_unless, in_order, where_present
from experiments.report.scores import best_in_bold
from experiments.report.statistics import Interval, half_interval, in_both_metrics
from experiments.report.style import method_name, method_style, panel_for_each, panels, with_legend

# The kinds of noise that `make robustness` adds, and their ratios.
STRONG = {"gaussian": [0.4, 1.0, 2.0], "gaussian_test": [0.4, 1.0, 2.0], "label_flip": [0.1, 0.2, 0.4]}
KINDS = {
    "gaussian": "Gaussian noise on the training rows",
    "gaussian_test": "Gaussian noise on all rows",
    "label_flip": "flipped labels",
}
_ABLATIONS = ["p_knn", "p_knn_equal", "p_knn_no_lda", "w_knn"]
MODELS = ["qgb", *_ABLATIONS, *CONTROLS, "gbknn", "glvq", "hnsw", "knn", "qsvc", "ensemble"]
_DRAWN = ["knn", "gbknn", "qsvc", "glvq", "lda_centroid", "ensemble", "qgb"]
_LEVELS = [(kind, ratio) for kind, ratios in STRONG.items() for ratio in ratios]
_READINGS = {
    "gaussian": "Gaussian, on the training rows (our assumption)",
    "gaussian_test": "Gaussian, on training and test rows",
    "gaussian_rows": "Gaussian of 1σ, on that share of the training rows",
    "label_flip": "That share of the labels flipped",
}
_READ_ON = ["qgb", "knn", "knn15", "glvq"]


def level_name(kind: str, ratio: float) -> str:
    return f"{ratio:.0%}" if kind == "label_flip" else f"{ratio:g}σ"


def paired(runs: Runs, models: list[str], all_seeds: bool = True, metric: str = "accuracy") -> pd.DataFrame:
    """Return each noisy run on the real datasets, with its `score`, the `clean` one and the `change`."""
    frame = runs.finished("raw_table", data=REAL, model=models, all_seeds=all_seeds)
    # The ensemble counts only where it got the same noisy rows as the others.
    frame = frame[(frame.model != "ensemble") | (frame.variant != "")]
    frame = frame[["data", "model", "seed", "noise", "noise_ratio"]].assign(score=frame[metric])
    clean = frame.loc[frame.noise == "none", ["data", "model", "seed", "score"]]
    noisy = frame[frame.noise != "none"].merge(clean.rename(columns={"score": "clean"}))
    absent_unless(len(noisy))
    return noisy.assign(change=noisy.score - noisy.clean)


def under_strong_noise(
    runs: Runs, models: list[str], value: str = "change", metric: str = "accuracy"
) -> pd.DataFrame:
    """Return (kind, ratio, dataset) × model, for the models that ran at every strong level."""
    table = paired(runs, models, metric=metric).pivot_table(value, ["noise", "noise_ratio", "data"], "model")
    levels = {(kind, ratio) for kind, ratios in STRONG.items() for ratio in ratios}
    table = table[table.index.droplevel("data").isin(levels)].dropna(axis=1)
    absent_unless(set(table.index.droplevel("data")) == levels and {"qgb", "knn"} & set(models) <= set(table))
    return table


def by_dataset(differences: pd.Series, kind: str) -> pd.Series:
    """Average each dataset's differences over the ratios of one kind of noise."""
    return differences[kind].groupby("data").mean()


def build(runs: Runs) -> list[Part]:
    accuracies = under_strong_noise(runs, MODELS, "score")
    absent_unless({"qgb", "knn"} <= set(accuracies))
    frame = paired(runs, MODELS)
    clean = frame.drop_duplicates(["data", "model", "seed"]).pivot_table("clean", "data", "model")
    clean = clean[accuracies.columns]
    return [
        _conclusion(runs),
        _plot(accuracies, clean),
        "P-kNN is the method without its weighted vote, and W-kNN the method with random layers. The "
        "ensemble gets the same prepared, noisy rows as the others, and was developed on other splits of "
        "some of these datasets. Each interval is of the mean over the datasets.",
        _accuracy_table(accuracies, clean, _seeds(frame)),
        "[The factorial control](factorial.md) says which part of the method earns this.",
        "## Against each rival",
        _worst(accuracies),
        _leads(accuracies, clean),
        *where_present(runs, _purity, _readings),
        "## Dataset by dataset",
        *(_plot_by_dataset(accuracies, clean, kind) for kind in STRONG),
    ]


def _conclusion(runs: Runs) -> str:
    changes = [under_strong_noise(runs, ["qgb", "knn"], metric=each) for each in ("accuracy", "macro_f1")]
    lines = (
        f"- {_title(kind)}: {in_both_metrics(*(by_dataset(each.qgb - each.knn, kind) for each in changes))}"
        for kind in KINDS
    )
    opening = "kNN's loss of accuracy to noise, minus QGB-WkNN's. Above zero, the method is the more robust:"
    return "\n".join([opening, "", *lines])


def _seeds(frame: pd.DataFrame) -> str:
    counts = frame[frame.noise_ratio == STRONG["gaussian"][-1]].groupby(["data", "model"]).seed.nunique()
    is_fewer = counts < counts.max()
    if not is_fewer.any():
        return f"There are {counts.max()} seeds."
    fewer = [name for level in ("data", "model") for name, flags in is_fewer.groupby(level) if flags.all()]
    names = listing(map(method_name, fewer)) or "some slow pairs"
    return f"There are {counts.max()} seeds, but {counts.min()} for {names}."


def _title(kind: str) -> str:
    return KINDS[kind][0].upper() + KINDS[kind][1:]


def _level_columns() -> tuple[list[str], list[str]]:
    groups = {"gaussian": "Training rows", "gaussian_test": "All rows", "label_flip": "Flipped"}
    return [level_name(*level) for level in _LEVELS], [groups[kind] for kind, _ in _LEVELS]


def _accuracy_table(accuracies: pd.DataFrame, clean: pd.DataFrame, seeds: str) -> Table:
    models, (names, groups) = in_order(accuracies, MODELS), _level_columns()
    means = [table[models].mean() for table in (clean, *(accuracies.loc[level] for level in _LEVELS))]
    columns = [best_in_bold([(mean, Entry(score(mean))) for mean in column]) for column in means]
    rows = list(zip(map(method_name, models), *columns, strict=True))
    caption = f"Mean accuracy over {counted(len(clean), 'dataset')}, with the best in bold. {seeds}"
    return Table("robustness", caption, ["Method", "Clean", *names], rows, groups=["", "", *groups])


def _entry(differences: pd.Series) -> Entry:
    interval = Interval.of(differences)
    return Entry(str(interval), bold=interval.sign != 0)


def _worst(accuracies: pd.DataFrame) -> str:
    leads = accuracies.qgb - accuracies.knn
    best, worst = (
        f"{data} with {KINDS[kind]} at {level_name(kind, ratio)}, "
        f"{score(accuracies.qgb[kind, ratio, data])} against {score(accuracies.knn[kind, ratio, data])}"
        for kind, ratio, data in (leads.idxmax(), leads.idxmin())
    )
    return f"Means hide large swings. Against kNN, the method's best case is {best}. Its worst is {worst}."


def _leads(accuracies: pd.DataFrame, clean: pd.DataFrame) -> Table:
    shown = [("gaussian", 0.4), *((kind, ratios[-1]) for kind, ratios in STRONG.items())]
    tables, (names, groups) = [clean, *(accuracies.loc[level] for level in shown)], _level_columns()
    rows: list[Row] = [
        [method_name(model), *(_entry(table.qgb - table[model]) for table in tables)]
        for model in in_order(accuracies, MODELS)[1:]
    ]
    header = [f"{groups[at]}, {names[at]}" for at in map(_LEVELS.index, shown)]
    caption = "QGB-WkNN's accuracy minus each rival's, with its 95% interval. Bold excludes zero."
    return Table("robustness_leads", caption, ["Rival", "Clean", *header], rows)


def _purity(runs: Runs) -> list[Part]:
    frame = runs.finished(study="purity")
    shares = []
    for ratio, fits in frame.groupby("noise_ratio"):
        n_pure = sum(json.loads(each)["pure"] for each in fits.details)
        noise = f"{ratio:.0%} of the labels flipped" if ratio else "no noise"
        shares.append(f"{n_pure:.0f} of {fits.n_prototypes.sum():.0f} with {noise}")
    return [
        "## How much purity can do",
        "The vote and the layers weigh a ball by its purity. But a ball below the threshold is split into "
        "one ball a class, and each of those is wholly pure, even one of wrong labels. Balls of purity 1: "
        f"{listing(shares)}.",
    ]


def _readings(runs: Runs) -> list[Part]:
    """Set the paper's change from its clean table to each noisy one beside ours, under each reading."""
    paper, ratios = scores_to_compare().loc[REAL, _READ_ON], PAPER_RATIOS[1:]
    theirs = paper.sub(paper.xs(0.0, level="noise_ratio"), level="data").query("noise_ratio > 0")
    frame = paired(runs, _READ_ON, all_seeds=False)
    tables = {"The paper's tables": theirs}
    for kind, words in _READINGS.items():
        chosen = frame[(frame.noise == kind) & frame.noise_ratio.isin(ratios)]
        changes = chosen.pivot_table("change", ["data", "noise_ratio"], "model")
        tables[words] = changes.reindex(theirs.index, columns=_READ_ON)
        absent_unless(tables[words].notna().all(axis=None))
    tables["No noise at all"] = theirs * 0
    squares = {
        words: ((table - theirs).drop(columns="glvq") ** 2).mean(axis=1).groupby("data").mean()
        for words, table in tables.items()
    }
    misses = pd.Series({words: np.sqrt(each.mean()) for words, each in squares.items()}).iloc[1:]
    best = str(misses.idxmin())
    others = misses.index.drop(best)
    close = [words for words in others if not Interval.of(squares[words] - squares[best]).is_above]
    last = theirs.xs(ratios[-1], level="noise_ratio")
    rows = []
    for words, table in tables.items():
        miss = score(misses[words]) if words in misses else ""
        rows.append([words, *table.xs(ratios[-1], level="noise_ratio").mean().map(signed), miss])
    edge = Interval.of(last.qgb - last.knn)
    return [
        "## What the paper's own tables show",
        f"They show {'an' if edge.is_above else 'no'} advantage in robustness. From no noise to "
        f"{ratios[-1]}, the method's mean changes "
        f"by {signed(last.qgb.mean())} and kNN's by {signed(last.knn.mean())}, a difference of {edge}.",
        f"The paper does not define its noise ratio. Of the readings below, its tables best fit *{best}*."
        + (f" The data cannot clearly tell that from *{'* or *'.join(close)}*." if close else ""),
        Table(
            "noise_readings",
            f"The change in mean accuracy at ratio {ratios[-1]} under each reading. The miss is the root "
            "mean square of our change minus the paper's, over its datasets, both ratios and the first three "
            "methods. 15-NN and GLVQ both stand for its column “GLVQ”, whose clean scores 15-NN matches.",
            ["Reading", *map(method_name, _READ_ON), "Miss"],
            rows,
        ),
    ]


def _draw(axes: Axes, curves: pd.DataFrame, clean: pd.Series, kind: str) -> None:
    for model in (each for each in _DRAWN if each in curves):
        width = 2.6 if model == "qgb" else 1.1
        axes.plot([0, *curves.index], [clean[model], *curves[model]], linewidth=width, **method_style(model))
    axes.set_xticks([0, *curves.index], ["0", *(level_name(kind, ratio) for ratio in curves.index)])


def _plot(accuracies: pd.DataFrame, clean: pd.DataFrame) -> Plot:

    def draw() -> Figure:
        figure, grid = panels(2, len(STRONG), width=3.4, height=2.7, sharey="row", sharex="col")
        for (above, below), kind in zip(grid.T, STRONG, strict=True):
            _draw(above, accuracies.loc[kind].groupby("noise_ratio").mean(), clean.mean(), kind)
            above.set_title(_title(kind))
            changes = accuracies.loc[kind].sub(clean, level="data")
            avoided = (changes.qgb - changes.knn).unstack("noise_ratio")
            below.axhline(0, color="black", linewidth=0.8)
            style = method_style("qgb", label=None, linestyle="", capsize=3)
            below.errorbar(avoided.columns, avoided.mean(), half_interval(avoided), **style)
        grid[0, 0].set_ylabel("Accuracy")
        grid[1, 0].set_ylabel("kNN's loss, minus QGB-WkNN's")
        return with_legend(figure, 4)

    caption = (
        f"Above: mean accuracy over {counted(len(clean), 'real dataset')}. Below: how much less the noise "
        "costs the method than kNN, with its 95% interval over the datasets. It is clearly the more robust "
        "only where a bar lies above zero. σ is each column's standard deviation."
    )
    return Plot("noise", caption, draw)


def _plot_by_dataset(accuracies: pd.DataFrame, clean: pd.DataFrame, kind: str) -> Plot:
    names = in_order(clean.index, REAL)

    def draw() -> Figure:
        figure, each = panel_for_each(len(names))
        for axes, name in zip(each, names, strict=True):
            _draw(axes, accuracies.loc[kind].xs(name, level="data"), clean.loc[name], kind)
            axes.set(title=name, ylabel="Accuracy")
        return with_legend(figure, 4)

    return Plot(f"noise_{kind}", f"With {KINDS[kind]}. Each panel has its own scale.", draw)
