"""What every format's reader hands on: columns of cells that are not yet interpreted."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from experiments.data.userfile.options import ColumnKey, is_bare_word


@dataclass
class Notes:
    """What the user is told: how the file was read, and what deserves a second look."""

    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        return self.facts + [f"Warning: {warning}" for warning in self.warnings]


@dataclass
class Column:
    name: str
    cells: pa.Array  # Trimmed strings with "" for a blank, or float64 where the format stores numbers.
    categorical: bool = False  # The format declares it so.
    date_order: str | None = None  # The format declares it.
    position: int = 0

    @property
    def is_typed(self) -> bool:
        return bool(pa.types.is_floating(self.cells.type))

    @property
    def is_blank(self) -> bool:
        return not self.is_typed and not pc.any(pc.not_equal(self.cells, "")).as_py()

    @property
    def key(self) -> ColumnKey:
        """The easiest way to name this column on a command line."""
        return self.name if is_bare_word(self.name) else self.position

    def strings(self) -> pa.Array:
        if not self.is_typed:
            return self.cells
        return pc.if_else(pc.is_nan(self.cells), "", self.cells.cast(pa.string())).fill_null("")


@dataclass
class RawTable:
    columns: list[Column]
    row_numbers: np.ndarray  # Where each row is in the file, from 1, for messages.
    row_word: str = "row"
    has_header: bool = True
    delimiter: str | None = None

    def keep_rows(self, keep: np.ndarray) -> None:
        if keep.all():
            return
        mask = pa.array(keep)
        for column in self.columns:
            column.cells = column.cells.filter(mask)
        self.row_numbers = self.row_numbers[keep]

    def locate(self, rows: np.ndarray) -> str:
        """'line 7' or 'lines 7, 9', for a mask over the rows."""
        numbers = self.row_numbers[rows]
        return f"{self.row_word}{'s' if len(numbers) > 1 else ''} {listing(numbers, 5)}"


_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_SPACES = " \t\r\n\v\f\u00a0\u2007\u2009\u202f\u3000"


def trim(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim(cells.fill_null(""), _SPACES + _INVISIBLE)


def as_mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
