"""The paper's claims on accuracy and robustness."""

import numpy as np

from experiments.report.paper.claims.claim import Claim
from experiments.report.paper.claims.condition import AWAY, COMPETITIVE, EFFECT, LESS, NEAR, Condition, Effect
from experiments.report.paper.claims.draws import Spread, WithinOurDraws
from experiments.report.paper.claims.elsewhere import ALL_TUNED, OTHER_TABLES, UNDER_NOISE
from experiments.report.paper.claims.scoresheet import CLEAN, NOISY, Scoresheet, papers_sheet
from experiments.report.runs import absent_unless

_HIGHLIGHTED = ("20newsgroups", "splice")


def _clean_scores(sheet: Scoresheet) -> list[Condition]:
    return [WithinOurDraws.of(Spread.of(sheet))]


def gap_to_printed(sheet: Scoresheet, levels: slice, model: str = "qgb") -> Effect:
    """Return how far a model lies from the scores printed for the method, either way."""
    absent_unless(model in sheet.scores and not sheet.is_printed)
    gaps = np.abs(sheet.scores[model] - papers_sheet(sheet.choices["metric"]).scores["qgb"])[:, levels]
    gaps = gaps[:, :, np.isfinite(gaps).any(axis=(0, 1))]  # A model may have fewer draws than another.
    absent_unless(gaps.size and np.isfinite(gaps).all())
    return sheet.effect(gaps.mean(axis=1))


def _noisy_scores(sheet: Scoresheet) -> list[Condition]:
    what, gap = "Gap to the printed noisy scores", gap_to_printed(sheet, NOISY)
    return [Condition(what, "{} from the printed ones", gap, at_most=NEAR, unit=AWAY)]


def _competitive(sheet: Scoresheet) -> list[Condition]:
    return [Condition("Lead over the best rival", "{} the best rival", sheet.lead(), -COMPETITIVE)]


def _near_best_where_highlighted(sheet: Scoresheet) -> list[Condition]:
    return [
        Condition(f"Lead on {name}", f"{{}} the best rival on {name}", sheet.only(name).lead(), -COMPETITIVE)
        for name in _HIGHLIGHTED
    ]


def _change(sheet: Scoresheet, model: str) -> np.ndarray:
    return sheet.of_model(model, NOISY) - sheet.of_model(model, CLEAN)


def _stable(sheet: Scoresheet) -> list[Condition]:
    return [
        Condition("Lead under noise", "{} the best rival", sheet.lead(NOISY), -COMPETITIVE),
        Condition("Change under noise", "{} its clean score", sheet.effect(_change(sheet, "qgb")), -NEAR),
    ]


def _sturdier_than_knn(sheet: Scoresheet) -> list[Condition]:
    avoided = sheet.effect(_change(sheet, "qgb") - _change(sheet, "knn"))
    what = "Loss to noise avoided, against kNN"
    return [Condition(what, "It loses {} than kNN", avoided, EFFECT, unit=LESS)]


CLAIMS = [
    Claim(
        "Clean scores",
        "It gets the paper's clean scores.",
        "Table 5",
        "Table 5 prints its accuracy and macro-F1 on eight real datasets.",
        _clean_scores,
        ("k", "projection", "metric"),
        note="A dataset is met if its printed score lies within 1 point of the middle 95% of our three-split "
        "means, over every way to take one draw from each split. All eight must be. This rule was written "
        "after the scores were known. The newsgroups and the step of PCA were inferred from the printed "
        "scores, and splice's encoding is our assumption.",
        rests_on="draws",
    ),
    Claim(
        "Noisy scores",
        "It gets the paper's noisy scores.",
        "Tables 6–7",
        "Tables 6 and 7 print the same at noise ratios of 0.2 and 0.4.",
        _noisy_scores,
        ("k", "noise", "projection", "metric"),
        note="The paper does not define its noise, so we try three readings.",
        rests_on="draws",
    ),
    Claim(
        "Accuracy",
        "Its accuracy is competitive.",
        "§3.2.1",
        "The abstract and Section 3.2.1 call its accuracy competitive. They do not say that it is the best "
        "on every dataset.",
        _competitive,
        ("k", "rival", "projection", "metric"),
        (ALL_TUNED, OTHER_TABLES),
    ),
    Claim(
        "Wide data",
        "It is near the best on wide data.",
        "§3.2.1",
        "Section 3.2.1 singles out 20newsgroups and splice, which have many columns and several classes.",
        _near_best_where_highlighted,
        ("k", "rival", "projection", "metric"),
        (ALL_TUNED,),
        "Each interval here is over one dataset's splits. Our five newsgroups may not be the paper's.",
    ),
    Claim(
        "Under noise",
        "Under noise it stays stable and competitive.",
        "§3.2.3",
        "Section 3.2.3 reads Tables 6 and 7 as showing stable scores that remain competitive.",
        _stable,
        ("k", "noise", "rival", "projection", "metric"),
        (ALL_TUNED, *UNDER_NOISE),
    ),
    Claim(
        "Against kNN",
        "Noise costs it less than kNN.",
        "§1, §4",
        "Section 1 says that noise harms kNN's vote, and Section 4 that the method is more robust to "
        "Gaussian noise.",
        _sturdier_than_knn,
        ("k", "noise", "projection", "metric"),
        (ALL_TUNED, *UNDER_NOISE),
        "The paper does not define robustness. We take it to mean a smaller loss; the claim above takes it "
        "to mean a good score under noise.",
    ),
]
