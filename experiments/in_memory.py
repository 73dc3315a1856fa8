"""Names for what cannot be imported, such as a class from a notebook, and its way to a worker.

Each such object becomes an attribute of the module `IN_MEMORY`. Its name ends in a hash of its code, so an
edit shows in the config, as one to a file would.
"""

import dis
import hashlib
import inspect
import io
import pkgutil
import re
import sys
from collections.abc import Iterable, Iterator
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from experiments.configs import IN_MEMORY
from experiments.errors import UserError

_module = sys.modules.setdefault(IN_MEMORY, ModuleType(IN_MEMORY))
_defined_here: set[str] = set()


def name_of(value: Any) -> str:
    """Return a dotted name for any object."""
    if name := _importable_name(value):
        return name
    own_name, essence = getattr(value, "__name__", type(value).__name__), io.BytesIO()
    try:
        _EssencePickler(essence).dump(value)
    except Exception as error:
        raise UserError(f"{own_name} cannot be sent to a worker process: {error}") from error
    name = re.sub(r"\W", "", f"{own_name}_{hashlib.sha256(essence.getvalue()).hexdigest()[:10]}")
    setattr(_module, name, value)
    _defined_here.add(name)
    return f"{IN_MEMORY}.{name}"


def copy_of(dotted_name: str) -> Any:
    from sklearn.base import clone

    return clone(pkgutil.resolve_name(dotted_name), safe=False)


def packed(dotted_names: Iterable[str]) -> bytes:
    """Return the objects among these names that only this process has, or nothing."""
    names = [name.removeprefix(f"{IN_MEMORY}.") for name in dotted_names if name.startswith(f"{IN_MEMORY}.")]
    return cloudpickle.dumps({name: getattr(_module, name) for name in names}) if names else b""


def unpack(objects: bytes) -> None:
    """Define the objects afresh. The process that packed them keeps its own, which loading would change."""
    if objects and not _defined_here:
        vars(_module).update(cloudpickle.loads(objects))


def _importable_name(value: Any) -> str | None:
    """Return the shortest name by which another process can import it."""
    parts, name = str(getattr(value, "__module__", "")).split("."), getattr(value, "__qualname__", "")
    for module in (".".join(parts[:count]) for count in range(1, len(parts) + 1)):
        if module != "__main__" and getattr(sys.modules.get(module), name, parts) is value:
            return f"{module}.{name}"
    return None


class _EssencePickler(cloudpickle.Pickler):
    """Writes what decides an object's behaviour, without where and when it was defined."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self._seen: set[Any] = set()

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_varnames, value.co_consts
        if type(value) in (set, frozenset):
            return sorted(map(repr, value))
        if not (inspect.isclass(value) or inspect.isfunction(value)):
            return None
        if value in self._seen or _importable_name(value):
            return value.__qualname__
        self._seen.add(value)
        if inspect.isclass(value):
            own = vars(value).items()
            return value.__bases__, [
                each for each in own if callable(each[1]) or not each[0].startswith(("__", "_abc_"))
            ]
        used = [value.__globals__.get(name) for name in _global_names(value.__code__)]
        return value.__code__, value.__defaults__, value.__kwdefaults__, value.__closure__, used


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL")
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _global_names(inner)
