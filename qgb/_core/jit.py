"""Numba's compiler, with a cache on disk wherever one can be had.

All our uses of Numba's private names are here. pyproject.toml bounds its version for their sake.
"""

import contextlib
import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import config, njit
from numba.core.caching import FunctionCache, NullCache

from qgb._core.errors import UserError

_OUR_IMPORT = re.compile(r"^from (qgb[\w.]+) import", re.MULTILINE)


def compiler(
    fastmath: bool | set[str] = False, allocates: bool = True, called_from_python: bool = True
) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like ``njit(cache=True, nogil=True)`` that works where no folder is writable.

    A loop that `allocates` no array is spared the counting of references.
    """
    options = {} if allocates else {"_nrt": False}
    options |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": not called_from_python}

    def decorate(function: Callable[..., Any]) -> Any:
        compiled = njit(nogil=True, error_model="numpy", fastmath=fastmath, **options)(function)
        try:
            compiled._cache = _OptionalCache(function)
        except RuntimeError:
            compiled._cache = _NoCache()
        return compiled

    return decorate


def require_compiler() -> None:
    if config.DISABLE_JIT:
        raise UserError(
            "The ensemble and the adaptive classifier use vector instructions that exist only in compiled "
            "code, and NUMBA_DISABLE_JIT turns the compiler off. Unset it, or use QGBWkNNClassifier."
        )


class _OptionalCache(FunctionCache):
    """A cache for which a full disk or a damaged file costs a compilation, not the fit."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._sources = _digest_of_sources(Path(inspect.getfile(function)))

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
        """Add the imported sources to the key, since Numba notices a change to a loop's own file alone."""
        return super()._index_key(*arguments), self._sources


class _NoCache(NullCache):
    def load_overload(self, *arguments: Any) -> None:
        _say("To keep the result, set NUMBA_CACHE_DIR to a folder that you can write to.")


@cache
def _say(outlook: str) -> None:
    message = f"qgb: compiling the inner loops for this machine, which takes some seconds. {outlook}"
    print(message, file=sys.stderr)


@cache
def _digest_of_sources(path: Path) -> str:
    """Return a hash of a file, and of every module of ours that its imports lead to."""
    source = path.read_bytes()
    imported = (sys.modules[name] for name in _OUR_IMPORT.findall(source.decode()))
    digests = [_digest_of_sources(Path(inspect.getfile(module))) for module in imported]
    return hashlib.sha256(source + "".join(digests).encode()).hexdigest()
