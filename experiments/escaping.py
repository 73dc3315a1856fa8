"""Keeps names from a user's file as plain text wherever they are written."""

import re
import unicodedata
from functools import cache

from qgb._core.spreadsheet import guarded, is_formula, unguarded
from qgb._core.terminal import one_line

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # Else read as an argument of \\.
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}",
    "±": r"$\pm$", "×": r"$\times$", "·": r"$\cdot$", "−": "$-$", "–": "--", "≥": r"$\geq$", "≤": r"$\leq$",
    "†": r"\dag{}", "★": r"$\star$", "≈": r"$\approx$", "→": r"$\to$", "√": r"$\surd$", "∞": r"$\infty$",
    "“": "``", "”": "''", "\u2018": "`", "\u2019": "'", "…": r"\dots{}", "—": "---", "°": r"\textdegree{}",
    "§": r"$\mathsection$", "ł": r"\l{}", "Ł": r"\L{}",
}  # fmt: skip
# By their names in Unicode. LaTeX has no command for a Greek letter that looks like a Latin one.
_GREEK = {
    **{name: f"$\\{name}$" for name in (
        "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "mu", "nu",
        "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
        "Gamma", "Delta", "Theta", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega",
    )},
    **{name: name[0] for name in (
        "Alpha", "Beta", "Epsilon", "Zeta", "Iota", "Kappa", "Mu", "Nu", "Omicron", "omicron", "Tau",
    )},
    "Eta": "H", "Rho": "P", "Chi": "X",
    "lamda": r"$\lambda$", "Lamda": r"$\Lambda$", "final sigma": r"$\varsigma$",
}  # fmt: skip
_ACCENTS = {
    "GRAVE": "`", "ACUTE": "'", "CIRCUMFLEX": "^", "TILDE": "~", "MACRON": "=", "BREVE": "u", "CARON": "v",
    "DOT ABOVE": ".", "DIAERESIS": '"', "RING ABOVE": "r", "DOUBLE ACUTE": "H", "CEDILLA": "c",
}  # fmt: skip
# Latin-1 letters that pdfLaTeX's default font encoding can set.
_LATEX_LETTERS = re.compile(r"[ -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]")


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
    if character in _LATEX or _LATEX_LETTERS.match(character):
        return _LATEX.get(character, character)
    name, base = unicodedata.name(character, ""), unicodedata.normalize("NFKD", character)[0]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (.+)", unicodedata.name(base, "")):
        if letter := _GREEK.get(greek[2].lower() if greek[1] == "SMALL" else greek[2].title()):
            return letter
    elif name.startswith("SUPERSCRIPT") and base.isdigit():
        return latex_raised(base)
    elif base.isascii() and base.isalpha() and (accent := _ACCENTS.get(name.partition(" WITH ")[2])):
        return f"\\{accent}{{{base}}}"
    return f"(U+{ord(character):04X})"


def figure_text(text: str) -> str:
    return one_line(text).replace("$", r"\$")


def file_name(text: str) -> str:
    return re.sub(r"[^\w-]", "_", text)
