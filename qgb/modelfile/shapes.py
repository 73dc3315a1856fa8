"""The kinds of entry in a model file. Each writes one value, and checks it when reading it back.

The compiled loops check no bounds, so every type, size and index is checked here first.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from qgb._core.old_names import ATTRIBUTES, with_new_attributes

Size = int | str  # A number, or a name that must mean one number throughout the file.


def refuse_unless(holds: Any, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


@dataclass
class Reading:
    """Arrays are taken in the order they were written, so none can be made to count twice."""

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

    def restore(self, node: Any, reading: Reading) -> Any: ...


class Array:
    """Of one of the `dtypes`, in NumPy's short spelling. `within` bounds indices, as `range` does."""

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

    def restore(self, node: Any, reading: Reading) -> np.ndarray:
        refuse_unless(
            node["dtype"] in self.dtypes and len(node["shape"]) == len(self.shape), "a wrong kind of array"
        )
        for size, found in zip(self.shape, node["shape"], strict=True):
            reading.match(size, found)
        values = reading.take(np.dtype(node["dtype"]), math.prod(node["shape"]))
        refuse_unless(not self.finite or np.isfinite(values).all(), "a number is not finite")
        if self.within:
            low, high = self.within
            high = reading.sizes[high] if isinstance(high, str) else high
            refuse_unless(((low <= values) & (values < high)).all(), "an index is out of range")
        return values.reshape(node["shape"], order=node["order"])


@dataclass
class Scalar:
    """`names` is the size that a whole number gives."""

    kind: type
    names: str | None = None

    def dump(self, value: Any, arrays: bytearray) -> Any:
        return self.kind(value)

    def restore(self, node: Any, reading: Reading) -> Any:
        refuse_unless(type(node) is self.kind, f"no {self.kind.__name__} where one belongs")
        refuse_unless(not isinstance(node, float) or math.isfinite(node), "a number is not finite")
        if self.names:
            reading.match(self.names, node)
        return node


@dataclass
class Items:
    entry: Entry
    size: str | None = None

    def dump(self, value: Any, arrays: bytearray) -> Any:
        return [self.entry.dump(item, arrays) for item in value]

    def restore(self, node: Any, reading: Reading) -> list[Any]:
        refuse_unless(isinstance(node, list), "no list where one belongs")
        if self.size:
            reading.match(self.size, len(node))
        return [self.entry.restore(item, reading) for item in node]


class Part:
    """An object that `make` builds from named entries. `read` gives them, if they are not its attributes."""

    def __init__(
        self,
        make: Callable[..., Any],
        read: Callable[[Any], dict[str, Any]] | None = None,
        /,
        **entries: Entry,
    ) -> None:
        self.make, self.read, self.entries = make, read, entries

    def dump(self, value: Any, arrays: bytearray) -> Any:
        values = (
            self.read(value)
            if self.read
            else {name: getattr(value, ATTRIBUTES.get(name, name)) for name in self.entries}
        )
        return {name: entry.dump(values[name], arrays) for name, entry in self.entries.items()}

    def restore(self, node: Any, reading: Reading) -> Any:
        values = {name: entry.restore(node[name], reading) for name, entry in self.entries.items()}
        return self.make(**with_new_attributes(values))


class OneOf:
    """`choose` names the entry that suits a value."""

    def __init__(self, choose: Callable[[Any], str], /, **entries: Entry) -> None:
        self.choose, self.entries = choose, entries

    def dump(self, value: Any, arrays: bytearray) -> Any:
        name = self.choose(value)
        return {name: self.entries[name].dump(value, arrays)}

    def restore(self, node: Any, reading: Reading) -> Any:
        ((name, inner),) = node.items()
        return self.entries[name].restore(inner, reading)
