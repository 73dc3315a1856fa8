"""One method's answer in a sweep: its leading settings, and whether any beats its default."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from experiments.escaping import markdown_text
from experiments.report.formats import ABSENT, counted
from experiments.report.parts import Entry, Row, Table
from experiments.report.settings import setting_name
from experiments.report.statistics import Contrasts
from experiments.report.sweep.design import Sweep

_MOST_SHOWN = 10
Candidate = tuple[str, ...]  # A method, and its value of each swept setting.


@dataclass(frozen=True)
class Standing:
    sweep: Sweep
    contrasts: Contrasts
    order: list[Candidate]  # The best first. Among equals, the default leads.
    default: Candidate | None

    @classmethod
    def of(cls, sweep: Sweep, scores: pd.DataFrame) -> Self:
        """`scores` are `Sweep.compared`, with a column for each of the method's candidates."""
        at_default = sweep.runs.loc[sweep.runs.is_default, ["method", *sweep.settings]]
        defaults = set(at_default.itertuples(index=False, name=None))
        contrasts = sweep.contrasts(scores)
        order = sorted(scores, key=lambda each: (-contrasts.means[each], each not in defaults))
        return cls(sweep, contrasts, order, next((each for each in order if each in defaults), None))

    @cached_property
    def level(self) -> list[Candidate]:
        """The best, and each candidate that is not clearly behind it."""
        return [each for each in self.order if not self.contrasts.between(each, self.order[0]).is_below]

    @cached_property
    def above_default(self) -> list[Candidate]:
        return [
            each
            for each in self.order
            if self.default and self.contrasts.between(each, self.default).is_above
        ]

    def answer(self) -> str:
        """Return a few sentences of Markdown."""
        best = f"{markdown_text(self.sweep.describe(self.order[0][1:]))}, with {self._score(self.order[0])}"
        if not self.contrasts.has_intervals:
            return f"**one split of a dataset is too few to name a best setting.** Its leader is {best}."
        if len(self.level) == 1:
            text = f"**one setting is clearly the best:** {best}."
        else:
            counts = f"{len(self.level)} of {len(self.order)}"
            text = f"**no setting is clearly the best.** {counts} are level, led by {best}."
        if self.default is None:
            return f"{text} Its default is not among them."
        if self.default == self.order[0]:
            return f"{text} That is its default."
        n_above = len(self.above_default)
        who = (
            f"{counted(n_above, 'setting')} clearly beat{'s' * (n_above == 1)}"
            if n_above
            else "None clearly beats"
        )
        return f"{text} {who} its default, which gives {self._score(self.default)}."

    def table(self, name: str) -> Table:
        keys = self.sweep.swept_for(method := self.order[0][0])
        places = [1 + self.sweep.settings.index(key) for key in keys]
        references = [self.order[0], *filter(None, [self.default])]
        rows: list[Row] = []
        for each in dict.fromkeys([*self.order[:_MOST_SHOWN], *references]):
            first, *values = (each[place] for place in places)
            is_level = ("yes" if each in self.level else "no") if self.contrasts.has_intervals else ABSENT
            gaps = ["" if each == other else self._gap(each, other) for other in references]
            rows.append(
                [
                    Entry(first, notes=("The default.",) * (each == self.default)),
                    *values,
                    is_level,
                    self._score(each),
                    *gaps,
                ]
            )
        header = [
            *map(setting_name, keys),
            "Level with the best?",
            self.sweep.question.title,
            "Against the best",
        ]
        caption = (
            f"The leading settings of {method}. Brackets give 95% intervals over the splits, which hold for "
            "all pairs of settings at once (Tukey's method). They say nothing of other datasets."
        )
        return Table(
            name,
            caption,
            header + ["Against the default"] * (len(references) - 1),
            rows,
            text_columns=len(keys) + 1,
        )

    def _score(self, candidate: Candidate) -> str:
        return self.sweep.question.text(self.sweep.question.sign * self.contrasts.means[candidate])

    def _gap(self, one: Candidate, other: Candidate) -> str:
        """Return their difference in the metric's own direction."""
        pair = (one, other) if self.sweep.question.sign > 0 else (other, one)
        return self.contrasts.between(*pair).text(self.sweep.question.decimals)
