"""What we cannot reconcile in the paper: each point with its place, and our evidence where we ran it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import groupby

import pandas as pd

from experiments.escaping import markdown_text
from experiments.report.formats import Number, amount, listing, number, score, span
from experiments.report.paper.claims.cost import fitting_by_columns
from experiments.report.paper.printed import BOLD_IN_ABLATION, CITATION, STATED_SHAPES, paper_scores
from experiments.report.paper.protocol import PAPER_LEVELS
from experiments.report.paper.studies import matches, wide_datasets
from experiments.report.paper.studies.checks import unchanged
from experiments.report.paper.studies.sensitivity import swept
from experiments.report.parts import Part, Table
from experiments.report.runs import REAL, Absent, Runs, absent_unless
from experiments.report.style import method_name

# A point yields its sentences, those on the paper first. Where it lacks our runs it ends, as Absent.
Point = Callable[[Runs], Iterator[str | Table]]

_QUESTIONS = (
    "Is there a step before LDA on wide tables, such as PCA, or is LDA regularised?",
    "Which five newsgroups were used, and how were they and splice encoded?",
    "What produced the column “GLVQ”, and the clean scores of GBkNN++?",
    "How is the noise made, which rows get it, and what is k?",
    "What replaces the vote in P-kNN, and on which splits did P-kNN and W-kNN run?",
)


def build(runs: Runs) -> list[Part]:
    parts: list[Part] = [
        f"These notes are on the paper QGB-WkNN ({CITATION}), whose experiments we rebuilt from its text. "
        "They list where we cannot reconcile it with itself or with our runs. We have not seen its code, so "
        "any point may be our misreading, or a slip in copying. We draw no conclusion about the causes, and "
        "would welcome corrections. We have not sent these notes to its authors. Our runs use stratified "
        "80/20 splits at seeds 42, 43 and 44."
    ]
    with suppress(Absent):
        n_matched, n_cells = matches.match_count(runs)
        parts += [
            "## What we match",
            f"Of {n_cells} cells of Table 5 on real data, we match {n_matched} in mean accuracy, its "
            "standard deviation and macro-F1 at once. That counts the vote of point 1 as “GLVQ”, and we "
            "inferred our settings of it and of kNN from these very scores. A method with a random start, "
            "such as QGB-WkNN itself, can hardly match so closely without the same random numbers.",
            matches.plot(runs),
        ]
    for place, (title, point) in enumerate(_POINTS.items(), 1):
        pieces: list[str | Table] = []
        with suppress(Absent):
            for piece in point(runs):
                pieces.append(piece)
        parts.append(f"## {place}. {title}")
        for is_text, some in groupby(pieces, lambda piece: isinstance(piece, str)):
            alike = list(some)
            parts += [markdown_text(" ".join(map(str, alike)))] if is_text else alike
    questions = "\n".join(f"{place}. {text}" for place, text in enumerate(_QUESTIONS, 1))
    return [*parts, "## Questions for the authors", "Answers to these would settle most points.", questions]


def _spelled(cell: pd.Series) -> Number:
    mean, deviation, macro_f1 = map(score, cell)
    return number(f"{mean} ± {deviation} / {macro_f1}", mean.value, {"sd": deviation, "macro-F1": macro_f1})


def _ours(runs: Runs, dataset: str, model: str) -> pd.Series:
    cells = matches.our_cells(runs)
    absent_unless((dataset, model) in cells.index)
    return cells.loc[dataset, model]


def _glvq(runs: Runs) -> Iterator[str | Table]:
    yield "Section 3.1.2 describes GLVQ, which learns a few prototypes for each class."
    printed, ours = matches.printed_cells().xs("glvq", level=1), matches.our_cells(runs)
    names = [name for name in REAL if {(name, "glvq"), (name, "knn15")} <= set(ours.index)]
    absent_unless(names)
    real, vote = (ours.xs(model, level="model").loc[names] for model in ("glvq", "knn15"))
    gaps = [score(matches.mean_gap(runs, model)) for model in ("glvq", "knn15")]
    yield (
        f"Our GLVQ differs from that column of Table 5 by {gaps[0]} in accuracy, on average. A vote of the "
        "15 nearest training rows, each weighted by 1 / (d² + 10⁻⁸) for its distance d, differs by "
        f"{gaps[1]}."
    )
    if exact := matches.matched(runs, "knn15"):
        yield f"On {listing(exact)} it gives all three printed figures."
    yield (
        "We inferred k and the weights by searching for a match, which makes the agreement weaker evidence. "
        "They were fixed before we found german_credit's encoding, so that row is an independent check, "
        "though its macro-F1 matches only when rounded to four decimals and then to three. A perfect score "
        "on mushrooms tells little. Only the authors can say what produced the column."
    )
    yield Table(
        "errata_glvq",
        "Accuracy ± its deviation / macro-F1, without noise. Our own Tables 5 to 7 hold our GLVQ.",
        ["Dataset", "Printed under “GLVQ”", "15-NN", "Our GLVQ"],
        [[name, *(_spelled(each.loc[name]) for each in (printed, vote, real))] for name in names],
    )


def printed_hnsw_equals_knn() -> str:
    """Say in how many of the paper's accuracies and macro-F1s the two columns agree."""
    both = pd.concat([paper_scores(), paper_scores("macro_f1")]).drop("average", level="data")
    return f"{(both.hnsw == both.knn).sum()} of {len(both)}"


