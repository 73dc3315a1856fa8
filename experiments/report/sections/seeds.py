"""The comparison with more seeds: ranks, paired tests, and accuracy against noise."""

import pandas as pd
from scipy import stats

from experiments.report.formats import counted, p_value, score, signed
from experiments.report.parts import Part, Plot
from experiments.report.runs import (
    BASELINES,
    CONTROLS,
    PAPER_MODELS,
    PROTOCOL_SEEDS,
    REAL,
    Runs,
    in_order,
    model_means,
    require,
)
from experiments.report.scores import datasets_in, lines_by_dataset, seeds_of
from experiments.report.statistics import holm, wilcoxon
from experiments.report.style import (
    legend_below,
    method_name,
    method_style,
    noise_name,
    panel_for_each,
    panels,
    tick_each,
)
from experiments.report.tables import Entry, Row, Table

MODELS = PAPER_MODELS + CONTROLS
TIE = 0.005


def many_seed_runs(runs: Runs) -> pd.DataFrame:
    """The settings that were run with more than the protocol's seeds."""
    frame = runs.finished(data=REAL, model=MODELS, all_seeds=True)
    seeds = frame.groupby(["data", "model", "noise", "noise_ratio"]).seed.transform("nunique")
    frame = frame[seeds > len(PROTOCOL_SEEDS)]
    require(len(frame) and frame.model.nunique() > 1)
    return frame


def conditions(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The runs under each kind and ratio of noise, the clean ones first."""
    groups = sorted(
        frame.groupby(["noise", "noise_ratio"]), key=lambda group: (group[0][0] != "none", group[0])
    )
    return {noise_name(*condition): chosen for condition, chosen in groups}


def compared_with_method(table: pd.DataFrame) -> pd.DataFrame:
    """For each rival in a datasets × models table: the method's lead, its record, and the tests."""
    leads = table.drop(columns="qgb").rsub(table.qgb, axis=0)
    result = pd.DataFrame(
        {"lead": leads.mean(), "wins": (leads > TIE).sum(), "losses": (leads < -TIE).sum()}
    ).assign(p=leads.apply(wilcoxon), adjusted=float("nan"))
    for family in (BASELINES, CONTROLS):
        members = result.index.isin(family)
        result.loc[members, "adjusted"] = holm(result.p[members])
    return result.assign(ties=len(table) - result.wins - result.losses)


def build(runs: Runs) -> list[Part]:
    frame = many_seed_runs(runs)
    tables = {name: model_means(chosen, "qgb") for name, chosen in conditions(frame).items()}
    models = in_order(frame.model, MODELS)
    parts: list[Part] = [
        f"The comparison again, with {seeds_of(frame)} and the controls. Seeds share rows, so each test "
        "takes a dataset's mean as one observation. With so few datasets, only a lead on nearly every one "
        "can be significant.",
        _ranks(tables, models),
        _paired_tests(tables),
    ]
    if len(clean := frame[frame.noise == "none"]):
        caption = f"Accuracy with no noise: mean ± sd over {seeds_of(clean)}."
        lines = lines_by_dataset(clean, models, "accuracy")
        header = ["Dataset", *map(method_name, models)]
        parts.append(Table("seeds_accuracy", caption, header, lines, summary_rows=1, folded=True))
    return parts + _noise_plots(frame, models)


def _ranks(tables: dict[str, pd.DataFrame], models: list[str]) -> Table:
    ranks = pd.DataFrame(
        {name: table.round(10).rank(axis=1, ascending=False).mean() for name, table in tables.items()}
    )
    rows: list[Row] = []
    for model in models:
        row: list[str | Entry] = [method_name(model)]
        for name, table in tables.items():
            rank = ranks[name].get(model, float("nan"))
            row += [score(table.mean().get(model)), Entry(f"{rank:.2f}", bool(rank == ranks[name].min()))]
        rows.append(row)
    friedman = [
        p_value(stats.friedmanchisquare(*table.round(10).T.to_numpy()).pvalue)
        if min(table.shape) > 2
        else "---"
        for table in tables.values()
    ]
    rows.append(["Friedman p", *(cell for p in friedman for cell in ("", p))])
    return Table(
        "seeds_ranks",
        "Mean accuracy and mean rank over the datasets. Rank 1 is the best.",
        ["Method", *["accuracy", "rank"] * len(tables)],
        rows,
        groups=["", *(name for name in tables for _ in range(2))],
        summary_rows=1,
    )


def _paired_tests(tables: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for name, table in tables.items():
        results = compared_with_method(table)
        for model in in_order(results.index, MODELS):
            result = results.loc[model]
            record = f"{result.wins:.0f} / {result.ties:.0f} / {result.losses:.0f}"
            tests = [p_value(result.p), p_value(result.adjusted)]
            rows.append([name, method_name(model), signed(result.lead), record, *tests])
    return Table(
        "seeds_tests",
        f"QGB-WkNN against each rival. A tie is a difference of at most {TIE}. Wilcoxon's test is "
        "two-sided; Holm's correction is applied within each kind and ratio of noise, to the baselines as "
        "one family and the controls as another.",
        ["Noise", "Rival", "Mean lead", "Win / tie / loss", "Wilcoxon p", "Holm p"],
        rows,
        text_columns=2,
        folded=True,
    )


def _noise_plots(frame: pd.DataFrame, models: list[str]) -> list[Part]:
    kinds = sorted(set(frame.noise) - {"none"})
    if not kinds:
        return []
    by_dataset: list[Part] = []
    overall, (row,) = panels(1, len(kinds), width=4.6, height=3.6)
    for mean_axes, kind in zip(row, kinds, strict=True):
        chosen = frame[frame.noise.isin(["none", kind])]
        names = datasets_in(chosen)
        figure, each = panel_for_each(len(names))
        views = [(axes, chosen[chosen.data == name], name) for axes, name in zip(each, names, strict=True)]
        for axes, shown, title in [*views, (mean_axes, chosen, noise_name(kind))]:
            curves = (
                shown.pivot_table("accuracy", ["noise_ratio", "data"], "model").groupby("noise_ratio").mean()
            )
            for model in in_order(curves.columns, models):
                axes.plot(curves[model], linewidth=2.6 if model == "qgb" else 1.1, **method_style(model))
            tick_each(axes, curves.index)
            axes.set(title=title, xlabel="Noise ratio", ylabel="Accuracy")
        legend_below(figure)
        by_dataset.append(Plot(f"noise_{kind}", f"{noise_name(kind)}, dataset by dataset.", figure))
    legend_below(overall)
    caption = (
        f"Mean accuracy over {counted(frame.data.nunique(), 'dataset')} and {seeds_of(frame)}. "
        "Noise touches the training rows only."
    )
    return [Plot("noise", caption, overall), *by_dataset]
