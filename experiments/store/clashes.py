"""Two modules of one name on the import path, of which Python sees only the first."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

from experiments.cells import Cell
from experiments.errors import UserError
from experiments.store.code import OUR_FOLDER, code_files, imported_by, is_installed, named_packages


def describe_clash(name: str) -> str:
    """Return a sentence to add to an import error, or nothing if only one module has the name."""
    copies = _copies(name.split(".")[0])
    return f" {copies[0]} hides {copies[1]}, which has the same name. Rename yours." if copies[1:] else ""


def refuse_hidden_packages(cells: list[Cell]) -> None:
    """Raise if a name in one of our files would mean a class of the user's, or the reverse."""
    for packages, folders in {(cell.own_packages, cell.folders) for cell in cells}:
        _refuse_hidden_modules(packages, folders)
    for package in ("qgb", "baselines"):
        copies = _copies(package)
        if len(copies) < 2:
            continue
        is_our_package = copies[0].parent == OUR_FOLDER
        for cell in cells:
            is_our_file = "place" not in cell.description.method.model.origin
            if package in named_packages(cell.config["model"]) and is_our_package != is_our_file:
                remedy = "" if is_our_package else " Or unset PYTHONPATH, which --config-dir makes needless."
                raise UserError(
                    f"model={cell.labels['model']} needs {package}, but{describe_clash(package)}{remedy}"
                )


def _refuse_hidden_modules(packages: tuple[str, ...], folders: tuple[str, ...]) -> None:
    """Raise if another module hides the user's code, or anything beside it that it imports."""
    waiting, seen = list(packages), {*packages, "experiments"}
    beside_configs = {Path(folder).resolve() for folder in folders}
    while waiting:
        name = waiting.pop()
        first, *hidden = _copies(name) or [OUR_FOLDER]
        is_ours = first.parent == OUR_FOLDER and name in ("qgb", "baselines")
        if any(is_ours or copy.parent in beside_configs for copy in hidden if not is_installed(copy)):
            raise UserError(f"Your code needs {name}, but{describe_clash(name)}")
        if not (is_ours or is_installed(first) or first == OUR_FOLDER):
            imported = {each for file in code_files(first) for each in imported_by(file)} - seen
            waiting += sorted(imported)
            seen |= imported


def _copies(name: str) -> list[Path]:
    """Return the place of each module of this name. The one that wins comes first."""
    specs = [spec for folder in sys.path if name and (spec := PathFinder.find_spec(name, [folder]))]
    specs.sort(key=lambda spec: spec.origin is None)  # A folder with no __init__.py yields to any other.
    places = [Path(next(iter(spec.submodule_search_locations or [str(spec.origin)]))) for spec in specs]
    with_code = [place.resolve() for place in places if place.is_file() or any(place.glob("*.py"))]
    return list(dict.fromkeys(with_code))
