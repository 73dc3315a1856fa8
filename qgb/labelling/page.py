"""qgb-fit's findings as one page that needs no other file. The browser sets the text, so any script shows."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd

from qgb._core.terminal import one_line
from qgb.labelling.findings import Findings
from qgb.labelling.tally import Tally, precision_text

_MOST_BARS = 25
_MOST_DOUBTS, _MOST_DOUBTS_FOLDED = 50, 5000
_MOST_CLASSES_CROSSED = 15
_LEAST_ROWS_PER_DOT = 20
_LONGEST_PAGE = 2**24
_HEAD = '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 52rem; margin: 2rem auto }
html { padding: 0 1rem; background: white }
h1, li, p { overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.2 }
.scroll { overflow-x: auto }
h2 { margin-top: 2.2rem; font-size: 1.2rem }
table { border-collapse: collapse }
td, th { padding: .2rem .9rem .2rem 0; text-align: left; max-width: 20rem; overflow-wrap: break-word }
thead th { border-bottom: 1px solid #99a3b0 }
.cross td { text-align: center; padding: .2rem .7rem; white-space: nowrap }
.cross thead th { text-align: center; padding: .2rem .5rem }
.warning { background: #fff4d6; padding: .4rem .7rem; overflow-wrap: anywhere }
.bar { margin: .5rem 0; max-width: 32rem }
.bar p { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1rem; margin: 0 }
.bar svg { display: block }
svg { max-width: 100%; vertical-align: middle; font-size: 13px }
"""


def page(title: str, summary: Sequence[str], findings: Findings) -> str:
    """Return the HTML. The warnings in `summary` come first, and its other lines last."""
    lines = [_text(line.strip()) for line in summary]
    parts = [f"<h1>{_text(title)}</h1>"]
    parts += [f'<p class="warning">{line}</p>' for line in lines if line.startswith("Warning")]
    parts += _section("How good it is", _text(findings.method))
    if findings.tally.pairs:
        parts += [*_scores(findings.tally), *_confusions(findings.tally)]
    if findings.sureness is not None and len(findings.sureness) >= 3 * _LEAST_ROWS_PER_DOT:
        parts += _reliability(findings.sureness)
    if findings.importances is not None:
        shares = findings.importances[:_MOST_BARS]
        parts += _section("The columns that matter", "Each column's share in what moves the predictions.")
        parts.append(_bars((name, share, f"{share:.1%}") for name, share in shares.items()))
    if findings.doubts is not None:
        among = f"Among {findings.doubts_are_among}, each judged by a model that did not train on it."
        parts += _section("The most doubtful labels", among)
        parts += _doubts(findings.doubt_rows(_MOST_DOUBTS_FOLDED), len(findings.doubts))
    facts = "".join(f"<li>{line}</li>" for line in lines if not line.startswith("Warning"))
    parts += ["<h2>How the file was read</h2>", f"<ul>{facts}</ul>"]
    head = f'{_HEAD}<meta name="viewport" content="width=device-width"><title>{_text(title)}</title>'
    return "\n".join([f"{head}<style>{_STYLE}</style></head><body>", *parts, "</body></html>\n"])


def is_findings_page(path: Path) -> bool:
    """Say whether `page` wrote the file."""
    with path.open("rb") as stream:
        start = stream.read(_LONGEST_PAGE)
    return start.startswith(_HEAD.encode()) and b"<h2>How the file was read</h2>" in start


def _section(heading: str, introduction: str) -> list[str]:
    return [f"<h2>{heading}</h2>", f"<p>{introduction}</p>"]


def _doubts(rows: list[tuple[str, ...]], n_doubts: int) -> list[str]:
    if not rows:
        return ["<p>None was found.</p>"]
    header, (shown, folded) = (
        ["In the file", "Given", "Suggested", "Doubt, from 0 to 1"],
        (rows[:_MOST_DOUBTS], rows[_MOST_DOUBTS:]),
    )
    parts = [f"<p>These are {len(shown)} of {n_doubts:,}.</p>", _table(header, shown)]
    if folded:
        parts.append(
            f"<details><summary>Show the next {len(folded):,}</summary>{_table(header, folded)}</details>"
        )
    if len(rows) < n_doubts:
        parts.append(
            "<p>For all, fit the ensemble with --training-rows, and call qgb.load(FILE).suspect_labels().</p>"
        )
    return parts


