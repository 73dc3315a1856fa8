"""The paper's accuracy tables, the same with every method tuned, and the controls that it lacks."""

from contextlib import suppress
from functools import partial

import pandas as pd

from experiments.report.formats import amount, counted, score
from experiments.report.paper.printed import STATED_SHAPES, as_in_the_paper
from experiments.report.paper.protocol import (
    CONTROLS,
    PAPER_LEVELS,
    PAPER_MODELS,
    PAPER_NOISE,
    PAPER_RATIOS,
    TUNED,
    lead_of,
    on_real,
)
from experiments.report.parts import Entry, Part, Row, Table
from experiments.report.runs import MILLION, REAL, Absent, Runs, absent_unless, means, where_present
from experiments.report.scores import (
    average_line,
    datasets_in,
    failure_notes,
    lines_by_dataset,
    lines_by_dataset_and_ratio,
    seeds_of,
)
from experiments.report.style import method_name

_METRICS = ("accuracy", "macro_f1")


def _paper_runs(runs: Runs) -> pd.DataFrame:
    return runs.select(data=REAL + MILLION, model=PAPER_MODELS, **PAPER_LEVELS)


def build(runs: Runs) -> list[Part]:
    frame = _paper_runs(runs)
    absent_unless(len(frame))
    parts: list[Part] = [_conclusion(runs), *datasets(runs), "## The paper's three tables"]
    parts.append(
        "The paper does not define its noise. We assume Gaussian noise on the training rows, in "
        "multiples of each column's standard deviation."
    )
    parts += [table(at_ratio, ratio, PAPER_MODELS) for ratio, at_ratio in frame.groupby("noise_ratio")]
    return [*parts, *where_present(runs, _tuned, _controls, _slopes)]


def datasets(runs: Runs) -> list[Part]:
    """Return the paper's table of datasets, as the runs saw them."""
    frame = runs.select(data=list(STATED_SHAPES))
    rows: list[Row] = []
    for name in datasets_in(frame):
        seen = frame[frame.data == name]
        shape = [(seen.n_train + seen.n_test).max(), seen.n_features.max(), seen.n_classes.max()]
        notes = failure_notes(seen[seen.status == "no data"]) if seen.n_train.isna().all() else ()
        stated = " × ".join(map(amount, STATED_SHAPES[name]))
        rows.append([Entry(name, notes=notes), *map(amount, shape), stated])
    header = ["Dataset", "Rows", "Columns", "Classes", "In the paper"]
    return [Table("datasets", "Datasets. Columns are counted after encoding.", header, rows)]


def _conclusion(runs: Runs) -> str:
    sentences: list[str] = []
    for setting, models in {"Untuned": PAPER_MODELS, "With every method tuned": TUNED}.items():
        with suppress(Absent):
            scores = on_real(runs, [0.0], *models)
            rival = str(scores.drop(columns=models[0]).mean().idxmax())
            lead = lead_of(models[0], rival, partial(on_real, runs, [0.0]))
            over = "" if sentences else f" on {counted(len(scores), 'real dataset')}"
            sentences.append(
                f"{setting}, QGB-WkNN averages {score(scores[models[0]].mean())}{over}, and the best rival "
                f"({method_name(rival)}) {score(scores[rival].mean())}: a difference of {lead}."
            )
    with suppress(Absent):
        with_pca = on_real(runs, [0.0], "qgb", "qgb_pca").qgb_pca.mean()
        sentences.append(
            f"With [PCA first on wide tables](scores.md), the method averages {score(with_pca)}."
        )
    with suppress(Absent):
        vote = on_real(runs, [0.0], "qgb", "knn15").knn15.mean()
        sentences.append(
            f"The vote of 15 rows that [matches the paper's column “GLVQ”](errata.md) averages {score(vote)}."
        )
    with suppress(Absent):
        centroid = on_real(runs, [0.0], "qgb", "lda_centroid").lda_centroid.mean()
        sentences.append(
            f"The nearest class mean after the same LDA, with no balls at all, averages {score(centroid)}."
        )
    if sentences:
        sentences.append("These are means over few splits; [the verdicts](README.md) rest on more.")
    return " ".join(sentences) or "The paper's tables, as far as this folder has them."


