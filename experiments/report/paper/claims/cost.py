"""The paper's claims on time."""

import numpy as np

from experiments.report.formats import amount, listing
from experiments.report.paper.claims.claim import Claim, Finding
from experiments.report.paper.protocol import AS_RUN
from experiments.report.paper.studies.complexity import exponent, scaling_runs, single_queries, slope
from experiments.report.paper.studies.pareto import on_front, pareto_runs
from experiments.report.runs import Runs, absent_unless

SLACK = 0.25  # How far a measured slope may exceed a stated exponent.
_LEAST_RANGE = 1000
_SLOPES = (
    "A slope is that of log time against log size, so 1 is linear. Over a finite range it can "
    "only suggest an order."
)


def _pareto(runs: Runs) -> Finding:
    panels = on_front(pareto_runs(runs), AS_RUN)
    absent_unless(panels)
    missed = listing(panel for panel, holds in panels.items() if not holds)
    return Finding(
        f"No baseline beats it in {sum(panels.values())} of {len(panels)} comparisons.",
        {
            f"For {panel}, no baseline is as accurate and as quick, and better in one.": holds
            for panel, holds in panels.items()
        },
        f"It is beaten for {missed}." * bool(missed),
    )


def _construction(runs: Runs) -> Finding:
    slopes = {size: slope(scaling_runs(runs), "qgb", size, "fit_seconds") for size in ("rows", "columns")}
    absent_unless(np.isfinite(list(slopes.values())).all())
    return Finding(
        f"Time grows as rows to the power {slopes['rows']:.2f}, and columns to {slopes['columns']:.2f}.",
        {
            f"The slope in the {size} is at most {1 + SLACK}.": value <= 1 + SLACK
            for size, value in slopes.items()
        },
        "The paper's bound leaves out the fitting of LDA.",
    )


def _search(runs: Runs) -> Finding:
    by_balls, by_columns = (
        single_queries(runs, "balls").query("search == 'graph'"),
        single_queries(runs, "query_columns"),
    )
    absent_unless(
        len(by_balls) > 2 and by_balls.index[-1] >= _LEAST_RANGE * by_balls.index[0] and len(by_columns) > 1
    )
    # A graph of few balls is searched whole, so the growth shows in the larger half.
    large = by_balls.iloc[len(by_balls) // 2 :]
    in_time, in_work, in_columns = map(
        exponent, (large.search_seconds, large.distances, by_columns.seconds.tail(3))
    )
    return Finding(
        f"From {amount(by_balls.index[0])} to {amount(by_balls.index[-1])} balls, a query takes "
        f"{by_balls.seconds.iloc[-1] / by_balls.seconds.iloc[0]:.1f} times as long.",
        {
            f"The search's time has a slope of at most {SLACK} in the balls.": in_time <= SLACK,
            f"Its count of distances has a slope of at most {SLACK} in the balls.": in_work <= SLACK,
            f"A query's time has a slope of at most {1 + SLACK} in the columns.": in_columns <= 1 + SLACK,
        },
        f"Above {amount(large.index[0])} balls the slopes are {in_time:.2f} for the search's time and "
        f"{in_work:.2f} for its distances. In the columns the slope is {in_columns:.2f}.",
    )


CLAIMS = [
    Claim(
        "Pareto trade-off",
        "It trades accuracy against time favourably.",
        _pareto,
        (
            "Times whose ranges over the seeds overlap are a tie. They depend on the implementation; "
            "ours is optimised, and uses the kernel's closed form.",
        ),
    ),
    Claim(
        "Construction", "Construction takes time in proportion to rows × columns.", _construction, (_SLOPES,)
    ),
    Claim(
        "Search",
        "A query's time grows only with the columns and the logarithm of the balls.",
        _search,
        (_SLOPES, "Each call has one row."),
    ),
]
