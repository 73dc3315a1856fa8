"""A sweep as parts of a page, opening with its answer."""

import itertools

import pandas as pd

from experiments.escaping import markdown_text
from experiments.report.formats import ABSENT, counted, listing
from experiments.report.parts import Entry, Part, Row, Table, with_suffix
from experiments.report.settings import setting_name
from experiments.report.sweep import plots
from experiments.report.sweep.design import PANEL, Effect, Sweep

_MOST_SETTINGS_PAIRED = 4
_MOST_NAMED = 5
Effects = dict[tuple[str, str], dict[tuple[str, str], Effect]]  # By method and setting, and then by panel.


def build(sweep: Sweep) -> list[Part]:
    """Return a sweep's findings. They are empty unless a setting was swept, and some cell has a score."""
    if not sweep.settings or sweep.runs.score.isna().all():
        return []
    methods = {method: sweep.swept_for(method) for method in sweep.runs.method.unique()}
    parts: list[Part] = ["## The best setting", *_best(sweep)]
    effects = {(method, key): sweep.effects(method, key) for method, keys in methods.items() for key in keys}
    if effects := {pair: found for pair, found in effects.items() if found}:
        parts += ["## How much each setting matters", *_importance(sweep, effects)]
        parts += [plots.curve(sweep, key) for key in dict.fromkeys(key for _, key in effects)]
    crossed = {method: pairs for method in methods if (pairs := _crossed_pairs(sweep, effects, method))}
    if crossed:
        parts.append("## Settings in pairs")
    for number, (method, pairs) in enumerate(crossed.items(), 1):
        parts += [plots.heat_map(sweep, method, pair, f"{number}_" if number > 1 else "") for pair in pairs]
    if sweep.runs.groupby(PANEL).ngroups > 1:
        parts += ["## The best on each dataset", _best_of_each_panel(sweep)]
    return with_suffix(parts, sweep.question.suffix)


def _size(sweep: Sweep, method: str, setting: str) -> float:
    """Return the gap between its best and worst values' means. Gains and losses on other datasets cancel."""
    means = sweep.means(method, setting)
    return float(means.max() - means.min())


def _crossed_pairs(sweep: Sweep, effects: Effects, method: str) -> list[tuple[str, str]]:
    """Return the pairs of a method's weightiest settings that were varied together."""
    keys = [key for each, key in effects if each == method]
    keys.sort(key=lambda key: -_size(sweep, method, key))
    pairs = itertools.combinations(sorted(keys[:_MOST_SETTINGS_PAIRED]), 2)
    return [pair for pair in pairs if len(sweep.where_varied(sweep.runs_of(method), *pair))]


def _left_out(sweep: Sweep, runs: pd.DataFrame, ranking: pd.Series) -> tuple[str, ...]:
    """Return a sentence that names the settings which a ranking of these runs lacks, if it lacks any."""
    every = runs[["method", *sweep.settings]].drop_duplicates().itertuples(index=False, name=None)
    lacking = [f"{each[0]} {sweep.describe(each[1:])}".strip() for each in every if each not in ranking.index]
    if len(lacking) > _MOST_NAMED:
        lacking[_MOST_NAMED:] = [f"and {len(lacking) - _MOST_NAMED} more"]
    return (f"Left out, for lack of some scores: {'; '.join(lacking)}.",) if lacking else ()


def _best_setting(sweep: Sweep, method: str, means: pd.Series) -> str:
    """Return a method's line of Markdown, from its part of the ranking."""
    name, text = markdown_text(method), sweep.question.text
    if not sweep.swept_for(method):
        return f"- **{name},** with nothing swept: {text(means.iloc[0])}."
    at_default = sweep.runs.loc[sweep.runs.is_default, ["method", *sweep.settings]]
    defaults = means[means.index.isin(set(at_default.itertuples(index=False, name=None)))]
    tied = means.index[means == means.iloc[0]]
    best = next((each for each in tied if each in defaults.index), tied[0])
    line = f"- **{name},** with **{markdown_text(sweep.describe(best[1:]))}**: {text(means.iloc[0])}."
    if len(tied) > 1:
        line += f" It ties with {counted(len(tied) - 1, 'other setting')}."
    if best in defaults.index:
        line += " That is its default."
    elif len(defaults):
        line += f" Its default gives {text(defaults.iloc[0])}."
    if len(tied) < len(means):
        line += f" Its worst setting gives {text(means.iloc[-1])}."
    return line


