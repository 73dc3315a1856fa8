"""Our scores beside the paper's, cell by cell."""

import pandas as pd

from experiments.report.formats import score, signed
from experiments.report.paper import paper_scores
from experiments.report.parts import Part, Plot
from experiments.report.runs import MILLION, PAPER_MODELS, PAPER_NOISE, REAL, Runs, in_order, require
from experiments.report.scores import DATASET_ORDER, score_entry
from experiments.report.sections.ablation import VARIANTS, variant_name
from experiments.report.style import METRICS, method_name, method_style, panels
from experiments.report.tables import Entry, Row, Table

NEAR = 0.02
_PAPER_TABLES = [("accuracy", False), ("macro_f1", False), ("accuracy", True), ("macro_recall", True)]


def _paper_runs(runs: Runs, models: list[str]) -> pd.DataFrame:
    return runs.finished(data=REAL + MILLION, model=models, noise=PAPER_NOISE)


def differences(runs: Runs) -> pd.DataFrame:
    """Our accuracy minus the paper's: (dataset, noise ratio) × model."""
    ours = _paper_runs(runs, PAPER_MODELS).pivot_table("accuracy", ["data", "noise_ratio"], "model")
    table = (ours.round(3) - paper_scores()).round(3).dropna(how="all").dropna(how="all", axis=1)
    require(not table.empty)
    return table[in_order(table.columns, PAPER_MODELS)]


def overview(runs: Runs) -> Table:
    rows = []
    for model, column in differences(runs).items():
        gaps = column.dropna()
        dataset, ratio = gaps.abs().idxmax()
        near = f"{(gaps.abs() <= NEAR).sum()} of {len(gaps)}"
        largest = f"{signed(gaps[dataset, ratio])} ({dataset}, noise {ratio:g})"
        rows.append([method_name(model), near, signed(gaps.mean()), largest])
    return Table(
        "paper_overview",
        "Our accuracy minus the paper's, over the datasets and noise ratios that both report.",
        ["Method", f"Within {NEAR}", "Mean difference", "Largest difference"],
        rows,
    )


def build(runs: Runs) -> list[Part]:
    tables = [table for metric, ablation in _PAPER_TABLES if (table := _cell_by_cell(runs, metric, ablation))]
    return [overview(runs), _plot(differences(runs)), *tables]


def _cell_by_cell(runs: Runs, metric: str, ablation: bool) -> Table | None:
    paper = paper_scores(metric, ablation)
    frame = _paper_runs(runs, PAPER_MODELS + VARIANTS)
    models = [model for model in (VARIANTS if ablation else PAPER_MODELS) if model in paper.columns]
    if ablation and not frame.model.isin(["p_knn", "w_knn"]).any():
        return None
    rows: list[Row] = []
    for name in in_order(paper.index.get_level_values("data"), DATASET_ORDER):
        for ratio, theirs in paper.loc[name].iterrows():
            line = frame[
                frame.data.isin(REAL if name == "average" else [name]) & (frame.noise_ratio == ratio)
            ]
            if line.empty:
                continue
            row: list[str | Entry] = [name, f"{ratio:g}"]
            for model in models:
                ours, notes = _our_score(line, model, metric, is_average=name == "average")
                row += [Entry(score(ours), notes=notes), score(theirs[model]), signed(ours - theirs[model])]
            rows.append(row)
    names = map(variant_name if ablation else method_name, models)
    return (
        Table(
            f"paper_{'ablation_' * ablation}{metric}",
            f"{METRICS[metric]}{' in the ablation' * ablation}: ours, the paper's, and the difference.",
            ["Dataset", "Noise", *["ours", "paper", "Δ"] * len(models)],
            rows,
            groups=["", "", *(name for name in names for _ in range(3))],
            folded=True,
        )
        if rows
        else None
    )


def _our_score(
    line: pd.DataFrame, model: str, metric: str, is_average: bool
) -> tuple[float, tuple[str, ...]]:
    seeds = line[line.model == model]
    if is_average:
        return round(seeds.groupby("data")[metric].mean().reindex(REAL).mean(skipna=False), 3), ()
    value, entry = score_entry(seeds, metric, line)
    return round(value, 3), entry.notes if len(seeds) else ()


def _plot(gaps: pd.DataFrame) -> Plot:
    figure, ((axes,),) = panels(1, 1, width=7.5, height=2.6)
    axes.axvspan(-NEAR, NEAR, color="#EEEEEE", zorder=0)
    axes.axvline(0, color="#555555", linewidth=0.8)
    for place, (model, column) in enumerate(gaps.items()):
        offsets = column.index.get_level_values("noise_ratio") - 0.2
        axes.plot(column, place + offsets, linestyle="", alpha=0.75, **method_style(model))
    axes.set_yticks(range(len(gaps.columns)), map(method_name, gaps.columns))
    axes.set(xlabel="Our accuracy minus the paper's", ylim=(len(gaps.columns) - 0.5, -0.5))
    caption = f"One point for each dataset and noise ratio. The band is ±{NEAR}."
    return Plot("paper_differences", caption, figure)
