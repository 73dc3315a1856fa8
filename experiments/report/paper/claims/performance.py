"""The paper's claims on accuracy and robustness."""

from functools import partial

import numpy as np

from experiments.report.paper.claims.claim import NEAR, Claim, Condition, gain, near, no_worse
from experiments.report.paper.claims.elsewhere import (
    ALL_TUNED,
    OTHER_TABLES,
    OTHER_TABLES_FLIPPED,
    STRONG_NOISE,
)
from experiments.report.paper.claims.scoresheet import CLEAN, NOISY, RIVALS, Scoresheet, papers_sheet
from experiments.report.runs import absent_unless

_HIGHLIGHTED = ("20newsgroups", "splice")


def gaps_to_paper(sheet: Scoresheet) -> np.ndarray:
    """(datasets, levels of noise): the method's score here, minus the paper's."""
    return (
        np.nanmean(sheet.scores["qgb"], axis=2) - papers_sheet(sheet.choices["metric"]).scores["qgb"][..., 0]
    )


def _same_scores(levels: slice, sheet: Scoresheet) -> list[Condition]:
    absent_unless(sheet.runs and sheet.has("qgb", levels))
    return [near("Mean gap to the paper", np.abs(gaps_to_paper(sheet)[:, levels]).mean(axis=1), NEAR)]


def _lead(sheet: Scoresheet, levels: slice) -> Condition:
    """A rival that lacks a dataset has no mean."""
    rivals = [sheet.mean(rival, levels) for rival in RIVALS if sheet.has(rival, levels)]
    absent_unless(rivals)
    return no_worse("Lead over the best rival", sheet.mean("qgb", levels) - max(rivals, key=np.mean))


def _near_best_where_highlighted(sheet: Scoresheet) -> list[Condition]:
    conditions = []
    for dataset in _HIGHLIGHTED:
        rivals = [sheet.splits(rival, dataset) for rival in RIVALS if rival in sheet.scores]
        rivals = [each for each in rivals if np.isfinite(each).all()]
        absent_unless(rivals and np.isfinite(own := sheet.splits("qgb", dataset)).all())
        conditions.append(no_worse(f"Lead on {dataset}", own - max(rivals, key=np.mean)))
    return conditions


def _change(sheet: Scoresheet, model: str) -> np.ndarray:
    return sheet.mean(model, NOISY) - sheet.mean(model, CLEAN)


def _stable(sheet: Scoresheet) -> list[Condition]:
    return [_lead(sheet, NOISY), no_worse("Change under noise", _change(sheet, "qgb"), NEAR)]


CLAIMS = [
    Claim(
        "Clean scores",
        "It gets the paper's clean scores.",
        partial(_same_scores, CLEAN),
        ("draw", "k", "metric"),
        note="How splice, 20newsgroups and german_credit are prepared is partly our assumption. Other splits "
        "than the paper's would widen the gap, since its scores are for those.",
    ),
    Claim(
        "Noisy scores",
        "It gets the paper's noisy scores.",
        partial(_same_scores, NOISY),
        ("draw", "k", "noise", "metric"),
        note="The paper does not define its noise, so we try three readings.",
    ),
    Claim(
        "Accuracy",
        "Its accuracy is competitive.",
        lambda sheet: [_lead(sheet, CLEAN)],
        ("draw", "k", "slope", "metric"),
        (ALL_TUNED, OTHER_TABLES),
        "The slope is the steepness of GLVQ's loss, which the paper does not give. Its library's default "
        "is 2, and our tables use 20.",
    ),
    Claim(
        "Wide data",
        "It is near the best on wide data.",
        _near_best_where_highlighted,
        ("draw", "k", "slope", "metric"),
        (ALL_TUNED,),
        "The paper singles out these two datasets. Each interval here is over one dataset's splits.",
    ),
    Claim(
        "Under noise",
        "It stays competitive under noise.",
        _stable,
        ("draw", "k", "noise", "slope", "metric"),
        (ALL_TUNED, *STRONG_NOISE, OTHER_TABLES_FLIPPED),
    ),
    Claim(
        "Against kNN",
        "Noise costs it less than kNN.",
        lambda sheet: [gain("Loss avoided", _change(sheet, "qgb") - _change(sheet, "knn"))],
        ("draw", "k", "noise", "metric"),
        (ALL_TUNED, *STRONG_NOISE, OTHER_TABLES_FLIPPED),
        "The loss avoided is what noise costs kNN, minus what it costs the method.",
    ),
]
