"""The paper's two ablation tables."""

from contextlib import suppress
from functools import partial

import pandas as pd

from experiments.report.formats import score
from experiments.report.paper.printed import as_in_the_paper, paper_scores
from experiments.report.paper.protocol import ABLATED, PAPER_LEVELS, PAPER_RATIOS, lead_of, on_field, on_real
from experiments.report.parts import Part, Table
from experiments.report.runs import REAL, Absent, Runs, absent_unless, model_means, where_present
from experiments.report.scores import lines_by_dataset_and_ratio, seeds_of
from experiments.report.style import METRICS, method_name

VARIANTS = ["hnsw", "p_knn", "p_knn_equal", "p_knn_no_lda", "w_knn", "qgb"]
_READINGS = ["p_knn", "p_knn_equal", "p_knn_no_lda", "qgb"]
_REMOVED = {
    "hnsw": "Plain HNSW",
    "lda_centroid": "The nearest class mean after LDA",
    "p_knn": "The nearest ball alone",
    "w_knn": "Random layers",
}


def variant_name(model: str) -> str:
    return "Basic" if model == "hnsw" else method_name(model)


def tables(frame: pd.DataFrame, models: list[str], over_shared_lines: bool = False) -> list[Table]:
    """Return the paper's Tables 8 and 9, with these columns."""
    prefix, what = "ablation", "the ablations"
    if models == _READINGS:
        prefix, what = "ablation_p_knn", "the readings of P-kNN"
    return [
        Table(
            name := f"{prefix}_{metric}",
            f"{as_in_the_paper(name)}{METRICS[metric]} of {what} under our assumed Gaussian noise: mean ± "
            f"sd over {seeds_of(frame)}, and over the lines in the average.",
            ["Dataset", "Noise", *map(variant_name, models)],
            lines_by_dataset_and_ratio(frame, models, metric, over_shared_lines),
            summary_rows=1,
            folded=(prefix, metric) != ("ablation", "accuracy"),
        )
        for metric in ("accuracy", "macro_recall")
    ]


def build(runs: Runs) -> list[Part]:
    frame = runs.select(data=REAL, model=VARIANTS, **PAPER_LEVELS)
    absent_unless(frame.model.isin(["p_knn", "p_knn_equal", "w_knn"]).any())
    return [
        _conclusion(runs),
        "Basic is HNSW on the rows themselves. W-kNN draws its layers at random. P-kNN lacks the weighted "
        "vote. The paper does not say what takes its place, so there are three readings: the nearest ball "
        "decides; the k nearest vote equally; or the nearest ball decides and there is no LDA.",
        *where_present(runs, _on_the_field, _readings_of_p_knn),
        *tables(frame, ABLATED),
        *tables(frame, _READINGS),
    ]


def _conclusion(runs: Runs) -> str:
    leads = []
    for model, words in _REMOVED.items():
        with suppress(Absent):
            leads.append(f"- {words}: {lead_of('qgb', model, partial(on_real, runs, PAPER_RATIOS))}")
    opening = "On the paper's datasets, the method's accuracy minus each simpler form's (95% interval):"
    return "\n".join([opening, "", *leads]) if leads else "The paper's ablation tables."


def _on_the_field(runs: Runs) -> Table:
    models = ["knn", "lda_centroid", "p_knn", "p_knn_equal", "w_knn"]
    rows = [
        [method_name(model), *(lead_of("qgb", model, partial(on_field, runs, ratio)) for ratio in (0.0, 0.2))]
        for model in models
    ]
    caption = "The full method's accuracy minus each other's on the field's 24 tables, with its 95% interval."
    return Table("ablation_field", caption, ["Against", "Clean", "20% of the labels flipped"], rows)


def gaps_to_p_knn(runs: Runs) -> pd.Series:
    """Return how far each reading of P-kNN lies from the paper's scores for it, on average."""
    readings = ["p_knn", "p_knn_equal", "p_knn_no_lda", "hnsw"]
    frame = runs.as_the_paper_ran(data=REAL, model=readings)
    ours = model_means(frame, *readings, rows=["data", "noise_ratio"])[readings]
    return ours.sub(paper_scores(ablation=True).p_knn, axis=0).dropna().abs().mean()


def _readings_of_p_knn(runs: Runs) -> str:
    gaps = gaps_to_p_knn(runs)
    text = (
        f"The paper's P-kNN differs from ours by {score(gaps.p_knn)} on average with the nearest ball, by "
        f"{score(gaps.p_knn_equal)} with the equal vote, and by {score(gaps.p_knn_no_lda)} with no LDA. "
        f"From plain HNSW on the rows themselves it differs by {score(gaps.hnsw)}."
    )
    if gaps.idxmin() == "hnsw":
        text += " So its P-kNN may have no balls at all, and then its gain is not the vote's."
    return text
