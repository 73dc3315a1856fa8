"""Every run in a table, and a curve for each setting that was swept."""

import pandas as pd

from experiments.report.formats import amount
from experiments.report.parts import Part, Plot
from experiments.report.ranking.board import labelled
from experiments.report.runs import changes, in_order, with_comparable_times
from experiments.report.scores import best_in_bold, datasets_in, score_entry
from experiments.report.style import (
    METHOD_ORDER,
    legend_below,
    method_name,
    method_style,
    noise_name,
    panel_for_each,
    panels,
    short_label,
)
from experiments.report.summary import mean_and_sd
from experiments.report.tables import Row, Table
from experiments.store.records import metric_columns

_MAX_PANELS = 12
_MAX_LINES = 60
_DASHES = ("-", "--", ":", "-.")


def build(frame: pd.DataFrame) -> list[Part]:
    frame = labelled(frame).sort_values(["noise_ratio", "noise", "variant"])
    done = frame[frame.ok]
    if done.empty or done.data.nunique() > _MAX_PANELS:
        return [_table(frame)]
    settings = sorted(
        {key for variant in done.variant.unique() for key in changes(variant)} & set(done.columns)
    )
    plots = [_curves(done, axis) for axis in ["noise_ratio", *settings]]
    return [_table(frame), *filter(None, [_scores(done), *plots])]


def _by_method(frame: pd.DataFrame) -> list[pd.DataFrame]:
    models = in_order(frame.model, METHOD_ORDER)
    return [seeds for model in models for _, seeds in frame[frame.model == model].groupby("variant")]


def _table(frame: pd.DataFrame) -> Table:
    rows: list[Row] = []
    frame = with_comparable_times(frame, "method")
    metrics = ["macro_f1", "log_loss", "auc", *(name for name in metric_columns(frame) if name != "accuracy")]
    for name in datasets_in(frame):
        for condition, line in frame[frame.data == name].groupby("condition", sort=False):
            methods = _by_method(line)
            accuracies = best_in_bold([score_entry(seeds, "accuracy", line) for seeds in methods])
            for seeds, accuracy in zip(methods, accuracies, strict=True):
                scores = [mean_and_sd(seeds[metric]) for metric in metrics]
                costs = seeds[["fit_seconds", "predict_seconds", "n_prototypes"]].mean().map(amount)
                rows.append(
                    [name, condition, seeds.method.iloc[0], accuracy, *scores, *costs, str(seeds.ok.sum())]
                )
    header = ["Dataset", "Training rows", "Method", "Accuracy", "Macro-F1", "Log loss", "AUC", *metrics[3:]]
    header += ["Fit (s)", "Predict (s)", "Prototypes", "Splits"]
    caption = "Mean ± sd over seeds and folds. The best accuracy for each dataset and noise is in bold."
    return Table("sweep", caption, header, rows, text_columns=3, folded=len(rows) > _MAX_LINES)


def _scores(frame: pd.DataFrame) -> Plot | None:
    """Each seed's accuracy, under the least noise that each dataset has."""
    frame = frame[frame.condition == frame.groupby("data").condition.transform("first")]
    lines = frame.groupby("data").method.nunique()[datasets_in(frame)]
    if lines.sum() > _MAX_LINES:
        return None
    height = 0.24 * lines.mean() + 0.8
    figure, grid = panels(len(lines), 1, width=8, height=height, height_ratios=list(lines + 1))
    for (axes,), name in zip(grid, lines.index, strict=True):
        methods = _by_method(frame[frame.data == name])
        for place, seeds in enumerate(methods):
            style = method_style(seeds.model.iloc[0])
            axes.plot(seeds.accuracy, [place] * len(seeds), linestyle="", alpha=0.35, **style)
            axes.plot(seeds.accuracy.mean(), place, markersize=9, **style)
        axes.set_yticks(range(len(methods)), [short_label(seeds.method.iloc[0]) for seeds in methods])
        title = f"{short_label(name, 40)}: {short_label(methods[0].condition.iloc[0]).lower()}"
        axes.set(ylim=(len(methods) - 0.5, -0.5), xlabel="Accuracy", title=title)
    return Plot("sweep", "Large marks are means; small ones are single splits.", figure)


def _curves(frame: pd.DataFrame, axis: str) -> Plot | None:
    """Accuracy against one numeric setting, with a line for each combination of the others."""
    frame = frame.assign(x=pd.to_numeric(frame[axis], errors="coerce")).dropna(subset="x")
    frame = frame.assign(line=[_line_name(run, axis) for _, run in frame.iterrows()])
    if axis == "noise_ratio":
        # The clean run starts the line of every kind of noise.
        kinds = sorted(set(frame.noise) - {"none"})
        copies = [frame[frame.noise.isin(["none", kind])].assign(kind=noise_name(kind)) for kind in kinds]
        frame = pd.concat([frame.iloc[:0].assign(kind=""), *copies], ignore_index=True)
        frame = frame.assign(line=[f"{run.line}, {run.kind.lower()}" for run in frame.itertuples()])
    frame = frame[frame.groupby(["data", "line"]).x.transform("nunique") > 1]
    if frame.empty or frame.groupby("model").line.nunique().max() > len(_DASHES):
        return None
    names = datasets_in(frame)
    figure, each = panel_for_each(len(names), width=3.6, height=3.2)
    for axes, name in zip(each, names, strict=True):
        for (model, line), chosen in frame[frame.data == name].groupby(["model", "line"]):
            dashes = _DASHES[sorted(frame[frame.model == model].line.unique()).index(line)]
            style = method_style(model, label=short_label(line), linestyle=dashes)
            axes.plot(chosen.groupby("x").accuracy.mean(), **style)
        axes.set(xlabel=axis, ylabel="Accuracy", title=short_label(name, 34))
    figure.set_figheight(figure.get_figheight() + 0.1 * frame.line.nunique())
    legend_below(figure)
    return Plot(f"sweep_{axis}", f"Mean accuracy against {axis}.", figure)


def _line_name(run: pd.Series, axis: str) -> str:
    others = [f"{key}={value}" for key, value in changes(run.variant).items() if key != axis]
    noise = [run.condition.lower()] * (axis != "noise_ratio" and run.noise != "none")
    return ", ".join([method_name(run.model), *others, *noise])
