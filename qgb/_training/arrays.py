"""The named groups of arrays that the shared loops take."""

from typing import NamedTuple, Self

import numpy as np


class Deviations(NamedTuple):
    """Rows less their columns' medians, in CSR form.

    If `columns` is empty the rows are dense, and `medians` are still to be subtracted.
    """

    values: np.ndarray  # (entries,)
    columns: np.ndarray  # (entries,)
    starts: np.ndarray  # (rows + 1,) Row i has the entries from starts[i] up to starts[i + 1].
    medians: np.ndarray  # (columns,)


class KnotTable(NamedTuple):
    """The fields of `knots.Knots` that locate a value, with none left out."""

    curve_of_column: np.ndarray
    positions: np.ndarray
    gap_knots: np.ndarray
    is_category: np.ndarray


class LocatedRows(NamedTuple):
    """Rows in CSR form, with an entry for each value that differs from its column's median.

    The entry says where on the column's curve the value lies: between which two knots, and how far along.
    """

    starts: np.ndarray  # (rows + 1,) Row i has the entries from starts[i] up to starts[i + 1].
    curves: np.ndarray  # (entries,)
    segments: np.ndarray  # (entries,) Segment s runs from knot s to knot s + 1 of its curve.
    fractions: np.ndarray  # (entries,) From 0 at knot s, to 1 at knot s + 1.

    @classmethod
    def blank(cls, n_rows: int, n_entries: int) -> Self:
        entries = (np.empty(n_entries, kind) for kind in (np.uint32, np.uint16, np.float32))
        return cls(np.zeros(n_rows + 1, np.uint64), *entries)

    @classmethod
    def concatenate(cls, blocks: list[Self]) -> Self:
        """Join the `blocks`, and empty that list on the way, so that no entry is held twice for long."""
        lengths = np.concatenate([[0], *(np.diff(block.starts) for block in blocks)])
        fields = [list(field) for field in zip(*blocks, strict=True)][1:]
        blocks.clear()
        return cls(np.cumsum(lengths, dtype=np.uint64), *(np.concatenate(fields.pop(0)) for _ in range(3)))

    @property
    def all_rows(self) -> np.ndarray:
        return np.arange(len(self.starts) - 1)


class AdamState(NamedTuple):
    """Adam's flat float32 arrays, each with a number for every trainable parameter."""

    values: np.ndarray
    gradient: np.ndarray
    first_moment: np.ndarray
    second_moment: np.ndarray
    learning_rates: np.ndarray
    weight_decays: np.ndarray
