"""Write the report: README.md, a page for each study, tables/ and figures/."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from experiments.configs import PUBLISHED_FOLDER
from experiments.errors import UserError
from experiments.escaping import markdown_text
from experiments.files import write_text
from experiments.report.contents import Comparison, each_page
from experiments.report.figures import house_style, stem_of, write_figures
from experiments.report.latex import latex
from experiments.report.parts import Attachment, Part, Plot, Table
from experiments.report.ranking.against import among, runs_beside
from experiments.report.ranking.board import Question
from experiments.report.runs import Runs
from experiments.report.webpage import webpage
from experiments.store.records import load_runs

_MARK = "<!-- Written by qgb-report. Edits are lost when it runs again. -->"
_LINK = re.compile(r"(?<!\\)\]\(((?:tables|figures|circuits|article)/[\w.-]+|paper\.tex)\)")
# A smaller run has too few figures to repay the start of more processes.
_MANY_CELLS = 1000
_BY_ACCURACY = "README_by_accuracy.md"


def write_report(
    folder: Path, question: Question | None = None, against: Path | None = None, html: Path | None = None
) -> dict[str, str]:
    """Write the report into `folder`, and into the one file `html`. Return each page's text by its name."""
    if folder.is_file():
        raise UserError(f"{folder} is a file. Name the folder that holds runs.csv.")
    runs, comparison = Runs(load_runs(folder)), None
    if against:
        others = runs_beside(runs.rows, against)
        where = "results" if against == PUBLISHED_FOLDER else str(against)
        comparison = Comparison(others, among(runs.frame, others.frame, where))
    question = (question or Question()).checked(pd.concat([runs.rows, comparison and comparison.runs]))
    files = filter(Path.is_file, folder.glob("*.md"))
    earlier = {file.name: file.read_text("utf-8", "replace") for file in files}
    pages: dict[str, Sequence[Part]] = {}

    def plots() -> Iterator[Plot]:
        drawn = set()
        for name, parts in each_page(runs, question, comparison):
            if not earlier.get(name, _MARK).startswith(_MARK):
                raise UserError(
                    f"{folder / name} was not written by qgb-report, which would replace it. Move it "
                    "away first."
                )
            pages[name] = parts
            yield from (part for part in parts if isinstance(part, Plot) and part.name not in drawn)
            drawn |= {part.name for part in parts if isinstance(part, Plot)}

    with house_style():
        write_figures(plots(), folder, in_parallel=len(runs.rows) > _MANY_CELLS)
    texts = {
        name: "\n\n".join([_MARK, *(_write_part(part, folder) for part in parts)]) + "\n"
        for name, parts in pages.items()
    }
    if question.suffix:
        texts["README.md"] = texts["README.md"].replace("\n", f"\n<!-- README{question.suffix}.md -->\n", 1)
    earlier = {name: text for name, text in earlier.items() if text.startswith(_MARK)}
    kept = _by_other_metrics(earlier, question)
    for name, text in (kept | texts).items():
        write_text(folder / name, text)
    for stale in _files_of(earlier) - _files_of(kept | texts):
        (folder / stale).unlink(missing_ok=True)
    if html:
        write_text(html, webpage(pages, folder))
    return texts


def _by_other_metrics(earlier: dict[str, str], question: Question) -> dict[str, str]:
    """Return the earlier front pages that rank by another metric, each under a name of its own."""
    pages = {name: text for name, text in earlier.items() if name.startswith("README_by_")}
    if front := earlier.get("README.md"):
        named = re.search(r"^<!-- (README_by_\w+\.md) -->$", front, re.MULTILINE)
        pages[named[1] if named else _BY_ACCURACY] = front
    pages.pop(f"README{question.suffix}.md" if question.suffix else _BY_ACCURACY, None)
    return pages


def _files_of(pages: dict[str, str]) -> set[str]:
    return {*pages, *_LINK.findall("".join(pages.values()))}


def _write_part(part: Part, folder: Path) -> str:
    """Return the part's Markdown, after writing its files if it is a table or an attachment."""
    if isinstance(part, Table):
        return write_table(part, folder)
    if isinstance(part, Attachment):
        write_text(folder / part.path, part.text)
        return f"- [{markdown_text(Path(part.path).name)}]({part.path})"
    if isinstance(part, Plot):
        stem, caption = stem_of(part), markdown_text(part.caption)
        return f"![{markdown_text(part.name)}]({stem}.png)\n\n{caption} ([PDF]({stem}.pdf))"
    return part


def write_table(table: Table, folder: Path) -> str:
    """Write the table in its three forms, and return its Markdown with links to them."""
    texts, links = {"md": table.markdown(), "csv": table.csv(), "tex": latex(table)}, []
    for form, suffix in {"Markdown": "md", "CSV": "csv", "LaTeX": "tex"}.items():
        write_text(folder / "tables" / f"{table.name}.{suffix}", texts[suffix])
        links.append(f"[{form}](tables/{table.name}.{suffix})")
    caption, body = texts["md"].split("\n\n", 1)
    caption += f" ({', '.join(links)})"
    if not table.folded:
        return f"{caption}\n\n{body.rstrip()}"
    return f"{caption}\n\n<details><summary>Show the table</summary>\n\n{body}\n</details>"
