"""The paper's claims on accuracy and robustness."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import pandas as pd

from experiments.report.formats import listing, score, signed
from experiments.report.paper.claims.claim import Claim, Finding
from experiments.report.paper.claims.margins import COMPETITIVE, EFFECT, STABLE
from experiments.report.paper.losses import KINDS, by_dataset, under_strong_noise
from experiments.report.paper.protocol import AS_RUN, TUNED, on_field, on_real
from experiments.report.paper.studies.accuracy import best_rival
from experiments.report.paper.studies.against_paper import NEAR, differences
from experiments.report.runs import Absent, Runs, absent_unless
from experiments.report.statistics import Interval
from experiments.report.style import method_name

_MOST = 0.8
_NOISY = 0.4
_HIGHLIGHTED = ("20newsgroups", "splice")
# Those of the paper's methods that ran on the field's tables.
_ON_FIELD = {"qgb": ["gbknn", "knn"], "qgb_tuned": ["glvq", "knn_tuned"]}
_NOISE = "The paper does not define its noise; ours is an assumption."
_PREPARATION = "How splice, 20newsgroups and german_credit are prepared is partly our assumption, as is k."
_AS_RUN = "The paper gives few of its baselines' settings. GLVQ is at its library's default slope here."
_TUNED = "The paper claims nothing about tuned methods. The grids are ours, and include the method's own."


def _reported_scores(runs: Runs) -> Finding:
    table = differences(runs)
    absent_unless("qgb" in table.columns)
    gaps = table.qgb.dropna()
    is_near = gaps.abs() <= NEAR
    halves = {
        "noisy" if noisy else "clean": half
        for noisy, half in is_near.groupby(gaps.index.get_level_values("noise_ratio") > 0)
    }
    return Finding(
        f"Within {NEAR} in "
        f"{listing(f'{half.sum()} of {len(half)} {name}' for name, half in halves.items())} cells.",
        {
            f"{_MOST:.0%} of the {name} cells are within {NEAR} of the paper's, above or below.": half.mean()
            >= _MOST
            for name, half in halves.items()
        },
        f"Ours is {signed(gaps.mean())} on average, and from {signed(gaps.min())} to {signed(gaps.max())}.",
    )


def _clearly_ahead(table: pd.DataFrame, method: str) -> list[str]:
    leads = {rival: Interval.of(table[rival] - table[method]) for rival in table if rival != method}
    return [f"{method_name(rival)} by {lead}" for rival, lead in leads.items() if lead.is_above]


def _standing(table: pd.DataFrame, method: str, where: str) -> Finding:
    (rival, lead), ahead = best_rival(table, method), _clearly_ahead(table, method)
    return Finding(
        f"{score(table[method].mean())} against {score(table[rival].mean())} for the best rival "
        f"({method_name(rival)}).",
        {
            f"{where}, its mean is at most {COMPETITIVE} below the best rival's.": lead.mean >= -COMPETITIVE,
            f"{where}, no rival is clearly ahead.": not ahead,
        },
        f"{where}, it differs from the best rival by {lead}."
        + f" Clearly ahead: {listing(ahead)}." * bool(ahead),
    )


def _competitive(runs: Runs, models: list[str]) -> Finding:
    method = models[0]
    found = _standing(on_real(runs, [0.0], *models), method, "On the paper's real datasets")
    with suppress(Absent):
        field = _standing(on_field(runs, 0.0, method, *_ON_FIELD[method]), method, "On the field's tables")
        rivals = f"The rivals there are {listing(map(method_name, _ON_FIELD[method]))}."
        return Finding(
            found.brief,
            {**found.conditions, **field.conditions},
            f"{found.evidence} {field.evidence} {rivals}",
        )
    return found


def _best_where_highlighted(runs: Runs, models: list[str]) -> Finding:
    table = on_real(runs, [0.0], *models)
    table = table[table.index.isin(_HIGHLIGHTED)]
    absent_unless(len(table))
    rivals = table.drop(columns=models[0])
    leads = table[models[0]] - rivals.max(axis=1)
    return Finding(
        f"Against the best rival: {listing(f'{signed(lead)} on {name}' for name, lead in leads.items())}.",
        {
            f"On {name} it is at most {EFFECT} below the best rival.": lead >= -EFFECT
            for name, lead in leads.items()
        },
        " ".join(f"On {name} that is {method_name(best)}." for name, best in rivals.idxmax(axis=1).items()),
    )


def _stable_under_noise(runs: Runs, models: list[str]) -> Finding:
    method, (clean, noisy) = models[0], (on_real(runs, [ratio], *models) for ratio in (0.0, _NOISY))
    change, found = (
        Interval.of((noisy[method] - clean[method]).dropna()),
        _standing(noisy, method, f"Under our assumed noise at {_NOISY}"),
    )
    return Finding(
        f"At {_NOISY}σ: {found.brief}",
        {f"That noise clearly costs it less than {STABLE}.": change.low > -STABLE, **found.conditions},
        f"The noise changes its accuracy by {change}. {found.evidence}",
    )


def _more_robust_than_knn(runs: Runs) -> Finding:
    changes = under_strong_noise(runs, ["qgb", "knn"])
    saved = {
        f"With {words}": Interval.of(by_dataset(changes.qgb - changes.knn, kind))
        for kind, words in KINDS.items()
    }
    with suppress(Absent):
        change = on_field(runs, 0.2, "qgb", "knn") - on_field(runs, 0.0, "qgb", "knn")
        saved["On the field's tables with 20% of the labels flipped"] = Interval.of(change.qgb - change.knn)
    return Finding(
        f"Of {len(saved)} tests of strong noise, it clearly loses less than kNN in "
        f"{sum(each.is_above for each in saved.values())}, and clearly more in "
        f"{sum(each.is_below for each in saved.values())}.",
        {f"{where}, it clearly loses less than kNN.": each.is_above for where, each in saved.items()},
        " ".join(f"{where}, it saves {each}." for where, each in saved.items()),
    )


def _both_ways(topic: str, statement: str, test: Callable[..., Finding], *assumptions: str) -> list[Claim]:
    return [
        Claim(topic, statement, partial(test, models=AS_RUN), (_AS_RUN, *assumptions)),
        Claim(
            f"{topic}, all tuned",
            "The same, with every method tuned.",
            partial(test, models=TUNED),
            (_TUNED, *assumptions),
            is_tuned=True,
        ),
    ]


CLAIMS = [
    Claim(
        "Scores",
        "The method gets the accuracies in the paper's tables.",
        _reported_scores,
        (_PREPARATION, _NOISE),
    ),
    *_both_ways("Accuracy", "Its accuracy is competitive.", _competitive),
    *_both_ways(
        "Many columns",
        "It is best on the tasks with many columns and classes.",
        _best_where_highlighted,
        _PREPARATION,
    ),
    *_both_ways(
        "Robustness",
        "It stays stable and competitive under mild Gaussian noise.",
        _stable_under_noise,
        _NOISE,
    ),
    Claim(
        "Against kNN",
        "It makes nearest-neighbour classification more robust.",
        _more_robust_than_knn,
        (
            "Each kind of noise is averaged over its three levels. The paper tried neither such strong "
            "noise nor flipped labels.",
        ),
    ),
]
