"""Failures that the commands show as one message, with no traceback."""

from qgb._core.errors import UserError, nearest

__all__ = ["DataUnavailableError", "UserError", "nearest"]


class DataUnavailableError(UserError):
    """A dataset's file is missing or corrupt, and could not be downloaded."""
