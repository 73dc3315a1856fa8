"""The pages of the paper's report."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import chain

from experiments.records import PACKED_FILES
from experiments.report import all_runs, provenance
from experiments.report.formats import listing
from experiments.report.paper import article, errata, front, multiverse, paper_map, verdicts
from experiments.report.paper.studies import (
    ablation,
    accuracy,
    against_paper,
    checks,
    circuits,
    complexity,
    devices,
    extensions,
    factorial,
    layering,
    pareto,
    pictures,
    printed_scores,
    rare_classes,
    robustness,
    sensitivity,
)
from experiments.report.parts import OfTheFolder, Pages, Part, Study
from experiments.report.ranking import field
from experiments.report.ranking import parts as ranking
from experiments.report.ranking.board import Question
from experiments.report.runs import Absent, Runs, absent_unless
from experiments.report.sweep import parts as sweep_parts
from experiments.report.sweep.design import Sweep

_NEED_THE_WHOLE = ("accuracy", "paper", "scores", "errata", *field.TITLES)


def studies(question: Question) -> list[Study]:
    of_the_paper, check, beyond = (partial(Study, group=group) for group in front.GROUPS)
    return [
        of_the_paper("accuracy", "Accuracy", "make reproduce", accuracy.build),
        of_the_paper("ablation", "The paper's ablations", "make reproduce", ablation.build),
        of_the_paper("sensitivity", "Sensitivity to the settings", "make reproduce", sensitivity.build),
        of_the_paper("pareto", "Accuracy against time", "make reproduce", pareto.build),
        of_the_paper("complexity", "How the time grows", "make reproduce", complexity.build),
        of_the_paper("pictures", "The method in pictures", "make beyond", pictures.build),
        of_the_paper("circuits", "Simulated circuits", "make beyond", circuits.build),
        check("paper", "Beside the paper's numbers", "make reproduce", against_paper.build),
        check("scores", "Printed scores and draws", "make multiverse", printed_scores.build),
        check("errata", "What we cannot reconcile", "make reproduce", errata.build),
        check("factorial", "What earns the accuracy", "make beyond", factorial.build),
        check("layering", "Layers guided by purity", "make beyond", layering.build),
        beyond("robustness", "Robustness under strong noise", "make robustness", robustness.build),
        beyond("rare_classes", "Rare classes", "make beyond", rare_classes.build),
        beyond("extensions", "Two extensions", "make extensions", extensions.build),
        beyond("devices", "Snapshots of real devices", "make beyond", devices.build),
        *(
            beyond(suite, title, f"make {suite}", partial(field.build, question=question, suite=suite))
            for suite, title in field.TITLES.items()
        ),
    ]


def _page(study: Study, runs: Runs) -> list[Part]:
    closing = f"Made by `{study.command}`. [Back to the front page](README.md)."
    return [f"# {study.title}", *study.build(runs), closing]


def further_pages(runs: Runs, question: Question) -> Pages:
    """Return the pages of those studies that need no more of the paper than their own runs."""
    alone = (study for study in studies(question) if study.name not in _NEED_THE_WHOLE)
    return {f"{study.name}.md": cache(partial(_page, study, runs)) for study in alone}


def pages(runs: Runs, question: Question) -> Pages:
    of_studies = {study: cache(partial(_page, study, runs)) for study in studies(question)}

    @cache
    def built() -> dict[Study, Sequence[Part]]:
        found: dict[Study, Sequence[Part]] = {}
        for study, page in of_studies.items():
            with suppress(Absent):
                found[study] = page()
        return found

    @cache
    def judged() -> verdicts.Verdicts:
        return verdicts.Verdicts.of(runs)

    @cache
    def verdicts_page() -> list[Part]:
        return [*verdicts.page(judged()), *checks.build(runs)]

    def multiverse_page() -> list[Part]:
        absent_unless(judged().has_multiverse)
        return multiverse.page(judged())

    @cache
    def map_page() -> list[Part]:
        with suppress(Absent):
            return [*paper_map.page(built()), *article.build(judged(), chain(*built().values()))]
        return paper_map.page(built())

    @cache
    def other_page() -> list[Part]:
        for page in (map_page, verdicts_page):  # The others are those that no other page selects.
            with suppress(Absent):
                page()
        absent_unless(len(others := runs.not_shown()))
        sweep = Sweep.of(others, question)
        findings = sweep_parts.build(sweep) or ranking.build(others, question)
        return ["# Other runs", *findings, "## All of them", *all_runs.build(sweep)]

    def front_page() -> list[Part]:
        found, has_others = None, False
        with suppress(Absent):
            found = judged()
        with suppress(Absent):
            has_others = bool(other_page())
        return front.page(
            runs, found, built(), [each for each in of_studies if each not in built()], has_others
        )

    return {f"{study.name}.md": page for study, page in of_studies.items()} | {
        "verdicts.md": verdicts_page,
        "multiverse.md": multiverse_page,
        "map.md": map_page,
        "other.md": other_page,
        "records.md": partial(_records_page, runs),
        "README.md": front_page,
    }


def _records_page(runs: Runs) -> list[Part]:
    frame = runs.rows
    files = dict.fromkeys(f"`{file}`" for study, file in PACKED_FILES.items() if study in set(frame.study))
    packed = (
        [OfTheFolder(f"In published results, some studies' cells are in {listing(files)}.")] if files else []
    )
    return [
        "# The records",
        provenance.count(frame),
        *packed,
        *provenance.gaps(runs),
        *provenance.machines(frame),
    ]
