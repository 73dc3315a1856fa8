"""Which pages a folder's records can fill."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import NamedTuple

import pandas as pd

from experiments.escaping import markdown_text
from experiments.report import all_runs, outdated
from experiments.report.formats import counted, listing
from experiments.report.paper import article, errata, front, multiverse, own_column, paper_map, verdicts
from experiments.report.paper.studies import (
    ablation,
    accuracy,
    adaptive,
    against_paper,
    checks,
    circuits,
    complexity,
    devices,
    extensions,
    factorial,
    field,
    layering,
    pareto,
    pictures,
    printed_scores,
    rare_classes,
    robustness,
    sensitivity,
)
from experiments.report.parts import Part, Study, Table
from experiments.report.ranking import ablation as own_ablation
from experiments.report.ranking import parts as ranking
from experiments.report.ranking.board import Question
from experiments.report.runs import REAL, Absent, Runs, notes_on_former_defaults
from experiments.report.sweep import parts as sweep_parts
from experiments.report.sweep.design import Sweep
from experiments.store.records import PACKED_FILES

_FEWEST_DATASETS_RANKED = 5  # On fewer, a sweep's rank tests would only say that they are too few.
Page = tuple[str, Sequence[Part]]


class Comparison(NamedTuple):
    """The runs of the folder that --against names."""

    others: Runs
    runs: pd.DataFrame | None  # Those of both folders, on the splits that they share.


def studies(question: Question) -> list[Study]:
    return [
        Study("accuracy", "Accuracy", "make reproduce", accuracy.build),
        Study("paper", "Beside the paper's numbers", "make reproduce", against_paper.build),
        Study("scores", "Printed scores and draws", "make multiverse", printed_scores.build),
        Study("errata", "What we cannot reconcile", "make reproduce", errata.build),
        Study("robustness", "Robustness under strong noise", "make robustness", robustness.build),
        Study("ablation", "The paper's ablations", "make reproduce", ablation.build),
        Study("factorial", "What earns the accuracy", "make beyond", factorial.build),
        Study("rare_classes", "Rare classes", "make beyond", rare_classes.build),
        Study("extensions", "Two extensions", "make extensions", extensions.build),
        Study("sensitivity", "Sensitivity to the settings", "make reproduce", sensitivity.build),
        Study("pareto", "Accuracy against time", "make reproduce", pareto.build),
        Study("complexity", "How the time grows", "make reproduce", complexity.build),
        Study("pictures", "The method in pictures", "make beyond", pictures.build),
        Study("layering", "Layers guided by purity", "make beyond", layering.build),
        Study("circuits", "Simulated circuits", "make beyond", circuits.build),
        Study("devices", "Snapshots of real devices", "make beyond", devices.build),
        *(
            Study(suite, title, f"make {suite}", partial(field.build, question=question, suite=suite))
            for suite, title in field.TITLES.items()
        ),
        Study("adaptive", "Our adaptive classifier", "make beyond", adaptive.build),
    ]


def each_page(runs: Runs, question: Question, comparison: Comparison | None = None) -> Iterator[Page]:
    """Yield each file's name with its parts, as soon as they are built.

    A folder that holds the paper's comparison gets our front page. Any other gets a comparison of its runs.
    """
    opening: list[Part] = list(
        map(markdown_text, [*outdated.in_detail(runs.outdated), *notes_on_former_defaults(runs.rows)])
    )
    if runs.rows.empty:
        yield "README.md", ["# Report", *opening, "No other cell is left. Run them again."]
        return
    if question.ablation:
        opening += own_ablation.build(runs.comparable, question.ablation, question)
    elsewhere = [outdated.count(runs.outdated)] if len(runs.outdated) else []
    for name, (title, *parts) in _pages(runs, question, comparison):
        page = [title, *(opening if name == "README.md" else elsewhere), *parts]
        yield name, [outdated.with_count(part, runs.outdated) for part in page]


def _pages(runs: Runs, question: Question, comparison: Comparison | None) -> Iterator[Page]:
    frame, planned, built = runs.rows, studies(question), {}
    is_reproduction = comparison is None and _is_reproduction(runs, question)
    for study in planned:
        if is_reproduction or study.name not in ("accuracy", "paper", "scores", "errata", *field.TITLES):
            with suppress(Absent):
                built[study] = study.build(runs)
                closing = f"Made by `{study.command}`. [Back to the front page](README.md)."
                yield f"{study.name}.md", [f"# {study.title}", *built[study], closing]
    if not is_reproduction:
        yield from _own_pages(runs, question, comparison, list(built))
        return
    found, for_the_article = None, []
    with suppress(Absent):
        found = verdicts.Verdicts.of(runs)
    if found:
        yield "verdicts.md", [*verdicts.page(found), *checks.build(runs)]
        if found.has_multiverse:
            yield "multiverse.md", multiverse.page(found)
        with suppress(Absent):
            for_the_article = article.build(found, chain(*built.values()))
    yield "map.md", [*paper_map.page(built), *for_the_article]
    if len(others := runs.not_shown()):
        sweep = Sweep.of(others, question)
        findings = sweep_parts.build(sweep) or ranking.build(others, question)
        yield "other.md", ["# Other runs", *findings, "## All of them", *all_runs.build(sweep)]
    files = dict.fromkeys(f"`{file}`" for study, file in PACKED_FILES.items() if study in set(frame.study))
    packed = [f"In published results, some studies' cells are in {listing(files)}."] if files else []
    yield "records.md", ["# The records", _count(frame), *packed, *_gaps(runs), *_provenance(frame)]
    absent = [study for study in planned if study not in built]
    yield "README.md", front.page(runs, found, built, absent, has_others=bool(len(others)))


def _is_reproduction(runs: Runs, question: Question) -> bool:
    """Say whether the runs are the paper's. A sweep may hold its methods too, but not its ablations."""
    if (runs.frame.study == "multiverse").any() and set(REAL) <= set(runs.frame.dataset):
        return True
    if not accuracy.is_present(runs):
        return False
    is_whole = "w_knn" in set(runs.frame.model) or set(REAL) <= set(runs.frame.data)
    return is_whole or not Sweep.of(runs.frame, question).settings


