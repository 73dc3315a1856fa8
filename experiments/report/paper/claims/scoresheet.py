"""The scores that a claim is judged on: the paper's own, ours in each universe, or ours elsewhere.

A *universe* is one combination of the choices that the paper leaves open, with one draw of the seed.
"""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd

from experiments.report.paper.printed import paper_scores
from experiments.report.paper.protocol import PAPER_RATIOS
from experiments.report.runs import REAL, Runs, absent_unless

# The first value of each is our own reading, which our versions of the paper's tables use.
CHOICES: dict[str, list[Any]] = {
    "metric": ["accuracy", "macro_f1"],
    "k": [5, 1, 3, 8],
    "noise": ["gaussian", "gaussian_test", "gaussian_rows"],
    "slope": [20, 2],
}
GLVQ_AT_SLOPE = {20: "glvq", 2: "glvq_default"}
RIVALS = ["knn", "gbknn", "glvq", "hnsw", "qsvc"]
THRESHOLDS = ("purity_threshold", "similarity_threshold")
CLEAN, NOISY, ALL_LEVELS = slice(1), slice(1, None), slice(None)


@dataclass(frozen=True)
class Scoresheet:
    datasets: Sequence[Any]
    # For each model, (datasets, levels of noise, splits). The first level is clean. NaN is no score.
    scores: Mapping[str, np.ndarray]
    choices: Mapping[str, Any] = field(default_factory=dict)
    runs: Runs | None = None  # For a claim on time. The paper's own sheet has none.

    @classmethod
    def of(cls, frame: pd.DataFrame, ratios: list[float], metric: str, runs: Runs | None = None) -> Self:
        """From runs with one kind of noise. A model with other settings is named with them."""
        frame = _with_names(frame.assign(split=frame.groupby(["seed", "fold"], dropna=False).ngroup()))
        names, datasets, splits = (sorted(set(frame[column])) for column in ("name", "data", "split"))
        array = _array(
            frame, {"name": names, "data": datasets, "noise_ratio": ratios, "split": splits}, metric
        )
        return cls(datasets, dict(zip(names, array, strict=True)), {"metric": metric}, runs)

    def has(self, model: str, levels: slice) -> bool:
        return model in self.scores and bool(np.isfinite(self.scores[model][:, levels]).any(axis=2).all())

    def mean(self, model: str, levels: slice = CLEAN) -> np.ndarray:
        """For each dataset, over its splits and these levels."""
        absent_unless(self.has(model, levels) and self.scores[model][:, levels].size)
        return np.nanmean(self.scores[model][:, levels], axis=2).mean(axis=1)

    def splits(self, model: str, dataset: str) -> np.ndarray:
        """The clean scores on one dataset."""
        absent_unless(model in self.scores and dataset in self.datasets)
        return self.scores[model][list(self.datasets).index(dataset), 0]


@cache
def papers_sheet(metric: str) -> Scoresheet:
    table = paper_scores(metric)
    if metric == "accuracy":
        table = table.join(paper_scores(ablation=True)[["p_knn", "w_knn"]])
    table = table.reindex(pd.MultiIndex.from_product([REAL, PAPER_RATIOS]))
    scores = {model: table[model].to_numpy().reshape(len(REAL), -1, 1) for model in table}
    return Scoresheet(REAL, scores, {"metric": metric})


