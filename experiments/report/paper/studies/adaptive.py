"""Our adaptive classifier beside its peers."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from experiments.escaping import figure_text
from experiments.report.formats import amount, score, signed
from experiments.report.parts import Entry, Part, Plot, Row, Table
from experiments.report.runs import (
    REAL,
    WIDER,
    Runs,
    absent_unless,
    in_order,
    means,
    model_means,
    where_present,
    with_comparable_times,
)
from experiments.report.scores import average_line, datasets_in, lines_by_dataset, seeds_of
from experiments.report.statistics import Interval
from experiments.report.style import (
    logarithmic,
    method_name,
    method_style,
    noise_name,
    panel_for_each,
    with_legend,
)

MODELS = ["adaptive", "qgb", "lda", "knn", "knn_tuned", "svm", "boosting"]
_NAMES = list(map(method_name, MODELS))
_COSTS = {"n_prototypes": "Prototypes kept", "fit_seconds": "Fit (s)", "predict_seconds": "Predict (s)"}


def conditions(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the runs under each kind and ratio of noise, the clean ones first."""
    groups = frame.groupby([frame.noise != "none", "noise", "noise_ratio"])
    return {noise_name(noise, ratio): chosen for (_, noise, ratio), chosen in groups}


def _conclusion(suites: dict[tuple[str, str], pd.DataFrame]) -> str:
    sentences: list[str] = []
    for (suite, _), frame in suites.items():
        if suite == "Wider suite" and frame.noise.iloc[0] in ("none", "label_flip"):
            table = model_means(frame, "adaptive", "qgb", "boosting")
            over_paper = Interval.of(table.adaptive - table.qgb)
            over_boosting = Interval.of(table.adaptive - table.boosting)
            ratio = frame.noise_ratio.iloc[0]
            labels = f"{ratio:.0%} of the labels flipped" if ratio else "clean labels"
            where = "" if sentences else f"on {len(table)} datasets that the paper did not use, "
            sentences.append(
                f"With {labels}, {where}its accuracy differs from that of the paper's method by "
                f"{over_paper}, and from untuned boosting's by {over_boosting}."
            )
    absent_unless(sentences)
    return " ".join(sentences)


def _suites(runs: Runs) -> dict[tuple[str, str], pd.DataFrame]:
    """Return the runs for each suite and noise on which the adaptive classifier has a score."""
    suites = {
        "Wider suite": runs.select(data=WIDER, model=MODELS),
        "The paper's real sets": runs.select(data=REAL, model=MODELS),
        "Further sets": runs.select(study="further", model=MODELS),
    }
    found = {}
    for suite, frame in suites.items():
        for noise, chosen in conditions(frame).items():
            if scored := list(chosen[chosen.ok & (chosen.model == "adaptive")].data):
                found[suite, noise] = chosen[chosen.data.isin(scored)]
    absent_unless(found)
    return found


def build(runs: Runs) -> list[Part]:
    suites = _suites(runs)
    return [
        _conclusion(suites),
        "**This classifier is ours, not the paper's.** It has one default setting for all datasets. Its "
        "design was developed on other splits of these same datasets, so its scores here may be slightly "
        "optimistic. The SVM and boosting here are untuned; `make field` compares it with tuned peers.",
        _overview(suites, "accuracy", "Mean accuracy over each suite's datasets."),
        _overview(suites, "log_loss", "Mean log loss of the predicted probabilities. Lower is better."),
        *where_present(runs, _costs, _budget, _ablation),
        *_by_dataset(suites),
    ]


def _overview(suites: dict[tuple[str, str], pd.DataFrame], metric: str, caption: str) -> Table:
    rows: list[Row] = []
    for (suite, noise), frame in suites.items():
        averages = average_line(frame, MODELS, metric)
        notes = [tuple(filter(None, frame[frame.model == model].note.unique())) for model in MODELS]
        entries = [
            Entry(entry.text.split(" ±")[0], entry.bold, entry.notes + model_notes)
            for entry, model_notes in zip(averages, notes, strict=True)
        ]
        rows.append([f"{suite} ({frame.data.nunique()})", noise, *entries])
    return Table(f"adaptive_{metric}", caption, ["Suite", "Training rows", *_NAMES], rows, text_columns=2)


