"""What the method's definition leads us to expect, checked on the predictions."""

import pandas as pd

from experiments.report.formats import counted, score, span
from experiments.report.paper.studies.sensitivity import swept
from experiments.report.parts import Part
from experiments.report.runs import REAL, Runs, absent_unless, model_means, where_present


def build(runs: Runs) -> list[Part]:
    lines = [f"- {line}" for line in where_present(runs, _two_classes, _idle_settings, _circuit)]
    return ["## Checks on the method's definition", "\n".join(lines)] if lines else []


def unchanged(frame: pd.DataFrame, varied: str = "variant") -> str:
    """Say how many of the splits that ran in several ways gave the very same predictions each time."""
    splits = frame.groupby(["data", "seed"])
    same = (splits.predictions.nunique() == 1)[splits[varied].nunique() > 1]
    absent_unless(len(same))
    return f"{same.sum()} of {counted(len(same), 'split')}"


def unchanged_by(runs: Runs, setting: str) -> str:
    return unchanged(swept(runs, setting))


def unchanged_by_the_circuit(runs: Runs) -> str:
    return unchanged(runs.finished(data=REAL, model=["qgb", "qgb_circuit"], noise="none"), "model")


def _two_classes(runs: Runs) -> str:
    frame = runs.finished(data=REAL, model=["qgb", "lda_centroid"], noise="none", n_classes=2)
    table = model_means(frame, "qgb", "lda_centroid")
    return (
        f"**Is it a class mean?** On {counted(len(table), 'dataset')} of two classes it makes "
        f"{span(frame.n_prototypes[frame.model == 'qgb'])} balls. Its accuracy differs from that of the "
        f"nearest class mean after LDA by {score((table.qgb - table.lda_centroid).abs().mean())} on average."
    )


def _idle_settings(runs: Runs) -> str:
    alpha, beta, search = (unchanged_by(runs, setting) for setting in ("alpha", "beta", "search"))
    return (
        f"**Do α, β and the graph matter?** Every α that we tried gives the same predictions in {alpha}, "
        f"every β in {beta}, and an exact scan in place of the graph in {search}."
    )


def _circuit(runs: Runs) -> str:
    same = unchanged_by_the_circuit(runs)
    return f"**Is a circuit needed?** A product of cosines predicts the same as the circuit in {same}."
