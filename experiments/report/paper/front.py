"""The front page of a reproduction: the findings, a line for each claim, and a few figures."""

from collections.abc import Sequence

from experiments.report.formats import counted, listing
from experiments.report.paper import verdicts
from experiments.report.paper.printed import CITATION
from experiments.report.parts import Part, Plot, Study
from experiments.report.runs import REAL, Runs

_TOLD = ("accuracy", "robustness", "ablation", "field", "devices")
_SHOWN = {"robustness": "noise", "field": "field_diagram_clean"}


def page(
    runs: Runs,
    found: verdicts.Findings,
    built: dict[Study, Sequence[Part]],
    absent: list[Study],
    has_others: bool,
) -> list[Part]:
    plots = {part.name: part for parts in built.values() for part in parts if isinstance(part, Plot)}
    parts: list[Part] = [
        "# QGB-WkNN: what reproduces",
        "We reimplemented *QGB-WkNN: Quantum Granular-Ball Learning for Robust Classification* "
        f"({CITATION}), which came with no code. The method projects rows by linear discriminant analysis "
        "(LDA), covers them with a few balls by quantum fidelity, and lets the nearest balls vote.",
        f"**Of the paper's claims: {verdicts.tally(found)}.** It leaves many settings unstated, its noise "
        "among them, so a difference from it may come from our assumptions.",
    ]
    covered = set(runs.frame.data[runs.frame.ok]) & set(REAL)
    if absent or len(covered) < len(REAL):
        parts.append(
            f"**These verdicts are provisional.** They rest on {len(covered)} of the paper's {len(REAL)} "
            f"real datasets, and on {len(built)} of the {len(built) + len(absent)} studies."
        )
    parts += [plots[name] for name in ["framework"] if name in plots]
    parts += [
        "## Findings",
        "A difference in accuracy comes with its 95% interval over the datasets, in brackets.",
    ]
    for study, its_parts in built.items():
        if study.name in _TOLD:
            parts += [f"### [{study.title}]({study.name}.md)", *its_parts[: 1 + (study.name == "field")]]
            parts += [plots[name] for name in [_SHOWN.get(study.name)] if name in plots]
    tables = [table for ours in (False, True) if (table := verdicts.table(found, ours)).rows]
    parts += [
        "## Claim by claim",
        "[The verdicts' page](verdicts.md) has the conditions behind each. A gain counts only if its "
        "interval excludes zero. The count above leaves out the lines with every method tuned.",
        *tables,
    ]
    links = [f"[{study.title}]({study.name}.md)" for study in built if study.name not in _TOLD]
    links += [
        "[Each table and figure of the paper, and ours](map.md)",
        *["[Other runs](other.md)"] * has_others,
    ]
    parts += [
        "## Further pages",
        "\n".join(f"- {link}" for link in [*links, "[The records, and the machine](records.md)"]),
    ]
    if absent or not runs.frame.ok.all():
        commands = listing(f"`{command}`" for command in dict.fromkeys(study.command for study in absent))
        n_lacking = int((~runs.frame.ok).sum())
        lacking = f"[{counted(n_lacking, 'cell')}](records.md) gave no score." * bool(n_lacking)
        parts += [
            "## What is absent",
            f"{lacking} {f'For the other studies, run {commands}.' * bool(absent)}".strip(),
        ]
    return parts
