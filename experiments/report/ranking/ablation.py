"""A folder's other methods as ablations of one, in the shape of the paper's Tables 8 and 9."""

from dataclasses import replace

import pandas as pd

from experiments.errors import UserError
from experiments.escaping import file_name, markdown_text
from experiments.report.formats import ABSENT, counted, mean_and_sd
from experiments.report.parts import Entry, Part, Row, Table
from experiments.report.ranking.against import FIGURE_STUDIES
from experiments.report.ranking.board import Question, labelled
from experiments.report.scores import best_in_bold, datasets_in, failure_notes
from experiments.report.statistics import Interval


def build(frame: pd.DataFrame, model: str, question: Question) -> list[Part]:
    """Return a table by the question's metric. One by accuracy is followed by one by macro-recall."""
    frame = replace(question, focus=[model]).chosen(frame)
    ranked = frame[~frame.study.isin(FIGURE_STUDIES)]
    runs = labelled((ranked if model in set(ranked.model) else frame).assign(is_own=True))
    of_model = runs[runs.model == model]
    unchanged = of_model[of_model.variant == ""]
    candidates = (unchanged if len(unchanged) else of_model).method.unique()
    if len(candidates) > 1:
        raise UserError(
            f"--ablation needs a run of {model} with its file's own settings, as the full method."
        )
    full = candidates[0]
    runs = runs.merge(runs.loc[runs.method == full, ["data", "condition", "split"]].drop_duplicates())
    if not (others := sorted(set(runs.method) - {full})):
        raise UserError(f"--ablation needs another method on the same datasets, noise and splits as {model}.")
    questions = {question.suffix: question}
    if question.metric == "accuracy":
        questions["_macro_recall"] = replace(question, metric="macro_recall")
    name = f"ablation_of_{file_name(model)}"
    tables = [_table(runs, full, others, each, name + suffix) for suffix, each in questions.items()]
    return [f"## Ablations of {markdown_text(full)}", *tables]


def _table(runs: pd.DataFrame, full: str, others: list[str], question: Question, name: str) -> Table:
    runs = runs.assign(score=runs[question.metric].where(runs.ok))
    methods, rows, complete = [full, *others], list[Row](), {}
    for data in datasets_in(runs):
        for _, line in runs[runs.data == data].groupby("condition", sort=False):
            scores = line.groupby(["split", "method"]).score.mean().unstack().reindex(columns=methods)
            reasons = {method: failure_notes(line[line.method == method]) for method in methods}
            rows.append([data, _noise(line, runs), *_entries(scores, question, reasons)])
            if scores.notna().all(axis=None):
                complete[data, line.condition.iloc[0]] = scores
    caption = (
        f"{question.title} of {full} and its ablations: mean ± sd over the splits. Δ is an ablation's "
        "difference from the full method on the same splits, with its 95% interval. The best is in bold."
    )
    if has_average := len(complete) > 1:
        every = pd.concat(complete, names=["data", "condition"])
        unit = "data" if every.index.unique("data").size > 1 else "split"
        by_unit = every.groupby(["data", "condition"]).mean() if unit == "data" else every
        rows.append(["Average", "all", *_entries(by_unit.groupby(unit).mean(), question, {})])
        caption += (
            f" The average covers the {counted(len(complete), 'line')} that every method has; its deviation "
            f"and interval are over the {'datasets' if unit == 'data' else 'splits'}."
        )
    header = ["Dataset", "Noise", question.title, *[question.title, "Δ"] * len(others)]
    groups = ["", "", full, *(method for method in others for _ in range(2))]
    return Table(name, caption, header, rows, groups, text_columns=2, summary_rows=int(has_average))


def _noise(line: pd.DataFrame, runs: pd.DataFrame) -> str:
    """Return the ratio, as the paper does, unless that would leave the kind of noise in doubt."""
    run = line.iloc[0]
    return f"{run.noise_ratio:g}" if set(runs.noise) <= {"none", "gaussian"} else run.condition


def _entries(scores: pd.DataFrame, question: Question, reasons: dict[str, tuple[str, ...]]) -> list[Entry]:
    """Sum up splits × methods, with the full method first. One that lacks a split gets no figures."""
    scored = []
    for method, values in scores.items():
        if values.isna().any():
            notes = reasons.get(str(method)) or ("It lacks this score on some splits.",)
            scored.append((float("nan"), Entry(ABSENT, notes=notes)))
        else:
            scored.append((values.mean(), Entry(mean_and_sd(values, question.decimals))))
    full, *ablations = best_in_bold(scored, question.sign < 0, question.decimals)
    entries = [full]
    for entry, (_, values) in zip(ablations, scores.iloc[:, 1:].items(), strict=True):
        entries += [entry, Entry(Interval.of(values - scores.iloc[:, 0]).text(question.decimals))]
    return entries
