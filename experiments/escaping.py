"""Keeps names from a user's file as plain text wherever they are written."""

import re
from functools import cache

from qgb._core.spreadsheet import guarded, is_formula, unguarded
from qgb._core.terminal import one_line

# Where pylatexenc has no spelling, a wrong one, or one in a font that many systems have only as a bitmap.
_LATEX = {
    **{character: f"{{{character}}}" for character in "[]*"},  # Else read as an argument of \\.
    "|": r"\textbar{}", "`": r"\textasciigrave{}", "★": r"$\star$", "Ű": r"\H{U}", "ű": r"\H{u}",
    "§": r"$\mathsection$", "×": r"$\times$", "·": r"$\cdot$", "→": r"$\to$",
}  # fmt: skip
# pylatexenc spells many others, such as Cyrillic, with commands that need further packages.
_PLAIN_LATEX = re.compile(
    r"(?![«»ÐÞðþĄąĐđĘęĮįŉŊŋŲųΐ])[ -žΆ-ώ\u2013\u2014\u2018\u2019“”†‡•…‰⁰-ₜ€℃™←-↙⇒⇔∂∆∈∑−√∞≈≠≡≤≥]"
)


def as_typed(text: str) -> str:
    """Return the text as it was typed. In an ASCII locale, Python gives each byte of ż as an escape."""
    if text.isascii():
        return text
    try:
        return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:
        return text.encode(errors="backslashreplace").decode()


def spreadsheet_text(text: str) -> str:
    """Return text that a spreadsheet will not run. A first apostrophe is doubled, as reading drops one."""
    safe = guarded(text.replace("\r", "\n"))
    return "'" + safe if text.startswith("'") and not is_formula(text) else safe


def from_spreadsheet_text(text: str) -> str:
    return unguarded(text) if is_formula(text) else unguarded(text).removeprefix("'")


def markdown_text(text: str) -> str:
    # An underscore between two letters or digits cannot start emphasis.
    escaped = re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def latex_text(text: str) -> str:
    """Return the text escaped for LaTeX. A character that pdfLaTeX cannot set becomes its code point."""
    return "".join(map(_latex_character, one_line(text)))


def latex_raised(text: str) -> str:
    """Return a superscript, larger than LaTeX's own, which is too small to read in a table."""
    return rf"\raisebox{{.6ex}}{{\scriptsize {text}}}"


@cache
def _latex_character(character: str) -> str:
    from pylatexenc.latexencode import unicode_to_latex

    if character in _LATEX:
        return _LATEX[character]
    if (digit := "⁰¹²³⁴⁵⁶⁷⁸⁹".find(character)) >= 0:
        return latex_raised(str(digit))
    spelt = unicode_to_latex(character, unknown_char_warning=False)
    return spelt if spelt.isascii() and _PLAIN_LATEX.match(character) else f"(U+{ord(character):04X})"


def figure_text(text: str) -> str:
    return one_line(text).replace("$", r"\$")


def file_name(text: str) -> str:
    return re.sub(r"[^\w-]", "_", text)
