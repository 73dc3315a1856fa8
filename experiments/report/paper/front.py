"""The front page of a reproduction: the findings, one figure, and a line for each claim."""

from collections.abc import Sequence

from experiments.report.formats import counted, listing
from experiments.report.paper import multiverse, verdicts
from experiments.report.paper.findings import findings
from experiments.report.paper.printed import CITATION
from experiments.report.parts import Part, Study
from experiments.report.runs import REAL, Runs
from experiments.report.tables import Table

Built = dict[Study, Sequence[Part]]


def page(
    runs: Runs, found: verdicts.Verdicts | None, built: Built, absent: list[Study], has_others: bool
) -> list[Part]:
    links = [f"[{study.title}]({study.name}.md)" for study in built]
    links += ["[The paper's tables and figures, and ours](map.md)", *["[Other runs](other.md)"] * has_others]
    parts: list[Part] = [
        "# QGB-WkNN: what reproduces",
        f"We rebuilt the classifier QGB-WkNN ({CITATION}), which came with no code. It compresses each row "
        "by linear discriminant analysis (LDA), groups the rows into a few balls by a quantum measure of "
        "similarity, and lets the nearest balls vote.",
        *(_findings_and_claims(runs, found) if found else _tables_alone(runs, built)),
        "## The studies",
        "\n".join(f"- {link}" for link in [*links, "[The records](records.md)"]),
    ]
    commands = dict.fromkeys(study.command for study in absent)
    if not (found and found.multiverse.is_whole):
        commands["make multiverse"] = None
    n_lacking = int((~runs.frame.ok).sum())
    lacking = [f"[{counted(n_lacking, 'cell')}](records.md) gave no score."] * bool(n_lacking)
    lacking += [f"For the other studies, run {listing(f'`{command}`' for command in commands)}."] * bool(
        commands
    )
    return [*parts, "## What is absent", " ".join(lacking)] if lacking else parts


def _findings_and_claims(runs: Runs, found: verdicts.Verdicts) -> list[Part]:
    is_whole = found.multiverse.is_whole
    reading = "We judge each claim under [every combination](multiverse.md) of them. " * is_whole
    return [
        "## What we found",
        "\n".join(f"{number}. {text}" for number, text in enumerate(findings(runs, found), 1)),
        "## Claim by claim",
        f"**{found.tally}** The paper leaves several choices open, such as k, the number of balls that "
        f"vote. {reading}[The verdicts' page](verdicts.md) explains the four words. "
        "They are for the paper's own three splits of the data; on others, a close verdict can change.",
        *found.caution,
        *([multiverse.plot(found)] if is_whole else []),
        verdicts.table(found),
    ]


def _tables_alone(runs: Runs, built: Built) -> list[Part]:
    covered = set(runs.frame.data[runs.frame.ok & (runs.frame.model == "qgb")]) & set(REAL)
    tables = [part for parts in built.values() for part in parts if isinstance(part, Table)]
    return [
        f"**There are no verdicts here.** The method has a score on {len(covered)} of the paper's "
        f"{len(REAL)} real datasets, and a verdict needs them all. `make reproduce` runs them.",
        *(table for table in tables if table.name.startswith("accuracy_noise_")),
    ]
