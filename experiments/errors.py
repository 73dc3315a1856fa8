"""Failures that the commands show as one message, with no traceback."""


class UserError(Exception):
    """Something the user can put right. The message names the cause and the remedy."""


class DataUnavailableError(UserError):
    """A dataset's file is missing or corrupt, and could not be downloaded."""
