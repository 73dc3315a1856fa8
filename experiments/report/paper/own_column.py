"""The paper's Tables 5 to 9 and Figure 6, with a user's methods beside our published ones."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from experiments.changes import spelled
from experiments.escaping import markdown_text
from experiments.report.formats import counted, listing
from experiments.report.paper.printed import TABLE_NUMBERS
from experiments.report.paper.protocol import ABLATED, PAPER_LEVELS
from experiments.report.paper.studies import ablation, accuracy, sensitivity
from experiments.report.parts import Part, Plot, Table
from experiments.report.ranking.against import DEFAULT_RIVALS, THE_PAPER, on_shared_splits
from experiments.report.ranking.board import Question, marked_names
from experiments.report.runs import (
    MILLION,
    PROTOCOL_SEEDS,
    REAL,
    Absent,
    Runs,
    absent_unless,
    in_order,
    means,
)
from experiments.report.scores import seeds_of
from experiments.report.style import (
    MARK,
    METHOD_ORDER,
    METRICS,
    label,
    method_style,
    panels,
    with_legend,
)

SWEEP_STUDY = "sensitivity"  # Keeps a user's Figure 6 apart from the runs for their columns.
SWEEP_FIGURE = "sensitivity_beside"
_MOST_COLUMNS = 4
_LINE = ["data", "noise_ratio"]


def build(own: pd.DataFrame, published: Runs, question: Question) -> list[Part]:
    """Return what the user's runs can fill. `own` is part of a `Runs.frame`, with first draws only."""
    of_the_problem = own.departures.map(lambda keys: {key for key in keys if key.split(".")[0] != "model"})
    is_papers = of_the_problem.map(len) == 0
    mine, parts = own[is_papers & (own.study == "main")], list[Part]()
    mine = mine.assign(model=marked_names(mine), is_whole=mine.model == (question.ablation or mine.model))
    if question.ablation and (mine.is_whole & (mine.variant == "")).any():
        mine["is_whole"] &= mine.variant == ""
    named = in_order(set(question.rivals) & set(published.frame.model), METHOD_ORDER)
    if mine.model[mine.is_whole].nunique() > _MOST_COLUMNS:
        parts.append(
            f"The paper's tables take {_MOST_COLUMNS} added columns at most. Choose them with --focus."
        )
    else:
        for ratio, runs in mine[mine.is_whole].groupby("noise_ratio"):
            with suppress(Absent):
                frame = _beside(runs, published, rivals := named if question.rivals else DEFAULT_RIVALS)
                columns = [*in_order(set(rivals) & set(frame.model), METHOD_ORDER), *runs.model.unique()]
                table = accuracy.table(frame, ratio, columns, over_shared_lines=True)
                parts.append(_explained(table, frame, REAL if ratio else REAL + MILLION, question))
    if mine.model.nunique() <= _MOST_COLUMNS:
        with suppress(Absent):
            frame = _beside(
                mine[mine.data.isin(REAL)], published, rivals := named if question.rivals else ABLATED
            )
            tables = ablation.tables(frame, [*rivals, *mine.model.unique()], over_shared_lines=True)
            parts += [_explained(table, frame, REAL, question) for table in tables]
    with suppress(Absent):
        parts.append(_sensitivity(own[is_papers & (own.study == SWEEP_STUDY)], published, question))
    near = of_the_problem[~is_papers & (own.study == "main") & own.dataset.isin(REAL + MILLION)]
    if len(near):
        n_runs, keys = counted(len(near), "run"), markdown_text(listing(sorted(set().union(*near))))
        parts.append(
            f"The paper's tables leave out {n_runs} on other problems than its own, which differ in {keys}."
        )
    return parts


def _beside(mine: pd.DataFrame, published: Runs, models: list[str]) -> pd.DataFrame:
    """Join the user's runs with the published ones of the same lines, on all their seeds."""
    theirs = published.select(model=models, **PAPER_LEVELS)
    theirs = theirs[theirs.seed.isin(PROTOCOL_SEEDS)].merge(mine[_LINE].drop_duplicates())
    absent_unless(len(theirs))
    on_shared_splits(mine, theirs, "the published runs")  # It refuses other data.
    return pd.concat([theirs, mine], ignore_index=True)


def _explained(table: Table, frame: pd.DataFrame, datasets: list[str], question: Question) -> Table:
    """Give it a caption that is true in the user's own paper."""
    ratios = sorted(set(frame.noise_ratio))
    noise = "no noise"
    if any(ratios):
        sizes = listing(f"{each:g}" for each in ratios)
        noise = f"Gaussian noise of {sizes} standard deviations on the training rows"
    what = METRICS.get(table.name.removeprefix("ablation_"), "Accuracy and macro-F1")
    caption = (
        f"{what} with {noise}, in the layout of Table {TABLE_NUMBERS[table.name]} of {THE_PAPER}: mean ± sd "
        f"over {seeds_of(frame)}. The best is in bold, and an average covers the lines that every column "
        f"has. {MARK} marks an added method. {question.source}"
    ).strip()
    if absent := [name for name in datasets if name not in set(frame.data)]:
        caption += f" Absent, since it did not run on them: {listing(absent)}."
    return replace(table, caption=caption, folded=False)


def _sensitivity(runs: pd.DataFrame, published: Runs, question: Question) -> Plot:
    """Draw each swept setting of the user's models, with the paper's method on the same datasets."""
    absent_unless(len(runs))
    curves: dict[str, dict[str, pd.DataFrame]] = {}
    for setting in sensitivity.SETTINGS:
        # A run that changes another of these belongs to that one's panel.
        others = set(sensitivity.SETTINGS) - {setting}
        alone = runs.loc[[not others & changes.keys() for changes in runs.model_changes], :]
        rest = [
            spelled(each for each in changes.values() if each.key != setting)
            for changes in alone.model_changes
        ]
        for name, own in alone.groupby(marked_names(alone.assign(variant=rest))):
            if own.variant.nunique() > 1 and own.get(setting, pd.Series([""])).ne("").all():
                curves.setdefault(setting, {})[str(name)] = own.assign(x=own[setting].astype(float))
    absent_unless(curves)
    covered = (set(means(own, "x").index) for lines in curves.values() for own in lines.values())
    datasets = sorted(set.intersection(*covered))
    absent_unless(datasets)

    def draw() -> Figure:
        figure, grid = panels(len(curves), 2, height=2.6)
        for row, (setting, lines) in zip(grid, curves.items(), strict=True):
            styled = [
                (
                    own,
                    method_style(own.model.iloc[0], label=label(name), marker="s^vD"[at % 4], linewidth=2.2),
                )
                for at, (name, own) in enumerate(lines.items())
            ]
            values = sorted({x for own in lines.values() for x in own.x})
            with suppress(Absent):
                theirs = sensitivity.swept(published, setting)
                styled.append((theirs[theirs.x.isin(values)], method_style("qgb")))
            for axes, metric in zip(row, ("accuracy", "macro_f1"), strict=True):
                for frame, style in styled:
                    axes.plot(means(frame, "x", metric).reindex(datasets).mean(skipna=False), **style)
                axes.set(xlabel=sensitivity.SETTINGS[setting], ylabel=METRICS[metric], xticks=values)
        return with_legend(figure)

    caption = (
        f"Each setting of {THE_PAPER} that the method marked {MARK} uses, varied alone, with no noise: the "
        f"mean over {listing(datasets)}. {question.source}"
    )
    return Plot(SWEEP_FIGURE, caption, draw)
