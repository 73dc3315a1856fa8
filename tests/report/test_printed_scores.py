"""The test of the printed scores against our draws, and the limits on accuracy and macro-recall."""

import itertools

import numpy as np
import pytest
from sklearn.metrics import accuracy_score, recall_score

from experiments.report.paper import errata
from experiments.report.paper.claims.condition import Outcome
from experiments.report.paper.claims.draws import Spread, WithinOurDraws
from experiments.report.paper.studies import printed_scores
from experiments.report.runs import REAL


def test_the_middle_is_that_of_every_way_to_take_one_draw_from_each_split(published, runs):
    spread = Spread.of(printed_scores.sheets(runs)["pca"])
    for dataset, model in (("mushrooms", "qgb_pca"), ("diabetes", "qgb")):
        own = published.query(
            f"study == 'multiverse' and seed < 45 and noise_ratio == 0 and dataset == '{dataset}'"
        )
        means = [
            np.mean(each)
            for each in itertools.product(*own[own.model == model].groupby("seed").accuracy.agg(list))
        ]
        assert len(means) == 1000
        assert spread.middle[REAL.index(dataset)] == pytest.approx(
            np.percentile(means, [2.5, 97.5]), abs=3e-4
        )


@pytest.mark.parametrize(
    ("beyond", "n_draws", "outcome"),
    [
        (0.009, 10, Outcome.HOLDS),
        (0.011, 10, Outcome.FAILS),
        (-0.011, 10, Outcome.FAILS),
        (0.05, 1, Outcome.UNCLEAR),
    ],
)
def test_one_dataset_beyond_the_margin_decides(beyond, n_draws, outcome):
    scores = np.random.default_rng(0).normal(0.8, 0.02, (8, 3, n_draws))
    printed = scores.mean(axis=(1, 2))
    printed[3] = Spread(scores, printed).middle[3, int(beyond > 0)] + beyond
    condition = WithinOurDraws.of(Spread(scores, printed))
    assert condition.outcome is outcome and condition.effect.mean == pytest.approx(abs(beyond))
    if n_draws > 1:  # So near the margin, other draws would often decide otherwise.
        assert 0.05 < condition.when_resampled()[0].mean() < 0.95


def test_no_rival_passes_for_the_method(runs):
    tried = printed_scores.controls(runs)
    assert all(tried[rival, "lda"][0].missed for rival in printed_scores.RIVALS)
    assert tried["knn_tuned", "lda"][1] < 0.02  # A mean gap alone would let it pass.


@pytest.mark.parametrize("seed", range(20))
def test_scores_that_did_arise_are_never_called_impossible(seed):
    rng, truth = np.random.default_rng(seed), np.repeat([0, 1], [42, 72])
    answers = [truth ^ (rng.random(114) < rng.random(2)[truth] / 3) for _ in range(3)]
    accuracy = np.mean([accuracy_score(truth, each) for each in answers])
    recall = np.mean([recall_score(truth, each, average="macro") for each in answers])
    assert errata.is_possible(round(accuracy, 3), round(recall, 3), 114, 42)


def test_three_printed_pairs_are_impossible(runs):
    found, n_tried = errata.impossible_pairs(runs)
    assert n_tried == 36 and sorted(each.split(" (")[0] for each in found) == [
        "breastcancer, P-kNN, noise 0.4",
        "breastcancer, W-kNN, noise 0",
        "mushrooms, W-kNN, noise 0",
    ]
