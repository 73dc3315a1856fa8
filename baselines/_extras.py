"""Late imports of the optional libraries."""

import warnings
from importlib import import_module
from types import ModuleType


def import_extra(module: str, *, extra: str) -> ModuleType:
    """Import an optional module, or say which extra provides it."""
    try:
        # sklearn-lvq warns when Python first compiles it, about a model that we do not use.
        with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
            return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This model needs {module}, which could not be imported ({error}). "
            f'Run `pip install ".[{extra}]"` in a clone of the qgb repository.'
        ) from error
