"""What the method's definition, or the paper's own tables, lead us to expect."""

from contextlib import suppress

import numpy as np
import pandas as pd

from experiments.report.claims.cost import SLACK
from experiments.report.claims.margins import COMPETITIVE, EFFECT
from experiments.report.formats import amount, counted, score, span
from experiments.report.paper import paper_scores
from experiments.report.parts import Claim, Finding
from experiments.report.runs import PAPER_NOISE, REAL, WIDER, Absent, Runs, model_means, require
from experiments.report.sections.ablation import ablation_runs
from experiments.report.sections.circuits import resource_runs
from experiments.report.sections.complexity import scaling_runs, slope
from experiments.report.sections.sensitivity import swept

_FEW_BALLS = 4
_LEAP = 0.1


def _unchanged(frame: pd.DataFrame, varied: str = "variant") -> pd.Series:
    """For each split that was run in several ways, whether all made the very same predictions."""
    splits = frame.groupby(["data", "seed"])
    same = (splits.predictions.nunique() == 1)[splits[varied].nunique() > 1]
    require(len(same))
    return same


def _binary_is_centroid(runs: Runs) -> Finding:
    frame = runs.finished(data=REAL, model=["qgb", "lda_centroid"], noise="none", n_classes=2)
    table, fits = model_means(frame, "qgb", "lda_centroid"), frame[frame.model == "qgb"]
    gap = (table.qgb - table.lda_centroid).abs().mean()
    evidence = (
        f"On {counted(len(table), 'binary dataset')}: {span(fits.n_qubits)} qubit, {span(fits.n_prototypes)} "
        f"balls, and accuracy {score(gap)} from the centroid's on average."
    )
    conditions = [fits.n_qubits.max() == 1 and fits.n_prototypes.max() <= _FEW_BALLS, gap <= COMPETITIVE]
    for setting, name in (("search", "An exact scan"), ("beta", "Any β")):
        with suppress(Absent):
            same = _unchanged(swept(runs, setting).query("n_classes == 2"))
            evidence += f" {name} gives the same predictions in {same.sum()} of {len(same)} splits."
            conditions.append(same.all())
    return Finding(evidence, conditions)


def _alpha_is_idle(runs: Runs) -> Finding:
    frame = swept(runs, "alpha")
    same = _unchanged(frame)
    return Finding(
        f"α = {span(frame.x)} gives the same predictions in {same.sum()} of {len(same)} splits.", list(same)
    )


def _kernel_is_classical(runs: Runs) -> Finding:
    same = _unchanged(runs.finished(data=REAL, model=["qgb", "qgb_circuit"], noise="none"), "model")
    circuits = resource_runs(runs).query("model == 'qgb_circuit'")
    require(len(circuits))
    gates = {gate for resources in circuits.resources for gate in resources["gate_counts"]}
    return Finding(
        f"The circuit and the closed form give the same predictions in {same.sum()} of {len(same)} splits. "
        f"The circuit's gates: {', '.join(sorted(gates))}.",
        [same.all(), not gates & {"CNOT", "Toffoli"}],
    )


def _work_exceeds_bound(runs: Runs) -> Finding:
    frame = swept(runs, "similarity_threshold")
    frame = frame.assign(passes=frame.n_comparisons / frame.n_train)
    ends = frame.groupby("x").passes.mean().iloc[[0, -1]]
    evidence = "; ".join(f"{amount(passes)} N at Ts = {x:g}" for x, passes in ends.items())
    conditions = [ends.min() > 1, (frame.passes <= frame.n_prototypes).all()]
    lda_cost = "LDA's cost is untested here"
    with suppress(Absent):
        in_columns = slope(scaling_runs(runs), "qgb", "columns", "fit_seconds")
        require(np.isfinite(in_columns))
        lda_cost = f"Construction has a slope of {in_columns:.2f} in d"
        conditions.append(in_columns > 1 + SLACK)
    return Finding(f"Fidelities in one fit, on average: {evidence}. {lda_cost}.", conditions)


