"""Late imports of the optional libraries."""

from importlib import import_module
from types import ModuleType


def import_extra(module: str, *, extra: str) -> ModuleType:
    """Import an optional module, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This model needs {module}, which could not be imported ({error}). "
            f'Run `pip install ".[{extra}]"` in a clone of the qgb repository.'
        ) from error
