"""The user's modules in a worker: their hashes, and a fresh start for each fit.

A module outlives its cell. One that keeps a generator, a counter or a cache would make a score depend on the
cells before it. So a module whose variables have changed is imported anew. The others stay, and with them
whatever they have compiled.
"""

import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from experiments.cells import Cell
from experiments.configs import find_target
from experiments.store import code


class OwnModules:
    """The modules that the user's code has imported into this process, but for installed ones and ours."""

    def __init__(self, cell: Cell) -> None:
        self._packages, self._anchor = cell.own_packages, code.anchor(cell.config)
        self._folders = [Path(folder).resolve() for folder in cell.folders]
        self._loaded_before, self._search_path = (
            set(sys.modules),
            {os.path.realpath(each) for each in sys.path},
        )
        self._others: set[str] = set()  # Those found not to be the user's.
        self._states: dict[str, str] = {}
        self._digests: dict[str, str] = {}

    def refresh(self, cell: Cell) -> None:
        """Bring the modules to their state just after import."""
        modules = self._modules()
        if modules and {name: _state(module) for name, module in modules.items()} == self._states:
            return
        for name in modules:
            del sys.modules[name]
        find_target.cache_clear()
        named = (name for name in code.dotted_names(cell.config) if name.split(".")[0] in self._packages)
        for name in sorted({*modules, *(name.rpartition(".")[0] for name in named)}):
            with suppress(Exception):  # If the cell needs it, building the model raises this again.
                import_module(name)
        self._states = {name: _state(module) for name, module in self._modules().items()}
        self.digests()

    def digests(self) -> dict[str, str]:
        """Return each module's hash from when it was first seen, for `code.edited_modules`."""
        for name, module in self._modules().items():
            file = Path(str(module.__file__)).resolve()
            root = file.parents[name.count(".") + (file.stem == "__init__")]
            is_on_path = code.module_file(name) == file and (
                str(root) in self._search_path or name.split(".")[0] in self._packages
            )
            key = name if is_on_path else os.path.join(".", os.path.relpath(file, self._anchor))
            self._digests.setdefault(key, code.file_digest(file))
        return dict(sorted(self._digests.items()))

    def _modules(self) -> dict[str, ModuleType]:
        found = {name: sys.modules[name] for name in sys.modules.keys() - self._others}
        self._others |= {name for name, module in found.items() if not self._is_the_users(name, module)}
        return {name: module for name, module in found.items() if name not in self._others}

    def _is_the_users(self, name: str, module: Any) -> bool:
        file, package = getattr(module, "__dict__", {}).get("__file__"), name.split(".")[0]
        if (
            not (isinstance(file, str) and os.path.isfile(file))
            or code.is_ours(package)
            or name == "__main__"
        ):
            return False
        path = Path(file).resolve()
        is_beside_configs = any(path.parent == folder for folder in self._folders)
        is_for_the_cell = name not in self._loaded_before or package in self._packages or is_beside_configs
        return is_for_the_cell and not code.is_installed(path)


def _state(module: ModuleType) -> str:
    import joblib

    hashes = []
    for value in _variables(vars(module), module.__name__):
        try:
            hashes.append(joblib.hash(value))
        except Exception:  # Such as a lock or an open file.
            hashes.append(str(id(value)))
    return " ".join(hashes)


def _variables(namespace: Any, module: str, is_class: bool = False) -> Iterator[Any]:
    """Yield the values of a module's variables, of its classes' and of its functions' defaults."""
    for name, value in list(namespace.items()):
        if name.startswith(("__", "_abc_")) and not inspect.isfunction(value):
            continue
        if inspect.isfunction(value):
            yield from filter(
                None, [value.__defaults__, value.__kwdefaults__] if value.__module__ == module else []
            )
        elif inspect.isclass(value):
            yield from (
                _variables(vars(value), module, True) if value.__module__ == module and not is_class else ()
            )
        elif not (callable(value) or inspect.ismodule(value) or hasattr(type(value), "__get__")):
            yield value
