"""A sweep's scores, and which of them can fairly be compared."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from experiments.report.ranking.board import Question, labelled
from experiments.report.runs import dataset_labels
from experiments.report.settings import NO_SUCH_SETTING, setting_name, split_off_settings, value_order
from experiments.report.statistics import SIGNIFICANCE, paired_anova

PANEL = ["data", "condition"]


class Effect(NamedTuple):
    """How much one setting moves the score, on one dataset and noise."""

    size: float  # Its best value's mean score, minus its worst's.
    spread: float  # The standard deviation over the splits, as a mean over the settings.
    is_steady: bool  # Whether the splits agree on it by more than chance.

    @property
    def exceeds_spread(self) -> bool:
        return self.size > self.spread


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
        means = self._mean_scores(runs, "method", *self.settings)
        return means.sort_values(ascending=self.question.sign < 0, kind="stable")

    def means(self, method: str, setting: str) -> pd.Series:
        """Return the mean score of each value that can be compared. Every dataset and noise counts alike."""
        return self._mean_scores(self.where_varied(self.runs_of(method), setting), setting)

    def _mean_scores(self, runs: pd.DataFrame, *keys: str) -> pd.Series:
        return self.compared(runs, *keys).groupby(PANEL).mean().mean().round(12)

    def where_varied(self, runs: pd.DataFrame, *keys: str) -> pd.DataFrame:
        """Return the runs on those datasets and noises on which a method had the keys varied, and crossed."""
        panels = set()
        for (data, noise, _), own in runs.groupby([*PANEL, "method"]):
            points = own[list(keys)].drop_duplicates()
            # One at a time, settings of a and b values give a + b − 1 points.
            if points.nunique().min() > 1 and (len(keys) == 1 or len(points) >= points.nunique().sum()):
                panels.add((data, noise))
        return runs[pd.MultiIndex.from_frame(runs[PANEL]).isin(panels)]

    def effects(self, method: str, setting: str) -> dict[tuple[str, str], Effect]:
        """Return the setting's effect on each dataset and noise on which two of its values have scores."""
        found = {}
        for panel, runs in self.runs_of(method).groupby(PANEL, sort=False):
            if (scores := self.compared(runs, setting)).shape[1] > 1:
                same_setting = [name for name in scores.index.names if name != "split"]
                found[panel] = Effect(
                    round(float(np.ptp(scores.mean().to_numpy())), 12),
                    float(scores.groupby(same_setting).std().mean(axis=None)),
                    paired_anova(scores.groupby("split").mean()) < SIGNIFICANCE,
                )
        return found

    def describe(self, values: tuple[str, ...]) -> str:
        pairs = zip(self.settings, values, strict=True)
        return ", ".join(f"{setting_name(key)} = {value}" for key, value in pairs if value != NO_SUCH_SETTING)


def _without_gaps(scores: pd.DataFrame) -> pd.DataFrame:
    """Drop what has a gap, so that no mean is over an easier part.

    Lines go first. A column goes only if it lacks half the lines, or while no line is whole.
    """
    if scores.shape[1] > 1 and (is_shared := scores.count(axis=1) > 1).any():
        scores = scores[is_shared]
    while (gaps := scores.isna()).shape[1] > 1 and (gaps.mean().max() >= 0.5 or gaps.any(axis=1).all()):
        scores = scores.drop(columns=[gaps.mean().idxmax()])
    return scores.dropna()
