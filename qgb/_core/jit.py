"""Numba's compiler, with a cache on disk wherever one can be had."""

import contextlib
import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache, NullCache


class _OptionalCache(FunctionCache):
    """A full disk or a damaged file costs a compilation, not the fit."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            loaded = super().load_overload(*arguments)
        except Exception:
            loaded = None
            with contextlib.suppress(OSError):
                self.flush()
        if loaded is None:
            _say("Later runs reuse the result.")
        return loaded

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(*arguments)

    def _index_key(self, *arguments: Any) -> Any:
        """Numba notices a change to a loop's own file, but not to the loops that it calls."""
        return super()._index_key(*arguments), _digest_of_loops()


class _NoCache(NullCache):
    def load_overload(self, *arguments: Any) -> None:
        _say("To keep the result, set NUMBA_CACHE_DIR to a folder that you can write to.")


@cache
def _say(outlook: str) -> None:
    print(
        f"qgb: compiling the inner loops for this machine, which takes some seconds. {outlook}",
        file=sys.stderr,
    )


@cache
def _digest_of_loops() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like ``njit(cache=True, nogil=True)``, which raises where no folder is writable."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        try:
            compiled._cache = _OptionalCache(function)
        except RuntimeError:
            compiled._cache = _NoCache()
        return compiled

    return decorate
