"""Write the report: README.md, a page for each study, tables/ and figures/."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import pandas as pd

from experiments.configs import PUBLISHED_FOLDER
from experiments.errors import UserError
from experiments.escaping import markdown_text
from experiments.files import write_text
from experiments.report.contents import Comparison, each_page
from experiments.report.figures import house_style, render, render_all, stem_of
from experiments.report.latex import latex
from experiments.report.own_files import OwnFiles, not_ours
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
    if against and len(runs.rows):
        others = runs_beside(runs.rows, against)
        where = "results" if against == PUBLISHED_FOLDER else str(against)
        comparison = Comparison(others, among(runs.comparable, others.frame, where))
    question = (question or Question()).checked(
        pd.concat([runs.rows, runs.outdated, comparison and comparison.runs])
    )
    earlier = _pages_in(folder)
    pages: dict[str, Sequence[Part]] = {}

    def plots() -> Iterator[Plot]:
        drawn = set()
        for name, parts in each_page(runs, question, comparison):
            if name not in earlier and (folder / name).exists():
                raise not_ours(folder / name)
            pages[name] = parts
            yield from (part for part in parts if isinstance(part, Plot) and part.name not in drawn)
            drawn |= {part.name for part in parts if isinstance(part, Plot)}

    with house_style():
        files = render_all(plots(), in_parallel=len(runs.rows) > _MANY_CELLS)
    texts = {name: "\n\n".join([_MARK, *map(_markdown, parts)]) + "\n" for name, parts in pages.items()}
    for part in chain(*pages.values()):
        files |= _text_files(part)
    if question.suffix:
        texts["README.md"] = texts["README.md"].replace("\n", f"\n<!-- README{question.suffix}.md -->\n", 1)
    kept = _by_other_metrics(earlier, question)
    for name in kept.keys() - earlier.keys():
        if (folder / name).exists():
            raise not_ours(folder / name)
    OwnFiles(folder, _linked(earlier)).write(files, stale=_linked(earlier) - _linked(kept | texts))
    for name, text in (kept | texts).items():
        write_text(folder / name, text)
    for name in earlier.keys() - kept.keys() - texts.keys():
        (folder / name).unlink(missing_ok=True)
    if html:
        write_text(html, webpage(pages, folder))
    return texts


def write_part(part: Table | Plot, folder: Path) -> None:
    """Write the files of one table or figure."""
    files = render(part) if isinstance(part, Plot) else _text_files(part)
    OwnFiles(folder, _linked(_pages_in(folder))).write(files)


def _pages_in(folder: Path) -> dict[str, str]:
    """Return the text of each page that an earlier report wrote."""
    texts = {
        file.name: file.read_text("utf-8", "replace") for file in filter(Path.is_file, folder.glob("*.md"))
    }
    return {name: text for name, text in texts.items() if text.startswith(_MARK)}


def _by_other_metrics(earlier: dict[str, str], question: Question) -> dict[str, str]:
    """Return the earlier front pages that rank by another metric, each under a name of its own."""
    pages = {name: text for name, text in earlier.items() if name.startswith("README_by_")}
    if front := earlier.get("README.md"):
        named = re.search(r"^<!-- (README_by_\w+\.md) -->$", front, re.MULTILINE)
        pages[named[1] if named else _BY_ACCURACY] = front
    pages.pop(f"README{question.suffix}.md" if question.suffix else _BY_ACCURACY, None)
    return pages


def _linked(pages: dict[str, str]) -> set[str]:
    return set(_LINK.findall("".join(pages.values())))


def _text_files(part: Part) -> dict[str, bytes]:
    """Return the files of a table, in its three forms, or of an attachment."""
    texts = {part.path: part.text} if isinstance(part, Attachment) else {}
    if isinstance(part, Table):
        forms = {"md": part.markdown(), "csv": part.csv(), "tex": latex(part)}
        texts = {f"tables/{part.name}.{suffix}": text for suffix, text in forms.items()}
    return {name: text.encode(errors="backslashreplace") for name, text in texts.items()}


def _markdown(part: Part) -> str:
    """Return the part as its page has it, with links to its files."""
    if isinstance(part, Attachment):
        return f"- [{markdown_text(Path(part.path).name)}]({part.path})"
    if isinstance(part, Plot):
        stem, caption = stem_of(part), markdown_text(part.caption)
        return f"![{markdown_text(part.name)}]({stem}.png)\n\n{caption} ([PDF]({stem}.pdf))"
    if not isinstance(part, Table):
        return part
    forms = {"Markdown": "md", "CSV": "csv", "LaTeX": "tex"}
    caption, body = part.markdown().split("\n\n", 1)
    caption += f" ({', '.join(f'[{form}](tables/{part.name}.{suffix})' for form, suffix in forms.items())})"
    if not part.folded:
        return f"{caption}\n\n{body.rstrip()}"
    return f"{caption}\n\n<details><summary>Show the table</summary>\n\n{body}\n</details>"
