"""Write the report: README.md, tables/ and figures/."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from experiments.errors import UserError
from experiments.escaping import markdown_text
from experiments.files import write_text
from experiments.report.contents import each_section
from experiments.report.figures import house_style, stem_of, write_figures
from experiments.report.parts import Part, Plot
from experiments.report.tables import Table
from experiments.store.records import load_runs

_MARK = "<!-- Written by qgb-report. Edits are lost when it runs again. -->"
_LINK = re.compile(r"(?<!\\)\]\(((?:tables|figures)/[\w.-]+)\)")
# A smaller run has too few figures to repay the start of more processes.
_MANY_CELLS = 1000


def write_report(folder: Path) -> list[str]:
    """Returns the titles of the sections written."""
    frame, page = load_runs(folder), folder / "README.md"
    earlier = page.read_text(encoding="utf-8", errors="replace") if page.exists() else _MARK
    if not earlier.startswith(_MARK):
        raise UserError(f"{page} was not written by qgb-report, which would replace it. Move it away first.")
    sections: dict[str, Sequence[Part]] = {}

    def plots() -> Iterator[Plot]:
        for title, parts in each_section(frame):
            sections[title] = parts
            yield from (part for part in parts if isinstance(part, Plot))

    with house_style():
        write_figures(plots(), folder, in_parallel=len(frame) > _MANY_CELLS)
    blocks = [_MARK, "# QGB-WkNN: report"]
    for title, parts in sections.items():
        blocks += [f"## {title}"] if title else []
        blocks += [_write_part(part, folder) for part in parts]
        blocks += [] if title else [" · ".join(_anchor(title) for title in sections if title)]
    text = "\n\n".join(blocks) + "\n"
    write_text(page, text)
    for stale in set(_LINK.findall(earlier)) - set(_LINK.findall(text)):
        (folder / stale).unlink(missing_ok=True)
    return [title for title in sections if title]


def _anchor(title: str) -> str:
    slug = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
    return f"[{title}](#{slug})"


def _write_part(part: Part, folder: Path) -> str:
    """Return the part's Markdown, after writing its files if it is a table."""
    if isinstance(part, Table):
        return _write_table(part, folder)
    return _link_plot(part) if isinstance(part, Plot) else part


def _write_table(table: Table, folder: Path) -> str:
    forms = {
        "Markdown": ("md", table.markdown()),
        "CSV": ("csv", table.csv()),
        "LaTeX": ("tex", table.latex()),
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
