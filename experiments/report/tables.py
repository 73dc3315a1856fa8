"""A table, and its three forms: Markdown, CSV and booktabs LaTeX."""

import csv
import io
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from experiments.escaping import latex_text, markdown_text, spreadsheet_text

_ROWS_PER_PAGE = 40
_WRAPPED_FROM = 45  # characters


@dataclass(frozen=True)
class Entry:
    text: str
    bold: bool = False
    notes: tuple[str, ...] = ()


Row = Sequence[str | Entry]


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    groups: Sequence[str] = ()  # A heading over each column; equal neighbours merge.
    text_columns: int = 1  # These come first, and are set flush left.
    summary_rows: int = 0  # These come last, under a rule.
    folded: bool = False
    slanted: bool = False  # LaTeX turns the names over the numbers, so that many columns fit.

    @property
    def entries(self) -> list[list[Entry]]:
        return [[Entry(entry) if isinstance(entry, str) else entry for entry in row] for row in self.rows]

    @property
    def flat_header(self) -> list[str]:
        groups = self.groups or [""] * len(self.header)
        return [f"{group} {name}".strip() for group, name in zip(groups, self.header, strict=True)]

    @property
    def footnotes(self) -> dict[str, int]:
        notes = dict.fromkeys(note for row in self.entries for entry in row for note in entry.notes)
        return {note: number for number, note in enumerate(notes, start=1)}

    def _set(self, escape: Callable[[str], str], bold: str, raised: str) -> list[list[str]]:
        numbers = self.footnotes

        def one(entry: Entry) -> str:
            text = bold % escape(entry.text) if entry.bold else escape(entry.text)
            marks = ",".join(map(str, sorted(numbers[note] for note in entry.notes)))
            return text + (raised % marks if marks else "")

        return [[one(entry) for entry in row] for row in self.entries]

    def markdown(self) -> str:
        rule = [":--" if column < self.text_columns else "--:" for column in range(len(self.header))]
        rows = [
            map(markdown_text, self.flat_header),
            rule,
            *self._set(markdown_text, "**%s**", "<sup>%s</sup>"),
        ]
        lines = [markdown_text(self.caption), "", *(f"| {' | '.join(row)} |" for row in rows)]
        if self.footnotes:
            lines += ["", *(f"{number}. {markdown_text(note)}" for note, number in self.footnotes.items())]
        return "\n".join(lines) + "\n"

    def csv(self) -> str:
        """Footnotes become a last column. The byte-order mark lets a spreadsheet show ± rightly."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        has_notes = bool(self.footnotes)
        writer.writerow(map(spreadsheet_text, self.flat_header + ["Notes"] * has_notes))
        for row in self.entries:
            notes = " ".join(dict.fromkeys(note for entry in row for note in entry.notes))
            writer.writerow(map(spreadsheet_text, [entry.text for entry in row] + [notes] * has_notes))
        return "\ufeff" + text.getvalue()

    def latex(self) -> str:
        body = [_latex_row(row) for row in self._set(latex_text, r"\textbf{%s}", "$^{%s}$")]
        if self.summary_rows:
            body.insert(len(body) - self.summary_rows, r"\midrule")
        notes = [rf"\par\noindent $^{{{n}}}${latex_text(note)}" for note, n in self.footnotes.items()]
        lines = [r"% Needs \usepackage{booktabs,graphicx}."]
        for start in range(0, len(body), _ROWS_PER_PAGE):
            caption = latex_text(self.caption) + (" (Continued.)" if start else "")
            lines += [
                *[r"\clearpage"] * bool(start),  # LaTeX can hold back only so many floats.
                r"\begin{table}[htbp]",
                rf"\caption{{{caption}}}",
                *[rf"\label{{tab:{self.name}}}"] * (not start),
                r"\footnotesize",
                r"\centerline{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{{self._latex_columns()}}}",
                r"\toprule",
                *self._latex_groups(),
                _latex_row([self._latex_name(column) for column in range(len(self.header))]),
                r"\midrule",
                *body[start : start + _ROWS_PER_PAGE],
                r"\bottomrule",
                r"\end{tabular}}}",
                *notes,
                r"\end{table}",
            ]
        return "\n".join(lines) + "\n"

    def _latex_name(self, column: int) -> str:
        name = latex_text(self.header[column])
        return rf"\rotatebox{{90}}{{{name}}}" if self.slanted and column >= self.text_columns else name

    def _latex_columns(self) -> str:
        widths = [max(len(entry.text) for entry in column) for column in zip(*self.entries, strict=True)]
        return "".join(
            r"p{0.45\linewidth}" if width > _WRAPPED_FROM else "l" if column < self.text_columns else "r"
            for column, width in enumerate(widths)
        )

    def _latex_groups(self) -> list[str]:
        headings, rules, first = [], [], 1
        for group, members in itertools.groupby(self.groups):
            span = len(list(members))
            headings.append(rf"\multicolumn{{{span}}}{{c}}{{{latex_text(group)}}}")
            rules += [rf"\cmidrule(lr){{{first}-{first + span - 1}}}"] * bool(group)
            first += span
        return [_latex_row(headings), "".join(rules)] if headings else []


def _latex_row(entries: Sequence[str]) -> str:
    return " & ".join(entries) + r" \\"
