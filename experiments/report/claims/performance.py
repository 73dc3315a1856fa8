"""The paper's claims on accuracy and robustness."""

from contextlib import suppress

import pandas as pd

from experiments.report.claims.margins import COMPETITIVE, EFFECT, STABLE
from experiments.report.formats import counted, listing, p_value, score, signed
from experiments.report.parts import Claim, Finding
from experiments.report.runs import (
    BASELINES,
    PAPER_MODELS,
    PAPER_NOISE,
    REAL,
    Absent,
    Runs,
    model_means,
    require,
)
from experiments.report.scores import seeds_of
from experiments.report.sections.against_paper import NEAR, differences
from experiments.report.sections.seeds import compared_with_method, many_seed_runs
from experiments.report.statistics import SIGNIFICANCE
from experiments.report.style import method_name, noise_name

_MOST = 0.8
_NOISY = (0.2, 0.4)
_HIGHLIGHTED = ("20newsgroups", "splice")
_GLVQ = (
    "The paper does not give GLVQ's settings. Where two best baselines are named, the first is with our "
    "choice of GLVQ's sigmoid slope, and the second with its library's default."
)
_NOISE = "The paper does not define its noise; ours is an assumption. It did not try flipped labels."
_PREPARATION = "How splice, 20newsgroups and german_credit are prepared is partly our assumption, as is k."


def _comparison(runs: Runs, ratio: float) -> pd.DataFrame:
    frame = runs.finished(
        data=REAL, model=[*PAPER_MODELS, "glvq_default"], noise=PAPER_NOISE, noise_ratio=ratio
    )
    table = model_means(frame, "qgb")
    require(table.columns.isin(BASELINES).any())
    return table


def _against_best(scores: pd.Series, margin: float) -> tuple[str, list[bool]]:
    """The method beside the best baseline, in words and as a condition for each setting of GLVQ."""
    rivals = scores[scores.index.isin(BASELINES)]
    words = f"{score(scores.qgb)} against {score(rivals.max())} ({method_name(rivals.idxmax())})"
    bests = [rivals.max()]
    if "glvq_default" in scores:
        rivals = scores.drop(["qgb", "glvq"], errors="ignore")
        words += f" or, with GLVQ untuned, {score(rivals.max())} ({method_name(rivals.idxmax())})"
        bests.append(rivals.max())
    return words, [scores.qgb >= best - margin for best in bests]


def _reported_scores(runs: Runs) -> Finding:
    table = differences(runs)
    require("qgb" in table.columns)
    gaps = table.qgb.dropna()
    reached = gaps >= -NEAR
    halves = reached.groupby(reached.index.get_level_values("noise_ratio") > 0)
    counts = [f"{half.sum()} of {len(half)} {'noisy' if noisy else 'clean'}" for noisy, half in halves]
    return Finding(
        f"Reached in {listing(counts)} cells. Ours is {signed(gaps.mean())} on average, and at worst "
        f"{signed(gaps.min())} ({gaps.idxmin()[0]}).",
        list(halves.mean() >= _MOST),
    )


def _competitive(runs: Runs) -> Finding:
    table = _comparison(runs, 0.0)
    words, conditions = _against_best(table.mean(), COMPETITIVE)
    evidence = f"Mean over {counted(len(table), 'dataset')}: {words}."
    with suppress(Absent):
        frame = many_seed_runs(runs)
        frame = frame[frame.noise == "none"]
        tests = compared_with_method(model_means(frame, "qgb"))
        tests = tests[tests.index.isin(BASELINES)]
        significant = tests[tests.adjusted < SIGNIFICANCE]
        ahead, behind = (
            listing(
                f"{method_name(model)} (p = {p_value(p)})"
                for model, p in significant.adjusted[significant.lead * sign > 0].items()
            )
            or "no baseline"
            for sign in (1, -1)
        )
        evidence += (
            f" With {seeds_of(frame)} it is significantly ahead of {ahead}, "
            f"and significantly behind {behind}."
        )
        conditions.append(not (significant.lead < 0).any())
    return Finding(evidence, conditions)


