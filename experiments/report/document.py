"""A report as a value. Its tables and figures are built when asked for, and written in a separate step."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from operator import itemgetter
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from experiments.configs import PUBLISHED_FOLDER
from experiments.errors import UserError, nearest
from experiments.escaping import markdown_text
from experiments.files import checked_output, write_text
from experiments.process import with_seldom_collection
from experiments.records import load_runs, place_of_runs
from experiments.report import contents, outdated
from experiments.report.figures import Style, render_all
from experiments.report.files import page_text, text_files, write_files
from experiments.report.parts import Part, Plot, Table
from experiments.report.ranking import ablation
from experiments.report.ranking.against import PUBLISHED_SOURCE, among, runs_beside, with_default_rivals
from experiments.report.ranking.board import Question
from experiments.report.runs import Absent, Runs, notes_on_former_defaults
from experiments.report.webpage import is_report_page, webpage

_MANY_CELLS = 1000  # A smaller run has too few figures to repay the start of more processes.
_FRONT = "README.md"
Value = TypeVar("Value")


@with_seldom_collection()
def make_report(
    folder: str | Path,
    *,
    against: str | Path | None = None,
    methods: str | Sequence[str] = (),
    rank_by: str = "accuracy",
    lower_is_better: bool = False,
    focus: str | Sequence[str] = (),
    ablation: str | None = None,
    style: str | Path | None = None,
) -> "Report":
    """Return the report of a folder of runs. It takes the options of `qgb-report`, and writes nothing."""
    if (folder := Path(folder).expanduser()).is_file():
        raise UserError(f"{folder} is a file. Name the folder that holds runs.csv.")
    runs, comparison = Runs(load_runs(folder)), None
    if against and len(runs.rows):
        others = runs_beside(runs.rows, against)
        place = place_of_runs(against)
        comparison = contents.Comparison(others, among(runs.comparable, others.frame, str(against)), place)
    question = Question(rank_by, lower_is_better, _names(focus), _names(methods), ablation)
    question = question.checked(pd.concat([runs.rows, runs.outdated, comparison and comparison.runs]))
    if comparison and comparison.place.resolve() in (PUBLISHED_FOLDER, PUBLISHED_FOLDER / "runs.csv"):
        question, wanted = (
            replace(question, source=PUBLISHED_SOURCE),
            [*question.rivals, *question.focus, *runs.rows.model],
        )
        if comparison.runs is not None:
            comparison = comparison._replace(runs=with_default_rivals(comparison.runs, wanted))
    return Report(runs, question, comparison, folder, style)


def _names(given: str | Sequence[str]) -> list[str]:
    return list(filter(None, map(str.strip, given.split(",") if isinstance(given, str) else given)))


class Report:
    """The report of some runs.

    `tables` gives each table by its name, with its numbers in `.frame`. `figures` gives each as a matplotlib
    `Figure`; `write` keeps any change that you make to one. `pages` gives each page's Markdown.
    """

    def __init__(
        self,
        runs: Runs,
        question: Question | None = None,
        comparison: contents.Comparison | None = None,
        folder: Path = Path(),
        style: str | Path | None = None,
    ) -> None:
        self.runs, self.folder, self._question = runs, folder, question or Question()
        self._builders, is_papers = contents.pages(runs, self._question, comparison, folder)
        shown = (
            runs.rows
            if comparison is None or comparison.runs is None
            else self._question.chosen(comparison.runs)
        )
        self._style = Style.of(shown, style, is_users=not is_papers)
        self._built: dict[str, list[Part]] = {}
        self._drawn: dict[str, Figure] = {}
        self._images: dict[str, bytes] = {}
        self.tables: Mapping[str, Table] = _ByName(self, Table, lambda table: table)
        self.figures: Mapping[str, Figure] = _ByName(self, Plot, self._figure)

    @property
    def pages(self) -> dict[str, str]:
        return {name: page_text(parts) for name, parts in self.each_page()}

    def write(self) -> None:
        """Write README.md, the other pages, tables/ and figures/ into the folder of the runs."""
        texts = cache(lambda: text_files(dict(self.each_page())))
        files = self._rendered(meanwhile=texts) | texts()
        write_files(self.folder, dict(self.each_page()), files, self._question.suffix)

    def write_html(self, path: str | Path, overwrite: bool = False) -> None:
        """Write the whole report as one file. Without `overwrite`, it replaces only an earlier report."""
        target = html_target(Path(path), overwrite)
        images = self._rendered()
        write_text(target, webpage(dict(self.each_page()), images))

    def each_page(self, first: str = "") -> Iterator[tuple[str, list[Part]]]:
        """Yield each page's name with its parts, building it only then. Those named like `first` lead."""
        for name in sorted(self._builders, key=lambda name: not first.startswith(name.removesuffix(".md"))):
            if name not in self._built:
                try:
                    self._built[name] = self._page(name)
                except Absent:
                    self._built[name] = []
            if self._built[name]:
                yield name, self._built[name]

    @with_seldom_collection()
    def _page(self, name: str) -> list[Part]:
        (title, *parts), left_out = self._builders[name](), self.runs.outdated
        opening: list[Part] = [outdated.count(left_out)] if len(left_out) else []
        if name == _FRONT:
            opening = [
                *map(
                    markdown_text, [*outdated.in_detail(left_out), *notes_on_former_defaults(self.runs.rows)]
                )
            ]
            if self._question.ablation and len(self.runs.rows):
                opening += ablation.build(self.runs.comparable, self._question.ablation, self._question)
        return [outdated.with_count(part, left_out) for part in (title, *opening, *parts)]

    def _figure(self, plot: Plot) -> Figure:
        if plot.name not in self._drawn:
            with self._style.applied():
                self._drawn[plot.name] = self._style.drawn(plot)
                self._drawn[plot.name].draw_without_rendering()  # Its ticks are made now, in this style.
        return self._drawn[plot.name]

    def _rendered(self, meanwhile: Callable[[], object] = lambda: None) -> dict[str, bytes]:
        """Return the figures' files. They are drawn while the later pages are built and `meanwhile` runs."""

        def plots() -> Iterator[Plot]:
            for plot in _parts(self, Plot):
                as_held = replace(plot, draw=partial(itemgetter(plot.name), self._drawn), is_sized=True)
                yield as_held if plot.name in self._drawn else plot
            meanwhile()

        if self._drawn or not self._images:
            is_large = len(self.runs.rows) > _MANY_CELLS
            self._images = render_all(plots(), in_parallel=is_large, style=self._style)
        return self._images


