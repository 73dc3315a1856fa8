"""Write the report: README.md, a page for each study, tables/ and figures/."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from experiments.configs import PUBLISHED_FOLDER
from experiments.errors import UserError
from experiments.escaping import markdown_text
from experiments.files import write_text
from experiments.report.contents import each_page
from experiments.report.figures import house_style, stem_of, write_figures
from experiments.report.latex import latex
from experiments.report.parts import Attachment, Part, Plot
from experiments.report.ranking.against import among
from experiments.report.ranking.board import Question
from experiments.report.tables import Table
from experiments.store.records import load_runs

_MARK = "<!-- Written by qgb-report. Edits are lost when it runs again. -->"
_LINK = re.compile(r"(?<!\\)\]\(((?:tables|figures|circuits)/[\w.-]+|paper\.tex)\)")
# A smaller run has too few figures to repay the start of more processes.
_MANY_CELLS = 1000


def write_report(
    folder: Path, question: Question | None = None, against: Path | None = None
) -> dict[str, str]:
    """Returns the text of each page written, by its file's name."""
    if folder.is_file():
        raise UserError(f"{folder} is a file. Name the folder that holds runs.csv.")
    frame, question = load_runs(folder), question or Question()
    compared = (
        among(frame, load_runs(against), "results" if against == PUBLISHED_FOLDER else str(against))
        if against
        else None
    )
    question.check(frame if compared is None else compared)
    earlier = {
        page.name: page.read_text("utf-8", "replace") for page in folder.glob("*.md") if page.is_file()
    }
    pages: dict[str, Sequence[Part]] = {}

    def plots() -> Iterator[Plot]:
        drawn = set()
        for name, parts in each_page(frame, question, compared):
            if not earlier.get(name, _MARK).startswith(_MARK):
                raise UserError(
                    f"{folder / name} was not written by qgb-report, which would replace it. Move it "
                    "away first."
                )
            pages[name] = parts
            yield from (part for part in parts if isinstance(part, Plot) and part.name not in drawn)
            drawn |= {part.name for part in parts if isinstance(part, Plot)}

    with house_style():
        write_figures(plots(), folder, in_parallel=len(frame) > _MANY_CELLS)
    texts = {
        name: "\n\n".join([_MARK, *(_write_part(part, folder) for part in parts)]) + "\n"
        for name, parts in pages.items()
    }
    for name, text in texts.items():
        write_text(folder / name, text)
    earlier = {name: text for name, text in earlier.items() if text.startswith(_MARK)}
    for stale in _files_of(earlier) - _files_of(texts):
        (folder / stale).unlink(missing_ok=True)
    return texts


def _files_of(pages: dict[str, str]) -> set[str]:
    return {*pages, *_LINK.findall("".join(pages.values()))}


def _write_part(part: Part, folder: Path) -> str:
    """Return the part's Markdown, after writing its files if it is a table or an attachment."""
    if isinstance(part, Table):
        return write_table(part, folder)
    if isinstance(part, Attachment):
        write_text(folder / part.path, part.text)
        return f"- [{markdown_text(Path(part.path).name)}]({part.path})"
    return _link_plot(part) if isinstance(part, Plot) else part


def write_table(table: Table, folder: Path) -> str:
    forms = {
        "Markdown": ("md", table.markdown()),
        "CSV": ("csv", table.csv()),
        "LaTeX": ("tex", latex(table)),
    }
    links = []
    for form, (suffix, text) in forms.items():
        write_text(folder / "tables" / f"{table.name}.{suffix}", text)
        links.append(f"[{form}](tables/{table.name}.{suffix})")
    caption, body = table.markdown().split("\n\n", 1)
    caption += f" ({', '.join(links)})"
    if not table.folded:
        return f"{caption}\n\n{body.rstrip()}"
    return f"{caption}\n\n<details><summary>Show the table</summary>\n\n{body}\n</details>"


def _link_plot(plot: Plot) -> str:
    stem = stem_of(plot)
    return f"![{markdown_text(plot.name)}]({stem}.png)\n\n{markdown_text(plot.caption)} ([PDF]({stem}.pdf))"
