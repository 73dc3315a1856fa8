"""Every run in a table, with a column for each swept setting."""

import pandas as pd
from matplotlib.figure import Figure

from experiments.records import metric_columns
from experiments.report.formats import amount, decimals_for, mean_and_sd
from experiments.report.metrics import metric_title
from experiments.report.parts import Part, Plot, Row, Table
from experiments.report.runs import in_order, with_comparable_times
from experiments.report.scores import best_in_bold, datasets_in, score_entry
from experiments.report.settings import setting_name, value_order
from experiments.report.style import (
    METHOD_ORDER,
    label,
    method_style,
    noise_name,
    panel_for_each,
    panels,
    with_legend,
)
from experiments.report.sweep.design import Sweep

_MAX_PANELS = 12
_MAX_LINES = 60
_SCORES = {"macro_f1": "Macro-F1", "log_loss": "Log loss", "auc": "AUC"}


def build(sweep: Sweep) -> list[Part]:
    done = sweep.runs[sweep.runs.ok]
    if done.empty or done.data.nunique() > _MAX_PANELS or sweep.settings:
        return [_table(sweep)]
    return [_table(sweep), *filter(None, [_scores(done), _against_noise(done)])]


def _by_method(frame: pd.DataFrame, settings: list[str]) -> list[pd.DataFrame]:
    """Return the runs of each method and setting, with a user's own methods first."""
    models = in_order(frame.model, METHOD_ORDER)

    def place(runs: pd.DataFrame) -> tuple[object, ...]:
        run = runs.iloc[0]
        return not run.is_marked, models.index(run.model), run.method, *map(value_order, run[settings])

    return sorted((runs for _, runs in frame.groupby(["method", *settings])), key=place)


def _table(sweep: Sweep) -> Table:
    rows: list[Row] = []
    frame = with_comparable_times(sweep.runs, "method")
    metrics = _SCORES | {
        name: metric_title(name, frame) for name in metric_columns(frame) if name != "accuracy"
    }
    metrics = {name: title for name, title in metrics.items() if frame[name].notna().any()}
    decimals = {name: decimals_for(frame[name]) for name in metrics.keys() - _SCORES.keys()}
    for name in datasets_in(frame):
        for condition, line in frame[frame.data == name].groupby("condition", sort=False):
            methods = _by_method(line, sweep.settings)
            accuracies = best_in_bold([score_entry(seeds, "accuracy", line) for seeds in methods])
            for seeds, accuracy in zip(methods, accuracies, strict=True):
                names = [name, condition, *seeds.iloc[0][["method", *sweep.settings]]]
                by_split = seeds.groupby("split")[list(metrics)].mean()
                scores = [mean_and_sd(by_split[metric], decimals.get(metric, 3)) for metric in metrics]
                costs = seeds[["fit_seconds", "predict_seconds", "n_prototypes"]].mean().map(amount)
                rows.append([*names, accuracy, *scores, *costs, str(seeds.split[seeds.ok].nunique())])
    naming = ["Dataset", "Training rows", "Method", *map(setting_name, sweep.settings)]
    header = [*naming, "Accuracy", *metrics.values(), "Fit (s)", "Predict (s)", "Prototypes", "Splits"]
    caption = "Mean ± sd over seeds and folds. The best accuracy for each dataset and noise is in bold."
    return Table("sweep", caption, header, rows, text_columns=len(naming), folded=len(rows) > _MAX_LINES)


def _scores(frame: pd.DataFrame) -> Plot | None:
    """Plot each seed's accuracy, under the least noise that each dataset has."""
    frame = frame[frame.condition == frame.groupby("data").condition.transform("first")]
    lines = frame.groupby("data").method.nunique()[datasets_in(frame)]
    if lines.sum() > _MAX_LINES:
        return None
    height = 0.24 * lines.mean() * (1 + max(label(each, 50).count("\n") for each in set(frame.method))) + 0.8

    def draw() -> Figure:
        figure, grid = panels(len(lines), 1, width=8, height=height, height_ratios=list(lines + 1))
        for (axes,), name in zip(grid, lines.index, strict=True):
            methods = _by_method(frame[frame.data == name], [])
            for place, seeds in enumerate(methods):
                style = method_style(seeds.model.iloc[0])
                axes.plot(seeds.accuracy, [place] * len(seeds), linestyle="", alpha=0.35, **style)
                axes.plot(seeds.accuracy.mean(), place, markersize=9, **style)
            axes.set_yticks(range(len(methods)), [label(seeds.method.iloc[0], 50) for seeds in methods])
            title = label(f"{name}: {methods[0].condition.iloc[0].lower()}", 60)
            axes.set(ylim=(len(methods) - 0.5, -0.5), xlabel="Accuracy", title=title)
        return figure

    return Plot("sweep", "Large marks are means; small ones are single splits.", draw)


def _against_noise(frame: pd.DataFrame) -> Plot | None:
    """Plot accuracy against each kind of noise. The clean runs start every line."""
    cases = {
        (name, kind): runs
        for name in datasets_in(frame)
        for kind in sorted(set(frame.noise) - {"none"})
        if (runs := frame[(frame.data == name) & frame.noise.isin(["none", kind])]).noise_ratio.nunique() > 1
    }
    if not 0 < len(cases) <= _MAX_PANELS:
        return None

    def draw() -> Figure:
        figure, each = panel_for_each(len(cases), width=3.6, height=3.2)
        for axes, ((name, kind), runs) in zip(each, cases.items(), strict=True):
            for seeds in _by_method(runs, []):
                curve, run = seeds.groupby("noise_ratio").accuracy.agg(["mean", "std"]), seeds.iloc[0]
                style = method_style(run.model, label=label(run.method))
                axes.errorbar(curve.index, curve["mean"], curve["std"], elinewidth=0.8, **style)
            axes.set(xlabel=label(noise_name(kind)), ylabel="Accuracy", title=label(name, 34))
        return with_legend(figure)

    caption = "Mean accuracy against noise, with one standard deviation over the splits."
    return Plot("sweep_noise_ratio", caption, draw)