def _by_dataset(suites: dict[tuple[str, str], pd.DataFrame]) -> Iterator[Table]:
    for metric, name in (("accuracy", "Accuracy"), ("log_loss", "Log loss")):
        rows = [
            [line[0], noise, *line[1:]]
            for (_, noise), frame in suites.items()
            for line in lines_by_dataset(frame, MODELS, metric)[:-1]
        ]
        caption = f"{name} on each dataset: mean ± sd over {seeds_of(pd.concat(suites.values()))}."
        header = ["Dataset", "Training rows", *_NAMES]
        yield Table(f"adaptive_{metric}_by_dataset", caption, header, rows, text_columns=2, folded=True)


def _costs(runs: Runs) -> Table:
    frame = with_comparable_times(runs.finished(data=WIDER, model=MODELS, noise="none"))
    costs = frame.groupby(["data", "model"])[list(_COSTS)].mean()
    rows = [
        [title, name, *(amount(costs[cost].get((name, model))) for model in MODELS)]
        for cost, title in _COSTS.items()
        for name in datasets_in(frame)
    ]
    caption = (
        "Size and time on the clean wider suite. Prototypes are balls, training rows or support vectors. "
        "Cells ran side by side, so the times are a guide only."
    )
    return Table("adaptive_costs", caption, ["Cost", "Dataset", *_NAMES], rows, text_columns=2)


def _budget(runs: Runs) -> Plot:
    frame = runs.finished("max_balls", study="budget", model="adaptive", noise="none")
    names = datasets_in(frame)
    peers = runs.select(data=names, model=["knn", "svm", "boosting"], noise="none")

    def draw() -> Figure:
        figure, each = panel_for_each(len(names))
        for axes, name in zip(each, names, strict=True):
            chosen = frame[frame.data == name]
            curve = chosen.groupby(pd.to_numeric(chosen.max_balls, errors="coerce")).accuracy.mean()
            axes.plot(curve, markersize=8, **method_style("adaptive"))
            for model, accuracy in peers[peers.data == name].groupby("model").accuracy.mean().items():
                ends = [curve.index.min(), curve.index.max()]
                axes.plot(ends, [accuracy] * 2, linestyle="--", linewidth=1, **method_style(model))
            logarithmic(axes, "x")
            axes.set(title=figure_text(name), xlabel="Budget of balls", ylabel="Accuracy")
        return with_legend(figure)

    caption = (
        "Accuracy against the budget of balls, with no noise. The peers, which have no budget, are level."
    )
    return Plot("adaptive_budget", caption, draw)


def _ablation(runs: Runs) -> Table:
    frame = runs.finished("model.*", study="adaptive_ablation", model="adaptive")
    columns, groups = [], []
    for noise, chosen in conditions(frame).items():
        accuracy, loss = means(chosen, "variant"), means(chosen, "variant", "log_loss")
        absent_unless("" in accuracy.columns)
        change = accuracy.sub(accuracy[""], axis=0)
        columns += [
            accuracy.mean().map(score),
            change.mean().map(signed),
            change.apply(lambda gaps: f"{signed(gaps.min())} ({gaps.idxmin()})" if gaps.min() < 0 else ""),
            loss.mean().map(score),
        ]
        groups += [noise] * 4
    table = pd.concat(columns, axis=1).fillna("---")
    return Table(
        "adaptive_ablation",
        f"Each addition switched off in turn: means over {', '.join(datasets_in(frame))}. "
        "With few seeds a change of 0.005 can be noise.",
        ["Override", *["accuracy", "change", "largest loss", "log loss"] * (len(groups) // 4)],
        [[variant or "none", *table.loc[variant]] for variant in in_order(table.index, [""])],
        groups=["", *groups],
    )