def _hnsw(runs: Runs) -> Iterator[str]:
    yield (
        f"The two columns are equal in {printed_hnsw_equals_knn()} accuracies and macro-F1s. HNSW is "
        "approximate, though with a wide enough beam it can be exact."
    )
    frame = runs.as_the_paper_ran(data=REAL, model=["hnsw", "knn"], **PAPER_LEVELS)
    ours = frame.pivot_table("accuracy", ["data", "noise_ratio"], "model").dropna().map(matches.as_printed)
    absent_unless(ours.shape[1] == 2 and len(ours))
    yield f"With a beam of 500, ours are equal in {(ours.hnsw == ours.knn).sum()} of {len(ours)} accuracies."


def _gbknn(runs: Runs) -> Iterator[str]:
    printed, names = paper_scores().gbknn, ("splice", "20newsgroups")
    rises = (f"on {name} from {score(printed[name, 0.0])} to {score(printed[name, 0.2])}" for name in names)
    yield f"Noise of 0.2 raises its accuracy {listing(rises)}."
    yield f"Without noise, ours gets {listing(score(_ours(runs, name, 'gbknn')['mean']) for name in names)}."


def _average(runs: Runs) -> Iterator[str]:
    for place, ratio in ((6, 0.2), (7, 0.4)):
        for metric, words in (("accuracy", "accuracy"), ("macro_f1", "macro-F1")):
            table = paper_scores(metric).xs(ratio, level="noise_ratio")
            printed, of_rows = table.loc["average"], table.loc[REAL].mean()
            for model in table.columns[(printed - of_rows).abs() > 0.0011]:  # More than rounding can do.
                yield (
                    f"Table {place} gives {method_name(model)} a mean {words} of {score(printed[model])}, "
                    f"where its eight rows give {score(of_rows[model])}."
                )


def bold_but_beaten(metric: str) -> tuple[int, int]:
    """Count the method's bold cells in an ablation table that are not their row's best, and all of them."""
    cells = [(name, ratio) for ratio, names in BOLD_IN_ABLATION[metric].items() for name in names]
    rows = paper_scores(metric, ablation=True).loc[cells]
    return int((rows.qgb < rows.max(axis=1)).sum()), len(rows)


def _bold(runs: Runs) -> Iterator[str]:
    for place, metric in enumerate(BOLD_IN_ABLATION, 8):
        beaten, bold = bold_but_beaten(metric)
        yield f"In Table {place}, {beaten} of QGB-WkNN's {bold} bold cells are not the best of their row."
    yield "These two captions do not say what bold means. In Tables 5 to 7 it marks the best."
    yield "Section 3.3 does grant that a single module may score slightly higher on some datasets."


