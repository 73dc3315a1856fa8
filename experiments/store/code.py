"""Finding and hashing the code that a config names."""

import ast
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path
from typing import Any

from experiments.configs import Config, digest, find_target
from experiments.files import sha256_of

OUR_FOLDER = Path(__file__).resolve().parents[2]
# Distributions whose versions stand for their code, and the names that they are imported by.
LIBRARIES = {
    "numpy": "numpy", "scipy": "scipy", "scikit-learn": "sklearn", "pandas": "pandas", "numba": "numba",
    "faiss-cpu": "faiss", "hnswlib": "hnswlib", "sklearn-lvq": "sklearn_lvq", "qiskit": "qiskit",
    "qiskit-machine-learning": "qiskit_machine_learning", "pennylane": "pennylane",
    "qiskit-aer": "qiskit_aer", "qiskit-ibm-runtime": "qiskit_ibm_runtime", "catboost": "catboost",
    "lightgbm": "lightgbm",
}  # fmt: skip
# Only these parts cannot change a score. What planning decides is in the config, which is hashed itself.
_NOT_MEASURING = (
    "experiments.commands",
    "experiments.planning",
    "experiments.replay",
    "experiments.report",
    "qgb.labelling",
)
# Every cell runs this much of the library. The reader of users' files counts only where it might be used.
_CORE, _READER = "qgb._core", "qgb.tables"
_SOURCE_WITHOUT_READER = re.compile(r"experiments\.data\.(sources\.(?!UserFile|Arff)|newsgroups\.)\w+")
_DOTTED_NAME = re.compile(r"([^\W\d]\w*)(?:[.:][^\W\d]\w*)+")
_LARGEST_LIBRARY_READ = 2**24
_TRANSIENT = (".", "__pycache__")  # Names that start so are an editor's or Python's own, and come and go.
_search_path: list[str] = []


def named_packages(config: Any) -> list[str]:
    """Return the first part of each dotted name in a config, wherever it stands, that can be imported."""
    first_parts = {name[1] for text in texts_in(config) if (name := _DOTTED_NAME.fullmatch(text))}
    return sorted(name for name in first_parts if locate(name) or name in sys.stdlib_module_names)


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from texts_in(list(value.values()))
    elif isinstance(value, list):
        for child in value:
            yield from texts_in(child)
    elif isinstance(value, str):
        yield value


def own_packages(config: Config) -> tuple[str, ...]:
    """Return the named packages that are neither ours nor scikit-learn, and so may run the user's code."""
    return tuple(name for name in named_packages(config) if name != "sklearn" and not _is_ours(name))


@cache
def _is_ours(name: str) -> bool:
    return name in ("qgb", "baselines", "experiments") and locate(name) == (OUR_FOLDER / name,)


def code_digest(config: Config) -> str:
    """Return a hash of the measuring code and of every package that the cell's config names."""
    names = {*named_packages(config), "experiments", _CORE}
    if not _SOURCE_WITHOUT_READER.fullmatch(config["dataset"]["_target_"]) or own_packages(config):
        names.add(_READER)
    return digest([package_digest(name) for name in sorted(names)])


def is_unchanged(digests: dict[str, str], config: Config) -> bool:
    """Say whether a record's `own_code` still holds. Its keys are packages, and paths from `anchor`."""
    return all(
        stored == (file_digest(anchor(config) / key) if key.startswith(".") else package_digest(key))
        for key, stored in digests.items()
    )


def anchor(config: Config) -> Path:
    """Return the folder that holds the user's package, so that a record needs no absolute path."""
    places = (place for name in own_packages(config) for place in locate(name) if not is_installed(place))
    return next((place.parent for place in places), Path.cwd())


def forget_code() -> None:
    """Look at the files again, in a process that starts more than one run."""
    PathFinder.invalidate_caches()
    for remembering in (locate, _is_ours, package_digest, file_digest, find_target):
        remembering.cache_clear()


@cache
def locate(name: str) -> tuple[Path, ...]:
    """Return the file or folders of a top-level module, without importing it."""
    for finder in sys.meta_path:  # An editable install has a finder of its own.
        folders = _search_path if _search_path and finder is PathFinder else None
        spec = finder.find_spec(name, folders) if hasattr(finder, "find_spec") else None
        if spec and spec.submodule_search_locations:
            return tuple(Path(folder).resolve() for folder in spec.submodule_search_locations)
        if spec and spec.has_location:
            return (Path(str(spec.origin)).resolve(),)
    return ()


def fix_search_path(folders: Sequence[str] | None) -> None:
    """Make `locate` look where the caller will, whatever a model adds to `sys.path`. None ends it."""
    _search_path[:] = folders or []


def is_installed(path: Path) -> bool:
    return str(path).startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(OUR_FOLDER / "experiments")]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def is_versioned(name: str) -> bool:
    has_version = name in LIBRARIES.values() or name in sys.stdlib_module_names
    return has_version and all(map(is_installed, locate(name)))


@cache
def package_digest(name: str) -> str:
    if is_versioned(name):
        return name
    return digest([[path.name, file_digest(path)] for path in hashed_files(name)])


def hashed_files(name: str) -> list[Path]:
    """Return the files that make up a package's digest."""
    roots = [_our_folder(name)] if name in ("experiments", _CORE, _READER) else locate(name)
    left_out = tuple(f"{_our_folder(part)}{os.sep}" for part in (*_NOT_MEASURING, _READER) if part != name)
    return [path for root in roots for path in code_files(root) if not str(path).startswith(left_out)]


def _our_folder(package: str) -> Path:
    """Return its folder. Raise if the package has moved, since it would drop out of the hash unseen."""
    return OUR_FOLDER.joinpath(*package.split(".")).resolve(strict=True)


def code_files(root: Path) -> list[Path]:
    if not root.is_dir():
        return [root]
    found = []
    for folder, folders, names in os.walk(root):
        folders[:] = [name for name in folders if not name.startswith(_TRANSIENT)]
        sources = [name for name in names if name.endswith((".py", *EXTENSION_SUFFIXES))]
        found += [Path(folder, name) for name in sources if not name.startswith(_TRANSIENT)]
    return sorted(found)


@cache
def file_digest(path: Path) -> str:
    """Return a hash of a file's bytes, or of the names in a folder."""
    try:
        if path.is_dir():
            return digest(sorted(name for name in os.listdir(path) if not name.startswith(_TRANSIENT)))
        if is_installed(path) and (size := path.stat().st_size) > _LARGEST_LIBRARY_READ:
            return str(size)
        return sha256_of(path)[:20]
    except OSError:
        return "absent"


def imported_by(path: Path) -> set[str]:
    """Return the top-level names in a file's import statements, wherever they stand."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.split(".")[0] for name in names}
