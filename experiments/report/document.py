"""Write the report: README.md, tables/ and figures/."""

import io
import re
import warnings
from pathlib import Path

import matplotlib

from experiments.errors import UserError
from experiments.escaping import markdown_text
from experiments.files import atomic_write, write_text
from experiments.records import load_runs
from experiments.report.contents import contents
from experiments.report.parts import Part, Plot
from experiments.report.style import RC_PARAMS
from experiments.report.tables import Table

_MARK = "<!-- Written by qgb-report. Edits are lost when it runs again. -->"
_LINK = re.compile(r"(?<!\\)\]\(((?:tables|figures)/[\w.-]+)\)")


def write_report(folder: Path) -> list[str]:
    """Returns the titles of the sections written."""
    frame, page = load_runs(folder), folder / "README.md"
    earlier = page.read_text(encoding="utf-8", errors="replace") if page.exists() else _MARK
    if not earlier.startswith(_MARK):
        raise UserError(f"{page} was not written by qgb-report, which would replace it. Move it away first.")
    with matplotlib.rc_context(RC_PARAMS), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; the tables still spell it.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        sections = contents(frame)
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
    """Write the part's own files, and return its Markdown."""
    if isinstance(part, Table):
        return _write_table(part, folder)
    return _write_plot(part, folder) if isinstance(part, Plot) else part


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


def _write_plot(plot: Plot, folder: Path) -> str:
    stem = "figures/" + re.sub(r"[^\w.-]", "_", plot.name)
    # With no date in them, the same records give the same bytes.
    for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
        image = io.BytesIO()
        plot.figure.savefig(image, format=suffix, dpi=plot.dpi, metadata=metadata)
        plot.figure.set_layout_engine("none")  # Laying it out once is enough, and halves the time.
        with atomic_write(folder / f"{stem}.{suffix}") as stream:
            stream.write(image.getvalue())
    return f"![{markdown_text(plot.name)}]({stem}.png)\n\n{markdown_text(plot.caption)} ([PDF]({stem}.pdf))"
