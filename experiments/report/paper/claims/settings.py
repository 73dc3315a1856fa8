"""The paper's claims on its thresholds and on what each of its parts adds."""

import numpy as np

from experiments.report.paper.claims import elsewhere
from experiments.report.paper.claims.claim import Claim, Trial
from experiments.report.paper.claims.condition import (
    ABOVE,
    AWAY,
    COMPETITIVE,
    EFFECT,
    LESS,
    Condition,
    Effect,
    Unit,
)
from experiments.report.paper.claims.scoresheet import ALL_LEVELS, NOISY, Scoresheet
from experiments.report.paper.claims.universes import multiverses
from experiments.report.paper.protocol import PAPER_RATIOS, on_real
from experiments.report.paper.studies.layering import layering_runs
from experiments.report.paper.studies.searches import graph_pairs, trapped
from experiments.report.runs import Runs, absent_unless

_LARGE_GRAPHS, _OUR_BETA = {"letter", "overlapping"}, 0.5
_GREEDY = "As in the paper's Figure 3, on small graphs and following only the one best link"


def _whole_method(sheet: Scoresheet) -> list[Condition]:
    return [Condition("Gain over HNSW", "{} HNSW", sheet.gain_over("hnsw", ALL_LEVELS), EFFECT)]


def _quantum_kernel(sheet: Scoresheet) -> list[Condition]:
    """Compare the fidelity with plain distance where the two can differ: on two qubits or more."""
    absent_unless(set(sheet.datasets) <= sheet.n_qubits.keys())
    wide = [name for name in sheet.datasets if sheet.n_qubits[name] > 1]
    gain = sheet.only(*wide).gain_over("qgb_euclidean")
    return [Condition("Gain of the fidelity over plain distance", "{} plain distance", gain, EFFECT)]


def _weighted_vote(sheet: Scoresheet) -> list[Condition]:
    if sheet.choices.get("k") == 1:  # There is no vote to judge.
        return []
    gain = sheet.gain_over("p_knn", NOISY)
    template = "{} its P-kNN" if sheet.is_printed else "{} the nearest ball"
    return [Condition("Gain of the vote over the nearest ball", template, gain, EFFECT)]


def fits_where_the_vote_is_idle(runs: Runs) -> str:
    """Say in how many noisy fits of two classes the vote scores exactly as the nearest ball does."""
    sheet = multiverses(runs)["splits"][0].universe()
    sheet = sheet.only(*(name for name, count in sheet.n_qubits.items() if count == 1))
    vote, nearest = (sheet.scores.get(model, np.array([[]]))[:, NOISY] for model in ("qgb", "p_knn"))
    absent_unless(vote.size and vote.shape == nearest.shape and np.isfinite(vote + nearest).all())
    return f"{np.isclose(vote, nearest, rtol=0, atol=1e-6).sum()} of {vote.size}"


def _inert_vote(runs: Runs) -> str:
    return (
        "At the paper's settings there are so few balls that the vote can hardly differ from the nearest: "
        f"their accuracy is equal in {fits_where_the_vote_is_idle(runs)} noisy fits of two classes."
    )


def _other_readings_of_p_knn(runs: Runs) -> str:
    means = on_real(runs, PAPER_RATIOS[1:], "qgb", "p_knn_equal", "p_knn_no_lda").mean()
    return (
        f"On the paper's three splits, the method is {ABOVE.words(means.qgb - means.p_knn_no_lda)} the "
        f"nearest ball without LDA, and {ABOVE.words(means.qgb - means.p_knn_equal)} an equal vote. So if "
        "its P-kNN is one of those, that is the gain. Neither isolates the weights: the first also lacks "
        "LDA, and with no more balls than k the second gives every row one class."
    )


def _layering(sheet: Scoresheet) -> list[Condition]:
    lines = layering_runs(sheet.own_runs)
    lines = lines[lines.beta == _OUR_BETA]
    lines = lines[lines.groupby("seed").data.transform("nunique") == len(_LARGE_GRAPHS)]
    absent_unless(set(lines.data) == _LARGE_GRAPHS and lines.seed.nunique() > 1)
    lines = lines.assign(saved=-lines.evaluations_gain / lines.evaluations_random)
    by_seed = lines.groupby("seed")[["recall_gain", "saved"]].mean()
    recall, saved = (Effect(by_seed[column].to_numpy()) for column in by_seed)
    more, fewer = Unit("%", "more", "fewer"), Unit("%", "fewer", "more")
    found = "Guided layers: more neighbours found"
    return [
        Condition(found, "It finds {} true neighbours", recall, EFFECT, unit=more),
        Condition("Guided layers: work saved", "It computes {} distances", saved, EFFECT, unit=fewer),
    ]


def _greedy_searches(sheet: Scoresheet) -> list[Condition]:
    pairs = graph_pairs(sheet.own_runs)
    counts, n_searches = trapped(pairs), len(pairs[0][0].nearest)
    freed = Effect(((counts.random - counts.guided) / n_searches).to_numpy())
    return [Condition("Searches freed", "Greedy searches are trapped {} often", freed, EFFECT, unit=LESS)]