def _recall(runs: Runs) -> Iterator[str]:
    recall = paper_scores("macro_recall", ablation=True)[["hnsw", "qgb"]]
    repeats = (recall == paper_scores("macro_f1").loc[recall.index, recall.columns]).stack()
    yield (
        f"For Basic and QGB-WkNN, {repeats.sum()} of its {len(repeats)} values of macro-recall equal the "
        "macro-F1 of Tables 5 to 7. The two metrics are seldom equal."
    )


def is_possible(accuracy: float, recall: float, n_test: int, n_rare: int) -> bool:
    """Say whether test sets of two classes allow this macro-recall beside this accuracy, as printed.

    It is lowest if all the wrong rows are of the rare class, and highest if all are of the other.
    """
    rounding = 0.00055  # To four decimals, and then to three.
    fewest_wrong, most_wrong = ((1 - accuracy + each) * n_test for each in (-rounding, rounding))
    lowest, highest = 1 - most_wrong / n_rare / 2, 1 - fewest_wrong / (n_test - n_rare) / 2
    return lowest - rounding <= recall <= highest + rounding


def impossible_pairs(runs: Runs) -> tuple[list[str], int]:
    """Return the cells of P-kNN and W-kNN that our test sets rule out, and the number tried."""
    frame = runs.finished(data=REAL, model=["qgb", "qgb_pca"], n_classes=2)
    sizes = frame.groupby("data")[["n_test", "n_test_rarest"]].max().dropna().astype(int)
    absent_unless(len(sizes))
    accuracy, recall = (
        paper_scores(metric, ablation=True).loc[sizes.index, ["p_knn", "w_knn"]].stack()
        for metric in ("accuracy", "macro_recall")
    )
    return [
        f"{name}, {method_name(model)}, noise {ratio:g} ({score(value)} and "
        f"{score(recall[name, ratio, model])})"
        for (name, ratio, model), value in accuracy.items()
        if not is_possible(value, recall[name, ratio, model], *sizes.loc[name])
    ], len(accuracy)


def _pairs(runs: Runs) -> Iterator[str]:
    yield "With two classes, the sizes of the classes limit how far accuracy and macro-recall can differ."
    impossible, n_tried = impossible_pairs(runs)
    yield (
        f"Of {n_tried} such pairs printed for P-kNN and W-kNN, {len(impossible)} cannot arise on stratified "
        f"80/20 splits, whichever rows are wrong: {'; '.join(impossible) or 'none'}. The paper does not "
        "state its split, so these columns may have had another."
    )


def _w_knn(runs: Runs) -> Iterator[str]:
    table = paper_scores(ablation=True)
    yield (
        f"W-kNN, which differs only in having random layers, averages {score(table.w_knn.mean())}, and the "
        f"full method {score(table.qgb.mean())}. They differ by up to "
        f"{score((table.w_knn - table.qgb).abs().max())}."
    )
    frame = runs.finished(data=REAL, model=["qgb", "w_knn"], noise="none")
    yield (
        f"In our clean runs the two predict the same in {unchanged(frame, 'model')}. They make "
        f"{span(frame.n_prototypes)} balls, so few that our search sees them all, whatever the layers."
    )


def _single_runs(runs: Runs) -> Iterator[str]:
    yield "Section 3.1.3 says that each score is a mean of three runs, with a fixed seed."
    n_test = runs.finished(data=REAL[:4], model="qgb").groupby("data").n_test.max()
    small = paper_scores(ablation=True).loc[n_test.index]
    counts = small.mul(n_test, axis=0, level="data")
    is_whole = (counts.round().div(n_test, axis=0, level="data") - small).abs() <= 0.00051
    variants, others = (is_whole[pair].stack() for pair in (["p_knn", "w_knn"], ["hnsw", "qgb"]))
    yield (
        f"On the smallest datasets, {variants.sum()} of the {len(variants)} accuracies of P-kNN and W-kNN "
        f"are a whole number of test rows, against {others.sum()} of {len(others)} in the other two columns. "
        "With our split, three runs on the same test rows with the same result would always give that. Three "
        "different splits would do so about a third of the time. So these two columns may have had one "
        "split, as a fixed seed would give, and the others three."
    )