def _tables_disagree(runs: Runs) -> Finding:
    ours = model_means(ablation_runs(runs), "qgb", "w_knn", rows=["data", "noise_ratio"]).mean()
    ablation, f1 = paper_scores(ablation=True).mean(), paper_scores("macro_f1")
    recall = paper_scores("macro_recall", ablation=True)[["hnsw", "qgb"]]
    repeats = (recall == f1.loc[recall.index, recall.columns]).stack()
    splice = paper_scores().gbknn["splice"]
    noisy_f1 = f1.qgb.xs(0.2, level="noise_ratio")
    printed, recomputed = noisy_f1["average"], noisy_f1[REAL].mean()
    ours_on_splice = ""
    with suppress(Absent):
        frame = runs.finished(data="splice", model="gbknn", noise=PAPER_NOISE, noise_ratio=[0.0, 0.2])
        ours_on_splice = f" (ours: {' to '.join(frame.groupby('noise_ratio').accuracy.mean().map(score))})"
    return Finding(
        f"In the paper W-kNN, which has random layers, averages {score(ablation.w_knn)} and the full method "
        f"{score(ablation.qgb)} (ours: {score(ours.w_knn)} and {score(ours.qgb)}). For HNSW and the method, "
        f"its macro-recall table repeats its macro-F1 figures in {repeats.sum()} of {len(repeats)} cells. "
        "Noise lifts its GBkNN on splice from "
        f"{score(splice[0.0])} to {score(splice[0.2])}{ours_on_splice}. It prints a mean macro-F1 of "
        f"{score(printed)} at noise 0.2, where its rows give {score(recomputed)}.",
        [
            ablation.w_knn - ablation.qgb > EFFECT,
            repeats.mean() > 0.5,
            splice[0.2] - splice[0.0] > _LEAP,
            abs(printed - recomputed) > EFFECT,
        ],
    )


def _weak_elsewhere(runs: Runs) -> Finding:
    models = ["qgb", "lda", "knn"]
    table = model_means(runs.finished(data=WIDER, model=models, noise="none"), *models)
    mean = table.mean()
    return Finding(
        f"Mean over {counted(len(table), 'dataset')}: {score(mean.qgb)}, against {score(mean.lda)} for LDA "
        f"and {score(mean.knn)} for kNN.",
        [mean.lda - mean.qgb > EFFECT, mean.knn - mean.qgb > EFFECT],
    )


CLAIMS = [
    Claim(
        "Binary problems",
        "With two classes the method scores as LDA + nearest centroid, and its graph is idle.",
        f"Every clean binary fit has one qubit and at most {_FEW_BALLS} balls; accuracy differs from the "
        f"centroid's by at most {COMPETITIVE} on average; the graph changes no prediction; nor does β.",
        _binary_is_centroid,
    ),
    Claim("α", "α cannot change a prediction.", "On each split, every α predicts the same.", _alpha_is_idle),
    Claim(
        "Kernel",
        "The kernel is a product of cosines, so it is cheap classically.",
        "Circuit and closed form predict the same on every split; the circuit has no entangling gate.",
        _kernel_is_classical,
    ),
    Claim(
        "Counting",
        "Ball generation needs more than the paper's N fidelities, and LDA more than O(N·d).",
        f"At the lowest and highest Ts a fit averages more than N fidelities; none needs more than N·M; "
        f"construction's slope in d exceeds {1 + SLACK}.",
        _work_exceeds_bound,
    ),
    Claim(
        "The paper's tables",
        "The paper's tables hold four oddities.",
        f"In its own numbers: W-kNN leads the full method by more than {EFFECT}; most of those macro-recalls "
        f"repeat macro-F1; noise lifts GBkNN on splice by more than {_LEAP}; "
        f"that mean is off by more than {EFFECT}.",
        _tables_disagree,
        ("They may be slips of transcription.",),
    ),
    Claim(
        "Other datasets",
        "On eight datasets that the paper did not use, the method trails LDA and kNN.",
        f"Its mean on the wider suite is more than {EFFECT} below LDA's; likewise below kNN's.",
        _weak_elsewhere,
        ("Most have few columns and curved boundaries, while the paper stresses many columns.",),
    ),
]
