"""The paper's claims on time."""

import math
from functools import lru_cache

import numpy as np

from experiments.report.paper.claims.claim import Claim
from experiments.report.paper.claims.condition import TIMES, Condition, Effect, Outcome
from experiments.report.paper.claims.elsewhere import WITH_CONTROLS
from experiments.report.paper.claims.scoresheet import Scoresheet
from experiments.report.paper.studies.complexity import exponent, scaling_runs, single_queries, slope
from experiments.report.paper.studies.pareto import DATASETS, PHASES, is_quicker, pareto_runs, points
from experiments.report.runs import Runs, absent_unless
from experiments.report.style import method_name

_SLACK = 0.25  # How far a measured exponent may exceed a stated one.
_LEAST_RANGE = 1000
_ONE_TIMING = (
    "It comes from one seed, so it has no interval, and a finite range of sizes can only suggest an order."
)


@lru_cache(maxsize=2)
def _quicker_than(method: str, runs: Runs) -> dict[tuple[str, str], dict[str, bool]]:
    """Say of every timed model whether it is quicker than the method, for each dataset and phase."""
    frame, found = pareto_runs(runs), {}
    for dataset in DATASETS:
        for phase in PHASES:
            times = points(frame[frame.data == dataset], phase)
            absent_unless(method in times.index)
            found[dataset, phase] = is_quicker(times, than=method).to_dict()
    return found


def _trade_off(sheet: Scoresheet) -> list[Condition]:
    """Return the worst of the method's leads over the rivals that are quicker."""
    what, leads = "Lead over the best quicker rival", []
    method = "qgb_pca" if sheet.choices.get("projection") == "pca" else "qgb"
    for (dataset, phase), quicker in _quicker_than(method, sheet.own_runs).items():
        absent_unless(set(sheet.rivals) <= quicker.keys())
        for rival in filter(quicker.get, sheet.rivals):
            template = f"On {dataset}, {{}} {method_name(rival)}, which {phase}s quicker"
            leads.append(Condition(what, template, sheet.only(dataset).gain_over(rival), 0))
    if not leads:
        return [Condition(what, "No rival is quicker", Effect(np.zeros(1)), 0)]
    return [min(leads, key=lambda lead: (list(Outcome).index(lead.outcome), lead.effect.mean))]


def _growth(what: str, template: str, power: float, stated: float) -> Condition:
    absent_unless(math.isfinite(power))
    return Condition(what, template, Effect(np.array([power])), at_most=stated + _SLACK, unit=TIMES)


def _fitting(sheet: Scoresheet) -> list[Condition]:
    power = slope(scaling_runs(sheet.own_runs), "qgb", "rows", "fit_seconds")
    return [_growth("Fitting, with twice the rows", "Twice the rows take {} as long", power, 1)]


def fitting_by_columns(runs: Runs) -> str:
    power = slope(scaling_runs(runs), "qgb", "columns", "fit_seconds")
    absent_unless(math.isfinite(power))
    return f"In our code, twice the columns take {TIMES.words(power)} as long to fit; O(N·d) allows 2."


def _search(sheet: Scoresheet) -> list[Condition]:
    by_balls = single_queries(sheet.own_runs, "balls").query("search == 'graph'")
    absent_unless(len(by_balls) > 2 and by_balls.index[-1] >= _LEAST_RANGE * by_balls.index[0])
    # A graph of few balls is searched whole, so the growth shows in the larger half.
    large = by_balls.iloc[len(by_balls) // 2 :]
    seconds, distances = exponent(large.search_seconds), exponent(large.distances)
    return [
        _growth("Searching, with twice the balls", "Twice the balls take {} as long", seconds, 0),
        _growth("Distances computed, likewise", "Twice the balls need {} as many distances", distances, 0),
    ]


def _queries_by_columns(runs: Runs) -> str:
    power = exponent(single_queries(runs, "query_columns").seconds.tail(3))
    absent_unless(math.isfinite(power))
    return f"With twice the columns, a query takes {TIMES.words(power)} as long; the bound allows 2."


CLAIMS = [
    Claim(
        "Trade-off",
        "No rival is both quicker and better.",
        "§3.2.2",
        "Section 3.2.2 and Figures 4 and 5 claim a favourable Pareto trade-off, for fitting and for "
        "predicting, on ionosphere and on 20newsgroups.",
        _trade_off,
        ("k", "rival", "projection", "metric"),
        (WITH_CONTROLS,),
        "A rival is quicker only if its slowest of three timings beats the method's quickest. The times come "
        "from the Pareto study, at k = 5. They depend on the machine and on the code, so this verdict may "
        "not hold on yours: our method is optimised, and uses the kernel's closed form.",
        needs_times=True,
    ),
    Claim(
        "Fitting time",
        "Fitting time is linear in the rows.",
        "§2.4.1",
        "Equation 16 and Table 2 give O(N·d), for N rows of d columns.",
        _fitting,
        note=f"{_ONE_TIMING} We do not judge the columns. The paper's bound counts the projection by LDA and "
        "not the finding of its axes, whose cost depends on the solver. Ours is a direct one, and an "
        "iterative one could grow more slowly.",
        remarks=(fitting_by_columns,),
        rests_on="a study",
    ),
    Claim(
        "Query time",
        "Search time barely grows with the balls.",
        "§2.4.2",
        "Equation 21 and Table 2 give O(d + log M), for d columns and M balls.",
        _search,
        note=f"Each call has one row. {_ONE_TIMING}",
        remarks=(_queries_by_columns,),
        rests_on="a study",
    ),
]
