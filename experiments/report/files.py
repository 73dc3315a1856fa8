"""A report's files: README.md, a page for each study, tables/ and figures/."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path

from experiments.escaping import markdown_text
from experiments.files import write_text
from experiments.report.figures import Style, render, stem_of
from experiments.report.latex import latex
from experiments.report.own_files import OwnFiles, not_ours
from experiments.report.parts import Attachment, Part, Plot, Table

_MARK = "<!-- Written by qgb-report. Edits are lost when it runs again. -->"
_LINK = re.compile(r"(?<!\\)\]\(((?:tables|figures|circuits|article)/[\w.-]+|paper\.tex)\)")
_BY_ACCURACY = "README_by_accuracy.md"


def page_text(parts: Sequence[Part]) -> str:
    return "\n\n".join([_MARK, *map(_markdown, parts)]) + "\n"


def write_files(
    folder: Path, pages: Mapping[str, Sequence[Part]], files: dict[str, bytes], suffix: str
) -> None:
    """Write the pages with their files, and delete an earlier report's. `suffix` is that of the metric."""
    earlier, texts = _pages_in(folder), {name: page_text(parts) for name, parts in pages.items()}
    if suffix:
        texts["README.md"] = texts["README.md"].replace("\n", f"\n<!-- README{suffix}.md -->\n", 1)
    texts = _by_other_metrics(earlier, suffix) | texts
    for name in texts.keys() - earlier.keys():
        if (folder / name).exists():
            raise not_ours(folder / name)
    OwnFiles(folder, _linked(earlier)).write(files, stale=_linked(earlier) - _linked(texts))
    for name, text in texts.items():
        write_text(folder / name, text, is_durable=False)
    for name in earlier.keys() - texts.keys():
        (folder / name).unlink(missing_ok=True)


def text_files(pages: Mapping[str, Sequence[Part]]) -> dict[str, bytes]:
    """Return the files of the pages' tables and attachments, by name."""
    return {name: text for part in chain(*pages.values()) for name, text in _text_files(part).items()}


def write_part(part: Table | Plot, folder: Path, style: Style) -> None:
    """Write the files of one table or figure."""
    files = render(part, style) if isinstance(part, Plot) else _text_files(part)
    OwnFiles(folder, _linked(_pages_in(folder))).write(files)


def _pages_in(folder: Path) -> dict[str, str]:
    """Return the text of each page that an earlier report wrote."""
    texts = {
        file.name: file.read_text("utf-8", "replace") for file in filter(Path.is_file, folder.glob("*.md"))
    }
    return {name: text for name, text in texts.items() if text.startswith(_MARK)}


def _by_other_metrics(earlier: dict[str, str], suffix: str) -> dict[str, str]:
    """Return the earlier front pages that rank by another metric, each under a name of its own."""
    pages = {name: text for name, text in earlier.items() if name.startswith("README_by_")}
    if front := earlier.get("README.md"):
        named = re.search(r"^<!-- (README_by_\w+\.md) -->$", front, re.MULTILINE)
        pages[named[1] if named else _BY_ACCURACY] = front
    pages.pop(f"README{suffix}.md" if suffix else _BY_ACCURACY, None)
    return pages


def _linked(pages: dict[str, str]) -> set[str]:
    return set(_LINK.findall("".join(pages.values())))


def _text_files(part: Part) -> dict[str, bytes]:
    """Return the files of a table, in its three forms, or of an attachment."""
    texts = {part.path: part.text} if isinstance(part, Attachment) else {}
    if isinstance(part, Table):
        forms = {"md": part.markdown("../"), "csv": part.csv(), "tex": latex(part)}
        texts = {f"tables/{part.name}.{suffix}": text for suffix, text in forms.items()}
    return {name: text.encode(errors="backslashreplace") for name, text in texts.items()}


def _markdown(part: Part) -> str:
    """Return the part as its page has it, with links to its files."""
    if isinstance(part, Attachment):
        return f"- [{markdown_text(Path(part.path).name)}]({part.path})"
    if isinstance(part, Plot):
        stem, caption = stem_of(part), markdown_text(part.caption)
        return f"![{markdown_text(part.description)}]({stem}.png)\n\n{caption} ([PDF]({stem}.pdf))"
    if not isinstance(part, Table):
        return part
    forms = {"Markdown": "md", "CSV": "csv", "LaTeX": "tex"}
    caption, body = part.markdown().split("\n\n", 1)
    caption += f" ({', '.join(f'[{form}](tables/{part.name}.{suffix})' for form, suffix in forms.items())})"
    if not part.folded:
        return f"{caption}\n\n{body.rstrip()}"
    return f"{caption}\n\n<details><summary>Show the table</summary>\n\n{body}\n</details>"
