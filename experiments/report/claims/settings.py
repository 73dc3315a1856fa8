"""The paper's claims on its thresholds and on what each module adds."""

from contextlib import suppress

import pandas as pd

from experiments.report.claims.margins import COMPETITIVE, EFFECT
from experiments.report.formats import score, signed, span
from experiments.report.parts import Claim, Finding
from experiments.report.runs import PAPER_NOISE, PAPER_RATIOS, REAL, Absent, Runs, means, model_means, require
from experiments.report.sections.layering import layering_runs, paired_gains
from experiments.report.sections.sensitivity import swept
from experiments.report.statistics import SIGNIFICANCE

_CELL = ["data", "noise_ratio"]


def _curve(runs: Runs, setting: str, values: list[float]) -> pd.Series:
    curve = means(swept(runs, setting), "x").mean()
    require(set(values) <= set(curve.index))
    return curve[values]


def _variants(runs: Runs, models: list[str], ratios: list[float] = PAPER_RATIOS) -> pd.Series:
    frame = runs.finished(data=REAL, model=["qgb", *models], noise=PAPER_NOISE, noise_ratio=ratios)
    return model_means(frame, "qgb", *models, rows=_CELL).mean()


def _purity_threshold(runs: Runs) -> Finding:
    curve = _curve(runs, "purity_threshold", [0.5, 0.8, 0.9, 1.0])
    plateau = curve.loc[0.8:]
    return Finding(
        f"Mean accuracy is {score(curve[0.5])} at T = 0.5 and {score(curve[0.8])} at 0.8, and stays within "
        f"{score(plateau.min())}–{score(plateau.max())} from there to 1.",
        [curve[0.8] - curve[0.5] > EFFECT, plateau.max() - plateau.min() <= COMPETITIVE],
    )


def _similarity_threshold(runs: Runs) -> Finding:
    curve = _curve(runs, "similarity_threshold", [0.3, 0.4, 0.5, 0.6])
    return Finding(
        f"Mean accuracy at Ts = 0.3, 0.4, 0.5 and 0.6 is {', '.join(curve.map(score))}.",
        [curve.max() - curve[0.3] <= EFFECT, curve[0.3] - curve[0.6] > EFFECT],
    )


def _whole_method(runs: Runs) -> Finding:
    mean = _variants(runs, ["hnsw"])
    evidence = f"Over all noise ratios, {score(mean.qgb)} against {score(mean.hnsw)}."
    with suppress(Absent):
        control = _variants(runs, ["lda_centroid"]).lda_centroid
        evidence += f" LDA + nearest centroid, with no balls, has {score(control)}."
    return Finding(evidence, [mean.qgb - mean.hnsw > EFFECT])


def _weighted_vote(runs: Runs) -> Finding:
    mean = _variants(runs, ["p_knn", "p_knn_equal"], PAPER_RATIOS[1:])
    return Finding(
        f"Under noise it has {score(mean.qgb)}, the nearest ball alone {score(mean.p_knn)}, and an equal "
        f"vote {score(mean.p_knn_equal)}.",
        [mean.qgb - mean.p_knn > EFFECT, mean.qgb - mean.p_knn_equal > EFFECT],
    )


def _layering(runs: Runs) -> Finding:
    mean = _variants(runs, ["w_knn"])
    balls = runs.finished(data=REAL, model="qgb", noise=PAPER_NOISE).n_prototypes
    evidence = (
        f"It changes mean accuracy by {signed(mean.qgb - mean.w_knn)}, on graphs of {span(balls)} balls."
    )
    conditions = [mean.qgb - mean.w_knn > EFFECT]
    with suppress(Absent):
        gains = paired_gains(layering_runs(runs))
        effects = pd.DataFrame(
            {
                "recall": gains.recall_gain * (gains.recall_p < SIGNIFICANCE),
                "work": -gains.evaluations_gain * (gains.evaluations_p < SIGNIFICANCE),
            }
        )
        helps = (effects > 0).any(axis=1) & ~(effects < 0).any(axis=1)
        evidence += (
            f" With {span(gains.balls)} balls it helps the search in {helps.sum()} of {len(helps)} trials; "
            f"recall changes by {signed(gains.recall_gain.min(), 4)} to {signed(gains.recall_gain.max(), 4)}."
        )
        conditions += list(helps)
    return Finding(evidence, conditions)


_READING = "Our reading of ball generation may give other balls than the authors' code."

CLAIMS = [
    Claim(
        "Purity threshold",
        "Accuracy rises with T up to 0.8, and is stable beyond.",
        f"The mean gains more than {EFFECT} from T = 0.5 to 0.8; "
        f"it varies by at most {COMPETITIVE} from 0.8 to 1.",
        _purity_threshold,
        (_READING,),
    ),
    Claim(
        "Similarity threshold",
        "Ts = 0.3 is best, and accuracy falls as Ts rises.",
        f"Ts = 0.3 is within {EFFECT} of the best of 0.3 to 0.6; it is more than {EFFECT} above 0.6.",
        _similarity_threshold,
        (_READING,),
    ),
    Claim(
        "Whole method",
        "The full method improves on Basic, plain HNSW.",
        f"Its mean over the real datasets and noise ratios is more than {EFFECT} above Basic's.",
        _whole_method,
    ),
    Claim(
        "Weighted vote",
        "The weighted vote adds robustness.",
        f"Under noise the full method is more than {EFFECT} above the nearest ball; "
        "likewise above an equal vote.",
        _weighted_vote,
        ("The paper does not say what replaces the vote in its ablation, P-kNN.",),
    ),
    Claim(
        "Layering",
        "Purity-guided layers improve on random ones.",
        f"The full method is more than {EFFECT} above W-kNN; in each large-graph trial (a dataset and a β), "
        f"recall or work is significantly better and neither is worse (Holm's p < {SIGNIFICANCE}).",
        _layering,
        ("The paper gives neither β nor how a fractional layer is rounded.",),
    ),
]
