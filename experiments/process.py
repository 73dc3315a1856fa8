"""What each of our processes wants of its interpreter, and may use of its machine."""

import gc
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def print_any_text() -> None:
    """Make printing show a character that the terminal's encoding lacks as its code, instead of raising."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def collect_garbage_seldom() -> None:
    # Imports and figures make millions of long-lived objects; rescanning them costs a tenth of the time.
    gc.set_threshold(200_000)


@contextmanager
def with_seldom_collection() -> Iterator[None]:
    """Do as `collect_garbage_seldom`, but leave the caller's interpreter as it was."""
    usual = gc.get_threshold()
    collect_garbage_seldom()
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def usable_cores() -> int:
    """Return the cores that this process may use, which in a container or a Slurm job is not the host's."""
    import joblib

    return joblib.cpu_count()


def usable_memory(root: Path = Path("/")) -> int:
    """Return the bytes that this process may use: the host's, or less if one of its cgroups says so."""
    import psutil

    limits = [psutil.virtual_memory().total]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):  # Version 2, or version 1.
                mount, file = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
                for group in (Path(name), *Path(name).parents):
                    with suppress(OSError, ValueError):  # It may be hidden, or say "max".
                        limits.append(int((root / f"sys/fs/cgroup/{mount}{group}" / file).read_text()))
    return min(limits)
