"""A user's text as lines for a terminal."""

import unicodedata
from collections.abc import Sequence


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the rows as indented lines for a terminal, in columns."""
    entries = [[one_line(entry) for entry in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*entries, strict=True)]
    padded = (
        (entry + " " * (width - _width(entry)) for entry, width in zip(row, widths, strict=True))
        for row in entries
    )
    return [f"  {'  '.join(row)}".rstrip() for row in padded]


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)
