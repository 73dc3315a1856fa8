"""The paper's claims on its thresholds and on what each module adds."""

from contextlib import suppress

import pandas as pd

from experiments.report.formats import score, signed, span
from experiments.report.paper.claims.claim import Claim, Finding
from experiments.report.paper.claims.margins import COMPETITIVE
from experiments.report.paper.losses import by_dataset, under_strong_noise
from experiments.report.paper.protocol import PAPER_RATIOS, on_field, on_real
from experiments.report.paper.studies.layering import helps, layering_runs, paired_gains
from experiments.report.paper.studies.searches import graph_pairs, trapped
from experiments.report.paper.studies.sensitivity import swept
from experiments.report.runs import Absent, Runs, absent_unless, means
from experiments.report.statistics import Interval


def _curves(runs: Runs, setting: str, values: list[float]) -> pd.DataFrame:
    table = means(swept(runs, setting), "x")
    absent_unless(set(values) <= set(table.columns))
    return table[values]


def _gains(brief: str, gains: dict[str, Interval]) -> Finding:
    """Each of `gains` must be clear."""
    conditions = {f"It clearly gains {words}.": gain.is_above for words, gain in gains.items()}
    return Finding(
        brief, conditions, " ".join(f"Its gain {words} is {gain}." for words, gain in gains.items())
    )


def _lead(table: pd.DataFrame, rival: str) -> Interval:
    return Interval.of(table.qgb - table[rival])


def _purity_threshold(runs: Runs) -> Finding:
    table = _curves(runs, "purity_threshold", [0.5, 0.8, 0.9, 1.0])
    rise, plateau = Interval.of(table[0.8] - table[0.5]), table.mean().loc[0.8:]
    return Finding(
        f"{score(table[0.5].mean())} at T = 0.5, and {score(plateau[0.8])} at 0.8.",
        {
            "It clearly gains from T = 0.5 to 0.8.": rise.is_above,
            f"From 0.8 to 1 its mean varies by at most {COMPETITIVE}.": plateau.max() - plateau.min()
            <= COMPETITIVE,
        },
        f"It gains {rise}, and then stays between {score(plateau.min())} and {score(plateau.max())}.",
    )


def _similarity_threshold(runs: Runs) -> Finding:
    table = _curves(runs, "similarity_threshold", [0.3, 0.4, 0.5, 0.6])
    gains = {
        "at Ts = 0.3 over the mean of 0.4 and 0.5": Interval.of(table[0.3] - (table[0.4] + table[0.5]) / 2),
        "at Ts = 0.3 over 0.6": Interval.of(table[0.3] - table[0.6]),
    }
    return _gains(f"{score(table[0.3].mean())} at Ts = 0.3, and {score(table[0.6].mean())} at 0.6.", gains)


def _whole_method(runs: Runs) -> Finding:
    gains = {"over HNSW on the paper's datasets": _lead(on_real(runs, PAPER_RATIOS, "qgb", "hnsw"), "hnsw")}
    with suppress(Absent):
        gains["over exact kNN on the field's clean tables"] = _lead(on_field(runs, 0.0, "qgb", "knn"), "knn")
    places = ("on the paper's datasets", "on the field's tables")
    leads = (f"{gain} {place}" for gain, place in zip(gains.values(), places, strict=False))
    return _gains(f"{', and '.join(leads)}.", gains)


def _weighted_vote(runs: Runs) -> Finding:
    table = on_real(runs, PAPER_RATIOS[1:], "qgb", "p_knn", "p_knn_equal")
    gains = {"over the nearest ball under our assumed noise": _lead(table, "p_knn")}
    brief = f"{signed(_lead(table, 'p_knn').mean)} over the nearest ball alone, under mild noise."
    with suppress(Absent):
        strong = under_strong_noise(runs, ["qgb", "p_knn"], "accuracy")
        absent_unless("p_knn" in strong)
        gain = gains["over the nearest ball under strong noise"] = Interval.of(
            by_dataset(strong.qgb - strong.p_knn)
        )
        brief = f"{brief[:-1]}, and {signed(gain.mean)} under strong noise."
    with suppress(Absent):
        gains["over the nearest ball on the field's tables with 20% flips"] = _lead(
            on_field(runs, 0.2, "qgb", "p_knn"), "p_knn"
        )
    found = _gains(brief, gains)
    equal = (
        f"Over an equal vote it gains {_lead(table, 'p_knn_equal')}. That is no condition: where "
        "balls are no more than k, an equal vote gives every row the same class."
    )
    return Finding(brief, found.conditions, f"{found.evidence} {equal}")


def _layering(runs: Runs) -> Finding:
    gains = {
        "over random layers on the paper's datasets": _lead(
            on_real(runs, PAPER_RATIOS, "qgb", "w_knn"), "w_knn"
        )
    }
    with suppress(Absent):
        gains["over random layers on the field's tables with 20% flips"] = _lead(
            on_field(runs, 0.2, "qgb", "w_knn"), "w_knn"
        )
    found = _gains(f"They change accuracy by {signed(next(iter(gains.values())).mean)}.", gains)
    conditions, evidence = dict(found.conditions), found.evidence
    with suppress(Absent):
        trials = paired_gains(layering_runs(runs))
        conditions["On large graphs they help the search in at least half the trials."] = (
            helps(trials).mean() >= 0.5
        )
        evidence += (
            f" With {span(trials.balls)} balls they help in {helps(trials).sum()} of {len(trials)} trials."
        )
    with suppress(Absent):
        counts = trapped(graph_pairs(runs))
        conditions["Over the seeds, clearly fewer greedy searches are trapped."] = Interval.of(
            counts.random - counts.guided
        ).is_above
        evidence += (
            f" {counts.guided.sum()} greedy searches are trapped, against {counts.random.sum()} "
            "with random layers."
        )
    return Finding(found.brief, conditions, evidence)


_READING = "Our reading of ball generation may give other balls than the authors' code."

CLAIMS = [
    Claim(
        "Purity threshold",
        "Accuracy rises with the purity threshold T up to 0.8, and is then stable.",
        _purity_threshold,
        (_READING,),
    ),
    Claim(
        "Similarity threshold",
        "Accuracy is best at a similarity threshold Ts of 0.3, and then falls.",
        _similarity_threshold,
        (_READING,),
    ),
    Claim("Whole method", "The full method improves on plain HNSW.", _whole_method),
    Claim(
        "Weighted vote",
        "The weighted vote adds robustness.",
        _weighted_vote,
        ("The paper does not say what replaces the vote in its ablation, P-kNN.",),
    ),
    Claim(
        "Layering",
        "Layers guided by purity improve on random ones.",
        _layering,
        ("The paper gives neither β nor how a fractional layer is rounded.",),
    ),
]
