"""A sweep as parts of a page, opening with its answer."""

import itertools

import pandas as pd

from experiments.escaping import markdown_text
from experiments.report.formats import ABSENT, counted, listing
from experiments.report.parts import Part, with_suffix
from experiments.report.settings import setting_name
from experiments.report.sweep import plots
from experiments.report.sweep.design import PANEL, Effect, Sweep
from experiments.report.tables import Entry, Row, Table

_MOST_SETTINGS_PAIRED = 4
_MOST_NAMED = 5


def build(sweep: Sweep) -> list[Part]:
    """Empty unless a setting was swept, and some cell has a score."""
    if not sweep.settings or sweep.runs.score.isna().all():
        return []
    methods = {method: sweep.swept_for(method) for method in sweep.runs.method.unique()}
    parts: list[Part] = ["## The best setting", *_best(sweep)]
    effects = {(method, key): sweep.effects(method, key) for method, keys in methods.items() for key in keys}
    if effects := {pair: found for pair, found in effects.items() if found}:
        parts += ["## How much each setting matters", *_importance(sweep, effects)]
        parts += [plots.curve(sweep, key) for key in dict.fromkeys(key for _, key in effects)]
    pairs = {
        method: [
            pair
            for pair in itertools.combinations(_weightiest(sweep, effects, method), 2)
            if len(sweep.where_varied(own, *pair))
        ]
        for method, own in sweep.runs.groupby("method", sort=False)
    }
    maps = [
        plots.heat_map(sweep, method, pair, f"{at + 1}_" if at else "")
        for at, method in enumerate(each for each in pairs if pairs[each])
        for pair in pairs[method]
    ]
    parts += ["## Settings in pairs", *maps] if maps else []
    if sweep.runs.groupby(PANEL).ngroups > 1:
        parts += ["## The best on each dataset", _best_of_each_panel(sweep)]
    return with_suffix(parts, sweep.question.suffix)


Effects = dict[tuple[str, str], dict[tuple[str, str], Effect]]


def _size(sweep: Sweep, method: str, setting: str) -> float:
    """Return the gap between its best and worst values' means. Gains and losses on other datasets cancel."""
    means = sweep.means(method, setting)
    return float(means.max() - means.min())


def _weightiest(sweep: Sweep, effects: Effects, method: str) -> list[str]:
    keys = sorted(
        (key for each, key in effects if each == method), key=lambda key: -_size(sweep, method, key)
    )
    return sorted(keys[:_MOST_SETTINGS_PAIRED])


def _left_out(sweep: Sweep, runs: pd.DataFrame, ranking: pd.Series) -> tuple[str, ...]:
    """Return a sentence that names the settings which a ranking of these runs lacks, if it lacks any."""
    every = runs[["method", *sweep.settings]].drop_duplicates().itertuples(index=False, name=None)
    lacking = [f"{each[0]} {sweep.describe(each[1:])}".strip() for each in every if each not in ranking.index]
    more = f"; and {len(lacking) - _MOST_NAMED} more" if lacking[_MOST_NAMED:] else ""
    return (
        (f"Left out, for lack of some scores: {'; '.join(lacking[:_MOST_NAMED])}{more}.",) if lacking else ()
    )