def _best(sweep: Sweep) -> list[Part]:
    runs, ranking = sweep.runs, sweep.ranking(sweep.runs)
    used = sweep.compared(runs, "method", *sweep.settings).index.to_frame()
    sizes = {"dataset": used.data.nunique(), "noise level": used.condition.nunique()}
    basis = [counted(used.split.nunique(), "split")]
    basis += [counted(size, noun) for noun, size in sizes.items() if size > 1]
    gaps = list(map(markdown_text, _left_out(sweep, runs, ranking)))
    if n_failed := int((~runs.ok).sum()):
        reasons = "[the reasons](#cells-with-no-score)"
        gaps.insert(0, f"{counted(n_failed, 'cell')} gave no score; {reasons} are below.")
    if n_dropped := runs.groupby([*PANEL, "split"]).ngroups - len(used):
        gaps.append(f"It is taken without {counted(n_dropped, 'split')} on which not all could be compared.")
    return [
        markdown_text(f"By {sweep.question.in_prose}, as a mean over {listing(basis)}:"),
        "\n".join(_best_setting(sweep, *each) for each in ranking.groupby("method", sort=False)),
        *filter(None, [" ".join(gaps)]),
        "**A setting picked on test scores is flattered,** since it was also the luckiest on these test rows."
        " For a score to report, let a `tuning` grid in the model's file pick it on the training rows alone.",
    ]


def _answer(found: list[Effect]) -> str:
    if all(pd.isna(effect.spread) for effect in found):
        return "unknown, with one split"
    exceeding = [effect for effect in found if effect.exceeds_spread]
    if not exceeding:
        return "no"
    answer = "yes" if len(exceeding) == len(found) else f"in {len(exceeding)} of {len(found)} cases"
    return answer if any(effect.is_steady for effect in exceeding) else f"{answer}, but it may be luck"


def _importance(sweep: Sweep, effects: Effects) -> list[Part]:
    rows: list[Row] = []
    has_cases = sweep.runs.groupby(PANEL).ngroups > 1
    text, metric = sweep.question.text, sweep.question.in_prose
    sizes = {pair: _size(sweep, *pair) for pair in effects}
    for method, key in sorted(effects, key=lambda pair: -sizes[pair]):
        found = list(effects[method, key].values())
        means = sweep.question.sign * sweep.means(method, key)
        lacking = [each for each in sweep.values_of(sweep.runs_of(method), key) if each not in means]
        notes = (f"Left out, for lack of some scores: {listing(lacking)}.",) if lacking else ()
        best = str(means.idxmax()) if sizes[method, key] else "any"
        largest = [text(max(effect.size for effect in found))] if has_cases else []
        spread = pd.Series([effect.spread for effect in found]).mean()
        figures = [text(sizes[method, key]), *largest, text(spread), _answer(found)]
        rows.append([method, Entry(setting_name(key), notes=notes), best, *figures])
    header = ["Method", "Setting", "Best on average", "Effect", "Spread of the seeds", "Exceeds the spread?"]
    caption = (
        f"A setting's effect is the gap in {metric} between its best and worst values, each averaged over "
        "all else. The spread is the standard deviation over the seeds and folds. An effect may be luck if "
        "the seeds do not agree on it (a paired F-test, at 0.05)."
    )
    if has_cases:
        header.insert(4, "Largest effect")
        caption += " A case is one dataset with one noise, and the largest effect is that on any one case."
    method, key = max(effects, key=lambda pair: sizes[pair])
    opening = f"No setting changes the mean {metric}."
    if size := sizes[method, key]:
        subject = f"{setting_name(key)} matters most. It" if len(effects) > 1 else setting_name(key)
        opening = f"{subject} moves the {metric} of {method} by {text(size)}."
    return [markdown_text(opening), Table("sweep_effects", caption, header, rows, text_columns=3)]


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
