"""What every format's reader hands on: columns of entries that are not yet interpreted."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qgb.tables.options import ColumnKey, is_bare_word


@dataclass
class Notes:
    """What the user is told: how the file was read, what deserves a second look, and what to settle."""

    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    ids: list[int] = field(default_factory=list)  # The positions of the columns that were left out as IDs.
    guessed_encoding: str | None = None
    other_sheets: str = ""  # To end an error with, in case the wrong sheet was read.

    def warn(self, warning: str) -> None:
        """Note something that leaves the scores honest."""
        self.warnings.append(warning)

    def doubt(self, question: str) -> None:
        """Note a choice of readings that would change the scores. Reading goes on, to find them all."""
        self.doubts.append(question)

    def lines(self) -> list[str]:
        return self.facts + [f"Warning: {warning}" for warning in dict.fromkeys(self.warnings)]

    def about_the_encoding(self) -> str:
        """Return a hint, if the encoding was guessed, to end a message that a name was not found."""
        if self.guessed_encoding is None:
            return ""
        return f" The encoding was guessed as {self.guessed_encoding}; dataset.encoding names another."


@dataclass
class Column:
    """One column's entries, and what the file declares about it."""

    name: str
    entries: pa.Array  # Trimmed strings with "" for a blank, or float64 where the format stores numbers.
    categorical: bool = False  # The format declares it so.
    role: str | None = None  # "target" or "ignored", where the file declares it.
    position: int = 0
    heading: str | None = None  # The name as the file has it, once `name` is made unique.
    stored: pa.Array | None = None  # The entries in the format's own type, if that is another.

    @property
    def is_typed(self) -> bool:
        return bool(pa.types.is_floating(self.entries.type))

    @property
    def is_blank(self) -> bool:
        return not self.is_typed and not pc.any(pc.not_equal(self.entries, "")).as_py()

    @property
    def has_commas(self) -> bool:
        return b"," in bytes_of(self.entries)

    @property
    def key(self) -> ColumnKey:
        """Return the easiest way to name this column on a command line."""
        return self.name if is_bare_word(self.name) else self.position

    def strings(self) -> pa.Array:
        """Return the entries as text, with "" for a gap."""
        if not self.is_typed:
            return self.entries
        return pc.if_else(pc.is_nan(self.entries), "", self.entries.cast(pa.string())).fill_null("")


@dataclass
class RawTable:
    """A whole table, or one block of its rows."""

    columns: list[Column]
    row_numbers: np.ndarray  # Where each row is in the file, from 1, for messages.
    row_word: str = "row"
    has_header: bool = True
    delimiter: str | None = None
    lengths: np.ndarray | None = None  # How many entries each row had, before blanks filled it out.
    header_words: list[str] = field(default_factory=list)
    sheet_rows: list[list[object]] | None = None  # A whole sheet's entries, each in its own type.
    is_transposed: bool = False
    first_column: int = 0  # How many blank columns stand before the table.
    is_sparse: bool = False  # A column that is absent holds zeros.

    @classmethod
    def joined(cls, blocks: Sequence[Self]) -> Self:
        """Return the blocks as one table. This empties them, so that no entry is held twice."""
        if len(blocks) == 1:
            return blocks[0]
        width, columns = max(len(block.columns) for block in blocks), []
        for block in blocks:
            block.widen(width)
        for _ in range(width):
            parts = [block.columns.pop(0) for block in blocks]
            columns.append(replace(parts[0], entries=pa.concat_arrays([part.entries for part in parts])))
        lengths = [block.lengths for block in blocks if block.lengths is not None]
        return replace(
            blocks[0],
            columns=columns,
            row_numbers=np.concatenate([block.row_numbers for block in blocks]),
            lengths=np.concatenate(lengths) if lengths else None,
        )

    def __len__(self) -> int:
        return len(self.row_numbers)

    def row(self, number: int) -> list[str]:
        return [column.entries[number].as_py() for column in self.columns]

    def set_row(self, number: int, row: Sequence[str]) -> None:
        for column, entry in zip(self.columns, row, strict=True):
            above, below = column.entries[:number], column.entries[number + 1 :]
            column.entries = pa.concat_arrays([above, pa.array([entry]), below])

    def widen(self, width: int) -> None:
        self.columns += [Column("", pa.repeat("", len(self))) for _ in range(width - len(self.columns))]

    def blank_rows(self) -> np.ndarray:
        is_blank = np.ones(len(self), bool)
        for column in self.columns:
            if is_blank.any():
                is_blank &= as_mask(pc.equal(column.strings(), ""))
        return is_blank

    def keep_rows(self, keep: np.ndarray) -> None:
        if keep.all():
            return
        first, mask = len(keep) - int(keep.sum()), pa.array(keep)
        is_tail = keep[first:].all()  # As below a header; a slice copies nothing.
        for column in self.columns:
            column.entries = column.entries[first:] if is_tail else column.entries.filter(mask)
        self.row_numbers = self.row_numbers[keep]
        self.lengths = None if self.lengths is None else self.lengths[keep]

    def locate(self, rows: np.ndarray) -> str:
        """Return 'line 7' or 'lines 7, 9', for a mask over the rows or their positions."""
        numbers = self.row_numbers[rows]
        return f"{self.row_word}{'s' if len(numbers) > 1 else ''} {listing(numbers, 5)}"


_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_SPACES = " \t\r\n\v\f\u00a0\u2007\u2009\u202f\u3000"


def trim(entries: pa.Array) -> pa.Array:
    entries = entries.fill_null("")
    codes = np.frombuffer(bytes_of(entries), np.int8)  # Signed, so that any byte past ASCII is below a space.
    return pc.utf8_trim(entries, _SPACES + _INVISIBLE) if codes.size and codes.min() <= ord(" ") else entries


def bytes_of(entries: pa.Array) -> bytes:
    """Return all the strings run together. Searching these is many times quicker than searching each."""
    _, offsets, data = entries.buffers()
    if not len(entries) or data is None:
        return b""
    ends = np.frombuffer(offsets, np.int32)
    return data[int(ends[entries.offset]) : int(ends[entries.offset + len(entries)])].to_pybytes()


def tidy_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def as_mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def quoted(text: str) -> str:
    """Return an entry as a message shows it: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quoted_list(texts: Iterable[str], most: int = 8) -> str:
    return listing(map(quoted, texts), most)


def names_of(columns: Iterable[Column], most: int = 8) -> str:
    return quoted_list((column.name for column in columns), most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
