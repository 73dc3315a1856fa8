"""Settings of the interpreter that each of our processes wants."""

import gc
import io
import sys


def print_any_text() -> None:
    """A character that the terminal's encoding lacks is then shown as its code, instead of raising."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def collect_garbage_seldom() -> None:
    """Imports and figures make millions of long-lived objects; rescanning them costs a tenth of the time."""
    gc.set_threshold(200_000)
