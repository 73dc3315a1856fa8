"""The front page of a reproduction: the findings, one figure, and a line for each claim.

Each finding's heading follows from the records, as its numbers do.
"""

from collections.abc import Sequence

import pandas as pd

from experiments.escaping import markdown_text
from experiments.report.formats import counted, listing
from experiments.report.paper import effects, verdicts
from experiments.report.paper.claims.condition import ABOVE, AWAY, NEAR, Outcome
from experiments.report.paper.claims.draws import Spread
from experiments.report.paper.printed import CITATION
from experiments.report.paper.protocol import on_field
from experiments.report.paper.studies import factorial, printed_scores
from experiments.report.paper.studies.matches import matched
from experiments.report.paper.studies.rare_classes import mostly_one_class
from experiments.report.paper.studies.robustness import by_dataset, under_strong_noise
from experiments.report.paper.verdicts import Verdicts, link_to
from experiments.report.parts import Part, Study, Table
from experiments.report.runs import FIELD, REAL, Runs, where_present
from experiments.report.statistics import Interval
from experiments.report.style import method_name

GROUPS = ("The paper's own tables and figures", "Our checks of it", "Beyond the paper")
Built = dict[Study, Sequence[Part]]
Finding = tuple[str, str, str]  # The heading, the sentences, and the link to the evidence.


def page(
    runs: Runs, found: verdicts.Verdicts | None, built: Built, absent: list[Study], has_others: bool
) -> list[Part]:
    parts: list[Part] = [
        "# QGB-WkNN: what reproduces",
        f"We rebuilt the classifier QGB-WkNN ({CITATION}), which came with no code. It compresses each row "
        "by linear discriminant analysis (LDA), groups the rows into a few balls by a quantum measure of "
        "similarity, and lets the nearest balls vote.",
    ]
    if found:
        parts += _findings_and_claims(found)
    covered = set(runs.frame.data[runs.frame.ok & (runs.frame.model == "qgb")]) & set(REAL)
    if not found or len(covered) < len(REAL):
        parts += _tables(len(covered), built, has_verdicts=bool(found))

    links = {group: list[str]() for group in GROUPS}
    for study in built:
        links[study.group].append(f"[{study.title}]({study.name}.md)")
    links[GROUPS[0]].insert(0, "[Which is which](map.md)")
    links[GROUPS[1]] += ["[The records](records.md)", *["[Other runs](other.md)"] * has_others]
    parts += [
        "## The studies",
        "\n".join(f"- **{group}:** {'; '.join(each)}." for group, each in links.items() if each),
    ]

    commands = dict.fromkeys(study.command for study in absent)
    if not found or found.caution:
        commands["make multiverse"] = None
    lacking = []
    if n_lacking := int((~runs.frame.ok).sum()):
        failed = markdown_text(listing(map(method_name, runs.frame.model[~runs.frame.ok].unique())))
        lacking.append(f"[{counted(n_lacking, 'cell')}](records.md) of {failed} gave no score.")
    if commands:
        lacking.append(f"For the other studies, run {listing(f'`{command}`' for command in commands)}.")
    return [*parts, "## What is absent", " ".join(lacking)] if lacking else parts


def _findings_and_claims(found: verdicts.Verdicts) -> list[Part]:
    parts: list[Part] = []
    if lines := findings(found):
        parts += ["## What we found", "\n".join(f"{at}. {text}" for at, text in enumerate(lines, 1))]
    reading = "[The verdicts' page](verdicts.md) gives the rules."
    if found.has_multiverse:
        reading = "We apply [each rule](verdicts.md) under [five open choices](multiverse.md)."
    if any(each.is_unsteady for each in found.judgements):
        reading += " Unsteady verdicts may change on other splits."
    tally = f"**{found.tally}** {reading} [The errata](errata.md) list what we cannot reconcile."
    return [*parts, "## Claim by claim", tally, *found.caution, effects.plot(found), verdicts.table(found)]


def _tables(n_covered: int, built: Built, has_verdicts: bool) -> list[Part]:
    tables = [part for parts in built.values() for part in parts if isinstance(part, Table)]
    opening = "Most claims are not judged here." if has_verdicts else "There are no verdicts here."
    return [
        f"**{opening}** The method has a score on {n_covered} of the paper's {len(REAL)} real datasets. A "
        "claim is not judged without all of its datasets and rivals, which `make reproduce` runs.",
        *(table for table in tables if table.name.startswith("accuracy_noise_")),
    ]


def findings(verdicts: Verdicts) -> list[str]:
    """Return the findings that the records hold, each as a line of Markdown."""
    found = where_present(verdicts, _scores, _standing, _quantum_part, _noise, _rare_classes)
    return [f"**[{heading}]({page})** {sentences}" for heading, sentences, page in found]


