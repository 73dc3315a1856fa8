"""A table as HTML: whole for a screen, where it can scroll, and in panels that fit a printed page."""

import itertools
from collections.abc import Callable, Sequence
from html import escape

from experiments.escaping import one_line
from experiments.report.parts import Entry, Table, stacked

_PAGE_WIDTH = 92  # In letters of the printed table.
_PADDING = 1.5
_LONG_TEXT, _LONG_WORD = 28, 20  # A longer one is wrapped; and broken anywhere.


def html_table(table: Table, link: Callable[[str], str]) -> str:
    """Return the table's rows and footnotes. `link` gives the address of a page of the report."""
    every, panels = range(len(table.header)), _panels(table)
    whole = f'<div class="scroll">{_html(table, every, link)}</div>'
    if table.folded:
        whole = f"<details><summary>Show the table</summary>{whole}</details>"
    if table.folded or panels[1:]:
        printed = "".join(_html(table, columns, link) for columns in panels)
        whole = f'<div class="screen">{whole}</div><div class="paper">{printed}</div>'
    notes = "".join(f"<li>{_text(note)}</li>" for note in table.footnotes)
    return whole + (f'<ol class="notes">{notes}</ol>' if notes else "")


def _text(text: str) -> str:
    return escape(one_line(text))


def _html(table: Table, columns: Sequence[int], link: Callable[[str], str]) -> str:
    def kind(column: int, text: str) -> str:
        if column >= table.text_columns and len(text) <= 2 * _LONG_TEXT:
            return "number long" if _has_a_long_word(text) else "number"
        return "words" if len(text) > _LONG_TEXT or _has_a_long_word(text) else "name"

    def cell(entry: Entry, column: int) -> str:
        text = _text(entry.text)
        if kind(column, entry.text) == "number" and entry.text[-1:] in "0123456789)":
            text = " ".join(f"<span>{_text(piece)}</span>" for piece in stacked(entry.text))
        text = f"<b>{text}</b>" if entry.bold else text
        text = f'<a href="{escape(link(entry.link))}">{text}</a>' if entry.link else text
        marks = f"<sup>{table.marks(entry)}</sup>" if entry.notes else ""
        return f'<td class="{kind(column, entry.text)}">{text}{marks}</td>'

    groups = itertools.groupby(table.groups[at] for at in columns) if table.groups else ()
    lines = [
        "".join(f'<th colspan="{len(list(same))}" class="long">{_text(name)}</th>' for name, same in groups)
    ]
    lines.append(
        "".join(f'<th class="{kind(at, table.header[at])}">{_text(table.header[at])}</th>' for at in columns)
    )
    head = "".join(f"<tr>{line}</tr>" for line in lines if line)
    body = "".join(f"<tr>{''.join(cell(row[at], at) for at in columns)}</tr>\n" for row in table.entries)
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"


def _has_a_long_word(text: str) -> bool:
    return any(len(word) > _LONG_WORD for word in text.split())


def _panels(table: Table) -> list[list[int]]:
    """Return the columns of each printed panel. Each repeats the rows' names, and cuts no group that fits."""

    def width(columns: Sequence[int]) -> float:
        return sum(widths[at] for at in columns)

    widths = []
    for at, title in enumerate(table.header):
        texts = [(row[at].text, len(table.marks(row[at]))) for row in table.entries]
        split = stacked if at >= table.text_columns else str.split
        lengths = [len(piece) + n_marks for text, n_marks in texts for piece in split(text)]
        widths.append(_PADDING + min(max([*lengths, *map(len, title.split()), 0]), _LONG_TEXT))
    names = list(range(table.text_columns))
    while len(names) > 1 and width(names) > _PAGE_WIDTH / 2:
        names.pop()
    panels = [list(names)]
    for _, same in itertools.groupby(
        range(len(names), len(widths)), lambda at: (table.groups and table.groups[at]) or at
    ):
        group = list(same)
        for unit in [group] if width(names + group) <= _PAGE_WIDTH else [[at] for at in group]:
            if width(panels[-1] + unit) > _PAGE_WIDTH and panels[-1] != names:
                panels.append(list(names))
            panels[-1] += unit
    return panels
