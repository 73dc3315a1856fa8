"""Two questions that the paper's results raise: can the method be mended, and when does entanglement help?"""

import json
from contextlib import suppress

import pandas as pd
from matplotlib.figure import Figure

from experiments.configs import tuning_of
from experiments.report.formats import amount, counted, score
from experiments.report.paper.protocol import on_field
from experiments.report.paper.studies.rare_classes import predicts_one_class
from experiments.report.parts import Part, Plot, Row, Table
from experiments.report.runs import SUITES, Absent, Runs, absent_unless, model_means, where_present
from experiments.report.statistics import Interval
from experiments.report.style import method_name, method_style, panels, with_legend

_REPAIRS = {
    "qgb": "The paper's method",
    "qgb_recursive": "With recursive granulation",
    "qgb_size_vote": "With the vote weighted by size",
    "qgb_repaired": "With both: repaired",
    "lda_knn": "The same LDA, then 5-NN",
    "lda_knn15": "The same LDA, then 15-NN",
    "knn": "5-NN, with no LDA",
}
_TUNED = {"qgb_tuned": "The paper's method, with its thresholds and k tuned", "knn_tuned": "kNN, tuned"}
_SUITES = {"unseen": "unseen tables", "field": "tables of the field"}
_NOISES = {0.0: "Clean", 0.2: "20% flipped"}
KERNELS = ["qgb_iqp", "qgb_iqp_separable", "qgb_rbf"]
_NAMES = list(map(method_name, KERNELS))


def build(runs: Runs) -> list[Part]:
    parts = where_present(runs, _repairs, _entanglement, _positive_control)
    absent_unless(parts)
    opening = (
        "Everything here is ours, and no part of the paper's method or of our verdicts on it. Each variant "
        "replaces stages of the classifier. A difference is in accuracy, with "
        "its 95% interval over the datasets in brackets."
    )
    return [opening, *parts]


def repair_runs(runs: Runs, suite: str, ratio: float) -> pd.DataFrame:
    """Return the runs of every method on a whole suite. kNN with k = 15 counts as a model of its own."""
    names = SUITES[suite]
    frame = runs.finished("prepare.folds", "n_neighbors", study="repairs", dataset=names, noise_ratio=ratio)
    frame = frame.assign(model=frame.model.mask(frame.variant != "", frame.model + frame.n_neighbors))
    absent_unless(len(model_means(frame, *_REPAIRS)) == len(names))
    return frame


def gain_of_repairs(runs: Runs, ratio: float, over: str) -> Interval:
    """Return the repaired method's gain over another on the unseen tables, at one ratio of flips."""
    frame = repair_runs(runs, "unseen", ratio)
    if over in _TUNED:  # The benchmark ran these, on the same folds.
        tuned = runs.finished("prepare.folds", study="unseen", model=over, noise_ratio=ratio)
        frame = pd.concat([frame, tuned])
    accuracy = model_means(frame)
    absent_unless(len(accuracy) == len(SUITES["unseen"]))
    return Interval.of(accuracy.qgb_repaired - accuracy[over])


def _relation(interval: Interval) -> str:
    return {1: "ahead of", 0: "not clearly apart from", -1: "behind"}[interval.sign]


def _against(runs: Runs, rival: str) -> str:
    clean, flipped = (gain_of_repairs(runs, ratio, rival) for ratio in _NOISES)
    return (
        f"- **{(_REPAIRS | _TUNED)[rival]}.** The repaired method is {_relation(clean)} it on clean labels, "
        f"by {clean}, and {_relation(flipped)} it with 20% flipped, by {flipped}."
    )


