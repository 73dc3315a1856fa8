"""The error that a user can put right, and help in wording it."""

from collections.abc import Iterable
from difflib import SequenceMatcher


class UserError(Exception):
    """Something the user can put right. The message names the cause and the remedy."""


class QGBWarning(UserWarning):
    """A warning of one of our classifiers. The runner records it, whatever filters a user's code has set."""


def nearest(name: str, known: Iterable[str]) -> str:
    """Return the known name most like `name`, whole or after its last dot; empty if none is known."""

    def likeness(other: str) -> tuple[float, float]:
        whole = SequenceMatcher(None, name.lower(), other.lower()).ratio()
        ending = SequenceMatcher(None, name.lower().rpartition(".")[2], other.lower().rpartition(".")[2])
        return whole + ending.ratio(), whole

    return max(sorted(known), key=likeness, default="")
