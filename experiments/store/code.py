"""Finding and hashing the code that a config names."""

import ast
import os
import re
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path
from typing import Any

from experiments.configs import IN_MEMORY, Config, digest, find_target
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
_OUR_PACKAGES = ("qgb", "baselines", "experiments")
# Every cell runs these, and what they import. What planning decides is in the config, which is hashed itself.
_MEASURING = ("experiments.execution.worker", "experiments.probes")
# The reader of users' files counts only where it might be used.
_READER = ("qgb.tables", "experiments.data.leaks")
_SOURCE_WITHOUT_READER = re.compile(r"experiments\.data\.(sources\.(?!UserFile|Arff)|newsgroups\.)\w+")
# Parsing the modules instead would add a third of a second to the start of every process.
_OUR_IMPORT = re.compile(r"^ *from ((?:qgb|baselines|experiments)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DOTTED_NAME = re.compile(r"[^\W\d]\w*(?:[.:][^\W\d]\w*)+")
_LARGEST_LIBRARY_READ = 2**24
_TRANSIENT = (".", "__pycache__")  # Names that start so are an editor's or Python's own, and come and go.


def dotted_names(config: Any) -> set[str]:
    return {text.replace(":", ".") for text in texts_in(config) if _DOTTED_NAME.fullmatch(text)}


def named_packages(config: Any) -> list[str]:
    """Return the first part of each dotted name in a config, wherever it stands, that can be imported."""
    first_parts = {name.split(".")[0] for name in dotted_names(config)}
    return sorted(
        name for name in first_parts if locate(name) or name in sys.stdlib_module_names or name == IN_MEMORY
    )


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from texts_in(list(value.values()))
    elif isinstance(value, list):
        for child in value:
            yield from texts_in(child)
    elif isinstance(value, str):
        yield value


def own_packages(config: Any) -> tuple[str, ...]:
    """Return the named packages that our own configs never name, and that so may run the user's code."""
    return tuple(
        name for name in named_packages(config) if name not in ("sklearn", "pennylane") and not is_ours(name)
    )


@cache
def is_ours(package: str) -> bool:
    return package in _OUR_PACKAGES and locate(package) == (OUR_FOLDER / package,)


def code_digest(config: Config) -> str:
    """Return a hash of the modules that the cell's config names, and of those of ours that it imports.

    Which further modules of the user's it imports shows only as it runs; see `edited_modules`.
    """
    names = frozenset(name for name in dotted_names(config) if locate(name.split(".")[0]))
    return _digest_of(names, has_reader=not _SOURCE_WITHOUT_READER.fullmatch(config["dataset"]["_target_"]))


@cache
def _digest_of(names: frozenset[str], has_reader: bool) -> str:
    installed = [name for name in own_packages(list(names)) if all(map(is_installed, locate(name)))]
    files = sorted([file.name, file_digest(file)] for file in hashed_files(names, has_reader))
    return digest([files, list(map(package_digest, installed))])


def hashed_files(names: Iterable[str], has_reader: bool) -> set[Path]:
    """Return the files of these dotted names and of the measuring, and all of ours that those import."""
    waiting, seen, files = [*_MEASURING, *names], set(), set[Path]()
    while waiting:
        name = waiting.pop()
        package = name.split(".")[0]
        if name in seen or (name.startswith(_READER) and not has_reader):
            continue
        seen.add(name)
        if not (passed := _files_on_the_way(name)) or (is_installed(passed[-1]) and not is_ours(package)):
            continue
        files.update(passed)
        imported = _our_imports(passed[-1])
        if is_ours(package) and passed[-1].stem == "__init__":
            # Of all that one of our packages offers, only the name that was asked for counts.
            asked = name.split(".")[len(passed) :][:1]
            imported = [each for each in imported if each.split(".")[-1:] == asked]
        waiting += imported
    return files


@cache
def _files_on_the_way(name: str) -> tuple[Path, ...]:
    """Return the files that importing a dotted name runs: each package's `__init__`, then its module."""
    package, *parts = name.split(".")
    places = [OUR_FOLDER / package] if package == "experiments" else locate(package)
    files = []
    for place in places:
        for part in parts:
            if not place.is_dir():
                break
            files.append(place / "__init__.py")
            place = place / part if (place / part).is_dir() else place / f"{part}.py"
        files.append(place / "__init__.py" if place.is_dir() else place)
    return tuple(filter(Path.is_file, files))


def module_file(name: str) -> Path | None:
    """Return the source file of a module on the import path, without importing it."""
    file = next(reversed(_files_on_the_way(name)), None)
    is_its_own = file and (file.parent if file.stem == "__init__" else file).stem == name.split(".")[-1]
    return file if is_its_own else None


@cache
def _our_imports(path: Path) -> list[str]:
    """Return the dotted names that a file takes from our packages."""
    statements = _OUR_IMPORT.findall(path.read_text("utf-8", "replace"))
    return [f"{module}.{name}" for module, names in statements for name in re.findall(r"\w+", names)]


def edited_modules(digests: dict[str, str], config: Config) -> list[str]:
    """Return the modules in a record's `own_code` that are here, and have changed since it ran.

    Its keys are their names; or, for those off the import path, their paths from `anchor`.
    """
    files = {key: anchor(config) / key if key.startswith(".") else module_file(key) for key in digests}
    return [
        key for key, file in files.items() if file and file.is_file() and file_digest(file) != digests[key]
    ]


def anchor(config: Config) -> Path:
    """Return the folder that holds the user's package, so that a record needs no absolute path."""
    places = (place for name in own_packages(config) for place in locate(name) if not is_installed(place))
    return next((place.parent for place in places), Path.cwd())


def forget_code() -> None:
    """Look at the files again, in a process that starts more than one run."""
    PathFinder.invalidate_caches()
    for remembering in (
        locate,
        is_ours,
        _digest_of,
        _files_on_the_way,
        _our_imports,
        package_digest,
        file_digest,
        find_target,
    ):
        remembering.cache_clear()


@cache
def locate(name: str) -> tuple[Path, ...]:
    """Return the file or folders of a top-level module, without importing it."""
    for finder in sys.meta_path:  # An editable install has a finder of its own.
        spec = finder.find_spec(name, None) if hasattr(finder, "find_spec") else None
        if spec and spec.submodule_search_locations:
            return tuple(Path(folder).resolve() for folder in spec.submodule_search_locations)
        if spec and spec.has_location:
            return (Path(str(spec.origin)).resolve(),)
    return ()


def place_in_own_code(error: BaseException | None) -> str:
    """Return, in brackets, the last of the user's own lines that an error passed; or nothing."""
    if error is None:
        return ""
    if deeper := place_in_own_code(error.__cause__):
        return deeper
    ours = tuple(os.path.join(OUR_FOLDER, package, "") for package in _OUR_PACKAGES)
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = os.path.realpath(frame.filename)
        is_theirs = os.path.isabs(frame.filename) or frame.filename.startswith(
            ("<stdin", "<string", "<ipython")
        )
        if is_theirs and not (is_installed(Path(file)) or file.startswith(ours)):
            return f" ({frame.filename}, line {frame.lineno}, in {frame.name})"
    return ""


def own_search_path() -> list[str]:
    """Return the folders in which this process finds the user's modules, such as a notebook's own."""
    folders = (Path(folder).resolve() for folder in sys.path)
    return [
        str(each) for each in folders if each.is_dir() and each != OUR_FOLDER and not is_installed(each / "_")
    ]


def is_installed(path: Path) -> bool:
    return str(path).startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(OUR_FOLDER / "experiments")]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


@cache
def package_digest(name: str) -> str:
    """Return a hash of all of a package's code, unless its version stands for that."""
    has_version = name in LIBRARIES.values() or name in sys.stdlib_module_names
    if has_version and all(map(is_installed, locate(name))):
        return name
    return digest([[path.name, file_digest(path)] for root in locate(name) for path in code_files(root)])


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
    try:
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
