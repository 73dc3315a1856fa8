"""Every condition can fail, and can pass: the published cells, with made-up results."""

import json

import numpy as np
import pandas as pd
import pytest

from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.printed import paper_scores
from experiments.report.runs import Runs


def scored(rule):
    """With as much scatter between datasets and seeds as a real effect must stand out from."""

    def made_up(runs):
        return runs.assign(accuracy=rule(runs) + np.random.default_rng(0).normal(0, 0.004, len(runs)))

    return made_up


def with_details(runs, study, change):
    chosen = runs[runs.study == study]
    details = [json.dumps(change(json.loads(run.details), run)) for run in chosen.itertuples()]
    return runs.assign(details=runs.details.mask(runs.study == study, pd.Series(details, chosen.index)))


def setting(runs, name):
    return pd.to_numeric(runs[name], errors="coerce")


def is_method(runs):
    return runs.model.isin(["qgb", "qgb_tuned"])


def as_in_the_paper(runs):
    return paper_scores().qgb.reindex(zip(runs.dataset, runs.noise_ratio, strict=True)).to_numpy()


def layers(gain):
    def search(found, run):
        return found | {
            "recall": [0.9 + gain * float(run.beta) * (1 + run.seed / 100)] * 6,
            "evaluations": [50] * 6,
        }

    def greedy(found, run):
        n_trapped = round(10 - 100 * gain * float(run.beta) + run.seed % 3)
        return found | {"greedy": [-1] * n_trapped + found["nearest"][n_trapped:]}

    accuracy = scored(lambda runs: 0.8 + gain * is_method(runs))
    return lambda runs: with_details(with_details(accuracy(runs), "layering", search), "greedy", greedy)


def pareto(factor):
    def made_up(runs):
        seconds = np.where(is_method(runs), factor, 1.0) * (1 + runs.seed / 1000)
        return runs.assign(accuracy=0.9, fit_seconds=seconds, predict_seconds=seconds)

    return made_up


def construction(power):
    return lambda runs: runs.assign(fit_seconds=(runs.n_train * runs.n_features) ** power)


def queries(in_balls, power_in_columns):
    def by_balls(found, run):
        return dict.fromkeys(found, float(in_balls(run.n_prototypes + 1)))

    def by_columns(found, run):
        return dict.fromkeys(found, run.n_features**power_in_columns)

    return lambda runs: with_details(with_details(runs, "balls", by_balls), "query_columns", by_columns)


def alike(runs):
    return runs.assign(predictions="same", accuracy=0.9, n_prototypes=3)


def unlike(runs):
    entangled = with_details(runs, "resources", lambda found, _: found | {"gate_counts": {"CNOT": 1}})
    return entangled.assign(predictions=runs.cell, accuracy=0.8 + 0.1 * is_method(runs), n_prototypes=50)


def counting(passes, power):
    return lambda runs: construction(power)(runs).assign(n_comparisons=passes * runs.n_train)


AHEAD, BEHIND = (scored(lambda runs, lead=lead: 0.8 + lead * is_method(runs)) for lead in (0.03, -0.03))
FLAT = scored(lambda runs: 0.8)
# For each claim: records that meet all its conditions, and records that meet none.
WORLDS = {
    "Scores": (scored(as_in_the_paper), scored(lambda runs: as_in_the_paper(runs) + 0.05)),
    "Accuracy": (AHEAD, BEHIND),
    "Many columns": (AHEAD, BEHIND),
    "Robustness": (AHEAD, scored(lambda runs: 0.8 - 0.1 * runs.noise_ratio * is_method(runs))),
    "Against kNN": (scored(lambda runs: 0.9 - 0.1 * runs.noise_ratio * ~is_method(runs)), AHEAD),
    "Purity threshold": (
        scored(lambda runs: setting(runs, "purity_threshold").clip(upper=0.8)),
        scored(lambda runs: 1 - setting(runs, "purity_threshold") / 4),
    ),
    "Similarity threshold": (scored(lambda runs: 1 - setting(runs, "similarity_threshold") / 4), FLAT),
    "Whole method": (AHEAD, BEHIND),
    "Weighted vote": (AHEAD, BEHIND),
    "Layering": (layers(0.03), layers(-0.03)),
    "Pareto trade-off": (pareto(0.5), pareto(2)),
    "Construction": (construction(1), construction(1.5)),
    "Search": (queries(np.log, 1), queries(np.sqrt, 2)),
    "Binary problems": (alike, unlike),
    "α": (alike, unlike),
    "Kernel": (alike, unlike),
    "Counting": (counting(3, 2), counting(1, 1)),
    "Other datasets": (BEHIND, AHEAD),
}


@pytest.fixture(scope="module")
def needed(published):
    """Fewer columns, of plain objects, are much quicker to copy."""
    frame = published.drop(columns=published.filter(regex=r"^(tuning|learn_|origins|fingerprint)").columns)
    return frame.astype(dict.fromkeys(frame.select_dtypes(exclude=["number", "bool"]), object)).copy()


@pytest.fixture(scope="module")
def as_published(needed):
    return Runs(needed)


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.topic)
def test_every_condition_can_pass_and_can_fail(needed, as_published, claim):
    real = claim.test(as_published)
    for world, is_met, word in zip(
        WORLDS[claim.topic.removesuffix(", all tuned")], (True, False), claim.words[::2], strict=True
    ):
        found = claim.test(Runs(world(needed)))
        assert (
            found.conditions == dict.fromkeys(real.conditions, is_met) and found.verdict(claim.words) == word
        )
