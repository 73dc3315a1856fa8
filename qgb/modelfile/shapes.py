"""The kinds of entry in a model file. Each writes one value, and checks it when reading it back.

The compiled loops check no bounds, so every type, size and index is checked here first.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from qgb._core.migration import ATTRIBUTES, with_new_attributes

Size = int | str  # A number, or a name that must mean one number throughout the file.
Getter = Callable[[Any], dict[str, Any]]  # From an object to its values by name.


def refuse_unless(holds: Any, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


@dataclass
class LoadState:
    """A file's array bytes, how many are used, and the sizes met so far.

    Arrays are taken in the order they were written, so none can be made to count twice.
    """

    arrays: bytes
    used: int = 0
    sizes: dict[str, int] = field(default_factory=dict)

    def take(self, dtype: np.dtype, count: int) -> np.ndarray:
        values = np.frombuffer(self.arrays, dtype.newbyteorder("<"), count, self.used)
        self.used += values.nbytes
        return values.astype(dtype)

    def match(self, size: Size, found: Any) -> None:
        expected = self.sizes.setdefault(size, found) if isinstance(size, str) else size
        refuse_unless(type(found) is int and found == expected and found >= 0, f"sizes disagree on {size}")


class Entry(Protocol):
    def dump(self, value: Any, arrays: bytearray) -> Any: ...

    def restore(self, node: Any, state: LoadState) -> Any: ...


class Array:
    """An array of one of the `dtypes`, as NumPy spells them. `within` bounds indices, as `range` does."""

    def __init__(
        self, dtypes: str, *shape: Size, within: tuple[int, Size] | None = None, finite: bool = True
    ) -> None:
        self.dtypes, self.shape, self.within, self.finite = dtypes.split(), shape, within, finite

    def dump(self, value: np.ndarray, arrays: bytearray) -> Any:
        # The order of a matrix decides that of BLAS's sums, and so their rounding.
        order: Any = "F" if value.ndim == 2 and value.strides[0] < value.strides[1] else "C"
        dtype = value.dtype.str[1:] if value.dtype.str[1:] in self.dtypes else self.dtypes[0]
        arrays += value.astype(f"<{dtype}").tobytes(order)
        return {"dtype": dtype, "shape": value.shape, "order": order}

    def restore(self, node: Any, state: LoadState) -> np.ndarray:
        dtype, shape = node["dtype"], node["shape"]
        refuse_unless(dtype in self.dtypes and len(shape) == len(self.shape), "a wrong kind of array")
        for size, found in zip(self.shape, shape, strict=True):
            state.match(size, found)
        values = state.take(np.dtype(dtype), math.prod(shape))
        refuse_unless(not self.finite or np.isfinite(values).all(), "a number is not finite")
        if self.within:
            low, high = self.within
            high = state.sizes[high] if isinstance(high, str) else high
            refuse_unless(((low <= values) & (values < high)).all(), "an index is out of range")
        return values.reshape(shape, order=node["order"])


@dataclass
class Scalar:
    """A number, a flag or a text. A whole number may give the `size` of that name."""

    kind: type
    size: str | None = None

    def dump(self, value: Any, arrays: bytearray) -> Any:
        return self.kind(value)

    def restore(self, node: Any, state: LoadState) -> Any:
        refuse_unless(type(node) is self.kind, f"no {self.kind.__name__} where one belongs")
        refuse_unless(not isinstance(node, float) or math.isfinite(node), "a number is not finite")
        if self.size:
            state.match(self.size, node)
        return node


@dataclass
class Items:
    """A list of entries of one kind, whose length may be a named `size`."""

    entry: Entry
    size: str | None = None

    def dump(self, value: Any, arrays: bytearray) -> Any:
        return [self.entry.dump(item, arrays) for item in value]

    def restore(self, node: Any, state: LoadState) -> list[Any]:
        refuse_unless(isinstance(node, list), "no list where one belongs")
        if self.size:
            state.match(self.size, len(node))
        return [self.entry.restore(item, state) for item in node]


@dataclass
class OrNone:
    """An entry that may be left out."""

    entry: Entry

    def dump(self, value: Any, arrays: bytearray) -> Any:
        return None if value is None else self.entry.dump(value, arrays)

    def restore(self, node: Any, state: LoadState) -> Any:
        return None if node is None else self.entry.restore(node, state)


class Part:
    """An object that `make` builds from named entries. `read` gives them, if they are not its attributes."""

    def __init__(self, make: Callable[..., Any], read: Getter | None = None, /, **entries: Entry) -> None:
        self.make, self.read, self.entries = make, read, entries

    def dump(self, value: Any, arrays: bytearray) -> Any:
        if self.read:
            values = self.read(value)
        else:
            values = {name: getattr(value, ATTRIBUTES.get(name, name)) for name in self.entries}
        return {name: entry.dump(values[name], arrays) for name, entry in self.entries.items()}

    def restore(self, node: Any, state: LoadState) -> Any:
        values = {name: entry.restore(node[name], state) for name, entry in self.entries.items()}
        return self.make(**with_new_attributes(values))


class OneOf:
    """One of several named entries. `choose` gives the name of the one that suits a value."""

    def __init__(self, choose: Callable[[Any], str], /, **entries: Entry) -> None:
        self.choose, self.entries = choose, entries

    def dump(self, value: Any, arrays: bytearray) -> Any:
        name = self.choose(value)
        return {name: self.entries[name].dump(value, arrays)}

    def restore(self, node: Any, state: LoadState) -> Any:
        ((name, inner),) = node.items()
        return self.entries[name].restore(inner, state)