def _repairs(runs: Runs) -> list[Part]:
    lines = [_against(runs, rival) for rival in ("qgb", "lda_knn15", "knn")]
    with suppress(Absent):
        lines += [_against(runs, rival) for rival in _TUNED]
    for ratio, labels in ((0.0, "clean"), (0.2, "flipped")):
        if not all(gain_of_repairs(runs, ratio, rival).is_above for rival in ("lda_knn15", "knn")):
            lines.append(f"\nSo on {labels} labels it at best reaches plain kNN, with fewer prototypes.")
    return [
        "## Can the method be mended?",
        "The paper's method makes a few large groups, so a rare class may get no ball. It splits an impure "
        "group by class, so a few wrong labels become a pure ball with a full vote. *Recursive granulation* "
        "starts from smaller groups, and groups an impure one again. *The vote weighted by size* multiplies "
        "each ball's weight by the square root of its size. Nothing is tuned.",
        f"On the {len(SUITES['unseen'])} unseen tables, against each of these:",
        "\n".join(lines),
        "The repairs were developed on tables like the field's, so only the unseen suite is independent "
        "evidence. It was run once, when their code was final.",
        *(_repairs_table(runs, suite) for suite in _SUITES),
    ]


def _repairs_table(runs: Runs, suite: str) -> Table:
    rows: list[Row] = []
    for ratio, noise in _NOISES.items():
        frame = repair_runs(runs, suite, ratio)
        accuracy, macro_f1 = model_means(frame), model_means(frame, metric="macro_f1")
        balls = model_means(frame, metric="n_prototypes")
        one_class = predicts_one_class(frame).groupby(frame.model)
        for model, name in _REPAIRS.items():
            gain = "" if model == "qgb" else str(Interval.of(accuracy[model] - accuracy.qgb))
            means = score(accuracy[model].mean()), gain, score(macro_f1[model].mean())
            counts = amount(balls[model].median()), f"{one_class.sum()[model]} of {one_class.size()[model]}"
            rows.append([noise, name, *means, *counts])
    return Table(
        f"repairs_{suite}",
        f"Means over five folds of the {len(SUITES[suite])} {_SUITES[suite]}. The gain is over the paper's "
        "method. Balls are the median over the tables; kNN keeps every training row. A one-class fit "
        "predicts the same class for every test row.",
        ["Labels", "Method", "Accuracy", "Gain", "Macro-F1", "Balls", "One-class fits"],
        rows,
        text_columns=2,
    )


def kernel_scores(runs: Runs) -> pd.DataFrame:
    """Return real tables × `KERNELS`."""
    frame = runs.finished("prepare.folds", study="entanglement")
    return model_means(frame, *KERNELS, rows="dataset")[KERNELS]


def papers_method_on_those(runs: Runs) -> float:
    """Return the mean accuracy of the paper's method on the folds of `kernel_scores`."""
    return on_field(runs, 0.0, "qgb").qgb[kernel_scores(runs).index].mean()


def _handicap(runs: Runs) -> str:
    entangling, papers = kernel_scores(runs).qgb_iqp.mean(), papers_method_on_those(runs)
    text = f"The entangling pipeline averages {score(entangling)}"
    text += f", and the paper's method {score(papers)} on the same folds."
    return f"{text} So all three kernels work under a handicap." if entangling < papers else text


def control_scores(runs: Runs, metric: str) -> pd.DataFrame:
    """Return built datasets × `KERNELS`, where "nearest" is by this `metric`."""
    varied = "dataset.random_state", "projection", "lda", "metric"
    return model_means(runs.finished(*varied, study="positive_control", metric=metric), *KERNELS)[KERNELS]


def leads(scores: pd.DataFrame) -> list[Interval]:
    """Return the entangling circuit's lead over each of the other two kernels."""
    return [Interval.of(scores.qgb_iqp - scores[other]) for other in KERNELS[1:]]


def _told(scores: pd.DataFrame) -> str:
    separable, rbf = leads(scores)
    return (
        f"the entangling circuit is {_relation(separable)} the same circuit without its entangling gates, by "
        f"{separable}, and {_relation(rbf)} an RBF kernel, by {rbf}"
    )


def picks_at_the_ends(runs: Runs) -> str:
    """Say how often a kernel's tuning took the narrowest or the widest value of its grid."""
    frame, n_at_an_end = runs.finished("prepare.folds", study="entanglement"), 0
    for settings, chosen in zip(frame.settings_run, frame.chosen, strict=True):
        ((grid,), (value,)) = tuning_of(settings["model"])["grid"].values(), json.loads(chosen).values()
        n_at_an_end += value in (min(grid), max(grid))
    return f"{n_at_an_end} of {len(frame)}"