def _prepared_otherwise(runs: Runs, dataset: str, ours: str, other: str) -> str:
    """Set kNN's printed cell beside ours, and beside that of `experiment=errata`."""
    tried = matches.summed_up(
        runs.finished("prepare.impute", "dataset.categorical", study="errata", dataset=dataset, model="knn")
    )
    return (
        f"For kNN on {dataset}, Table 5 has {_spelled(matches.printed_cells().loc[dataset, 'knn'])}. We get "
        f"{_spelled(_ours(runs, dataset, 'knn'))} with {ours}, and {_spelled(tried.iloc[0])} with {other}."
    )


def _gaps(runs: Runs) -> Iterator[str]:
    yield "Gaps are said to be filled with column means. We take the impossible zeros of diabetes for gaps."
    yield _prepared_otherwise(runs, "diabetes", "medians", "means")


def _columns(runs: Runs) -> Iterator[str]:
    yield (
        f"Table 4 lists mushrooms with its {STATED_SHAPES['mushrooms'][1]} one-hot columns, but "
        f"german_credit with its {STATED_SHAPES['german_credit'][1]} raw ones. It lists splice with "
        f"{STATED_SHAPES['splice'][1]}, which we cannot derive: four letters at each of 60 places give 240, "
        "and the file's rarer letters add more."
    )
    yield _prepared_otherwise(runs, "german_credit", "one-hot columns", "20 columns")


def _unstated(runs: Runs) -> Iterator[str]:
    yield (
        "The three runs are said to have the fixed seed 42, yet the deviations are not zero; we take the "
        "seeds to be 42, 43 and 44. Table 1 puts the noise in the training data, but does not say what its "
        "ratio measures, and we found no reading that gives the "
        "cells of Tables 6 and 7."
    )


def _alpha(runs: Runs) -> Iterator[str]:
    yield (
        "α is said to control how much purity is amplified. But it multiplies every weight alike, so it "
        "cannot change the class that Equation 3 picks."
    )
    frame = swept(runs, "alpha")
    tried = f"{frame.x.min():g} to {frame.x.max():g}"
    yield f"With α from {tried}, we get the same predictions in {unchanged(frame)}."


def _fidelities(runs: Runs) -> Iterator[str]:
    yield (
        "The sum of the nᵢ is taken to be N. But nᵢ counts the rows that remain in iteration i, so the first "
        "is already N, and the sum can reach N times the number of iterations."
    )
    frame = swept(runs, "similarity_threshold")
    ends = (frame.n_comparisons / frame.n_train).groupby(frame.x).mean().iloc[[0, -1]]
    counts = listing(f"{amount(count)} N at Ts = {ts:g}" for ts, count in ends.items())
    yield f"We count {counts}, so it matters only with many balls."


def _lda(runs: Runs) -> Iterator[str]:
    yield (
        "The cost of LDA counts the projection onto its axes, and not the finding of them. With a direct "
        "solver that takes O(N·d² + d³), which exceeds the O(N·d) of Equation 16."
    )
    yield fitting_by_columns(runs)


_POINTS: dict[str, Point] = {
    "The column “GLVQ” (Tables 5 to 7)": _glvq,
    "HNSW and kNN (Tables 5 to 7)": _hnsw,
    "GBkNN++ without noise (Tables 5 and 6)": _gbknn,
    "The five newsgroups (Table 4)": wide_datasets.newsgroups,
    "QGB-WkNN on the wide datasets (Tables 5 to 7)": wide_datasets.missing_step,
    "The averages (Tables 6 and 7)": _average,
    "The bold cells (Tables 8 and 9)": _bold,
    "Macro-recall (Table 9)": _recall,
    "Accuracy beside macro-recall (Tables 8 and 9)": _pairs,
    "W-kNN and the full method (Table 8)": _w_knn,
    "The protocol of the ablations (Table 8)": _single_runs,
    "Missing values (Section 3.1.1)": _gaps,
    "The numbers of columns (Table 4)": _columns,
    "The seeds and the noise (Section 3.1)": _unstated,
    "The coefficient α (Section 2.3, Equation 4)": _alpha,
    "The number of fidelities (Section 2.4.1, Equation 12)": _fidelities,
    "The cost of LDA (Section 2.4.1, Equation 7)": _lda,
}
