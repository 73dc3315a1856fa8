"""The one rule that keeps text in a CSV file from running as a formula: an apostrophe goes before it.

Where lists are written with semicolons, a spreadsheet cuts a line at each of those, whatever the quotes
around it. So the rule holds after a semicolon, a tab or a line break too.
"""

import re

MAY_HOLD_FORMULA = r"(^|[;\t\r\n])['\s]*[-+=@]"  # Arrow's regular expressions accept it too.
_MAY_HOLD_FORMULA = re.compile(MAY_HOLD_FORMULA)
_PIECE = re.compile(r"[^;\t\r\n]+")
_FORMULA = re.compile(r"['\s]*[-+=@]")
_HARMLESS = re.compile(r"['\s]*([-+]?[$€£]?[0-9.,' ]*([eE][-+]?[0-9]+)?%?|-+|[-+]?(?i:inf|infinity|nan))")


def guarded(text: str) -> str:
    if not _MAY_HOLD_FORMULA.search(text):
        return text
    return _PIECE.sub(lambda piece: "'" + piece[0] if is_formula(piece[0]) else piece[0], text)


def unguarded(text: str) -> str:
    if "'" not in text:
        return text
    return _PIECE.sub(lambda piece: piece[0].removeprefix("'") if is_formula(piece[0]) else piece[0], text)


def is_formula(text: str) -> bool:
    """Return whether a spreadsheet would run the text's first piece.

    Apostrophes before it do not count, so that `unguarded` can undo `guarded`.
    """
    piece = _PIECE.match(text)
    return bool(piece and _FORMULA.match(piece[0]) and not _HARMLESS.fullmatch(piece[0]))
