"""A whole report as one HTML file that needs no network. It is made from the same parts as the Markdown."""

import base64
import hashlib
import io
import re
from collections.abc import Mapping, Sequence
from html import escape
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.token import Token
from PIL import Image

from experiments.report.figures import stem_of
from experiments.report.html_tables import html_table
from experiments.report.latex import latex
from experiments.report.parts import Attachment, Part, Plot, Table, anchor_of

_STYLE = Path(__file__).with_suffix(".css").read_text("utf-8")
_SCRIPT = """
for (const button of document.querySelectorAll("button")) button.onclick = () => {
  button.previousElementSibling.select();
  button.textContent = document.execCommand("copy") ? "Copied" : "Now press Ctrl-C";
  setTimeout(() => button.textContent = "Copy", 2000);
};
const sizes = new ResizeObserver(changes => changes.forEach(
  ({target}) => target.classList.toggle("wider", target.scrollWidth > target.clientWidth + 1)));
for (const box of document.querySelectorAll(".scroll")) sizes.observe(box);
"""
# The browser fetches nothing and runs no script but that one, whatever a user's names may hold.
_SCRIPT_HASH = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
_POLICY = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{_SCRIPT_HASH}'"
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


def webpage(pages: Mapping[str, Sequence[Part]], images: Mapping[str, bytes]) -> str:
    """Return the HTML of the pages, with README.md first. `images` are their figures' files."""
    writer = _Writer(pages, images)
    names = sorted(pages, key=lambda name: name != "README.md")
    sections = [writer.section(name) for name in names]
    contents = []
    for name in names:
        heading, *headings = writer.headings[name]
        # With many pages, their titles are list enough.
        below = "".join(f"<li>{link}</li>" for link in headings if name == names[0] or len(names) < 5)
        contents.append(f"<li>{heading}<ul>{below}</ul></li>")
    navigation = f"<nav><details><summary>Contents</summary><ul>{''.join(contents)}</ul></details></nav>"
    title = re.sub("<.*?>", "", writer.headings[names[0]][0])
    sections[0] = sections[0].replace("</h1>", f"</h1>{navigation}", 1)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}: qgb report</title><style>{_STYLE}</style></head>\n"
        f"<body>{''.join(sections)}<script>{_SCRIPT}</script></body></html>\n"
    )


def is_report_page(path: Path) -> bool:
    """Say whether `webpage` wrote the file."""
    with path.open("rb") as stream:
        return b": qgb report</title>" in stream.read(4096)


class _Writer:
    """Turns parts into HTML, and the links between the report's files into links within one."""

    def __init__(self, pages: Mapping[str, Sequence[Part]], images: Mapping[str, bytes]) -> None:
        self._pages, self._images, self._taken = pages, images, set[str]()
        self.headings: dict[str, list[str]] = {name: [] for name in pages}  # Links to each one's main ones.
        self._files = {*pages, *(_file_of(part) for parts in pages.values() for part in parts)}

    def section(self, page: str) -> str:
        shown = (part for part in self._pages[page] if not getattr(part, "is_of_the_folder", False))
        parts = "\n".join(self._part(part, page) for part in shown)
        return f"<section{self._id(page)}>\n{parts}</section>\n"

    def _part(self, part: Part, page: str) -> str:
        if isinstance(part, str):
            return self._rendered(part, page)
        if isinstance(part, Attachment):
            body = _to_copy(Path(part.path).name, part.text)
        elif isinstance(part, Plot):
            image = self._images[_file_of(part)]
            with Image.open(io.BytesIO(image)) as opened:  # A drawing of few dots an inch has large type.
                inches = opened.width / opened.info["dpi"][0] * part.dpi / Plot.dpi
            source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
            body = f'<img alt="{escape(part.description)}" style="--inches: {inches:.1f}" src="{source}">'
            body = f'<div class="scroll">{body}</div><figcaption>{escape(part.caption)}</figcaption>'
        else:
            body = f"<figcaption>{escape(part.caption)}</figcaption>" + html_table(
                part, lambda link: self._address(link, page)
            )
            body += _to_copy("LaTeX", latex(part)) + _to_copy("CSV", part.csv().lstrip("\ufeff"))
        return f"<figure{self._id(_file_of(part))}>{body}</figure>"

    def _id(self, name: str) -> str:
        """Return the attribute, unless something earlier has that id."""
        is_new = name not in self._taken
        self._taken.add(name)
        return f' id="{escape(name)}"' if is_new else ""

    def _rendered(self, markdown: str, page: str) -> str:
        tokens = _MARKDOWN.parse(markdown)
        for token, following in pairwise(tokens):
            if token.type == "heading_open":
                text = "".join(child.content for child in following.children or ())
                anchor = f"{page}/{anchor_of(text)}"
                if self._id(anchor):
                    token.attrs["id"] = anchor
                if token.tag in ("h1", "h2"):
                    self.headings[page].append(f'<a href="#{escape(anchor)}">{escape(text)}</a>')
            for child in token.children or ():
                self._link_within(child, page)
        html = _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})
        return html.replace("<table>", '<div class="scroll"><table>').replace("</table>", "</table></div>")

    def _link_within(self, token: Token, page: str) -> None:
        """Point a link into this one file. One to anything else, such as runs.csv, becomes plain text."""
        if token.type == "link_open" and (address := self._address(str(token.attrs.pop("href")), page)):
            token.attrs["href"] = address

    def _address(self, link: str, page: str) -> str:
        file, _, anchor = unquote(link).partition("#")
        if (file := file or page) not in self._files:
            return ""
        return f"#{file}/{anchor}" if anchor else f"#{file}"


def _file_of(part: Part) -> str:
    if isinstance(part, Table):
        return f"tables/{part.name}.md"
    if isinstance(part, Plot):
        return f"{stem_of(part)}.png"
    return part.path if isinstance(part, Attachment) else ""


def _to_copy(title: str, text: str) -> str:
    return (
        f'<details><summary>{escape(title)}</summary><textarea readonly aria-label="{escape(title)}">\n'
        f"{escape(text)}</textarea><button>Copy</button></details>"
    )
