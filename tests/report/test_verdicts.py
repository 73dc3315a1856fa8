"""The verdicts. Every condition can pass and can fail, on made-up results of the published shape."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.claims.claim import Claim, Outcome, gain
from experiments.report.paper.claims.judgement import judge_all
from experiments.report.paper.claims.scoresheet import Multiverse, papers_sheet
from experiments.report.paper.studies import factorial, rare_classes
from experiments.report.paper.verdicts import evidence
from experiments.report.runs import REAL, Runs

BY_TOPIC = {claim.topic: claim for claim in CLAIMS}


@pytest.fixture(scope="module")
def runs(published):
    return Runs(published)


@pytest.fixture(scope="module")
def multiverse(runs):
    return Multiverse(runs)


def scored(rule):
    """`rule(model, level of noise)` is the mean. It gets a scatter that a real effect must stand out from."""

    def made_up(sheet):
        rng, levels = np.random.default_rng(0), np.array([0, 0.2, 0.4])[None, :, None]
        scores = {
            model: rule(model, levels) + rng.normal(0, 0.004, real.shape)
            for model, real in sheet.scores.items()
        }
        return replace(sheet, scores=scores)

    return made_up


def by_threshold(name, default, curve):
    return scored(lambda model, _: curve(float(model.partition(f"{name}=")[2] or default)))


def timed(change, scores=lambda sheet: sheet):
    def made_up(sheet):
        frame = sheet.runs.frame
        return replace(scores(sheet), runs=Runs(change(frame[frame.fit_repeats.notna()])))

    return made_up


def is_method(runs):
    return runs.model == "qgb"


def with_details(runs, study, change):
    chosen = runs[runs.study == study]
    details = [json.dumps(change(json.loads(run.details), run)) for run in chosen.itertuples()]
    return runs.assign(details=runs.details.mask(runs.study == study, pd.Series(details, chosen.index)))


def pareto(factor):
    def made_up(runs):
        seconds = np.where(is_method(runs), factor, 1.0) * (1 + runs.seed / 1000)
        return runs.assign(fit_seconds=seconds, predict_seconds=seconds)

    return made_up


def construction(power):
    return lambda runs: runs.assign(fit_seconds=(runs.n_train * runs.n_features) ** power)


def queries(in_balls, power_in_columns):
    def by_balls(found, run):
        return dict.fromkeys(found, float(in_balls(run.n_prototypes + 1)))

    def by_columns(found, run):
        return dict.fromkeys(found, run.n_features**power_in_columns)

    return lambda runs: with_details(with_details(runs, "balls", by_balls), "query_columns", by_columns)


AHEAD, BEHIND = (scored(lambda model, _, lead=lead: 0.8 + lead * (model == "qgb")) for lead in (0.03, -0.03))
AS_PRINTED = [scored(lambda *_, gap=gap: papers_sheet("accuracy").scores["qgb"] + gap) for gap in (0, 0.05)]
FRAGILE, STURDY = (
    scored(lambda model, level, is_it=is_it: 0.8 - 0.2 * level * ((model == "qgb") == is_it))
    for is_it in (True, False)
)
# For each claim: results that meet all its conditions, and results that fail them all.
WORLDS = {
    "Clean scores": AS_PRINTED,
    "Noisy scores": AS_PRINTED,
    "Accuracy": (AHEAD, BEHIND),
    "Wide data": (AHEAD, BEHIND),
    "Under noise": (STURDY, FRAGILE),
    "Against kNN": (STURDY, FRAGILE),
    "Whole method": (AHEAD, BEHIND),
    "Quantum kernel": (AHEAD, BEHIND),
    "Weighted vote": (AHEAD, BEHIND),
    "Layering": (AHEAD, BEHIND),
    "Purity threshold": [
        by_threshold("purity_threshold", 0.8, curve) for curve in (lambda t: min(t, 0.8), lambda t: 1 - t / 4)
    ],
    "Similarity threshold": [
        by_threshold("similarity_threshold", 0.3, curve) for curve in (lambda t: 1 - t / 4, lambda t: t / 4)
    ],
    "Trade-off": (timed(pareto(0.5), BEHIND), timed(pareto(2), BEHIND)),
    "Fitting time": (timed(construction(1)), timed(construction(1.5))),
    "Query time": (timed(queries(np.log, 1)), timed(queries(np.sqrt, 2))),
}


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.topic)
def test_every_condition_can_pass_and_can_fail(multiverse, claim):
    sheet = next(multiverse.universes([]))
    real = [condition.what for condition in claim.rule(sheet)]
    for world, outcome in zip(WORLDS[claim.topic], (Outcome.HOLDS, Outcome.FAILS), strict=True):
        assert {each.what: each.outcome for each in claim.rule(world(sheet))} == dict.fromkeys(real, outcome)


def test_the_papers_own_numbers_are_judged_by_the_same_rule(runs, multiverse):
    whole, layering = judge_all([BY_TOPIC["Whole method"], BY_TOPIC["Layering"]], runs, multiverse)
    [over_hnsw], [over_random] = whole.in_paper["accuracy"], layering.in_paper["accuracy"]
    assert (str(over_hnsw), over_hnsw.outcome) == ("+0.019 (-0.012 to +0.050)", Outcome.HOLDS)
    assert over_random.outcome is Outcome.FAILS, "its own W-kNN beats its full method"
    assert whole.universes[0][1][0].at_least == pytest.approx(0.019 / 2, abs=0.0003)


SCATTER = np.linspace(-1, 1, 8)


@pytest.mark.parametrize(
    ("effect", "verdict"),
    [
        (lambda k, draw: 0.03 + 0.01 * SCATTER, "reproduced"),
        (lambda k, draw: 0 * SCATTER, "contradicted"),
        (lambda k, draw: 0.1 * SCATTER * (draw % 2), "contradicted"),
        (lambda k, draw: 0.01 + 0.1 * SCATTER, "inconclusive"),
        (lambda k, draw: 0.03 * (draw % 2) + 0 * SCATTER, "inconclusive"),
        (lambda k, draw: 0.0049 + 0.0002 * (k < 4) + 0 * SCATTER, "inconclusive"),
        (lambda k, draw: 0.03 * (k > 1) + 0 * SCATTER, "depends on k"),
    ],
    ids=["clear", "nil", "never holds", "wide interval", "luck", "at the bound", "a choice"],
)
def test_each_of_the_four_words_is_reached(runs, multiverse, effect, verdict):
    def rule(sheet):
        return [gain("Gain", effect(sheet.choices.get("k"), sheet.choices.get("draw")))] if sheet.runs else []

    [judged] = judge_all([Claim("", "", rule, ("draw", "k"))], runs, multiverse)
    assert judged.verdict == verdict and len(judged.table) == 40
    assert (evidence(judged) == "Gain: +0.030 (k = 5), 0.000 (k = 1)") == verdict.startswith("depends")


def test_the_first_universe_holds_the_scores_of_our_versions_of_the_papers_tables(published, multiverse):
    main = published.query("study == 'main' and variant == '' and seed < 45 and noise_kind == 'gaussian'")
    expected = main.pivot_table("accuracy", ["dataset", "noise_ratio"], "model")
    sheet = next(multiverse.universes([]))
    assert multiverse.is_whole and len(list(multiverse.universes(list(multiverse.choices)))) == 480
    for model in ("qgb", "p_knn", "w_knn", "glvq", "knn"):
        table = expected[model].unstack().loc[REAL, [0.0, 0.2, 0.4]]
        np.testing.assert_allclose(sheet.scores[model].mean(axis=2), table, atol=1e-6)


def test_a_multiverse_that_lacks_a_cell_gives_way_to_the_one_draw(published):
    lacking = published.drop(published.query("study == 'multiverse' and model == 'w_knn'").index[-1])
    multiverse = Multiverse(Runs(lacking))
    assert not multiverse.is_whole and multiverse.choices["draw"] == [0]


def test_the_factorials_effects_are_those_that_were_put_in():
    added = {
        "The rows themselves": 0,
        "Balls by fidelity": 0.03,
        "Balls by distance": 0.01,
        "Class means": 0.05,
    }
    scores = {
        model: [0.7 + added[name] + lda]
        for name, pair in factorial.CORNERS.items()
        for model, lda in zip(pair, (0, 0.1), strict=True)
    }
    np.testing.assert_allclose(
        factorial.effects(pd.DataFrame(scores)).iloc[0], [0.1, 0.02, 0.05, -0.03, 0.02]
    )


def test_the_tables_with_one_predicted_class_are_found(runs):
    n_folds = rare_classes.one_class_folds(runs).one_class
    assert min(n_folds[["sick", "wilt", "ozone_8hr"]]) >= 3
    assert n_folds["jm1"] == 1  # in its other folds a few rows do get the rare class
    assert max(n_folds[["breastcancer", "segment"]]) == 0


def test_draws_count_as_one_run_with_their_mean(published):
    draws = published.query(
        "study == 'multiverse' and model == 'qgb' and dataset == 'diabetes' and variant == '' and "
        "noise_ratio == 0"
    )
    frame = Runs(draws).frame.set_index("seed")
    pd.testing.assert_series_equal(frame.accuracy, draws.groupby("seed").accuracy.mean())
    one_failed = draws.assign(status=draws.status.mask((draws.seed == 43) & (draws.draw == 4), "timeout"))
    assert Runs(one_failed).frame.set_index("seed").ok.to_dict() == {42: True, 43: False, 44: True}
