"""The paper's claims on its thresholds and on what each of its parts adds."""

from dataclasses import replace
from functools import partial

import numpy as np

from experiments.report.paper.claims.claim import COMPETITIVE, EFFECT, Claim, Condition, gain, near, no_worse
from experiments.report.paper.claims.elsewhere import (
    ALL_TUNED,
    BUILT_CASES,
    OTHER_TABLES,
    OTHER_TABLES_FLIPPED,
    STRONG_NOISE,
)
from experiments.report.paper.claims.scoresheet import ALL_LEVELS, CLEAN, NOISY, Scoresheet

_OTHER_TABLES_EITHER_WAY = replace(OTHER_TABLES, words="On the field's 24 tables, clean and with 20% flips")


def _gain_over(model: str, words: str, levels: slice, sheet: Scoresheet) -> list[Condition]:
    return [gain(f"Gain over {words}", sheet.mean("qgb", levels) - sheet.mean(model, levels))]


def _weighted_vote(sheet: Scoresheet) -> list[Condition]:
    """With k = 1 there is no vote to judge."""
    return [] if sheet.choices.get("k") == 1 else _gain_over("p_knn", "the nearest ball alone", NOISY, sheet)


def _purity_threshold(sheet: Scoresheet) -> list[Condition]:
    own, low, *high = (
        sheet.mean(f"qgb{setting}") for setting in ("", *(f" purity_threshold={t}" for t in (0.5, 0.9, 1)))
    )
    return [
        gain("Gain from T = 0.5 to 0.8", own - low),
        near("Change above T = 0.8", np.abs(np.subtract(high, own)).mean(axis=0), COMPETITIVE),
    ]


def _similarity_threshold(sheet: Scoresheet) -> list[Condition]:
    *middle, high = (sheet.mean(f"qgb similarity_threshold={ts}") for ts in (0.4, 0.5, 0.6))
    return [
        gain("Gain of 0.3 over 0.6", sheet.mean("qgb") - high),
        no_worse("Gain of 0.3 over 0.4 and 0.5", sheet.mean("qgb") - np.mean(middle, axis=0), EFFECT),
    ]


CLAIMS = [
    Claim(
        "Whole method",
        "It improves on plain HNSW search.",
        partial(_gain_over, "hnsw", "HNSW", ALL_LEVELS),
        ("draw", "k", "noise", "metric"),
        (ALL_TUNED, *STRONG_NOISE, _OTHER_TABLES_EITHER_WAY),
        "Each score is a mean over the clean and the noisy runs. HNSW approximates kNN, so exact kNN "
        "stands for it in the multiverse, when tuned, and on the field's tables.",
    ),
    Claim(
        "Quantum kernel",
        "Its quantum kernel captures nonlinear structure.",
        partial(_gain_over, "qgb_euclidean", "plain distance", CLEAN),
        ("draw", "k", "metric"),
        (OTHER_TABLES, *BUILT_CASES),
        "The control is the same method with a Euclidean radius in place of the fidelity. With two classes "
        "there is one qubit, and the two are the same by construction. The paper has no such control.",
    ),
    Claim(
        "Weighted vote",
        "Its weighted vote adds robustness.",
        _weighted_vote,
        ("draw", "k", "noise", "metric"),
        (*STRONG_NOISE, OTHER_TABLES_FLIPPED),
        "The paper does not say what replaces the vote in its ablation, P-kNN. We let the nearest ball "
        "decide. An equal vote is no fair rival: with no more balls than k, it gives every row the same "
        "class. The paper's P-kNN scores lie nearest to plain HNSW's, so its gain may not be the vote's at "
        "all.",
    ),
    Claim(
        "Layering",
        "Layers guided by purity beat random ones.",
        partial(_gain_over, "w_knn", "random layers", ALL_LEVELS),
        ("draw", "k", "noise", "metric"),
        (*STRONG_NOISE, _OTHER_TABLES_EITHER_WAY),
        "The paper's settings give so few balls that the search finds the nearest whatever the layers. The "
        "page on layering tries large graphs, and the one of pictures counts trapped searches.",
    ),
    Claim(
        "Purity threshold",
        "Scores rise with purity up to 0.8.",
        _purity_threshold,
        ("draw", "k", "metric"),
        (OTHER_TABLES,),
        "T is the purity below which a ball is split. The paper also says that scores level off above 0.8.",
    ),
    Claim(
        "Similarity threshold",
        "A similarity threshold of 0.3 is best.",
        _similarity_threshold,
        ("draw", "k", "metric"),
        (OTHER_TABLES,),
    ),
]
