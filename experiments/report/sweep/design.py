"""A sweep's scores, and which of them can fairly be compared."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from experiments.report.ranking.board import Question, labelled
from experiments.report.runs import dataset_labels
from experiments.report.settings import NO_SUCH_SETTING, setting_name, split_off_settings, value_order
from experiments.report.statistics import SIGNIFICANCE, Contrasts
from experiments.report.style import METRICS

PANEL = ["data", "condition"]
_FEWEST_SPLITS = 3


class Effect(NamedTuple):
    """How much one setting moves the score."""

    size: float  # Its best value's mean score, minus its worst's.
    largest: float  # The same, on the dataset and noise where it is largest.
    spread: float  # The standard deviation over the splits, as a mean over the settings.
    answer: str  # Whether it matters.


@dataclass(frozen=True)
class Sweep:
    """Runs with a column for each swept setting. Their `method` and `data` do not name those settings."""

    runs: pd.DataFrame
    settings: list[str]
    question: Question

    @classmethod
    def of(cls, frame: pd.DataFrame, question: Question) -> Self:
        """Find what was swept in these runs. If nothing was, `settings` is empty."""
        rest, values = split_off_settings(frame)
        runs = labelled(rest.assign(data=dataset_labels(rest), **values))
        runs = runs.assign(
            score=runs[question.metric].where(runs.ok),
            is_default=(frame.variant == "") & (frame.dataset_variant == rest.dataset_variant),
        )
        return cls(runs, list(values), question)

    def runs_of(self, method: str) -> pd.DataFrame:
        return self.runs[self.runs.method == method]

    def swept_for(self, method: str) -> list[str]:
        return [key for key in self.settings if len(self.values_of(self.runs_of(method), key)) > 1]

    def values_of(self, runs: pd.DataFrame, setting: str) -> list[str]:
        return sorted(set(runs[setting]) - {NO_SUCH_SETTING}, key=value_order)

    def compared(self, runs: pd.DataFrame, *keys: str) -> pd.DataFrame:
        """Return a column of scores for each value of the keys. Within a line, all else is equal."""
        others = [key for key in self.settings if key not in keys]
        return _without_gaps(runs.pivot_table("score", [*PANEL, "split", *others], list(keys)))

    def ranking(self, runs: pd.DataFrame) -> pd.Series:
        """Return the mean score of each method and setting that can be compared, with the best first."""
        means = self.compared(runs, "method", *self.settings).groupby(PANEL).mean().mean().round(12)
        return means.sort_values(ascending=self.question.sign < 0, kind="stable")

    def where_varied(self, runs: pd.DataFrame, *keys: str) -> pd.DataFrame:
        """Return the runs on those datasets and noises on which a method had the keys varied, and crossed."""
        panels = set()
        for (data, noise, _), own in runs.groupby([*PANEL, "method"]):
            points = own[list(keys)].drop_duplicates()
            # One at a time, settings of a and b values give a + b − 1 points.
            if points.nunique().min() > 1 and (len(keys) == 1 or len(points) >= points.nunique().sum()):
                panels.add((data, noise))
        return runs[pd.MultiIndex.from_frame(runs[PANEL]).isin(panels)]

    def versions(self) -> dict[str, Self]:
        """Return a sweep for each way in which the tables were read and split. No mean may pool two."""
        return {str(name): replace(self, runs=runs) for name, runs in self.runs.groupby("version")}

    def contrasts(self, scores: pd.DataFrame, level: float = SIGNIFICANCE) -> Contrasts:
        """Compare the columns of `compared` scores. A split's noises count once, as they share its rows."""
        gains = self.question.sign * scores.groupby(["data", "split"]).mean()
        n_rows = self.runs.groupby(["data", "split"]).n_test.max()[gains.index].sum(min_count=1)
        return Contrasts.of(
            gains, n_rows if self.question.metric in METRICS and n_rows > 0 else math.inf, level
        )

    def effect(self, method: str, setting: str) -> Effect | None:
        """Return the setting's effect, if two of its values have scores that compare."""
        scores = self.compared(self.where_varied(self.runs_of(method), setting), setting)
        if scores.shape[1] < 2 or scores.empty:
            return None
        by_case, whole = scores.groupby(PANEL).mean().round(12), self.contrasts(scores)
        size, largest = float(np.ptp(whole.means.to_numpy())), float(np.ptp(by_case.to_numpy(), axis=1).max())
        spread = float(
            scores.groupby([name for name in scores.index.names if name != "split"]).std().mean(axis=None)
        )
        datasets = [each for _, each in scores.groupby("data")]
        alone = (
            [self.contrasts(each, SIGNIFICANCE / len(datasets)) for each in datasets]
            if datasets[1:]
            else [whole]
        )
        sizes = [np.ptp(each.means.to_numpy()) for each in alone]
        if not largest:
            answer = "no"
        elif (
            len({each.means.idxmax() for each, gap in zip(alone, sizes, strict=True) if gap}) > 1
            and max(sizes) > 2 * size
        ):
            answer = "it differs by dataset" + ("" if any(map(_is_clear, alone)) else ", or by luck")
        elif _is_clear(whole):
            answer = "yes"
        else:
            is_few = len(scores.groupby(["data", "split"])) < _FEWEST_SPLITS * len(datasets) or size > spread
            answer = "the runs are too few to tell" if is_few else "not clearly"
        return Effect(size, largest, spread, answer)

    def describe(self, values: tuple[str, ...]) -> str:
        pairs = zip(self.settings, values, strict=True)
        return ", ".join(f"{setting_name(key)} = {value}" for key, value in pairs if value != NO_SUCH_SETTING)


def _is_clear(contrasts: Contrasts) -> bool:
    return contrasts.between(contrasts.means.idxmax(), contrasts.means.idxmin()).is_above


def _without_gaps(scores: pd.DataFrame) -> pd.DataFrame:
    """Drop what has a gap, so that no mean is over an easier part.

    Lines go first. A column goes only if it lacks half the lines, or while no line is whole.
    """
    if scores.shape[1] > 1 and (is_shared := scores.count(axis=1) > 1).any():
        scores = scores[is_shared]
    while (gaps := scores.isna()).shape[1] > 1 and (gaps.mean().max() >= 0.5 or gaps.any(axis=1).all()):
        scores = scores.drop(columns=[gaps.mean().idxmax()])
    return scores.dropna()
