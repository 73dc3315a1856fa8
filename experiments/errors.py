"""Failures that the commands show as one message, with no traceback."""

from collections.abc import Iterable
from difflib import SequenceMatcher


class UserError(Exception):
    """Something the user can put right. The message names the cause and the remedy."""


class DataUnavailableError(UserError):
    """A dataset's file is missing or corrupt, and could not be downloaded."""


def nearest(name: str, known: Iterable[str]) -> str:
    """The known name most like `name`, whole or after its last dot; empty if none is known."""

    def likeness(other: str) -> tuple[float, float]:
        whole = SequenceMatcher(None, name.lower(), other.lower()).ratio()
        ending = SequenceMatcher(None, name.lower().rpartition(".")[2], other.lower().rpartition(".")[2])
        return whole + ending.ratio(), whole

    return max(sorted(known), key=likeness, default="")