def _best(sweep: Sweep) -> list[Part]:
    runs, candidate = sweep.runs, ["method", *sweep.settings]
    ranking, lines = sweep.ranking(runs), []
    defaults = set(runs.loc[runs.is_default, candidate].itertuples(index=False, name=None))
    for method, means in ranking.groupby("method", sort=False):
        name, at_default = markdown_text(str(method)), means[means.index.isin(defaults)]
        if not sweep.swept_for(str(method)):
            lines.append(f"- **{name},** with nothing swept: {sweep.question.text(means.iloc[0])}.")
            continue
        tied = means.index[means == means.iloc[0]]
        best = next((each for each in tied if each in defaults), tied[0])
        score = sweep.question.text(means.iloc[0])
        line = f"- **{name},** with **{markdown_text(sweep.describe(best[1:]))}**: {score}."
        line += f" It ties with {counted(len(tied) - 1, 'other setting')}." * (len(tied) > 1)
        if len(at_default):
            line += (
                " That is its default."
                if best in defaults
                else f" Its default gives {sweep.question.text(at_default.iloc[0])}."
            )
        lines.append(
            line
            + f" Its worst setting gives {sweep.question.text(means.iloc[-1])}." * (len(tied) < len(means))
        )
    used = sweep.compared(runs, *candidate).index.to_frame()
    basis = [counted(used.split.nunique(), "split")]
    basis += [
        counted(n, noun)
        for n, noun in ((used.data.nunique(), "dataset"), (used.condition.nunique(), "noise level"))
        if n > 1
    ]
    opening = f"By {sweep.question.in_prose}, as a mean over {listing(basis)}:"
    gaps = []
    if n_failed := int((~runs.ok).sum()):
        gaps.append(
            f"{counted(n_failed, 'cell')} gave no score; [the reasons](#cells-with-no-score) are below."
        )
    gaps += map(markdown_text, _left_out(sweep, runs, ranking))
    if n_dropped := runs.groupby([*PANEL, "split"]).ngroups - len(used):
        gaps.append(f"It is taken without {counted(n_dropped, 'split')} on which not all could be compared.")
    return [
        markdown_text(opening),
        "\n".join(lines),
        *filter(None, [" ".join(gaps)]),
        "**A setting picked on test scores is flattered,** since it was also the luckiest on these test "
        "rows. "
        "For a score to report, let a `tuning` grid in the model's file pick it on the training rows alone.",
    ]


def _answer(found: list[Effect]) -> str:
    if all(pd.isna(effect.spread) for effect in found):
        return "unknown, with one split"
    exceeding = [effect for effect in found if effect.exceeds_spread]
    if not exceeding:
        return "no"
    answer = "yes" if len(exceeding) == len(found) else f"in {len(exceeding)} of {len(found)} cases"
    return answer + ", but it may be luck" * (not any(effect.is_steady for effect in exceeding))


def _importance(sweep: Sweep, effects: Effects) -> list[Part]:
    rows: list[Row] = []
    has_cases = sweep.runs.groupby(PANEL).ngroups > 1
    sizes = {pair: _size(sweep, *pair) for pair in effects}
    for method, key in sorted(effects, key=lambda pair: -sizes[pair]):
        found = list(effects[method, key].values())
        means = sweep.question.sign * sweep.means(method, key)
        lacking = [
            each
            for each in sweep.values_of(sweep.runs[sweep.runs.method == method], key)
            if each not in means
        ]
        notes = (f"Left out, for lack of some scores: {listing(lacking)}.",) if lacking else ()
        largest = max(effect.size for effect in found)
        rows.append(
            [
                method,
                Entry(setting_name(key), notes=notes),
                str(means.idxmax()) if sizes[method, key] else "any",
                sweep.question.text(sizes[method, key]),
                *[sweep.question.text(largest)] * has_cases,
                sweep.question.text(pd.Series([effect.spread for effect in found]).mean()),
                _answer(found),
            ]
        )
    caption = (
        f"A setting's effect is the gap in {sweep.question.in_prose} between its best and worst values, each "
        "averaged over all else. The spread is the standard deviation over the seeds and folds. An "
        "effect may be luck if the seeds do not agree on it (a paired F-test, at 0.05)."
    )
    caption += (
        " A case is one dataset with one noise, and the largest effect is that on any one case." * has_cases
    )
    header = [
        "Method",
        "Setting",
        "Best on average",
        "Effect",
        *["Largest effect"] * has_cases,
        "Spread of the seeds",
    ]
    method, key = max(effects, key=lambda pair: sizes[pair])
    opening = f"No setting changes the mean {sweep.question.in_prose}."
    if size := sizes[method, key]:
        most = " matters most. It" * (len(effects) > 1)
        score, gap = sweep.question.in_prose, sweep.question.text(size)
        opening = f"{setting_name(key)}{most} moves the {score} of {method} by {gap}."
    return [
        markdown_text(opening),
        Table("sweep_effects", caption, [*header, "Exceeds the spread?"], rows, text_columns=3),
    ]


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
    return Table(
        "sweep_best",
        caption,
        [*header, sweep.question.title, "Others that tie"],
        rows,
        text_columns=len(header),
    )
