"""Where else a claim is tried, to see whether it carries over. "GLVQ" is a real one in all of these."""

from dataclasses import replace
from functools import partial

import pandas as pd

from experiments.report.paper.claims.claim import Trial
from experiments.report.paper.claims.scoresheet import Scoresheet
from experiments.report.paper.claims.universes import OTHER_RIVALS
from experiments.report.paper.protocol import (
    CONTROLS,
    PAPER_NOISE,
    PAPER_RATIOS,
    THRESHOLDS,
    TUNED,
    field_runs,
)
from experiments.report.runs import FIELD, REAL, Runs

_RIVALS = [*OTHER_RIVALS, "glvq"]
_MODELS = ["qgb", "p_knn", "qgb_euclidean", *_RIVALS]
_NOT_THE_PAPERS = [name for name in FIELD if name not in REAL]
_ON_THOSE = f"On the field's {len(_NOT_THE_PAPERS)} tables that the paper did not use"


def _sheet(
    frame: pd.DataFrame, ratios: list[float], metric: str, rivals: list[str], datasets: list[str] = REAL
) -> Scoresheet:
    return Scoresheet.of(frame, datasets, ratios, metric, rivals=rivals, over_datasets=True)


def _tuned(runs: Runs, metric: str) -> Scoresheet:
    frame = runs.finished(data=REAL, model=TUNED, noise=PAPER_NOISE)
    frame = frame.assign(model=frame.model.str.removesuffix("_tuned"))
    return _sheet(frame, [0.0, 0.4], metric, _RIVALS).with_knn_for_hnsw()


def _under(noise: str, ratios: list[float], runs: Runs, metric: str) -> Scoresheet:
    frame = runs.finished(data=REAL, model=_MODELS, noise=["none", noise], all_seeds=True)
    return _sheet(frame, [0.0, *ratios], metric, _RIVALS)


def _field(runs: Runs, metric: str) -> Scoresheet:
    frame = field_runs(runs, _MODELS, *THRESHOLDS)
    frame, rivals = frame.assign(data=frame.dataset), ["knn", "gbknn", "glvq"]
    return _sheet(frame, [0.0, 0.2], metric, rivals, _NOT_THE_PAPERS).with_knn_for_hnsw()


def _with_controls(runs: Runs, metric: str) -> Scoresheet:
    frame = runs.finished(data=REAL, model=["qgb", *CONTROLS], noise="none")
    return replace(_sheet(frame, [0.0], metric, CONTROLS), runs=runs)


def _built(dataset: str, runs: Runs, metric: str) -> Scoresheet:
    """Return the scores without LDA, each a mean over the values of Ts."""
    models = ["qgb_no_lda", "qgb_euclidean_no_lda"]
    frame = runs.finished(
        "similarity_threshold", study="nonlinear", data=dataset, model=models, all_seeds=True
    )
    means = frame.groupby(["model", "data", "noise_ratio", "seed"])[[metric, "n_qubits"]].mean().reset_index()
    means = means.assign(model=means.model.str.removesuffix("_no_lda"), variant="", fold=0)
    return _sheet(means, [0.0], metric, [], [dataset])


def _many_balls(dataset: str, runs: Runs, metric: str) -> Scoresheet:
    frame = runs.finished(*THRESHOLDS, study="vote", data=dataset, all_seeds=True)
    return _sheet(frame.assign(variant=""), PAPER_RATIOS, metric, [], [dataset])


ALL_TUNED = Trial("With every method tuned", "with all tuned", _tuned)
OTHER_TABLES = Trial(_ON_THOSE, "on other tables", _field)
OTHER_TABLES_EITHER_WAY = replace(OTHER_TABLES, words=f"{_ON_THOSE}, clean and with 20% flipped")
WITH_CONTROLS = Trial("Against plain classifiers after the same LDA", "against LDA controls", _with_controls)
_TRAINING, _TEST = (partial(_under, noise, [1.0, 2.0]) for noise in ("gaussian", "gaussian_test"))
_FLIPPED = partial(_under, "label_flip", [0.2, 0.4])
STRONG_NOISE = (
    Trial("With noise of 1σ and 2σ on the training rows", "with strong noise", _TRAINING),
    Trial("With that noise on the test rows too", "with strong test noise", _TEST),
    Trial("With 20% and 40% of the labels flipped", "with wrong labels", _FLIPPED),
)
_MISLABELLED = Trial(f"{_ON_THOSE}, with 20% of the labels flipped", "on mislabelled tables", _field)
UNDER_NOISE = (*STRONG_NOISE, _MISLABELLED)
BUILT_CASES = tuple(
    Trial(f"On the {name} data, built to favour it, without LDA", f"on {name}", partial(_built, name))
    for name in ("checkerboard", "rings")
)
MANY_BALLS = tuple(
    Trial(
        f"On {name}, with the many impure balls of the layers' study",
        f"with many balls ({name})",
        partial(_many_balls, name),
    )
    for name in ("letter", "overlapping")
)
