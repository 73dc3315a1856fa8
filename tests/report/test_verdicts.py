"""The verdicts. Every condition can pass and can fail, on made-up results of the published shape."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from runner_support import each_page
from scipy import stats

from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.claims.claim import Claim
from experiments.report.paper.claims.condition import EFFECT, Condition, Effect, Outcome
from experiments.report.paper.claims.judgement import judge_all
from experiments.report.paper.claims.scoresheet import papers_sheet
from experiments.report.paper.claims.universes import multiverses
from experiments.report.paper.studies import factorial, rare_classes
from experiments.report.paper.verdicts import Verdicts, evidence, marked_verdict
from experiments.report.ranking.board import Question
from experiments.report.runs import REAL, Runs

BY_TOPIC = {claim.topic: claim for claim in CLAIMS}


@pytest.fixture(scope="module")
def best(runs):
    return {kind: candidates[0] for kind, candidates in multiverses(runs).items()}


def scored(rule):
    """`rule(model, level of noise)` is the mean. It gets a scatter that a real effect must stand out from."""

    def made_up(sheet):
        rng, levels = np.random.default_rng(0), np.array([0, 0.2, 0.4])[None, :, None]
        scores = {
            model: rule(model, levels) + rng.normal(0, 0.004, real.shape)
            for model, real in sheet.scores.items()
        }
        draws = {"qgb": np.repeat(scores["qgb"][:, :1], 3, axis=1)}
        return replace(sheet, scores=scores, draws=draws)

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


def queries(in_balls):
    def by_balls(found, run):
        return dict.fromkeys(found, float(in_balls(run.n_prototypes + 1)))

    return lambda runs: with_details(runs, "balls", by_balls)


def with_layers(sign):
    """Guided layers find 2% more neighbours with 2% less work, or the reverse."""

    def change(found, run):
        step = sign * 0.02 * (float(run.beta) > 0) * (1 + run.seed / 1000)
        return found | {"recall": [0.9 + step] * 6, "evaluations": [300 * (1 - step)] * 6}

    def made_up(sheet):
        frame = sheet.runs.frame
        return replace(sheet, runs=Runs(with_details(frame[frame.study == "layering"], "layering", change)))

    return made_up


def with_a_kernel_that_gains(gain):
    """As by construction, it equals plain distance wherever there is one qubit."""

    def made_up(sheet):
        own, can_differ = sheet.scores["qgb"], np.isin(REAL, ["splice", "20newsgroups"])[:, None, None]
        scatter = np.random.default_rng(0).normal(0, 0.004, own.shape)
        return replace(sheet, scores={"qgb": own, "qgb_euclidean": own - (gain + scatter) * can_differ})

    return made_up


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
    "Quantum kernel": (with_a_kernel_that_gains(0.01), with_a_kernel_that_gains(0)),
    "Weighted vote": (AHEAD, BEHIND),
    "Layering": (with_layers(1), with_layers(-1)),
    "Purity threshold": [
        by_threshold("purity_threshold", 0.8, curve) for curve in (lambda t: min(t, 0.8), lambda t: 1 - t / 4)
    ],
    "Similarity threshold": [
        by_threshold("similarity_threshold", 0.3, curve) for curve in (lambda t: 1 - t / 4, lambda t: t / 4)
    ],
    "Trade-off": (timed(pareto(0.5), BEHIND), timed(pareto(2), BEHIND)),
    "Fitting time": (timed(construction(1)), timed(construction(1.5))),
    "Query time": (timed(queries(np.log)), timed(queries(np.sqrt))),
}


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.topic)
def test_every_condition_can_pass_and_can_fail(best, claim):
    sheet = next(best[claim.rests_on].universes())
    real = [condition.what for condition in claim.rule(sheet)]
    for world, outcome in zip(WORLDS[claim.topic], (Outcome.HOLDS, Outcome.FAILS), strict=True):
        assert {each.what: each.outcome for each in claim.rule(world(sheet))} == dict.fromkeys(real, outcome)


def test_a_rival_that_is_no_quicker_never_beats_the_method(best):
    sheet = timed(pareto(1), BEHIND)(next(best["splits"].universes()))
    assert [each.outcome for each in BY_TOPIC["Trade-off"].rule(sheet)] == [Outcome.HOLDS]


def test_the_papers_own_numbers_are_judged_by_the_same_rule(runs):
    whole, sturdier = judge_all([BY_TOPIC["Whole method"], BY_TOPIC["Against kNN"]], runs)
    [over_hnsw], [loss_avoided] = whole.in_paper["accuracy"], sturdier.in_paper["accuracy"]
    assert (str(over_hnsw), over_hnsw.outcome) == ("1.9 points above HNSW", Outcome.HOLDS)
    assert loss_avoided.outcome is Outcome.FAILS
    assert whole.reading()[0].at_least == pytest.approx(0.019 / 2, abs=0.0003)


SCATTER = np.linspace(-1, 1, 20)


@pytest.mark.parametrize(
    ("effect", "verdict"),
    [
        (lambda k: 0.03 + 0.01 * SCATTER, "reproduced"),
        (lambda k: 0 * SCATTER, "contradicted"),
        (lambda k: 0.1 * SCATTER * (k > 3), "inconclusive"),
        (lambda k: 0.01 + 0.1 * SCATTER, "inconclusive"),
        (lambda k: EFFECT + 0.001 * SCATTER, "inconclusive"),
        (lambda k: 0.0049 + 0.0002 * (k < 4) + 0 * SCATTER, "inconclusive"),
        (lambda k: 0.03 * (k > 1) + 0 * SCATTER, "depends on k"),
    ],
    ids=["clear", "nil", "fails in some", "wide interval", "at the bound", "a slight choice", "a choice"],
)
def test_each_of_the_four_words_is_reached(runs, effect, verdict):
    judged = judged_with(effect, runs)
    assert judged.verdict == verdict and len(judged.universes) == 4
    told = "3.0 points above it; with k = 1, 0.0 points above"
    assert (evidence(judged) == told) == verdict.startswith("depends")


def judged_with(effect, runs):
    def rule(sheet):
        return [Condition("", "{} it", Effect(effect(sheet.choices["k"])), EFFECT)] if sheet.runs else []

    [judged] = judge_all([Claim("", "", "", "", rule, ("k",))], runs)
    return judged


def test_a_clear_gain_that_is_short_of_its_bound_is_called_so(runs):
    small, nil = (judged_with(lambda k, mean=mean: mean + 0.001 * SCATTER, runs) for mean in (0.003, 0))
    assert small.verdict == nil.verdict == "contradicted"
    assert "gain" in evidence(small) and "gain" not in evidence(nil)


def test_pca_first_changes_the_wide_datasets_alone(published, best):
    written, with_pca = (best["splits"].universe(projection=name) for name in ("lda", "pca"))
    differs = (written.scores["qgb"] != with_pca.scores["qgb"]).any(axis=(1, 2))
    assert set(np.array(REAL)[differs]) == {"splice", "mushrooms", "20newsgroups"}
    assert np.array_equal(written.scores["knn"], with_pca.scores["knn"])
    own = published.query("study == 'multiverse' and model == 'qgb_pca' and seed >= 100 and noise_ratio == 0")
    assert with_pca.only("splice").of_model("qgb").mean() == pytest.approx(
        own.accuracy[own.dataset == "splice"].mean()
    )


def test_a_verdict_whose_interval_only_just_keeps_its_bound_is_unsteady(runs):
    close, clear = (judged_with(lambda k, mean=mean: mean + 0.01 * SCATTER, runs) for mean in (0.008, 0.02))
    assert (marked_verdict(close), marked_verdict(clear)) == ("reproduced (unsteady)", "reproduced")


def test_an_effects_interval_is_over_the_fresh_splits_and_names_the_dataset_that_carries_it(published, runs):
    fresh = published.query("study == 'multiverse' and seed >= 100 and variant == '' and noise_ratio == 0")
    table = fresh.pivot_table("accuracy", ["seed", "dataset"], "model")
    [judged] = judge_all([BY_TOPIC["Accuracy"]], runs)
    for rival in ("knn15", "glvq"):
        leads = table.qgb - table[rival]
        expected = stats.ttest_1samp(leads.groupby("seed").mean(), 0).confidence_interval()
        effect = judged.reading(rival=rival)[0].effect
        assert len(effect.values) == 20
        assert (effect.interval.low, effect.interval.high) == pytest.approx(expected, abs=1e-5)
        wider = stats.ttest_1samp(leads.groupby("dataset").mean(), 0).confidence_interval()
        assert (effect.over_datasets.low, effect.over_datasets.high) == pytest.approx(wider, abs=1e-5)
        assert effect.without("splice") == pytest.approx(leads.drop("splice", level=1).mean(), abs=1e-5)
    assert Effect(np.array([0.02]), {"a": 0.05, "b": 0.0, "c": 0.01}).carrier == "a"
    assert Effect(np.array([0.02]), {"a": 0.03, "b": 0.02, "c": 0.01}).carrier is None


def test_the_first_draw_holds_the_scores_of_our_versions_of_the_papers_tables(published, best):
    main = published.query("study == 'main' and variant == '' and seed < 45 and noise_kind == 'gaussian'")
    expected = main.pivot_table("accuracy", ["dataset", "noise_ratio"], "model")
    sheet = next(best["draws"].universes())
    for model in ("qgb", "p_knn"):
        table = expected[model].unstack().loc[REAL, [0.0, 0.2, 0.4]]
        assert sheet.scores[model].shape == (8, 3, 10)
        np.testing.assert_allclose(sheet.scores[model][..., 0], table, atol=1e-6)


def test_a_claim_that_lacks_a_fresh_split_is_provisional(runs):
    rows = runs.rows[runs.rows.study.isin(["main", "multiverse"])]
    lacking = rows.drop(rows.query("study == 'multiverse' and model == 'qgb_euclidean'").index[-1])
    judged = judge_all([BY_TOPIC["Quantum kernel"], BY_TOPIC["Accuracy"]], Runs(lacking))
    assert [each.multiverse.is_provisional for each in judged] == [True, False]


@pytest.mark.parametrize(
    ("lacking", "judged"),
    [
        ("model in ['gbknn', 'glvq', 'knn15', 'knn', 'qsvc']", {"Clean scores", "Whole method"}),
        ("model == 'knn15'", {"Clean scores", "Whole method", "Against kNN"}),
        (
            "model == 'qsvc' and dataset == 'diabetes'",
            {"Clean scores", "Whole method", "Against kNN", "Wide data"},
        ),
        ("dataset == 'diabetes'", {"Wide data"}),
    ],
)
def test_a_claim_whose_rivals_or_datasets_did_not_run_is_not_judged(published, lacking, judged):
    part = published.query("study == 'main' and variant == '' and seed < 45 and model != 'p_knn'")
    verdicts = Verdicts.of(Runs(part.query(f"not ({lacking})")))
    topics = {each.claim.topic for each in verdicts.judgements} - {"Noisy scores", "Quantum kernel"}
    assert topics == judged and verdicts.tally.startswith(f"Of {len(verdicts.judgements)} claim")


def test_no_page_speaks_of_rivals_that_did_not_run(published):
    part = published.query("model in ['qgb', 'hnsw'] and study == 'pareto'")
    page = dict(each_page(Runs(part), Question()))["pareto.md"]
    text = " ".join(getattr(each, "caption", each) for each in page)
    assert "Against HNSW, QGB-WkNN" in text and "LDA" not in text and "GLVQ" not in text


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
        "noise_ratio == 0 and seed < 45"
    )
    frame = Runs(draws).frame.set_index("seed")
    pd.testing.assert_series_equal(frame.accuracy, draws.groupby("seed").accuracy.mean())
    one_failed = draws.assign(status=draws.status.mask((draws.seed == 43) & (draws.draw == 4), "timeout"))
    assert Runs(one_failed).frame.set_index("seed").ok.to_dict() == {42: True, 43: False, 44: True}
