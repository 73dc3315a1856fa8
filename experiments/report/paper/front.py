"""The front page of a reproduction: the findings, one figure, and a line for each claim."""

from collections.abc import Sequence

from experiments.escaping import markdown_text
from experiments.report.formats import counted, listing
from experiments.report.paper import effects, verdicts
from experiments.report.paper.findings import findings
from experiments.report.paper.printed import CITATION
from experiments.report.parts import Part, Study
from experiments.report.runs import REAL, Runs
from experiments.report.style import method_name
from experiments.report.tables import Table

Built = dict[Study, Sequence[Part]]


def page(
    runs: Runs, found: verdicts.Verdicts | None, built: Built, absent: list[Study], has_others: bool
) -> list[Part]:
    parts: list[Part] = [
        "# QGB-WkNN: what reproduces",
        f"We rebuilt the classifier QGB-WkNN ({CITATION}), which came with no code. It compresses each row "
        "by linear discriminant analysis (LDA), groups the rows into a few balls by a quantum measure of "
        "similarity, and lets the nearest balls vote.",
    ]
    if found:
        parts += _findings_and_claims(found)
    covered = set(runs.frame.data[runs.frame.ok & (runs.frame.model == "qgb")]) & set(REAL)
    if not found or len(covered) < len(REAL):
        parts += _tables(len(covered), built, has_verdicts=bool(found))

    links = [f"[{study.title}]({study.name}.md)" for study in built]
    links.append("[The paper's tables and figures](map.md)")
    if has_others:
        links.append("[Other runs](other.md)")
    parts += ["## The studies", ";\n".join([*links, "[The records](records.md)"]) + "."]

    commands = dict.fromkeys(study.command for study in absent)
    if not found or found.caution:
        commands["make multiverse"] = None
    lacking = []
    if n_lacking := int((~runs.frame.ok).sum()):
        failed = markdown_text(listing(map(method_name, runs.frame.model[~runs.frame.ok].unique())))
        lacking.append(f"[{counted(n_lacking, 'cell')}](records.md) of {failed} gave no score.")
    if commands:
        lacking.append(f"For the other studies, run {listing(f'`{command}`' for command in commands)}.")
    return [*parts, "## What is absent", " ".join(lacking)] if lacking else parts


def _findings_and_claims(found: verdicts.Verdicts) -> list[Part]:
    parts: list[Part] = []
    if lines := findings(found):
        parts += ["## What we found", "\n".join(f"{at}. {text}" for at, text in enumerate(lines, 1))]
    reading = "[The verdicts' page](verdicts.md) gives the rules."
    if found.has_multiverse:
        reading += " We try [every combination](multiverse.md) of the choices."
    if any(each.is_unsteady for each in found.judgements):
        reading += " An unsteady verdict may change on other splits."
    tally = f"**{found.tally}** {reading} [The errata](errata.md) list what we cannot reconcile."
    return [*parts, "## Claim by claim", tally, *found.caution, effects.plot(found), verdicts.table(found)]


def _tables(n_covered: int, built: Built, has_verdicts: bool) -> list[Part]:
    tables = [part for parts in built.values() for part in parts if isinstance(part, Table)]
    opening = "Most claims are not judged here." if has_verdicts else "There are no verdicts here."
    return [
        f"**{opening}** The method has a score on {n_covered} of the paper's {len(REAL)} real datasets. A "
        "claim is not judged without all of its datasets and rivals, which `make reproduce` runs.",
        *(table for table in tables if table.name.startswith("accuracy_noise_")),
    ]