def _scores(tally: Tally) -> list[str]:
    classes, bars = tally.by_class, []
    shown = classes if len(classes) <= _MOST_BARS else classes.nsmallest(_MOST_BARS, "recall")
    for name, n_rows, n_right, recall, precision in shown.itertuples():
        figures = f"{recall:.2f} ({n_right:,} of {n_rows:,}); precision {precision_text(precision)}"
        bars.append((name, recall, figures))
    return [
        _table(["", "Model", f"Majority (always {classes.rows.idxmax()})"], tally.scores()),
        f"<h2>Recall for {'each class' if shown is classes else 'the weakest classes'}</h2>",
        "<p>The share of a class's rows that the model found. Precision is the share of its predictions of a "
        "class that were right.</p>",
        _bars(bars),
    ]


def _confusions(tally: Tally) -> list[str]:
    """Return the confusion matrix, or nothing if it has too many classes to read."""
    names, sizes = sorted({name for pair in tally.pairs for name in pair}), tally.by_class.rows
    if len(names) > _MOST_CLASSES_CROSSED:
        return []

    def cell(label: str, name: str) -> str:
        count, colour = tally.pairs[label, name], "42,110,187" if label == name else "214,96,38"
        return f'<td style="background:rgba({colour},{0.6 * count / sizes[label]:.2f})">{count:,}</td>'

    header = "".join(f"<th>{_text(name)}</th>" for name in ["", *names])
    cells = {label: "".join(cell(label, name) for name in names) for label in sizes.index}
    return [
        "<h2>Which classes it mixes up</h2><p>A row for each true class, and a column for each "
        "prediction.</p>",
        f'<div class="scroll"><table class="cross"><thead><tr>{header}</tr></thead>',
        "".join(f"<tr><th>{_text(label)}</th>{row}</tr>" for label, row in cells.items()) + "</table></div>",
    ]


def _text(value: object) -> str:
    return escape(one_line(str(value)))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join(f"<tr>{''.join(f'<td>{_text(entry)}</td>' for entry in row)}</tr>" for row in rows)
    head = "".join(f"<th>{_text(entry)}</th>" for entry in header)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead>{body}</table></div>'


def _bars(bars: Iterable[tuple[object, float, str]]) -> str:
    """Return a bar for each name, length from 0 to 1, and figure to print beside it."""
    return "".join(
        f'<div class="bar"><p><span>{_text(name)}</span> <span>{figure}</span></p>'
        '<svg width="100%" height="10"><rect width="100%" height="10" fill="#e8ecf1"/>'
        f'<rect width="{length:.1%}" height="10" fill="#2a6ebb"/></svg></div>'
        for name, length, figure in bars
    )


def _reliability(sureness: pd.DataFrame) -> list[str]:
    n_dots = min(10, len(sureness) // _LEAST_ROWS_PER_DOT)
    dots = sureness.groupby(np.ceil(sureness.said.rank(method="max") * n_dots / len(sureness))).mean()
    marks = ['<path d="M60 10V250H300M60 250L300 10" fill="none" stroke="#99a3b0"/>']
    for tick in (0, 0.25, 0.5, 0.75, 1):
        marks.append(f'<text x="{60 + 240 * tick}" y="268" text-anchor="middle">{tick:g}</text>')
        marks.append(f'<text x="53" y="{254 - 240 * tick}" text-anchor="end">{tick:g}</text>')
    for x, y in dots.to_numpy():
        marks.append(f'<circle cx="{60 + 240 * x:.1f}" cy="{250 - 240 * y:.1f}" r="4.5" fill="#2a6ebb"/>')
    marks += [
        '<text x="180" y="290" text-anchor="middle">Probability of the predicted class</text>',
        '<text transform="translate(14 130) rotate(-90)" text-anchor="middle">Share that was right</text>',
    ]
    return [
        "<h2>Whether its probabilities can be trusted</h2>",
        "<p>Each dot is a group of the scored rows. On the line, the model is right as often as it says. "
        "Below the line, it is too sure.</p>",
        f'<svg width="320" height="300" viewBox="0 0 320 300" role="img">{"".join(marks)}</svg>',
    ]
