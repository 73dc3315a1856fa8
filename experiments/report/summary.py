"""The table and the list of failures that end a run."""

import json
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from experiments.escaping import one_line
from experiments.records import metric_columns
from experiments.report.described import described
from experiments.report.formats import amount, counted, with_deviation, with_variant
from experiments.report.metrics import metric_title
from experiments.report.settings import setting_name, split_off_settings
from experiments.store.rows import Row

SETTING = ["study", "dataset", "dataset_variant", "model", "variant", "noise_kind", "noise_ratio"]
_MAX_LINES = 100
_BEST_SHOWN = 10
_MAX_WARNINGS = 10


def summary_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Return one line for each setting, over its seeds. Each swept setting has a column."""
    runs, swept = split_off_settings(described(runs))
    line_of_run = runs.assign(**swept).groupby([*SETTING, *swept], sort=False).ngroup()
    lines, firsts = runs.groupby(line_of_run), runs[~line_of_run.duplicated()]
    # A file's path tells datasets apart only when there are several.
    has_variants = firsts.groupby("dataset").dataset_variant.transform("nunique") > 1
    noises = zip(firsts.noise_kind, firsts.noise_ratio, strict=True)
    naming = {
        "dataset": list(map(with_variant, firsts.dataset, firsts.dataset_variant.where(has_variants, ""))),
        "model": list(map(with_variant, firsts.model, firsts.variant)),
        "noise": [f"{kind} {ratio:g}" if ratio else "none" for kind, ratio in noises],
    }
    results = {
        "accuracy": list(map(with_deviation, lines.accuracy.mean(), lines.accuracy.std())),
        "macro-F1": list(map(with_deviation, lines.macro_f1.mean(), lines.macro_f1.std())),
        **{
            metric_title(name, runs): list(map(with_deviation, lines[name].mean(), lines[name].std()))
            for name in metric_columns(runs)
            if name != "accuracy"
        },
        "fit s": list(map(amount, lines.fit_seconds.mean())),
        "predict s": list(map(amount, lines.predict_seconds.mean())),
        "prototypes": list(map(amount, lines.n_prototypes.mean())),
        "runs" if runs.draw.notna().any() else "seeds": list(map(_counted, lines.status.agg(list))),
    }
    taken = {*naming, *results}
    settings = {
        key if setting_name(key) in taken else setting_name(key): list(swept[key][firsts.index])
        for key in swept
    }
    table = pd.DataFrame(naming | settings | results)
    if not settings:
        return table
    return table.iloc[table.groupby(["dataset", "noise"], sort=False).ngroup().argsort(kind="stable")]


def _counted(statuses: list[str]) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses).most_common())


def scores_text(runs: pd.DataFrame) -> str:
    """Return the table that ends a run. Of many settings it shows the best, or else only counts the cells."""
    n_lines, closing = runs.groupby(SETTING).ngroups, ""
    n_cases, case = runs.groupby(["dataset", "noise_kind", "noise_ratio"]).ngroups, ["dataset", "noise"]
    is_sweep = runs.study.nunique() == 1 and runs.model.nunique() < runs.variant.nunique()
    if n_lines <= _MAX_LINES:
        table = summary_table(runs)
    elif is_sweep and n_cases <= _MAX_LINES // 2:
        n_best = min(_MAX_LINES // n_cases, _BEST_SHOWN)
        table = summary_table(runs).sort_values("accuracy", ascending=False, kind="stable")
        table = table.groupby(case).head(n_best).sort_values(case, kind="stable")
        closing = f"\nOf {n_lines} lines, these are the {n_best} best for each dataset and noise."
        closing += " The report has all."
    else:
        table = pd.crosstab(runs.model, runs.status).reset_index().rename_axis(columns=None)
    return table.map(lambda value: one_line(str(value))).to_string(index=False) + closing


def problems(runs: pd.DataFrame, already_said: Iterable[str] = ()) -> list[str]:
    """Return a line for each cause of failure and each warning. `already_said` are cells' ids."""

    def line(kind: str, cells: pd.DataFrame, message: str) -> str:
        models = "" if kind == "no data" else f"{', '.join(cells.model.unique())} on "
        where = f"{models}{', '.join(cells.dataset.unique())}; {counted(len(cells), 'cell')}"
        return one_line(f"{kind.upper()} ({where}): {message}")

    failed = runs[(runs.status != "ok") & ~runs.cell.isin(list(already_said))].groupby(["status", "reason"])
    warned = [line("warning", cells, message) for message, cells in by_warning(runs).items()]
    if len(warned) > _MAX_WARNINGS:
        warned[_MAX_WARNINGS:] = [f"The records hold {len(warned) - _MAX_WARNINGS} more warnings."]
    return [*(line(status, cells, reason) for (status, reason), cells in failed), *warned]


def by_warning(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the runs that gave each warning."""
    warned = runs[runs.cell_warnings != ""]
    messages = warned.cell_warnings.map(json.loads).explode()
    return {message: warned.loc[some.index] for message, some in messages.groupby(messages, sort=False)}


def outdated_lines(rows: list[Row]) -> list[str]:
    """Return a line for each model with outdated rows in the folder."""
    counts = Counter((row["model"], row["outdated"]) for row in rows if row.get("outdated"))
    return [
        f"Outdated, and left out of reports: {counted(count, 'cell')} of {model}, since {cause}."
        for (model, cause), count in counts.items()
    ]
