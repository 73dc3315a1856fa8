"""Libraries that are slow to load, or optional, and so are imported only when they are used."""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any


class LateModule:
    """Stands for the module that `load` returns, and calls `load` only when asked for one of its names."""

    def __init__(self, load: Callable[[], ModuleType]) -> None:
        self._load = load

    def __getattr__(self, name: str) -> Any:
        return getattr(self._load(), name)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which could not be imported ({error}). "
            f'For the `{extra}` extra, run `pip install ".[{extra}]"` in a clone of qgb.'
        ) from error
