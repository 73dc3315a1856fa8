"""Numba's compiler, with a cache on disk wherever one can be had."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):
    """A full disk or a damaged file costs a compilation, not the fit."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(*arguments)


def compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like ``njit(cache=True, nogil=True)``, which raises where no folder is writable."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = njit(nogil=True, error_model="numpy", **options)(function)
        with contextlib.suppress(RuntimeError):
            compiled._cache = _OptionalCache(function)
        return compiled

    return decorate
