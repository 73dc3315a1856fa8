"""The paper's claims on time."""

import numpy as np

from experiments.report.formats import listing
from experiments.report.parts import Claim, Finding
from experiments.report.runs import PAPER_MODELS, Runs, require
from experiments.report.sections.complexity import scaling_runs, slope
from experiments.report.sections.pareto import PHASES, front, pareto_runs, points

SLACK = 0.25  # How far a measured slope may exceed a stated exponent.


def _pareto(runs: Runs) -> Finding:
    on_front, with_controls = {}, []
    for name, frame in pareto_runs(runs).groupby("data"):
        for phase, title in PHASES.items():
            candidates = points(frame, phase)
            papers = candidates[candidates.index.isin(PAPER_MODELS)]
            if "qgb" in papers.index and len(papers) > 1:
                on_front[f"{title.lower()} on {name}"] = "qgb" in front(papers).index
                with_controls += ["qgb" in front(candidates).index] * (len(candidates) > len(papers))
    require(on_front)
    missed = listing(panel for panel, holds in on_front.items() if not holds)
    return Finding(
        f"It is on the front of the paper's methods in {sum(on_front.values())} of {len(on_front)} panels"
        + (f" (not for {missed})" if missed else "")
        + (f", and in {sum(with_controls)} once the LDA controls join." if with_controls else "."),
        list(on_front.values()),
    )


def _slopes(runs: Runs, time: str) -> tuple[float, float]:
    in_rows, in_columns = (slope(scaling_runs(runs), "qgb", study, time) for study in ("rows", "columns"))
    require(np.isfinite([in_rows, in_columns]).all())
    return in_rows, in_columns


def _construction(runs: Runs) -> Finding:
    in_rows, in_columns = _slopes(runs, "fit_seconds")
    evidence = (
        f"The slope is {in_rows:.2f} in N and {in_columns:.2f} in d. The paper's bound omits fitting LDA."
    )
    return Finding(evidence, [in_rows <= 1 + SLACK, in_columns <= 1 + SLACK])


def _search(runs: Runs) -> Finding:
    in_rows, in_columns = _slopes(runs, "query_seconds")
    evidence = f"For one query the slope is {in_rows:.2f} in N and {in_columns:.2f} in d."
    return Finding(evidence, [in_rows <= SLACK, in_columns <= 1 + SLACK])


CLAIMS = [
    Claim(
        "Pareto trade-off",
        "It trades accuracy against time favourably.",
        "In each panel, no baseline of the paper's is both as accurate and as quick.",
        _pareto,
        ("Times depend on the implementation. Ours is tuned, and uses the kernel's closed form.",),
    ),
    Claim(
        "Construction",
        "Construction takes O(N·d).",
        f"The measured slope is at most {1 + SLACK} in N; likewise in d.",
        _construction,
        ("Slopes over a finite range can only suggest an order.",),
    ),
    Claim(
        "Search",
        "A query takes O(d + log M).",
        f"The measured slope is at most {SLACK} in N; it is at most {1 + SLACK} in d.",
        _search,
    ),
]
