"""Where else a claim is tried, to see whether it carries over. Each gives a scoresheet for one metric."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from experiments.report.paper.claims.scoresheet import RIVALS, THRESHOLDS, Scoresheet
from experiments.report.paper.protocol import CONTROLS, PAPER_NOISE, TUNED, field_runs
from experiments.report.runs import FIELD, REAL, Runs, absent_unless

_MODELS = ["qgb", "p_knn", "w_knn", "qgb_euclidean", *RIVALS]
_NOT_THE_PAPERS = [name for name in FIELD if name not in REAL]
_ON_THOSE = f"On the field's {len(_NOT_THE_PAPERS)} tables that the paper did not use"


@dataclass(frozen=True)
class Elsewhere:
    words: str
    sheet: Callable[[Runs, str], Scoresheet]
    briefly: str


def _tuned(runs: Runs, metric: str) -> Scoresheet:
    frame = runs.finished(data=REAL, model=TUNED, noise=PAPER_NOISE)
    absent_unless(set(frame.model) == set(TUNED))
    return _with_knn_for_hnsw(
        Scoresheet.of(frame.assign(model=frame.model.str.removesuffix("_tuned")), [0.0, 0.4], metric)
    )


def _under(noise: str, ratios: list[float], runs: Runs, metric: str) -> Scoresheet:
    frame = runs.finished(data=REAL, model=_MODELS, noise=["none", noise], all_seeds=True)
    return Scoresheet.of(frame, [0.0, *ratios], metric)


def _field(runs: Runs, metric: str) -> Scoresheet:
    frame = field_runs(runs, _MODELS, *THRESHOLDS)
    absent_unless(set(_NOT_THE_PAPERS) <= set(frame.dataset))
    sheet = Scoresheet.of(frame[frame.dataset.isin(_NOT_THE_PAPERS)], [0.0, 0.2], metric)
    absent_unless(len(sheet.datasets) == len(_NOT_THE_PAPERS))
    return _with_knn_for_hnsw(sheet)


def _with_controls(runs: Runs, metric: str) -> Scoresheet:
    frame = runs.finished(data=REAL, model=["qgb", *RIVALS, *CONTROLS], noise="none")
    absent_unless(set(CONTROLS) <= set(frame.model))
    return Scoresheet.of(frame, [0.0], metric, runs)


def _built(dataset: str, runs: Runs, metric: str) -> Scoresheet:
    """There is one dataset, so each seed takes a dataset's place, and the values of Ts that of the splits."""
    models = ["qgb_no_lda", "qgb_euclidean_no_lda"]
    frame = runs.finished(
        "similarity_threshold", study="nonlinear", data=dataset, model=models, all_seeds=True
    )
    renamed = frame.assign(
        model=frame.model.str.removesuffix("_no_lda"), variant="", data=frame.seed, seed=frame.variant
    )
    return Scoresheet.of(renamed, [0.0], metric)


def _with_knn_for_hnsw(sheet: Scoresheet) -> Scoresheet:
    absent_unless("knn" in sheet.scores)
    return replace(sheet, scores={**sheet.scores, "hnsw": sheet.scores["knn"]})


ALL_TUNED = Elsewhere("With every method tuned", _tuned, "when all are tuned")
OTHER_TABLES = Elsewhere(_ON_THOSE, _field, "on other tables")
OTHER_TABLES_FLIPPED = replace(
    OTHER_TABLES,
    words=f"{_ON_THOSE}, with 20% of the labels flipped",
    briefly="on mislabelled tables",
)
WITH_CONTROLS = Elsewhere(
    "With plain classifiers after the same LDA among the rivals", _with_controls, "with LDA controls"
)
STRONG_NOISE = (
    Elsewhere(
        "With noise of 1σ and 2σ on the training rows",
        partial(_under, "gaussian", [1.0, 2.0]),
        "with strong noise",
    ),
    Elsewhere(
        "With that noise on the test rows too",
        partial(_under, "gaussian_test", [1.0, 2.0]),
        "with noisy test rows",
    ),
    Elsewhere(
        "With 20% and 40% of the labels flipped",
        partial(_under, "label_flip", [0.2, 0.4]),
        "with wrong labels",
    ),
)
BUILT_CASES = tuple(
    Elsewhere(
        f"On the {dataset} data, built to favour it, without LDA", partial(_built, dataset), f"on {dataset}"
    )
    for dataset in ("checkerboard", "rings")
)