def table(frame: pd.DataFrame, ratio: float, models: list[str], over_shared_lines: bool = False) -> Table:
    """Return the paper's Table 5, 6 or 7, with these columns."""
    lines = [lines_by_dataset(frame, models, metric, over_shared_lines) for metric in _METRICS]
    real = frame[frame.data.isin(REAL)]
    has_subtotal = 0 < len(real) < len(frame) and not over_shared_lines
    if has_subtotal:
        for metric, metric_lines in zip(_METRICS, lines, strict=True):
            metric_lines.append(["Average, real sets", *average_line(real, models, metric)])
    noise = f"our assumed Gaussian noise at ratio {ratio:g}" if ratio else "no noise"
    name = f"accuracy_noise_{ratio:g}"
    return Table(
        name,
        f"{as_in_the_paper(name)}Accuracy and macro-F1 with {noise}: mean ± sd over {seeds_of(frame)}, and "
        "over datasets in the average. The best is in bold. For the paper's column “GLVQ”, see the errata: "
        "a vote of 15 rows matches it.",
        ["Dataset", *["Acc", "Macro-F1"] * len(models)],
        [_interleaved(*pair) for pair in zip(*lines, strict=True)],
        groups=["", *(method_name(model) for model in models for _ in _METRICS)],
        summary_rows=2 if has_subtotal else 1,
        splits_by_heading=True,
    )


def _interleaved(accuracy: Row, macro_f1: Row) -> list[str | Entry]:
    return [accuracy[0], *(entry for pair in zip(accuracy[1:], macro_f1[1:], strict=True) for entry in pair)]


def _controls(runs: Runs) -> list[Part]:
    models = ["qgb", *CONTROLS]
    frame = runs.select(data=REAL + MILLION, model=models, **PAPER_LEVELS)
    absent_unless(frame.model.isin(CONTROLS).any())
    return [
        "## Controls",
        "The paper compares its method, which begins with LDA, only with methods that have no LDA. "
        "Three controls share its LDA and put a plain classifier after it.",
        _by_noise("controls", "Accuracy of the method and of the controls", frame, models),
    ]


def _by_noise(name: str, title: str, frame: pd.DataFrame, models: list[str]) -> Table:
    caption = f"{title} under our assumed Gaussian noise, over {seeds_of(frame)}."
    lines = lines_by_dataset_and_ratio(frame, models, "accuracy")
    return Table(name, caption, ["Dataset", "Noise", *map(method_name, models)], lines, summary_rows=1)


def _tuned(runs: Runs) -> list[Part]:
    frame = runs.select(data=REAL, model=TUNED, noise=PAPER_NOISE)
    absent_unless(frame.model.nunique() > 1)
    return [
        "## Every method tuned",
        "Each method searches the grid in its config file, on the training rows alone. Tuned kNN stands "
        "for HNSW too. These runs, and those of the slopes below, come from `make beyond`.",
        _by_noise("tuned", "Accuracy with every method tuned,", frame, TUNED),
    ]


def _slopes(runs: Runs) -> list[Part]:
    frame = runs.finished("beta", study="glvq_slope")
    scores = means(frame.assign(x=frame.beta.astype(float)), "x")
    caption = f"GLVQ's mean accuracy on {counted(len(scores), 'dataset')} that the paper did not use."
    text = (
        "Our slope of 20 was picked on rows held out of one seed's training sets, which are test rows "
        "for other seeds. So it is checked here on other data."
    )
    with suppress(Absent):
        default = on_real(runs, PAPER_RATIOS, "glvq", "glvq_default").mean()
        text += (
            " On the paper's datasets, clean and noisy, its library's default slope of 2 averages "
            f"{score(default.glvq_default)}, against our {score(default.glvq)}."
        )
    header, means_line = ["Slope", *(f"{x:g}" for x in scores)], ["Accuracy", *scores.mean().map(score)]
    return ["## GLVQ's slope", text, Table("glvq_slope", caption, header, [means_line])]
