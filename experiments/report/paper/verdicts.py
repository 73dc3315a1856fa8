"""The verdicts: a line for each claim, and the page of their conditions."""

from collections import Counter
from contextlib import suppress

from experiments.escaping import markdown_text
from experiments.report.formats import listing
from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.claims.claim import Claim, Finding
from experiments.report.parts import Part
from experiments.report.runs import Absent, Runs
from experiments.report.tables import Entry, Table

Findings = dict[Claim, Finding]


def findings(runs: Runs) -> Findings:
    """The claims that the records can test."""
    found = {}
    for claim in CLAIMS:
        with suppress(Absent):
            found[claim] = claim.test(runs)
    return found


def tally(found: Findings) -> str:
    papers = [claim for claim in found if not (claim.is_ours or claim.is_tuned)]
    counts = Counter(found[claim].verdict(claim.words) for claim in papers)
    return (
        f"{counts['reproduced']} reproduced, {counts['partly']} partly and {counts['not reproduced']} "
        "not reproduced"
    )


def table(found: Findings, ours: bool) -> Table:
    rows = [
        [Entry(claim.statement), Entry(finding.brief), Entry(finding.verdict(claim.words), bold=True)]
        for claim, finding in found.items()
        if claim.is_ours == ours
    ]
    name, caption = ("checks", "Our own checks.") if ours else ("claims", "The paper's claims, in our words.")
    return Table(
        name, caption, ["Statement" if ours else "Claim", "Evidence", "Verdict"], rows, text_columns=3
    )


def page(found: Findings) -> list[Part]:
    parts: list[Part] = [
        "# The verdicts and their conditions",
        f"Of the paper's claims, with the baselines as it seems to have run them: {tally(found)}.",
        "A claim is reproduced when all its conditions are met, partly when some are, and not reproduced "
        "when none is. A condition with no records is left out. The margins are ours, and were set with "
        "earlier results in view, so read the evidence too.",
        "A difference in accuracy comes with its 95% interval in brackets. Each dataset counts as one "
        "observation, and no correction is made for the number of intervals. **Clearly** means that the "
        "interval excludes zero. The field's tables are the 24 of `make field`.",
    ]
    for claim, finding in found.items():
        lines = [
            f"- {'Met' if is_met else '**Not met**'}: {markdown_text(words)}"
            for words, is_met in finding.conditions.items()
        ]
        parts += [
            f"## {claim.topic}: {finding.verdict(claim.words)}",
            f"*{markdown_text(claim.statement)}* "
            f"{markdown_text(f'{finding.brief} {finding.evidence}'.strip())}",
            "\n".join(lines),
            *([markdown_text(" ".join(claim.assumptions))] if claim.assumptions else []),
        ]
    if untested := [claim.topic for claim in CLAIMS if claim not in found]:
        parts += ["## No verdict", f"For lack of records: {listing(untested)}."]
    return parts
