"""A sweep as parts of a page, opening with its answer."""

import itertools

import pandas as pd

from experiments.escaping import file_name, markdown_text
from experiments.report.formats import ABSENT, counted, listing, with_variant
from experiments.report.parts import Entry, Part, Row, Table, with_suffix
from experiments.report.settings import setting_name
from experiments.report.sweep import plots
from experiments.report.sweep.design import PANEL, Effect, Sweep
from experiments.report.sweep.standing import Standing

_MOST_SETTINGS_PAIRED = 4
_MOST_NAMED = 5
Effects = dict[tuple[str, str, str], Effect]  # By method, setting and version of the tables.


def build(sweep: Sweep) -> list[Part]:
    """Return a sweep's findings. They are empty unless a setting was swept, and some cell has a score."""
    if not sweep.settings or sweep.runs.score.isna().all():
        return []
    methods = {method: sweep.swept_for(method) for method in sweep.runs.method.unique()}
    versions = {name: each for name, each in sweep.versions().items() if each.runs.score.notna().any()}
    parts: list[Part] = ["## The leading settings"]
    for number, (name, each) in enumerate(versions.items(), 1):
        title = (
            [f"### {markdown_text(f'With {name}' if name else 'With the default split')}"]
            if len(versions) > 1
            else []
        )
        parts += [*title, *with_suffix(_answers(each), f"_{number}" if number > 1 else "")]
    parts.append(
        "**A setting picked on test scores is flattered,** since it was also the luckiest on these test rows."
        " For a score to report, let `tuning` in the model's file pick it on the training rows alone."
    )
    effects = {
        (method, key, name): effect
        for (method, keys), (name, each) in itertools.product(methods.items(), versions.items())
        for key in keys
        if (effect := each.effect(method, key))
    }
    if effects:
        parts += ["## How much each setting matters", *_importance(sweep, effects)]
        parts += [plots.curve(sweep, key) for key in dict.fromkeys(key for _, key, _ in effects)]
    crossed = {method: pairs for method in methods if (pairs := _crossed_pairs(sweep, effects, method))}
    if crossed:
        parts.append("## Settings in pairs")
    for number, (method, pairs) in enumerate(crossed.items(), 1):
        parts += [plots.heat_map(sweep, method, pair, f"{number}_" if number > 1 else "") for pair in pairs]
    if sweep.runs.groupby(PANEL).ngroups > 1:
        parts += ["## The best on each dataset", _best_of_each_panel(sweep)]
    return with_suffix(parts, sweep.question.suffix)


def _crossed_pairs(sweep: Sweep, effects: Effects, method: str) -> list[tuple[str, str]]:
    """Return the pairs of a method's weightiest settings that were varied together."""
    by_size = sorted(effects, key=lambda each: -effects[each].size)
    keys = list(dict.fromkeys(key for each, key, _ in by_size if each == method))
    pairs = itertools.combinations(sorted(keys[:_MOST_SETTINGS_PAIRED]), 2)
    return [pair for pair in pairs if len(sweep.where_varied(sweep.runs_of(method), *pair))]


def _left_out(sweep: Sweep, runs: pd.DataFrame, ranking: pd.Series) -> tuple[str, ...]:
    """Return a sentence that names the settings which a ranking of these runs lacks, if it lacks any."""
    every = runs[["method", *sweep.settings]].drop_duplicates().itertuples(index=False, name=None)
    lacking = [f"{each[0]} {sweep.describe(each[1:])}".strip() for each in every if each not in ranking.index]
    if len(lacking) > _MOST_NAMED:
        lacking[_MOST_NAMED:] = [f"and {len(lacking) - _MOST_NAMED} more"]
    return (f"Left out, for lack of some scores: {'; '.join(lacking)}.",) if lacking else ()


