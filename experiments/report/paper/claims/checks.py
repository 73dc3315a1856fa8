"""What the method's definition leads us to expect."""

from contextlib import suppress

import numpy as np
import pandas as pd

from experiments.report.formats import amount, counted, score, span
from experiments.report.paper.claims.claim import Claim, Finding
from experiments.report.paper.claims.cost import SLACK
from experiments.report.paper.claims.margins import COMPETITIVE
from experiments.report.paper.protocol import on_field
from experiments.report.paper.studies.circuits import resource_runs
from experiments.report.paper.studies.complexity import scaling_runs, slope
from experiments.report.paper.studies.sensitivity import swept
from experiments.report.runs import REAL, Absent, Runs, absent_unless, model_means
from experiments.report.statistics import Interval
from experiments.report.style import method_name

_FEW_BALLS = 4


def _unchanged(frame: pd.DataFrame, varied: str = "variant") -> pd.Series:
    """For each split that was run in several ways, whether all made the very same predictions."""
    splits = frame.groupby(["data", "seed"])
    same = (splits.predictions.nunique() == 1)[splits[varied].nunique() > 1]
    absent_unless(len(same))
    return same


def _binary_is_centroid(runs: Runs) -> Finding:
    frame = runs.finished(data=REAL, model=["qgb", "lda_centroid"], noise="none", n_classes=2)
    table, fits = model_means(frame, "qgb", "lda_centroid"), frame[frame.model == "qgb"]
    gap = (table.qgb - table.lda_centroid).abs().mean()
    conditions = {
        f"Every fit has one qubit and at most {_FEW_BALLS} balls.": fits.n_qubits.max() == 1
        and fits.n_prototypes.max() <= _FEW_BALLS,
        f"Its accuracy differs from the nearest class mean's by at most {COMPETITIVE} on average.": gap
        <= COMPETITIVE,
    }
    for setting, name in (("search", "An exact scan in place of the graph"), ("beta", "Any β")):
        with suppress(Absent):
            conditions[f"{name} gives the same predictions."] = _unchanged(
                swept(runs, setting).query("n_classes == 2")
            ).all()
    brief = f"It makes {span(fits.n_prototypes)} balls, and differs by {score(gap)} on average."
    return Finding(brief, conditions, f"That is over {counted(len(table), 'clean dataset')} of two classes.")


def _alpha_is_idle(runs: Runs) -> Finding:
    frame = swept(runs, "alpha")
    same = _unchanged(frame)
    brief = f"α = {span(frame.x)} gives the same predictions in {same.sum()} of {len(same)} splits."
    return Finding(brief, {"On each split, every α predicts the same.": same.all()})


def _kernel_is_classical(runs: Runs) -> Finding:
    same = _unchanged(runs.finished(data=REAL, model=["qgb", "qgb_circuit"], noise="none"), "model")
    circuits = resource_runs(runs).query("model == 'qgb_circuit'")
    absent_unless(len(circuits))
    gates = {gate for resources in circuits.resources for gate in resources["gate_counts"]}
    return Finding(
        f"The circuit and the formula predict the same in {same.sum()} of {len(same)} splits.",
        {
            "They predict the same on every split.": same.all(),
            "The circuit has no entangling gate.": not gates & {"CNOT", "Toffoli"},
        },
        f"The circuit's gates: {', '.join(sorted(gates))}.",
    )


def _work_exceeds_bound(runs: Runs) -> Finding:
    frame = swept(runs, "similarity_threshold")
    ends = (frame.n_comparisons / frame.n_train).groupby(frame.x).mean().iloc[[0, -1]]
    conditions = {"At the lowest Ts, a fit averages over 1.1 fidelities for each row.": ends.iloc[0] > 1.1}
    evidence = f"At Ts = {ends.index[-1]:g} it is {amount(ends.iloc[-1])}."
    with suppress(Absent):
        in_columns = slope(scaling_runs(runs), "qgb", "columns", "fit_seconds")
        absent_unless(np.isfinite(in_columns))
        evidence += f" Construction has a slope of {in_columns:.2f} in the columns."
        conditions[f"Construction's slope in the columns exceeds {1 + SLACK}."] = in_columns > 1 + SLACK
    return Finding(
        f"At Ts = {ends.index[0]:g} a fit needs {amount(ends.iloc[0])} fidelities for each row, not 1.",
        conditions,
        evidence,
    )


def _weak_elsewhere(runs: Runs) -> Finding:
    rivals = ["logistic", "knn_tuned"]
    table = on_field(runs, 0.0, "qgb", *rivals)
    leads = {method_name(rival): Interval.of(table[rival] - table.qgb) for rival in rivals}
    return Finding(
        f"{score(table.qgb.mean())}, against {score(table.logistic.mean())} and "
        f"{score(table.knn_tuned.mean())}.",
        {f"{rival} is clearly ahead.": lead.is_above for rival, lead in leads.items()},
        " ".join(f"{rival} leads by {lead}." for rival, lead in leads.items()),
    )


CLAIMS = [
    Claim(
        "Binary problems",
        "With two classes it is the nearest class mean after LDA, and its graph is idle.",
        _binary_is_centroid,
        is_ours=True,
    ),
    Claim("α", "Its weight α cannot change a prediction.", _alpha_is_idle, is_ours=True),
    Claim(
        "Kernel",
        "Its quantum kernel is a product of cosines, and so is cheap classically.",
        _kernel_is_classical,
        is_ours=True,
    ),
    Claim(
        "Counting", "Construction does more work than the paper counts.", _work_exceeds_bound, is_ours=True
    ),
    Claim(
        "Other datasets",
        "On the field's 24 tables, it trails logistic regression and tuned kNN.",
        _weak_elsewhere,
        (
            "The method is at the paper's settings. Most of these tables have few columns, while the "
            "paper stresses many.",
        ),
        is_ours=True,
    ),
]
