"""Which report a folder's runs get, and the pages of any but the paper's.

The paper's modules are imported only for runs that follow its protocol.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from experiments.configs import words_of_our_files
from experiments.protocol import noise_ratios
from experiments.report import all_runs, provenance
from experiments.report.formats import counted
from experiments.report.parts import Pages, Part
from experiments.report.ranking import field, own_methods
from experiments.report.ranking import parts as ranking
from experiments.report.ranking.board import Question
from experiments.report.ranking.errors import Errors
from experiments.report.runs import MILLION, REAL, SUITES, Absent, Runs, absent_unless
from experiments.report.sweep import parts as sweep_parts
from experiments.report.sweep.design import Sweep

_FEWEST_DATASETS_RANKED = 5  # On fewer, a sweep's rank tests would only say that they are too few.


class Comparison(NamedTuple):
    """The runs of the folder that --against names."""

    others: Runs
    runs: pd.DataFrame | None  # Those of both folders, on the splits that they share.
    place: Path


def pages(runs: Runs, question: Question, against: Comparison | None, folder: Path) -> tuple[Pages, bool]:
    """Return the report's pages, with README.md last; and whether it is the paper's report."""
    if runs.rows.empty:
        return {"README.md": lambda: ["# Report", "No other cell is left. Run them again."]}, False
    frame = runs.frame
    by_protocol = frame[(frame.study == "main") & frame.departures.map(frozenset({"seeds"}).issuperset)]
    is_swept = cache(lambda: bool(Sweep.of(frame, question).settings))
    is_papers = against is None and _is_the_papers(frame, by_protocol, is_swept)
    has_our_studies = (set(frame.study) - {"main", *field.TITLES}) & words_of_our_files()
    further: Pages = {}
    if is_papers or has_our_studies or (set(REAL) <= set(by_protocol.data) and not is_swept()):
        from experiments.report.paper import contents

        if is_papers:
            return contents.pages(runs, question), True
        further = contents.further_pages(runs, question)
    return _own_pages(runs, question, against, further, folder), False


def _is_the_papers(frame: pd.DataFrame, by_protocol: pd.DataFrame, is_swept: Callable[[], bool]) -> bool:
    """Say whether the runs fill the paper's comparison by its protocol, but for one rival at most.

    A sweep may hold as much by the way. So beside one, they must have all its real datasets or all its
    noises.
    """
    if (frame.study == "multiverse").any() and set(REAL) <= set(frame.dataset):
        return True
    method, *rivals = SUITES["paper_models"]
    models = set(by_protocol.model)
    is_whole = set(REAL) <= set(by_protocol.data) or noise_ratios() <= set(by_protocol.noise_ratio)
    return method in models and len(set(rivals) - models) <= 1 and (is_whole or not is_swept())


def _own_pages(
    runs: Runs, question: Question, against: Comparison | None, further: Pages, folder: Path
) -> Pages:
    """Return the pages of a user's runs. A sweep leads with its best setting, unless --against is given."""
    compared = against.runs if against else None
    shown = runs.comparable if compared is None else compared

    def sweep_of(frame: pd.DataFrame) -> Sweep:
        if compared is None:
            return Sweep.of(question.chosen(frame), question)
        is_left_out = frame.model.isin(set(compared.model) - set(question.chosen(compared).model))
        return Sweep.of((frame if is_left_out.all() else frame[~is_left_out]).assign(is_own=True), question)

    sweep = cache(lambda: sweep_of(runs.comparable))
    findings = cache(lambda: sweep_parts.build(sweep()))

    def is_ranked() -> bool:
        return compared is not None or not findings()

    def suite_page(suite: str) -> list[Part]:
        absent_unless(set(field.TITLES) <= set(shown.study) and is_ranked())
        absent_unless(parts := ranking.build(shown[shown.study == suite], question, suite))
        return [f"# The comparison on `suites.{suite}` alone", *parts]

    def settings_page() -> list[Part]:
        absent_unless(
            not is_ranked() and (question.focus or sweep().runs.data.nunique() >= _FEWEST_DATASETS_RANKED)
        )
        return ["# The settings, ranked as methods", *ranking.build(shown, question)]

    further = further | {f"{suite}.md": cache(partial(suite_page, suite)) for suite in field.TITLES}
    further["comparison.md"] = cache(settings_page)
    errors = cache(
        lambda: Errors(question.chosen(shown), question, [folder, *([against.place] if against else [])])
    )
    further["errors.md"] = cache(lambda: errors().page())

    def front_page() -> list[Part]:
        parts: list[Part] = ["# Report" if is_ranked() else "# Sweep"]
        comparison = ranking.build(shown, question) if is_ranked() else []
        if against and (columns := _in_the_papers_tables(runs, question, against)):
            what_it_shows, comparison = comparison[:1], comparison[1:]
            parts += [*what_it_shows, "## In the paper's tables", *columns]
        if comparison:
            parts += ["## Comparison", *comparison, *field.cautions(question.chosen(shown))]
        every_run = sweep() if len(runs.comparable) == len(runs.frame) else sweep_of(runs.frame)
        parts += [*findings(), *errors().summary(), *own_methods.build(question.chosen(shown))]
        parts += ["## All runs", *all_runs.build(every_run)]
        if gaps := provenance.gaps(runs):
            parts += ["## Cells with no score", *gaps]
        if said := provenance.warnings(runs.rows):
            parts += ["## What the cells warned of", said]
        if links := _links(further):
            parts += ["## Further pages", links]
        parts += ["## Provenance", provenance.count(runs.frame)]
        if compared is not None:
            n_own, n_others = int(compared.is_own.sum()), int((~question.chosen(compared).is_own).sum())
            parts.append(
                f"{n_own:,} of them are set among {counted(n_others, 'other run')} on the same splits, whose "
                "checksums agree. The other runs' times are left out."
            )
        return [*parts, *provenance.machines(runs.frame)]

    return further | {"README.md": front_page}


def _links(pages: Pages) -> str:
    lines = []
    for name, build in pages.items():
        with suppress(Absent):
            lines.append(f"- [{str(build()[0]).removeprefix('# ')}]({name})")
    return "\n".join(lines)


def _in_the_papers_tables(runs: Runs, question: Question, against: Comparison) -> list[Part]:
    """Return the paper's tables with the folder's methods, but for those that repeat the other's."""
    frame, compared = runs.first_draws, against.runs
    if question.focus:
        frame = frame[frame.model.isin(question.focus)]
    elif compared is not None:
        frame = frame[
            ~frame.cell.isin(set(compared.cell[~compared.is_own]) - set(compared.cell[compared.is_own]))
        ]
    if not (frame.dataset.isin(REAL + MILLION) & ~frame.study.isin(field.TITLES)).any():
        return []
    from experiments.report.paper import own_column

    return own_column.build(frame, against.others, question)