def _answers(sweep: Sweep) -> list[Part]:
    """Return a line for each method, and then a table of each one's leading settings."""
    runs, ranking = sweep.runs, sweep.ranking(sweep.runs)
    scores = sweep.compared(runs, "method", *sweep.settings)
    used = scores.index.to_frame()
    sizes = {"dataset": used.data.nunique(), "noise level": used.condition.nunique()}
    basis = [counted(used.split.nunique(), "split")]
    basis += [counted(size, noun) for noun, size in sizes.items() if size > 1]
    gaps = list(map(markdown_text, _left_out(sweep, runs, ranking)))
    if n_failed := int((~runs.ok).sum()):
        reasons = "[the reasons](#cells-with-no-score)"
        gaps.insert(0, f"{counted(n_failed, 'cell')} gave no score; {reasons} are below.")
    if n_dropped := runs.groupby([*PANEL, "split"]).ngroups - len(used):
        gaps.append(f"It is taken without {counted(n_dropped, 'split')} on which not all could be compared.")
    lines, tables = [], list[Part]()
    for method, means in ranking.groupby("method", sort=False):
        if len(means) == 1:
            setting = sweep.describe(means.index[0][1:]) if sweep.swept_for(method) else "nothing swept"
            lines.append(
                f"- **{markdown_text(method)},** with {markdown_text(setting)}: "
                f"{sweep.question.text(means.iloc[0])}."
            )
            continue
        standing = Standing.of(sweep, scores[means.index])
        lines.append(f"- **{markdown_text(method)}:** {standing.answer()}")
        tables.append(standing.table("sweep_leading" + (f"_{file_name(method)}" if tables else "")))
    opening = markdown_text(f"By {sweep.question.in_prose}, as a mean over {listing(basis)}:")
    return [opening, "\n".join(lines), *filter(None, [" ".join(gaps)]), *tables]


def _importance(sweep: Sweep, effects: Effects) -> list[Part]:
    rows: list[Row] = []
    has_cases = sweep.runs.groupby(PANEL).ngroups > 1
    text, metric = sweep.question.text, sweep.question.in_prose
    for (method, key, version), effect in sorted(effects.items(), key=lambda item: -item[1].size):
        own = sweep.runs_of(method)
        compared = sweep.compared(sweep.where_varied(own, key), key)
        lacking = [each for each in sweep.values_of(own, key) if each not in compared]
        notes = (f"Left out, for lack of some scores: {listing(lacking)}.",) if lacking else ()
        figures = [text(effect.size), *([text(effect.largest)] if has_cases else []), text(effect.spread)]
        rows.append(
            [with_variant(method, version), Entry(setting_name(key), notes=notes), effect.answer, *figures]
        )
    header = ["Method", "Setting", "Does it matter?", "Effect", "Spread of the seeds"]
    caption = (
        f"A setting's effect is the gap in {metric} between its best and worst values, each averaged over "
        "all else. It matters if the 95% interval of that gap, over the splits, excludes zero. The spread "
        "is the standard deviation over the seeds and folds."
    )
    if has_cases:
        header.insert(4, "Largest effect")
        caption += " The largest effect is that on any one dataset with one noise."
    return [Table("sweep_effects", caption, header, rows, text_columns=3)]


def _best_of_each_panel(sweep: Sweep) -> Table:
    rows: list[Row] = []
    for panel, runs in sweep.runs.sort_values("data", kind="stable").groupby(PANEL, sort=False):
        if runs.score.isna().all():
            rows.append([*panel, *[ABSENT] * (len(sweep.settings) + 3)])
            continue
        ranking = sweep.ranking(runs)
        best = Entry(sweep.question.text(ranking.iloc[0]), notes=_left_out(sweep, runs, ranking))
        rows.append([*panel, *ranking.index[0], best, str((ranking == ranking.iloc[0]).sum() - 1)])
    header = ["Dataset", "Training rows", "Method", *map(setting_name, sweep.settings)]
    caption = (
        "The best setting for each dataset and noise. These picks rest on fewer scores, so luck flatters "
        "them more."
    )
    scores = [sweep.question.title, "Others that tie"]
    return Table("sweep_best", caption, header + scores, rows, text_columns=len(header))
