"""Keeps names from a user's file as plain text wherever they are written."""

import re

from qgb._core.terminal import one_line

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(e[-+]?\d+)?|-+")
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # Else read as an argument of \\.
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}",
    "±": r"$\pm$", "×": r"$\times$", "·": r"$\cdot$", "−": "$-$", "–": "--", "≥": r"$\geq$", "≤": r"$\leq$",
    "α": r"$\alpha$", "β": r"$\beta$", "ρ": r"$\rho$", "²": "$^2$", "³": "$^3$", "†": r"\dag{}",
    "Δ": r"$\Delta$",
}  # fmt: skip
# Latin-1 letters that pdfLaTeX's default font encoding can set.
_LATEX_LETTERS = re.compile(r"[ -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]")


def as_typed(text: str) -> str:
    """In an ASCII locale, Python hands over each byte of a letter such as ż as an escape. This joins them."""
    if text.isascii():
        return text
    try:
        return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:
        return text.encode(errors="backslashreplace").decode()


def spreadsheet_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    text = text.replace("\r", "\n")
    is_formula = text.lstrip(" \n").startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def from_spreadsheet_text(text: str) -> str:
    return text.removeprefix("'")


def markdown_text(text: str) -> str:
    # An underscore between two letters or digits cannot start emphasis.
    escaped = re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def latex_text(text: str) -> str:
    """A character that pdfLaTeX cannot set is written as its code point."""
    return "".join(
        _LATEX.get(character)
        or (character if _LATEX_LETTERS.match(character) else f"(U+{ord(character):04X})")
        for character in one_line(text)
    )


def figure_text(text: str) -> str:
    return one_line(text).replace("$", r"\$")