def _entanglement(runs: Runs) -> list[Part]:
    scores = kernel_scores(runs)
    rows = [[name, *map(score, line)] for name, line in (*scores.iterrows(), ("Mean", scores.mean()))]
    caption = "Accuracy on real tables: the mean over five folds."
    return [
        "## When does entanglement help?",
        f"On {counted(len(scores), 'real table')}, {_told(scores)}.",
        *where_present(runs, _handicap),
        "The circuit is PennyLane's IQP embedding, repeated twice, and simulated exactly. With two classes "
        "LDA leaves one qubit, and so nothing to entangle. All three kernels therefore get six principal "
        "components. They share the repaired balls and vote, find the nearest balls by their own distance "
        '(`metric="fidelity"`), and each tunes its width over seven values on the training rows. The tables '
        "are those of the field with at most 2,500 rows and at least six columns. This is one family of "
        f"circuits on six qubits, and says nothing of others. In {picks_at_the_ends(runs)} fits, the width "
        "that was picked lay at an end of its grid.",
        Table("entanglement", caption, ["Table", *_NAMES], rows, summary_rows=1, folded=True),
    ]


def _positive_control(runs: Runs) -> list[Part]:
    by_kernel, by_distance = (control_scores(runs, metric) for metric in ("fidelity", "euclidean"))
    lost = Interval.of(by_kernel.qgb_iqp - by_distance.qgb_iqp)
    found = [f"With the kernel's own distance, {_told(by_kernel)}."]
    if all(lead.is_above for lead in leads(by_kernel)):
        found.append("So this test can find a gain where there is one.")
    found.append(f"With Euclidean distance, as in the paper, {_told(by_distance)}.")
    if lost.is_above:
        found.append(
            f"The kernel's own distance is worth {lost} to the circuit. The paper uses its kernel only to "
            "group rows, so it is the search for the nearest balls that would lose that much."
        )
    cases = {
        "Built labels,\nthe kernel's distance": by_kernel,
        "Built labels,\nEuclidean distance": by_distance,
    }
    rows = [[case.replace("\n", " "), *map(score, scores.mean())] for case, scores in cases.items()]
    with suppress(Absent):
        cases = {"Real tables,\nthe kernel's distance": kernel_scores(runs)} | cases
    return [
        "### A positive control",
        f"Could the test have found a gain? These {len(by_kernel)} datasets are **built to favour the "
        "entangling kernel,** after Huang et al. 2021, and say nothing about real data. Each has 750 rows of "
        "four uniform angles, with the labels that suit this very circuit best beside an RBF kernel. The "
        "methods and their tuning are as above, without the projection.",
        " ".join(found),
        Table("positive_control", "Mean accuracy on the built datasets.", ["Case", *_NAMES], rows),
        _plot(cases),
    ]


def _plot(cases: dict[str, pd.DataFrame]) -> Plot:

    def draw() -> Figure:
        figure, ((axes,),) = panels(1, 1, width=7, height=2.6)
        for place, scores in enumerate(cases.values()):
            for offset, other, lead in zip((-0.15, 0.15), KERNELS[1:], leads(scores), strict=True):
                style = method_style(other, label=f"Against: {method_name(other)}")
                gaps, height = 100 * (scores.qgb_iqp - scores[other]), place + offset
                axes.plot(gaps, [height] * len(gaps), ".", color=style["color"], alpha=0.35)
                axes.errorbar(
                    100 * lead.mean, height, xerr=100 * (lead.high - lead.mean), markersize=7, **style
                )
        axes.axvline(0, color="#555555", linewidth=0.8)
        axes.set_yticks(range(len(cases)), cases)
        axes.set(ylim=(len(cases) - 0.5, -0.5), xlabel="The entangling circuit's lead, in points of accuracy")
        axes.grid(False, axis="y")
        return with_legend(figure)

    caption = "A dot is one dataset. The large marks are means, with 95% intervals."
    return Plot("entanglement", caption, draw)
