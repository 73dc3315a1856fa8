"""The scores that a claim is judged on: the paper's own, ours in one universe, or ours elsewhere."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd

from experiments.report.paper.claims.condition import Effect
from experiments.report.paper.printed import paper_scores
from experiments.report.paper.protocol import PAPER_RATIOS
from experiments.report.runs import REAL, Absent, Runs, absent_unless

CLEAN, NOISY, ALL_LEVELS = slice(1), slice(1, None), slice(None)


@dataclass(frozen=True)
class Scoresheet:
    datasets: Sequence[str] = ()
    # For each model, (datasets, levels of noise, repeats). The first level is clean. NaN is no score.
    scores: Mapping[str, np.ndarray] = field(default_factory=dict)
    rivals: Sequence[str] = ()  # A claim about "its rivals" needs every one of these.
    over_datasets: bool = False  # Otherwise an interval is over the repeats, which are splits or draws.
    n_qubits: Mapping[str, float] = field(default_factory=dict)  # The method's, on each dataset.
    choices: Mapping[str, Any] = field(default_factory=dict)
    runs: Runs | None = None  # For a claim with a study of its own.
    # For each model, (datasets, the paper's three splits, draws), without noise.
    draws: Mapping[str, np.ndarray] = field(default_factory=dict)
    is_printed: bool = False  # Whether these are the paper's own numbers.

    @classmethod
    def of(
        cls, frame: pd.DataFrame, datasets: Sequence[str], ratios: list[float], metric: str, **more: Any
    ) -> Self:
        """Arrange runs of one kind of noise, whose `seed` and `fold` tell the repeats apart.

        A model with other settings is named with them, as in "qgb purity_threshold=0.5".
        """
        names = (frame.model.astype(str) + " " + frame.variant.astype(str)).str.strip()
        frame = frame.assign(name=names, repeat=frame.groupby(["seed", "fold"], dropna=False).ngroup())
        axes = {
            "name": sorted(frame.name.unique()),
            "data": datasets,
            "noise_ratio": ratios,
            "repeat": sorted(frame.repeat.unique()),
        }
        array = np.full([len(values) for values in axes.values()], np.nan)
        places = np.array([pd.Index(values).get_indexer(frame[key]) for key, values in axes.items()], int)
        is_known = (places >= 0).all(axis=0)
        array[tuple(places[:, is_known])] = frame[metric].to_numpy(float)[is_known]
        n_qubits = frame[frame.name == "qgb"].groupby("data").n_qubits.max().to_dict()
        return cls(datasets, dict(zip(axes["name"], array, strict=True)), n_qubits=n_qubits, **more)

    def of_model(self, model: str, levels: slice = CLEAN) -> np.ndarray:
        """Return (datasets, repeats), averaged over these levels of noise. It is Absent with any gap.

        Only an interval over the datasets allows one dataset fewer repeats than another.
        """
        absent_unless(model in self.scores and self.scores[model][:, levels].size)
        scores = self.scores[model][:, levels].mean(axis=1)
        is_known = np.isfinite(scores)
        absent_unless((is_known.any(axis=1) if self.over_datasets else is_known).all())
        return scores

    def only(self, *datasets: str) -> Self:
        absent_unless(datasets and set(datasets) <= set(self.datasets))
        places = [list(self.datasets).index(name) for name in datasets]
        scores = {model: each[places] for model, each in self.scores.items()}
        return replace(self, datasets=datasets, scores=scores)

    def effect(self, differences: np.ndarray) -> Effect:
        """Sum up (datasets, repeats). On one dataset, the interval is always over the repeats."""
        absent_unless(np.isfinite(differences).any(axis=1).all())
        by_dataset = np.nanmean(differences, axis=1)
        over_datasets = self.over_datasets and len(by_dataset) > 1
        values = by_dataset if over_datasets else differences.mean(axis=0)
        named = dict(zip(self.datasets, by_dataset, strict=True))
        return Effect(values[np.isfinite(values)], named, over_datasets)

    def gain_over(self, model: str, levels: slice = CLEAN) -> Effect:
        return self.effect(self.of_model("qgb", levels) - self.of_model(model, levels))

    def lead(self, levels: slice = CLEAN) -> Effect:
        """Return the method's gain over the rival with the best mean."""
        absent_unless(self.rivals)
        return min((self.gain_over(rival, levels) for rival in self.rivals), key=lambda gain: gain.mean)

    def with_knn_for_hnsw(self) -> Self:
        if "knn" not in self.scores:
            return self
        return replace(self, scores={**self.scores, "hnsw": self.scores["knn"]})

    @property
    def own_runs(self) -> Runs:
        if self.runs is None:
            raise Absent
        return self.runs


@cache
def papers_sheet(metric: str) -> Scoresheet:
    """Return the paper's printed means. Its QSVC lacks most datasets, and so is no rival here."""
    table = paper_scores(metric)
    if metric == "accuracy":
        table = table.join(paper_scores(ablation=True)[["p_knn"]])
    table = table.reindex(pd.MultiIndex.from_product([REAL, PAPER_RATIOS]))
    scores = {model: table[model].to_numpy().reshape(len(REAL), -1, 1) for model in table}
    rivals = ["knn", "gbknn", "glvq", "hnsw"]
    return Scoresheet(REAL, scores, rivals, choices={"metric": metric}, is_printed=True)