def _own_pages(
    runs: Runs, question: Question, against: Comparison | None, built: list[Study]
) -> Iterator[Page]:
    """Yield the pages of a user's runs. A sweep leads with its best setting, unless --against is given."""
    compared = against.runs if against else None

    def sweep_of(frame: pd.DataFrame) -> Sweep:
        return Sweep.of(question.chosen(frame) if compared is None else frame.assign(is_own=True), question)

    sweep = sweep_of(runs.comparable)
    every_run = sweep if len(runs.comparable) == len(runs.frame) else sweep_of(runs.frame)
    findings, shown = sweep_parts.build(sweep), runs.comparable if compared is None else compared
    links = [f"- [{study.title}]({study.name}.md)" for study in built]
    parts: list[Part] = ["# Sweep" if findings and compared is None else "# Report"]
    if against and (columns := own_column.build(_under_test(runs, question, compared), against.others)):
        parts += ["## In the paper's tables", *columns]
    if compared is not None or not findings:
        if comparison := ranking.build(shown, question):
            parts += ["## Comparison", *comparison, *field.cautions(question.chosen(shown))]
        if comparison and set(field.TITLES) <= set(shown.study):
            for suite in field.TITLES:
                title, alone = f"The comparison on `suites.{suite}` alone", shown[shown.study == suite]
                yield f"{suite}.md", [f"# {title}", *ranking.build(alone, question, suite)]
                links.append(f"- [{title}]({suite}.md)")
    elif question.focus or sweep.runs.data.nunique() >= _FEWEST_DATASETS_RANKED:
        yield "comparison.md", ["# The settings, ranked as methods", *ranking.build(shown, question)]
        links.append("- [The settings, ranked as methods](comparison.md)")
    parts += [*findings, "## All runs", *all_runs.build(every_run)]
    if gaps := _gaps(runs):
        parts += ["## Cells with no score", *gaps]
    if said := _warnings(runs.rows):
        parts += ["## What the cells warned of", said]
    if links:
        parts += ["## Further pages", "\n".join(links)]
    parts += ["## Provenance", _count(runs.frame)]
    if compared is not None:
        n_own, n_others = int(compared.is_own.sum()), int((~question.chosen(compared).is_own).sum())
        parts.append(
            f"{n_own:,} of them are set among {counted(n_others, 'other run')} on the same splits, whose "
            "checksums agree. The other runs' times are left out."
        )
    yield "README.md", [*parts, *_provenance(runs.frame)]


def _under_test(runs: Runs, question: Question, compared: pd.DataFrame | None) -> pd.DataFrame:
    """Return the folder's runs, but for those that only repeat one of the other folder's methods."""
    frame = runs.first_draws
    if question.focus:
        return frame[frame.model.isin(question.focus)]
    if compared is None:
        return frame
    repeats = set(compared.cell[~compared.is_own]) - set(compared.cell[compared.is_own])
    return frame[~frame.cell.isin(repeats)]


def _count(frame: pd.DataFrame) -> str:
    statuses = listing(f"{count:,} {status}" for status, count in frame.status.value_counts().items())
    return (
        f"From {counted(len(frame), 'cell')} in [runs.csv](runs.csv): {markdown_text(statuses)}. "
        "A cell is one method on one split of one dataset."
    )


def _gaps(runs: Runs) -> list[Part]:
    frame, parts = runs.frame, list[Part]()
    rows = [
        [status, listing(cells.data.unique()), listing(cells.model.unique()), str(len(cells)), reason]
        for (status, reason), cells in frame[~frame.ok].groupby(["status", "reason"])
    ]
    if rows:
        header = ["Status", "Datasets", "Models", "Cells", "Reason"]
        parts.append(Table("failures", "Cells with no score.", header, rows, text_columns=5))
    return parts


def _warnings(frame: pd.DataFrame) -> Table | None:
    warned = frame[frame.cell_warnings != ""]
    by_message = (
        warned.assign(message=warned.cell_warnings.map(json.loads)).explode("message").groupby("message")
    )
    rows = [
        [listing(cells.dataset.unique()), listing(cells.model.unique()), str(len(cells)), message]
        for message, cells in by_message
    ]
    header = ["Datasets", "Models", "Cells", "Warning"]
    return (
        Table("warnings", "Warnings.", header, rows, text_columns=4, folded=len(rows) > 10) if rows else None
    )


def _provenance(frame: pd.DataFrame) -> list[Part]:
    known = frame[frame.machine != ""]
    lines = []
    for (commit, machine, versions), cells in known.groupby(["commit", "machine", "versions"]):
        code = f" from the code of {commit}" if commit else ""
        lines.append(f"{counted(len(cells), 'cell')} ran{code} on {machine}, with {versions}.")
    if known.machine.nunique() > 1:
        lines.append(
            "A table or figure shows the times of one machine only: the one that ran most of its cells. "
            "A method or a dataset that ran elsewhere has no time there."
        )
    return [*map(markdown_text, lines or ["No cell ran."])]
