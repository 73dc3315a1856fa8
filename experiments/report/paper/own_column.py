"""The paper's Tables 5 to 9 and Figure 6, with a user's methods beside our published ones."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from experiments.changes import spelled
from experiments.escaping import markdown_text
from experiments.report.formats import counted, listing
from experiments.report.paper.protocol import ABLATED, PAPER_LEVELS, PAPER_MODELS
from experiments.report.paper.studies import ablation, accuracy, sensitivity
from experiments.report.parts import Part, Plot, Table
from experiments.report.ranking.against import on_shared_splits
from experiments.report.ranking.board import MARK, marked_names
from experiments.report.runs import MILLION, PROTOCOL_SEEDS, REAL, Absent, Runs, absent_unless, means
from experiments.report.style import METRICS, label, method_style, panels, series_style, with_legend

SWEEP_STUDY = "sensitivity"  # Keeps a user's Figure 6 apart from the runs for their columns.
SWEEP_FIGURE = "sensitivity_beside"
_MOST_COLUMNS = 4
_LINE = ["data", "noise_ratio"]


def build(own: pd.DataFrame, published: Runs) -> list[Part]:
    """Return what the user's runs can fill. `own` is part of a `Runs.frame`, with first draws only."""
    of_the_problem = own.departures.map(lambda keys: {key for key in keys if key.split(".")[0] != "model"})
    is_papers = of_the_problem.map(len) == 0
    mine, parts = own[is_papers & (own.study == "main")], list[Part]()
    mine = mine.assign(model=marked_names(mine))
    if len(columns := list(mine.model.unique())) > _MOST_COLUMNS:
        limit = f"The paper's tables take {_MOST_COLUMNS} added columns at most."
        parts.append(f"{limit} Choose them with --focus.")
    elif columns:
        for ratio, runs in mine.groupby("noise_ratio"):
            with suppress(Absent):
                frame = _beside(runs, published, PAPER_MODELS)
                table = accuracy.table(frame, ratio, [*PAPER_MODELS, *columns], over_shared_lines=True)
                parts.append(_explained(table, frame, REAL if ratio else REAL + MILLION))
        with suppress(Absent):
            frame = _beside(mine[mine.data.isin(REAL)], published, ABLATED)
            tables = ablation.tables(frame, [*ABLATED, *columns], over_shared_lines=True)
            parts += [_explained(table, frame, REAL) for table in tables]
    with suppress(Absent):
        parts.append(_sensitivity(own[is_papers & (own.study == SWEEP_STUDY)], published))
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


def _explained(table: Table, frame: pd.DataFrame, datasets: list[str]) -> Table:
    caption = (
        f"{table.caption} {MARK} marks an added method; the others are our published runs. An average covers "
        "the lines that every column has."
    )
    if absent := [name for name in datasets if name not in set(frame.data)]:
        caption += f" Absent, since it did not run on them: {listing(absent)}."
    return replace(table, caption=caption, folded=False)


def _sensitivity(runs: pd.DataFrame, published: Runs) -> Plot:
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
                (own, series_style(at, label(name)) | {"linewidth": 2.2})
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
        f"Each of the paper's settings that the method marked {MARK} uses, varied alone, with no noise: the "
        f"mean over {listing(datasets)}. QGB-WkNN's line is from our published runs."
    )
    return Plot(SWEEP_FIGURE, caption, draw)