def html_target(path: Path, overwrite: bool) -> Path:
    if path.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"{path}: give the HTML file a name that ends in .html.")
    return checked_output(path, [], is_report_page, overwrite)


def _parts(report: Report, kind: type, first: str = "") -> Iterator[Any]:
    """Yield each table or each plot once, though two pages may show it."""
    seen = set()
    for part in (part for _, parts in report.each_page(first) for part in parts):
        if isinstance(part, Table | Plot) and isinstance(part, kind) and part.name not in seen:
            seen.add(part.name)
            yield part


class _NotInTheReport(UserError, KeyError):
    __str__ = Exception.__str__  # A KeyError would quote its message.


class _ByName(Mapping[str, Value], Generic[Value]):
    """A report's tables or its figures. Asking for one builds no more pages than it takes to find it."""

    def __init__(self, report: Report, kind: type, value_of: Callable[[Any], Value]) -> None:
        self._report, self._kind, self._value_of = report, kind, value_of

    def __getitem__(self, name: str) -> Value:
        for part in _parts(self._report, self._kind, name):
            if part.name == name:
                return self._value_of(part)
        raise _NotInTheReport(
            f"The report has no {name!r}. The nearest is {nearest(name, self)!r}, of {self}."
        )

    def __contains__(self, name: object) -> bool:
        return any(part.name == name for part in _parts(self._report, self._kind, str(name)))

    def __iter__(self) -> Iterator[str]:
        return (part.name for part in _parts(self._report, self._kind))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return repr(list(iter(self)))
