"""Our scores beside the paper's, one by one."""

import pandas as pd
from matplotlib.figure import Figure

from experiments.report.formats import listing, score, signed
from experiments.report.paper.printed import paper_scores, scores_to_compare
from experiments.report.paper.protocol import BESIDE_THE_PAPER, PAPER_LEVELS
from experiments.report.paper.studies.ablation import VARIANTS, variant_name
from experiments.report.parts import Entry, Notes, Part, Plot, Row, Table
from experiments.report.runs import MILLION, REAL, Runs, absent_unless, in_order
from experiments.report.scores import DATASET_ORDER, score_entry
from experiments.report.style import METRICS, method_name, method_style, panels

_BAND = 0.02
_PAPER_TABLES = [("accuracy", False), ("macro_f1", False), ("accuracy", True), ("macro_recall", True)]


def _paper_runs(runs: Runs, models: list[str]) -> pd.DataFrame:
    return runs.as_the_paper_ran(data=REAL + MILLION, model=models, **PAPER_LEVELS)


def differences(runs: Runs) -> pd.DataFrame:
    """Return our accuracy minus the paper's, as (dataset, noise ratio) × model."""
    ours = _paper_runs(runs, BESIDE_THE_PAPER).pivot_table("accuracy", ["data", "noise_ratio"], "model")
    table = (ours.round(3) - scores_to_compare()).round(3).dropna(how="all").dropna(how="all", axis=1)
    absent_unless(not table.empty)
    return table[in_order(table.columns, BESIDE_THE_PAPER)]


def overview(runs: Runs) -> Table:
    rows = []
    for model, column in differences(runs).items():
        gaps = column.dropna()
        dataset, ratio = gaps.abs().idxmax()
        largest = signed(gaps[dataset, ratio]), f"{dataset}, noise {ratio:g}"
        rows.append([method_name(model), score(gaps.abs().mean()), signed(gaps.mean()), *largest])
    caption = "Our accuracy minus the paper's, over the datasets and noise ratios that both report."
    header = ["Method", "Mean gap, either way", "Mean difference", "Largest difference", "Where"]
    return Table("paper_overview", caption, header, rows)


def build(runs: Runs) -> list[Part]:
    tables = [table for metric, ablation in _PAPER_TABLES if (table := _side_by_side(runs, metric, ablation))]
    gaps = differences(runs)
    means = listing(f"{score(gaps[model].abs().mean())} for {method_name(model)}" for model in gaps)
    conclusion = (
        f"With one draw of each model's seed, our accuracy differs from the paper's on average by {means}."
    )
    caution = (
        "That is over the datasets and noise ratios, and the noise is our assumption. Our choices for the "
        "split, kNN, QSVC and the noise were inferred from the paper's scores, so agreement there is no "
        "independent evidence. So were the k and the weights of 15-NN, a vote of the 15 nearest rows. Like "
        "our GLVQ, it is compared with the paper's column “GLVQ”; [the errata](errata.md) say why. “PCA "
        "first” is the method with [one more inferred step](scores.md), and is compared with the method's "
        "own column."
    )
    return [conclusion, caution, overview(runs), _plot(gaps), *tables]


def _side_by_side(runs: Runs, metric: str, ablation: bool) -> Table | None:
    paper = paper_scores(metric, ablation) if ablation else scores_to_compare(metric)
    frame = _paper_runs(runs, BESIDE_THE_PAPER + VARIANTS)
    models = [model for model in (VARIANTS if ablation else BESIDE_THE_PAPER) if model in paper.columns]
    if ablation and not frame.model.isin(["p_knn", "w_knn"]).any():
        return None
    rows: list[Row] = []
    for name in in_order(paper.index.get_level_values("data"), DATASET_ORDER):
        on_dataset = frame[frame.data.isin(REAL if name == "average" else [name])]
        for ratio, theirs in paper.loc[name].iterrows():
            line = on_dataset[on_dataset.noise_ratio == ratio]
            if line.empty:
                continue
            row: list[str | Entry] = [name, f"{ratio:g}"]
            for model in models:
                ours, notes = _our_score(line, model, metric, is_average=name == "average")
                row += [Entry(score(ours), notes=notes), score(theirs[model]), signed(ours - theirs[model])]
            rows.append(row)
    names = map(variant_name if ablation else method_name, models)
    groups = ["", "", *(name for name in names for _ in range(3))]
    prefix, where = ("paper_ablation", " in the ablation") if ablation else ("paper", "")
    caption = f"{METRICS[metric]}{where}: ours, the paper's, and the difference."
    header = ["Dataset", "Noise", *["ours", "paper", "Δ"] * len(models)]
    return Table(f"{prefix}_{metric}", caption, header, rows, groups, folded=True) if rows else None


def _our_score(line: pd.DataFrame, model: str, metric: str, is_average: bool) -> tuple[float, Notes]:
    seeds = line[line.model == model]
    if is_average:
        return round(seeds.groupby("data")[metric].mean().reindex(REAL).mean(skipna=False), 3), ()
    value, entry = score_entry(seeds, metric, line)
    return round(value, 3), entry.notes if len(seeds) else ()


def _plot(gaps: pd.DataFrame) -> Plot:
    by_ratio = gaps.groupby("noise_ratio")

    def draw() -> Figure:
        figure, (row,) = panels(1, by_ratio.ngroups, width=3.3, height=2.9, sharex=True, sharey=True)
        for axes, (ratio, at_ratio) in zip(row, by_ratio, strict=True):
            axes.axvspan(-_BAND, _BAND, color="#DDDDDD", zorder=0)
            for place, (model, column) in enumerate(at_ratio.items()):
                axes.plot(column, [place] * len(column), linestyle="", alpha=0.7, **method_style(model))
            axes.set_yticks(range(len(gaps.columns)), map(method_name, gaps.columns))
            title = f"Our assumed noise at {ratio:g}" if ratio else "No noise"
            axes.set(
                title=title, xlabel="Our accuracy minus the paper's", ylim=(len(gaps.columns) - 0.5, -0.5)
            )
        return figure

    return Plot("paper_differences", f"One point for each dataset. The grey band is ±{_BAND}.", draw)