def _trapped_searches(runs: Runs) -> str:
    counts = trapped(graph_pairs(runs)).sum()
    favoured = "favours" if counts.guided < counts.random else "does not favour"
    return (
        f"The greedy trial {favoured} the paper: {counts.random} searches are trapped with random layers, "
        f"and {counts.guided} with guided ones."
    )


def _purity_threshold(sheet: Scoresheet) -> list[Condition]:
    rise = sheet.gain_over("qgb purity_threshold=0.5")
    changes = [sheet.of_model(f"qgb purity_threshold={t}") - sheet.of_model("qgb") for t in (0.9, 1)]
    change = sheet.effect(np.abs(changes).mean(axis=0))
    higher = "Higher purities score {} from 0.8"
    return [
        Condition("Gain from purity 0.5 to 0.8", "Purity 0.8 scores {} purity 0.5", rise, EFFECT),
        Condition("Change above purity 0.8", higher, change, at_most=COMPETITIVE, unit=AWAY),
    ]


def _similarity_threshold(sheet: Scoresheet) -> list[Condition]:
    between = np.mean([sheet.of_model(f"qgb similarity_threshold={ts}") for ts in (0.4, 0.5)], axis=0)
    over_high = sheet.gain_over("qgb similarity_threshold=0.6")
    over_near = sheet.effect(sheet.of_model("qgb") - between)
    return [
        Condition("Gain of similarity 0.3 over 0.6", "It scores {} a threshold of 0.6", over_high, EFFECT),
        Condition(
            "Gain of 0.3 over 0.4 and 0.5", "It scores {} thresholds of 0.4 and 0.5", over_near, -EFFECT
        ),
    ]


CLAIMS = [
    Claim(
        "Whole method",
        "It improves on plain HNSW search.",
        "§3.3",
        "Section 3.3 and Table 8 set the full method against plain HNSW, which they call Basic.",
        _whole_method,
        ("k", "noise", "projection", "metric"),
        (elsewhere.ALL_TUNED, *elsewhere.STRONG_NOISE, elsewhere.OTHER_TABLES_EITHER_WAY),
        "Each score is a mean over the clean and the noisy runs. The paper's HNSW scores equal its kNN's, "
        "so exact kNN stands for HNSW on the fresh splits, when tuned, and on the field's tables.",
    ),
    Claim(
        "Quantum kernel",
        "Its quantum kernel beats plain distance.",
        "§1, §2.1",
        "Sections 1 and 2.1 say that the kernel captures nonlinear relations that classical distances miss. "
        "The paper runs no experiment on this.",
        _quantum_kernel,
        ("k", "metric"),
        (elsewhere.OTHER_TABLES, *elsewhere.BUILT_CASES),
        "The control is the same method with a Euclidean radius in place of the fidelity. With two classes "
        "LDA leaves one qubit. Its fidelity, cos²((x − z) / 2), reaches Ts exactly where |x − z| is at most "
        "2 arccos √Ts, so the two make the same balls. That settles six of the paper's eight datasets. The "
        "rule is applied only where there are more qubits: among the eight, on splice and 20newsgroups.",
    ),
    Claim(
        "Weighted vote",
        "Under noise, its vote beats the nearest ball.",
        "§2.3",
        "Section 2.3 says that neither a single ball's decision nor an equal vote is robust to noise, and "
        "Section 3.3 credits the weighted vote with robustness.",
        _weighted_vote,
        ("k", "noise", "projection", "metric"),
        (*elsewhere.UNDER_NOISE, *elsewhere.MANY_BALLS),
        "The paper's own figure is the gain over its P-kNN, and it does not say what replaces the vote "
        "there. We let the nearest ball decide, and the verdict is on that reading alone.",
        remarks=(_inert_vote, _other_readings_of_p_knn),
    ),
    Claim(
        "Layering",
        "Layers guided by purity improve the search.",
        "§2.2",
        "Sections 1 and 2.2 and Figure 3 say that guided layers ease local optima and make the search more "
        "efficient.",
        _layering,
        elsewhere=(Trial(_GREEDY, "", lambda runs, _: Scoresheet(runs=runs), _greedy_searches),),
        note="The paper's settings give so few balls that any search finds the nearest. So guided and random "
        f"layers are compared on two graphs of thousands of balls, at β = {_OUR_BETA}, averaged over six "
        "beam widths. The interval is over seeds.",
        remarks=(_trapped_searches,),
        rests_on="a study",
        command="make beyond",
    ),
    Claim(
        "Purity threshold",
        "Scores rise with purity to 0.8, then level.",
        "§3.2.4",
        "Section 3.2.4 and Figure 6 say so of T, the purity below which a ball is split.",
        _purity_threshold,
        ("k", "metric"),
        (elsewhere.OTHER_TABLES,),
    ),
    Claim(
        "Similarity threshold",
        "A similarity threshold of 0.3 is best.",
        "§3.2.4",
        "Section 3.2.4 and Figure 6 say that scores fall as Ts goes from 0.3 to 0.6.",
        _similarity_threshold,
        ("k", "metric"),
        (elsewhere.OTHER_TABLES,),
    ),
]
