"""What a record says of how it was made: the commit, the libraries and the machine, but none of its paths."""

import os
import platform
import re
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

from experiments.configs import Config, tuning_of
from experiments.data.download import data_folder
from experiments.store.code import LIBRARIES, OUR_FOLDER
from qgb import __version__

EDITED = "+edits"
_WHAT_A_CELL_RUNS = ("qgb", "baselines", "configs", "experiments", ":!experiments/report")
# Each makes a library use other instructions than the processor's own.
_INSTRUCTION_VARIABLES = (
    "NUMBA_CPU_NAME",
    "NUMBA_CPU_FEATURES",
    "NPY_DISABLE_CPU_FEATURES",
    "OPENBLAS_CORETYPE",
)
_version_of = cache(metadata.version)
# The folders of an absolute path. What stands before it tells it from a URL or a fraction.
_FOLDERS = re.compile(r"""(?<![^\s"'(\[=])(?:[A-Za-z]:)?[/\\](?:[^\s"'/\\]+[/\\])+""")


@cache
def commit() -> str:
    """Return the clone's commit, with `EDITED` if the code differs from it. With no clone, qgb's version."""
    with suppress(OSError, subprocess.CalledProcessError):
        if (OUR_FOLDER / ".git").exists():
            edits = _git("status", "--porcelain", "--", *_WHAT_A_CELL_RUNS)
            return _git("rev-parse", "--short", "HEAD") + (EDITED if edits else "")
    return f"qgb {__version__}"


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(OUR_FOLDER), *arguments]
    return subprocess.run(command, capture_output=True, check=True).stdout.decode(errors="replace").strip()


@cache
def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def versions_for(config: Config) -> dict[str, str]:
    """Return the versions that a cell's result depends on. Optuna's counts only where it searches."""
    with suppress(metadata.PackageNotFoundError):
        if "space" in tuning_of(config["model"]):
            return library_versions() | {"optuna": _version_of("optuna")}
    return library_versions()


@cache
def machine() -> str:
    """Describe the processor, cores, memory and system. Times are compared only where this is the same."""
    name = _cpu_info().get("model name") or platform.processor() or platform.machine()
    memory = psutil.virtual_memory().total / 2**30
    system = f"{platform.system()} {platform.machine()}"
    return f"{name} ({_processor_model()}), {psutil.cpu_count()} cores, {memory:.0f} GiB, {system}"


def arithmetic() -> str:
    """Return what decides how sums are rounded. If it and the libraries are the same, so are the bits."""
    forced = [f"{name}={os.environ[name]}" for name in _INSTRUCTION_VARIABLES if name in os.environ]
    return ", ".join([_processor_model(), *forced])


def _processor_model() -> str:
    """Return the numbers of the processor's generation. A cloud gives several generations one name."""
    fields = ("vendor_id", "cpu family", "model", "CPU implementer", "CPU part")
    return " ".join(filter(None, map(_cpu_info().get, fields))) or platform.machine()


@cache
def _cpu_info() -> dict[str, str]:
    path = Path("/proc/cpuinfo")
    lines = (line.partition(":") for line in (path.read_text("utf-8") if path.exists() else "").splitlines())
    return {key.strip(): value.strip() for key, _, value in lines}


def without_paths(text: str) -> str:
    """Cut the folders from each path, since records get published. A source file keeps its package."""
    names = {str(root): "..." for root in (*sys.path, Path(__file__).parents[2], Path.home())}
    names[str(data_folder().absolute())] = "$QGB_DATA_DIR"
    for root in sorted(names, key=len, reverse=True):
        if Path(root).is_absolute() and Path(root).name:
            text = re.sub(rf"(?<![\w.:/]){re.escape(root)}(?![\w-])", names[root], text)
    return _FOLDERS.sub(".../", text)
