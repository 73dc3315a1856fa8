"""The paper's claims on time."""

import math
from functools import lru_cache

import numpy as np

from experiments.report.paper.claims.claim import Claim, Condition
from experiments.report.paper.claims.elsewhere import WITH_CONTROLS
from experiments.report.paper.claims.scoresheet import GLVQ_AT_SLOPE, RIVALS, Scoresheet
from experiments.report.paper.protocol import CONTROLS
from experiments.report.paper.studies.complexity import exponent, scaling_runs, single_queries, slope
from experiments.report.paper.studies.pareto import PHASES, pareto_runs, points
from experiments.report.runs import Absent, Runs, absent_unless
from experiments.report.statistics import Interval

_SLACK = 0.25  # How far a measured exponent may exceed a stated one.
_LEAST_RANGE = 1000
_POWERS = (
    "A power is the slope of log time against log size, so 1 is linear. A finite range can only suggest it."
)


def _runs_of(sheet: Scoresheet) -> Runs:
    if sheet.runs is None:
        raise Absent
    return sheet.runs


@lru_cache(maxsize=1)
def _as_quick(runs: Runs) -> list[tuple[str, dict[str, bool]]]:
    """For each dataset and phase, the models no slower than the method, and whether each is quicker."""
    panels = []
    for dataset, frame in pareto_runs(runs).groupby("data"):
        for phase in PHASES:
            times = points(frame, phase)
            absent_unless("qgb" in times.index)
            others = times[times.quickest <= times.slowest["qgb"]].drop("qgb")
            panels.append((str(dataset), dict(others.slowest < times.quickest["qgb"])))
    return panels


def _pareto(sheet: Scoresheet) -> list[Condition]:
    panels, n_beaten = _as_quick(_runs_of(sheet)), 0
    timed_as = {"glvq": GLVQ_AT_SLOPE[sheet.choices.get("slope", 20)]}
    for dataset, is_quicker in panels:
        rivals = [
            each
            for each in (*RIVALS, *CONTROLS)
            if each in sheet.scores and timed_as.get(each, each) in is_quicker
        ]
        leads = {
            each: np.round(np.mean(sheet.splits(each, dataset) - sheet.splits("qgb", dataset)), 5)
            for each in rivals
        }
        n_beaten += any(
            lead > 0 or (lead == 0 and is_quicker[timed_as.get(each, each)]) for each, lead in leads.items()
        )
    what = f"Defeats in {len(panels)} comparisons"
    return [Condition(what, Interval.of([n_beaten]), at_most=0, spell=lambda count: f"{round(count, 1):g}")]


def _power(what: str, value: float, stated: float) -> Condition:
    absent_unless(math.isfinite(value))
    return Condition(what, Interval.of([value]), at_most=stated + _SLACK, spell="{:.2f}".format)


def _construction(sheet: Scoresheet) -> list[Condition]:
    frame = scaling_runs(_runs_of(sheet))
    return [
        _power(f"Power of the {size}", slope(frame, "qgb", size, "fit_seconds"), 1)
        for size in ("rows", "columns")
    ]


def _search(sheet: Scoresheet) -> list[Condition]:
    by_balls = single_queries(_runs_of(sheet), "balls").query("search == 'graph'")
    by_columns = single_queries(_runs_of(sheet), "query_columns")
    absent_unless(len(by_balls) > 2 and by_balls.index[-1] >= _LEAST_RANGE * by_balls.index[0])
    # A graph of few balls is searched whole, so the growth shows in the larger half.
    large = by_balls.iloc[len(by_balls) // 2 :]
    return [
        _power("Power of the balls", exponent(large.search_seconds), 0),
        _power("Power of the balls, in distances computed", exponent(large.distances), 0),
        _power("Power of the columns", exponent(by_columns.seconds.tail(3)), 1),
    ]


CLAIMS = [
    Claim(
        "Trade-off",
        "No rival is both quicker and better.",
        _pareto,
        ("draw", "k", "slope", "metric"),
        (WITH_CONTROLS,),
        "The comparisons are of fitting and of predicting, on ionosphere and on 20newsgroups. Times whose "
        "ranges over the seeds overlap are a tie. They were taken at k = 5, and depend on the "
        "implementation: ours is optimised, and uses the kernel's closed form.",
    ),
    Claim(
        "Fitting time",
        "Fitting time is linear in rows and columns.",
        _construction,
        note=f"{_POWERS} The paper's bound counts the projection by LDA, but not the finding of its axes.",
    ),
    Claim(
        "Query time",
        "Query time barely grows with the balls.",
        _search,
        note=f"{_POWERS} The paper's bound is the columns plus the logarithm of the balls. "
        "Each call has one row.",
    ),
]
