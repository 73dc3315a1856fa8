"""The claims tables that open the report."""

from collections import Counter
from contextlib import suppress

from experiments.report.claims import CHECKS, PAPER_CLAIMS
from experiments.report.formats import listing
from experiments.report.parts import Claim, Finding, Part
from experiments.report.runs import REAL, Absent, Runs, require
from experiments.report.tables import Entry, Table

_VERDICTS = ("reproduced", "partly", "not reproduced")


def findings(runs: Runs, claims: list[Claim]) -> dict[Claim, Finding]:
    """The claims that the records can test."""
    found = {}
    for claim in claims:
        with suppress(Absent):
            found[claim] = claim.test(runs)
    return found


def build(runs: Runs) -> list[Part]:
    papers, ours = findings(runs, PAPER_CLAIMS), findings(runs, CHECKS)
    require(papers or ours)
    parts: list[Part] = []
    covered = set(runs.frame[runs.frame.ok].data) & set(REAL)
    if len(covered) < len(REAL):
        parts.append(
            f"**These verdicts are provisional: they rest on "
            f"{len(covered)} of the paper's {len(REAL)} real datasets.**"
        )
    if papers:
        tally = Counter(finding.verdict for finding in papers.values())
        summary = listing(f"{tally[verdict]} {verdict}" for verdict in _VERDICTS)
        parts.append(_table("claims", f"The paper's claims, in our words: {summary}.", papers))
    if ours:
        caption = "Our own checks. Here a statement is reproduced when the evidence bears it out."
        parts.append(_table("checks", caption, ours))
    tested = papers | ours
    if untested := [claim.topic for claim in PAPER_CLAIMS + CHECKS if claim not in tested]:
        parts.append(f"No verdict, for lack of records: {'; '.join(untested)}.")
    rules = Table(
        "claim_rules",
        "The rule behind each verdict. A claim is reproduced when all its conditions hold, partly when some "
        "do, and not reproduced when none does. A condition with no records is left out. "
        "The margins are ours.",
        ["Topic", "Conditions", "Met"],
        [
            [claim.topic, claim.rule, f"{sum(found.conditions)} of {len(found.conditions)}"]
            for claim, found in tested.items()
        ],
        text_columns=2,
        folded=True,
    )
    return [*parts, rules]


def _table(name: str, caption: str, found: dict[Claim, Finding]) -> Table:
    rows = [
        [
            Entry(claim.topic),
            Entry(claim.statement),
            Entry(finding.evidence, notes=claim.assumptions),
            Entry(finding.verdict, bold=True),
        ]
        for claim, finding in found.items()
    ]
    return Table(name, caption, ["Topic", "Claim", "Our evidence", "Verdict"], rows, text_columns=4)
