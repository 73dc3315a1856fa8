"""Failures that the commands show as one message, with no traceback."""

from qgb._core.errors import UserError, nearest

__all__ = ["DataUnavailableError", "UserError", "nearest"]
IN_A_CELL = "It was raised in the cell"  # Starts a note on an error of a model that ran in the caller.


class DataUnavailableError(UserError):
    """A dataset's file is missing or corrupt, and could not be downloaded."""