def _scores(verdicts: Verdicts) -> Finding:
    """Name the large gaps to the printed scores. A count of the datasets met could change with the draws."""
    written, with_pca = (Spread.of(sheet) for sheet in printed_scores.sheets(verdicts.runs).values())
    page = "scores.md" if written.n_draws > 1 else "errata.md"
    scores = pd.DataFrame({"ours": written.means.mean(axis=1), "pca": with_pca.means.mean(axis=1)}, REAL)
    scores["printed"] = written.printed
    gaps = scores.sub(scores.printed, axis=0).abs()
    mended = scores[gaps.ours - gaps.pca > NEAR]
    if mended.empty:
        largest = f"The largest gap is {AWAY.words(gaps.ours.max())}, on {gaps.ours.idxmax()}."
        return "No step that we tried brings its scores nearer the paper's.", largest, page
    as_written = (f"{each.ours:.1%} on {name}, not {each.printed:.1%}" for name, each in mended.iterrows())
    return (
        "Its scores on wide tables suggest a step that the paper does not state.",
        f"As written, it gets {', and '.join(as_written)}. Principal components (PCA) before LDA, which we "
        f"inferred from those scores, give {listing(f'{each:.1%}' for each in mended.pca)}. Our newsgroups "
        "may not be the paper's.",
        page,
    )


def _standing(verdicts: Verdicts) -> Finding:
    judged = verdicts.on("Accuracy")
    (printed,), (real,) = judged.reading(), judged.reading(rival="glvq")
    sheet = next(judged.multiverse.universes())
    headings = {
        Outcome.HOLDS: "It is competitive",
        Outcome.UNCLEAR: "It is near its rivals",
        Outcome.FAILS: "It trails its rivals",
    }
    heading = f"{headings[printed.outcome]} if 15-NN stands for the paper's GLVQ"
    if real.outcome is Outcome.FAILS and printed.outcome is not Outcome.FAILS:
        heading += ", but our GLVQ beats it"
    return (
        f"{heading}.",
        f"On {len(matched(verdicts.runs, 'knn15'))} datasets, the paper's scores for the prototype "
        "method GLVQ match a vote of the 15 nearest rows (15-NN), whose settings we inferred from them. On "
        f"{judged.multiverse.repeats}, QGB-WkNN gets {sheet.of_model('qgb').mean():.1%} right, 15-NN "
        f"{sheet.of_model('knn15').mean():.1%} and our GLVQ "
        f"{sheet.of_model('glvq').mean():.1%}, with a setting that we chose.",
        link_to(judged),
    )


def _quantum_part(verdicts: Verdicts) -> Finding:
    judged = verdicts.on("Quantum kernel")
    (gain,) = judged.reading()
    over_means = next(judged.multiverse.universes()).gain_over("lda_centroid").mean
    adds = "adds accuracy" if gain.outcome is Outcome.HOLDS else "adds little or no accuracy"
    return (
        f"On these datasets, the quantum part {adds}.",
        "With two classes, its similarity provably acts as plain distance. Picking the nearest class average "
        f"after LDA scores {ABOVE.words(-over_means)} the whole method.",
        link_to(judged),
    )


def _noise(verdicts: Verdicts) -> Finding:
    losses = factorial.losses_to_noise(verdicts.runs)
    changes, points = under_strong_noise(verdicts.runs, ["qgb", "knn"]), 100 * losses.mean()
    others = {"gaussian_test": "noisy test rows", "label_flip": "wrong labels"}
    edge = changes.qgb - changes.knn
    unclear = [words for kind, words in others.items() if not Interval.of(by_dataset(edge, kind)).is_above]
    if not Interval.of(losses.knn - losses.qgb).is_above:
        heading = "It withstands noisy training rows no better than kNN."
    elif Interval.of(losses.knn - losses.lda_centroid).is_above:
        heading = "It withstands noisy training rows, but so do plain averages."
    else:
        heading = "It withstands noisy training rows."
    sentences = (
        f"Noise of {factorial.STRONG_RATIO:g} standard deviations costs plain nearest "
        f"neighbours (kNN) {points.knn:.1f} points, the method {points.qgb:.1f}, and those class averages "
        f"{max(points.lda_centroid, 0):.1f}."
    )
    if unclear:
        sentences += f" With {' or '.join(unclear)}, it has no clear edge on kNN."
    return heading, sentences, "factorial.md#under-noise"


def _rare_classes(verdicts: Verdicts) -> Finding:
    n_missed = len(mostly_one_class(verdicts.runs))
    means = on_field(verdicts.runs, 0.0, "qgb", "knn", "qgb_tuned", "knn_tuned").mean()
    scores = (
        f"it gets {means.qgb:.1%} right, and kNN {means.knn:.1%}; tuned, {means.qgb_tuned:.1%} and "
        f"{means.knn_tuned:.1%}."
    )
    if not n_missed:
        return "It finds rare classes.", f"On {len(FIELD)} common tables, {scores}", "rare_classes.md"
    missed = f"On {n_missed} of {len(FIELD)} common tables it mostly predicts one class."
    return "It can miss a rare class entirely.", f"{missed} Over all, {scores}", "rare_classes.md"
