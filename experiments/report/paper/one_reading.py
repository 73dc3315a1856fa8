"""The claims on scores under one reading of the paper, beside our published verdicts, for the terminal."""

import textwrap
from collections.abc import Collection
from contextlib import suppress

import pandas as pd

from experiments.configs import PUBLISHED_FOLDER
from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.claims.claim import Claim
from experiments.report.paper.claims.condition import Condition, Outcome, outcome_of
from experiments.report.paper.claims.judgement import universes_of
from experiments.report.paper.claims.universes import CHOICES, Multiverse, probed_scores
from experiments.report.paper.verdicts import with_its_bound
from experiments.report.runs import Absent

_HERE = {Outcome.HOLDS: "holds", Outcome.UNCLEAR: "unclear", Outcome.FAILS: "fails"}
_WIDTH = 110
# For each claim's topic: its conditions, or why it is not judged.
Findings = dict[str, list[Condition] | str]


def judge(
    runs: pd.DataFrame, printed_seeds: Collection[int], fresh_seeds: Collection[int], metric: str, rival: str
) -> Findings:
    """Judge each claim on these runs, which bear the names of the places that they fill."""
    runs = runs.assign(projection=None)
    probed = probed_scores(runs)
    scores = pd.concat([runs, probed[probed.model == "p_knn"]], ignore_index=True)
    # The folds of one seed are one split.
    same_run = ["model", "variant", "data", "noise", "noise_ratio", "seed", "draw"]
    scores = scores.groupby(same_run, dropna=False)[["n_qubits", *CHOICES["metric"]]].mean().reset_index()
    scores = scores.assign(fold=0, k=None, projection=None)

    k = runs.n_neighbors[runs.model == "qgb"].astype(float).max()
    choices = {"metric": [metric], "k": [k], "noise": ["noisy"], "rival": [rival], "projection": ["lda"]}
    fresh = scores[scores.seed.isin(fresh_seeds) & scores.draw.isna()]
    by_kind = {"splits": Multiverse(None, fresh, choices, "")}
    if printed_seeds:
        drawn = scores[scores.seed.isin(printed_seeds)]
        by_kind["draws"] = Multiverse(None, drawn, choices, "", is_over_draws=True)
    return {claim.topic: _finding(claim, by_kind) for claim in CLAIMS}


def _finding(claim: Claim, by_kind: dict[str, Multiverse]) -> list[Condition] | str:
    if claim.rests_on == "a study" or claim.needs_times:
        return "it rests on a study of time or of the search"
    if claim.rests_on not in by_kind:
        return "it needs the paper's three splits, with several draws"
    with suppress(Absent):
        found = universes_of(claim, by_kind[claim.rests_on])
        return found[0].conditions if found else "with k = 1 there is no vote"
    return "a dataset, a model or a threshold that it compares has no score under these settings"


def text(findings: Findings) -> str:
    """Return a paragraph for each claim that is judged, and a line for each other."""
    published = pd.read_csv(PUBLISHED_FOLDER / "tables/claims.csv").Verdict
    judged, others = [], []
    for claim, verdict in zip(CLAIMS, published, strict=True):
        found = findings[claim.topic]
        if isinstance(found, str):
            others.append(_indented(f"{claim.topic}, since {found}. Published: {verdict}."))
            continue
        judged += [
            f"{claim.topic}: {claim.statement}",
            f"  Here: {_HERE[outcome_of(found)]}. Published: {verdict}.",
            *(_indented(with_its_bound(condition)) for condition in found),
            "",
        ]
    return "\n".join([*judged, "Not judged here:", *others])


def _indented(line: str) -> str:
    return textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    ")