def _best_where_highlighted(runs: Runs) -> Finding:
    table = _comparison(runs, 0.0)
    results = {name: _against_best(table.loc[name], EFFECT) for name in _HIGHLIGHTED if name in table.index}
    require(results)
    evidence = "; ".join(f"{name}: {words}" for name, (words, _) in results.items())
    return Finding(f"On {evidence}.", [holds for _, each in results.values() for holds in each])


def _stable_under_noise(runs: Runs) -> Finding:
    frame = runs.finished(data=REAL, model="qgb", noise=PAPER_NOISE, noise_ratio=[0.0, _NOISY[-1]])
    table = frame.pivot_table("accuracy", "data", "noise_ratio").dropna()
    require(table.shape[1] == 2 and len(table))
    change = (table[_NOISY[-1]] - table[0.0]).mean()
    results = {ratio: _against_best(_comparison(runs, ratio).mean(), COMPETITIVE) for ratio in _NOISY}
    evidence = "; ".join(f"at {ratio}, {words}" for ratio, (words, _) in results.items())
    return Finding(
        f"Over {seeds_of(frame)}, noise at {_NOISY[-1]} changes the mean by {signed(change)}. "
        f"The means: {evidence}.",
        [change >= -STABLE, *(holds for _, each in results.values() for holds in each)],
    )


def _more_robust_than_knn(runs: Runs) -> Finding:
    frame = runs.finished(data=REAL, model=["qgb", "knn"], all_seeds=True)
    pair = ["data", "model", "seed"]
    noisy = frame[frame.noise != "none"].merge(frame[frame.noise == "none"], on=pair, suffixes=("", "_clean"))
    noisy = noisy.assign(accuracy=noisy.accuracy - noisy.accuracy_clean)
    require(len(noisy))
    words, conditions = [], []
    for (kind, ratio), chosen in noisy.groupby(["noise", "noise_ratio"]):
        change = model_means(chosen, "qgb", "knn").mean()
        words.append(f"{noise_name(kind, ratio)}: {signed(change.qgb)} against {signed(change.knn)}")
        conditions.append(change.qgb - change.knn > EFFECT)
    evidence = f"Change in mean accuracy over {seeds_of(noisy)}, against kNN's. {'. '.join(words)}."
    return Finding(evidence, conditions)


CLAIMS = [
    Claim(
        "Scores",
        "The method reaches the accuracies in the paper's tables.",
        f"Ours is at most {NEAR} below the paper's in {_MOST:.0%} of the clean cells; "
        "likewise of the noisy ones.",
        _reported_scores,
        (_PREPARATION, _NOISE),
    ),
    Claim(
        "Accuracy",
        "Its accuracy is competitive.",
        f"Its mean on the real datasets is at most {COMPETITIVE} below the best baseline's; with more "
        f"seeds, no baseline is significantly better (Wilcoxon with Holm's correction, p < {SIGNIFICANCE}).",
        _competitive,
        (_GLVQ,),
    ),
    Claim(
        "Many columns",
        "It is best on the high-dimensional, multi-class tasks.",
        f"On each of {listing(_HIGHLIGHTED)} it is at most {EFFECT} below the best baseline.",
        _best_where_highlighted,
        (_GLVQ, _PREPARATION),
    ),
    Claim(
        "Robustness",
        "It stays stable and competitive under Gaussian noise.",
        f"Noise at {_NOISY[-1]} costs at most {STABLE}; at each of {listing(_NOISY)} its mean is at most "
        f"{COMPETITIVE} below the best baseline's.",
        _stable_under_noise,
        (_GLVQ, _NOISE),
    ),
    Claim(
        "Against kNN",
        "It makes nearest-neighbour classification consistently more robust.",
        f"Under each kind and ratio of noise it loses less than kNN does, by more than {EFFECT}.",
        _more_robust_than_knn,
        (_NOISE,),
    ),
]