class Multiverse:
    """Our scores on the paper's real datasets. Without `make multiverse`, it has one draw, k and noise."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        rivals = runs.select(data=REAL, model=[*RIVALS, "glvq_default"])
        drawn = runs.select(THRESHOLDS, study="multiverse", data=REAL, each_draw=True)
        self.is_whole = len(drawn) > 0 and self._load(rivals, _one_line_for_each_k(drawn[drawn.ok]), CHOICES)
        if not self.is_whole:
            models = ["qgb", "p_knn", "w_knn", "qgb_euclidean"]
            once = runs.select(THRESHOLDS, data=REAL, model=models).assign(k=CHOICES["k"][0], draw=0)
            self._load(rivals, once, CHOICES | {"k": CHOICES["k"][:1], "noise": CHOICES["noise"][:1]})

    def _load(self, rivals: pd.DataFrame, drawn: pd.DataFrame, choices: dict[str, list[Any]]) -> bool:
        """Say whether the method and its rivals have a score in every universe."""
        drawn = _with_names(drawn.assign(draw=drawn.draw.fillna(0)))
        self.choices = choices | {"draw": sorted(set(drawn.draw.astype(int))) or [0]}
        self._names = sorted(set(drawn.name))
        shared = {
            "noise": choices["noise"],
            "data": REAL,
            "noise_ratio": PAPER_RATIOS,
            "seed": sorted(set(drawn.seed)),
        }
        self._rival_names = sorted(set(rivals.model))
        own_axes = {"name": self._names, "draw": self.choices["draw"], "k": choices["k"]} | shared
        self._drawn, self._rivals = (
            {metric: _array(_under_each_noise(frame), axes, metric) for metric in choices["metric"]}
            for frame, axes in ((drawn, own_axes), (rivals, {"model": self._rival_names} | shared))
        )
        own, others = self._drawn["accuracy"], self._rivals["accuracy"]
        needed = [own[at] for at, name in enumerate(self._names) if name in ("qgb", "w_knn")]
        needed += [own[:, :, :, :, :, 0], others[[name != "hnsw" for name in self._rival_names]]]
        return len(self._names) > 2 and all(np.isfinite(each).all() for each in needed)

    def universes(self, varied: Sequence[str]) -> Iterator[Scoresheet]:
        """Every combination of the `varied` choices. The others stay at our own reading."""
        levels = {name: values if name in varied else values[:1] for name, values in self.choices.items()}
        for values in itertools.product(*levels.values()):
            yield self._sheet(dict(zip(levels, values, strict=True)))

    def _sheet(self, chosen: dict[str, Any]) -> Scoresheet:
        draw, k, noise = (self.choices[name].index(chosen[name]) for name in ("draw", "k", "noise"))
        drawn = self._drawn[chosen["metric"]][:, draw, :, noise]
        scores = dict(zip(self._names, drawn[:, k], strict=True))
        scores |= dict(zip(self._rival_names, self._rivals[chosen["metric"]][:, noise], strict=True))
        if self.is_whole:
            scores["hnsw"] = scores["knn"]
            scores["p_knn"] = drawn[self._names.index("qgb"), self.choices["k"].index(1)]  # The nearest ball.
        glvq = scores.get(GLVQ_AT_SLOPE[chosen["slope"]], np.full_like(drawn[0, 0], np.nan))
        return Scoresheet(REAL, scores | {"glvq": glvq}, chosen, self._runs)


def _one_line_for_each_k(drawn: pd.DataFrame) -> pd.DataFrame:
    """The probe `every_k` gave the scores."""
    labels = drawn[["model", "variant", "data", "noise", "noise_ratio", "seed", "draw"]]
    scores = [
        (index, int(k), *pair)
        for index, text in drawn.details.items()
        for k, pair in json.loads(text).items()
    ]
    return pd.DataFrame(scores, columns=["run", "k", *CHOICES["metric"]]).join(labels, on="run")


def _with_names(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(name=(frame.model.astype(str) + " " + frame.variant.astype(str)).str.strip())


def _under_each_noise(frame: pd.DataFrame) -> pd.DataFrame:
    """A clean run serves every reading of the noise."""
    clean = frame[frame.noise == "none"]
    return pd.concat([frame, *(clean.assign(noise=kind) for kind in CHOICES["noise"])])


def _array(frame: pd.DataFrame, axes: Mapping[str, Sequence[Any]], value: str) -> np.ndarray:
    """With an axis for each of these columns. Runs with any other value in one of them are left out."""
    array = np.full([len(values) for values in axes.values()], np.nan)
    places = np.array([pd.Index(values).get_indexer(frame[column]) for column, values in axes.items()], int)
    is_known = (places >= 0).all(axis=0)
    array[tuple(places[:, is_known])] = frame[value].to_numpy(float)[is_known]
    return array
