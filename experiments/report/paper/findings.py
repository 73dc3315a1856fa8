"""The front page's findings, in plain sentences. Each heading follows from the records, as its numbers do."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from experiments.report.formats import listing
from experiments.report.paper.claims.claim import EFFECT, NEAR
from experiments.report.paper.claims.scoresheet import CLEAN
from experiments.report.paper.losses import by_dataset, under_strong_noise
from experiments.report.paper.multiverse import mean_gaps
from experiments.report.paper.protocol import PAPER_MODELS, TUNED, on_field, on_real
from experiments.report.paper.studies import factorial
from experiments.report.paper.studies.rare_classes import one_class_folds
from experiments.report.paper.verdicts import Verdicts
from experiments.report.runs import FIELD, Absent, Runs
from experiments.report.statistics import Interval
from experiments.report.style import method_name

Finding = tuple[str, str, str]  # The heading, the sentences, and the page that has the evidence.


def findings(runs: Runs, verdicts: Verdicts) -> list[str]:
    """Those that the records hold."""
    makers: list[Callable[[], Finding]] = [lambda: _scores(verdicts)]
    makers += [partial(make, runs) for make in (_standing, _quantum_part, _noise, _rare_classes)]
    found = []
    for make in makers:
        with suppress(Absent):
            heading, sentences, page = make()
            found.append(f"**[{heading}]({page}.md)** {sentences}")
    return found


def _points(difference: float) -> str:
    return f"{100 * difference:.1f}"


def _scores(verdicts: Verdicts) -> Finding:
    gaps, is_whole = mean_gaps(verdicts, CLEAN), verdicts.multiverse.is_whole
    luck = (
        f" Over {len(gaps)} of its random seeds, that runs from {_points(gaps.min())} to "
        f"{_points(gaps.max())}." * is_whole
    )
    return (
        "Its scores come close to the paper's."
        if gaps.mean() <= NEAR
        else "Its scores differ from the paper's.",
        f"On the paper's eight real datasets, without noise, our accuracy differs from the printed one by "
        f"{_points(gaps.mean())} percentage points on average.{luck}",
        "multiverse" if is_whole else "paper",
    )


def _standing(runs: Runs) -> Finding:
    untuned = on_real(runs, [0.0], *PAPER_MODELS).mean()
    rival = untuned.drop("qgb").idxmax()
    sentences = (
        f"It gets {untuned.qgb:.1%} of the test rows right. Plain nearest neighbours (kNN) get "
        f"{untuned.knn:.1%}, and the best of the paper's rivals, {method_name(rival)}, gets "
        f"{untuned[rival]:.1%}."
    )
    with suppress(Absent):
        tuned = on_real(runs, [0.0], *TUNED).mean()
        sentences += (
            f" With every method tuned, it gets {tuned.qgb_tuned:.1%} and the best rival "
            f"{tuned.drop('qgb_tuned').max():.1%}."
        )
    return (
        "It leads its rivals." if untuned.idxmax() == "qgb" else "It does not lead its rivals.",
        sentences,
        "accuracy",
    )


def _quantum_part(runs: Runs) -> Finding:
    table = on_real(runs, [0.0], "qgb", "qgb_euclidean", "lda_centroid")
    means, gain = table.mean(), Interval.of(table.qgb - table.qgb_euclidean)
    return (
        "The quantum part helps."
        if gain.is_above and gain.mean >= EFFECT
        else "On these datasets, the quantum part adds nothing.",
        f"With ordinary distance in place of the quantum similarity, it gets {means.qgb_euclidean:.1%}. "
        f"With no balls at all, just one average for each class after LDA, it gets {means.lda_centroid:.1%}.",
        "factorial" if _has_factorial(runs) else "verdicts",
    )


def _has_factorial(runs: Runs) -> bool:
    with suppress(Absent):
        return bool(factorial.corner_scores(runs))
    return False


def _noise(runs: Runs) -> Finding:
    scores = factorial.corner_scores(runs)
    losses = scores[factorial.CLEAN]["accuracy"] - scores[factorial.NOISY]["accuracy"]
    changes, means = under_strong_noise(runs, ["qgb", "knn"]), losses.mean()
    others = {"gaussian_test": "noisy test rows", "label_flip": "wrong labels"}
    unclear = [
        words
        for kind, words in others.items()
        if not Interval.of(by_dataset(changes.qgb - changes.knn, kind)).is_above
    ]
    if not Interval.of(losses.knn - losses.qgb).is_above:
        heading = "It withstands noisy training rows no better than kNN."
    else:
        heading = (
            "It withstands noisy training rows"
            + ", but so do plain averages" * bool(means.centroid <= means.qgb)
            + "."
        )
    return (
        heading,
        f"Strong noise costs kNN {_points(means.knn)} points, and the method {_points(means.qgb)}. One "
        f"average for each class, with no LDA, loses {_points(max(means.centroid, 0))}."
        + f" With {' or '.join(unclear)}, the method has no clear edge on kNN."
        * bool(unclear),
        "factorial",
    )


def _rare_classes(runs: Runs) -> Finding:
    counts, means = one_class_folds(runs), on_field(runs, 0.0, "qgb", "knn").mean()
    names = counts.index[counts.one_class == counts.folds]
    blind = f" On some, such as {listing(names[:2])}, it gives every row the commonest class." * bool(
        len(names)
    )
    return (
        "It can miss a rare class entirely." if len(names) else "It finds rare classes.",
        f"On {len(FIELD)} common benchmark tables it gets {means.qgb:.1%} right, against kNN's "
        f"{means.knn:.1%}.{blind}",
        "rare_classes",
    )
