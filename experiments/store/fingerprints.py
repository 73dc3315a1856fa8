"""What a result depends on: the code, the libraries and the machine."""

import hashlib
import importlib.util
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

from experiments.cells import Config, digest, flatten

_LIBRARIES = (
    "numpy", "scipy", "scikit-learn", "pandas", "numba", "faiss-cpu", "hnswlib", "sklearn-lvq",
    "qiskit", "qiskit-machine-learning", "pennylane",
)  # fmt: skip
# The parts of this package that can change a score. The report and the executors cannot.
_MEASURING_CODE = ("data", "execution/measure.py", "execution/probes.py", "execution/timing.py")


@cache
def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


@cache
def machine() -> str:
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        names = (
            line.split(":")[1].strip() for line in cpuinfo.read_text().splitlines() if "model name" in line
        )
        processor = next(names, processor)
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{processor}, {psutil.cpu_count()} cores, {memory:.0f} GiB, {platform.system()} {platform.machine()}"
    )


def code_digest(config: Config) -> str:
    """A hash of the measuring code and of every package that the cell's config points into."""
    flat = flatten(config)
    targets = [
        str(flat[key]) for key in flat if key.endswith(("_target_", ".function", "probe")) and flat[key]
    ]
    packages = sorted({target.split(".")[0] for target in targets} | {"experiments"})
    return digest([_package_digest(package) for package in packages])


def forget_code() -> None:
    """Make `code_digest` read the files again, for a process that starts more than one run."""
    _package_digest.cache_clear()


@cache
def _package_digest(package: str) -> str:
    if package == "sklearn":
        return package  # Its version stands for it.
    if package == "experiments":
        roots = [Path(__file__).parents[1] / part for part in _MEASURING_CODE]
    else:
        spec = importlib.util.find_spec(package) if package.isidentifier() else None
        if spec is None:
            return package
        roots = [Path(path) for path in spec.submodule_search_locations or [spec.origin or ""]]
    hasher = hashlib.sha256()
    for root in roots:
        # Hidden files are an editor's or a notebook's, and come and go.
        sources = (path for path in root.rglob("*.py") if not _is_hidden(path.relative_to(root)))
        for path in [root] if root.is_file() else sorted(sources):
            hasher.update(path.read_bytes())
    return hasher.hexdigest()


def _is_hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)
