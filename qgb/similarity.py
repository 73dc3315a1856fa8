"""A kernel's values among the training rows, and the search for the balls nearest by that kernel.

With ``metric="fidelity"``, a ball is the mean ρ of its rows' states. For any kernel k with k(x, x) = 1,

    distance²(query, ball) = 1 − 2 · mean k(query, row) + mean k(row, other row)      over the ball's rows

For a fidelity that is 1 − 2⟨ψ|ρ|ψ⟩ + Tr ρ². `angles` is (rows, qubits).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state

from qgb._core.inputs import row_slices
from qgb.fidelity import Kernel, fidelity
from qgb.hooks import blaming, checked_numbers

# The search keeps every training row, and its time grows with their square.
MAX_ROWS_FOR_FIDELITY = 50_000
_VALUES_PER_BLOCK = 2**20
_PAIRS_PER_BLOCK = 128
_ROUNDING = 1e-6
_AMPLITUDES_PER_BLOCK = 2**22
_ROWS_CHECKED = 40
_LEAST_OVERLAP = 1e-8  # Below it, all distances count as equal.


@dataclass(eq=False)
class Similarity:
    """``similarity(i, j)`` gives the kernel's values for arrays of row numbers that broadcast."""

    kernel: Any  # The name of a closed form, a circuit, or a function of two tables of angles.
    rows: np.ndarray  # As `encode` gives them.
    n_values: int = 0  # How many it has been asked for.
    sampler: np.random.RandomState | None = None  # Draws the shots of a kernel that is measured.

    @classmethod
    def of(cls, kernel: Any, angles: np.ndarray) -> Self:
        if isinstance(kernel, str | Kernel):  # A circuit that measures is only asked for comparisons.
            return cls(kernel, angles)
        unbound = cls(kernel, angles)
        similarity = replace(unbound, rows=unbound.encode(angles))
        some = similarity.rows[:: 1 + len(angles) // 8]
        if not np.allclose(similarity.block(some, some).diagonal(), 1, atol=_ROUNDING):
            raise ValueError("kernel must give 1 for a row and itself, as a fidelity does.")
        is_all_ones = (similarity.block(similarity.rows[:1], similarity.rows) == 1).all()
        if is_all_ones and np.ptp(angles, axis=0).any():
            raise ValueError("kernel gives 1 for every pair of rows, so it cannot tell them apart.")
        return similarity.measuring()

    def measuring(self) -> Self:
        """Return it with the kernel's shots, if that has any, drawn from the start of its seed."""
        is_measured = hasattr(self.kernel, "states") and getattr(self.kernel, "shots", None)
        return replace(self, sampler=check_random_state(self.kernel.random_state)) if is_measured else self

    def encode(self, angles: np.ndarray) -> np.ndarray:
        """Return each row's state, if the kernel has states. Otherwise the angles serve."""
        return self.kernel.states(angles.copy()) if hasattr(self.kernel, "states") else angles

    def block(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return (rows, others): the kernel's value for every pair of encoded rows."""
        if isinstance(self.kernel, str):
            return _CLOSED_FORMS[self.kernel](rows[:, None], others)
        if hasattr(self.kernel, "states"):
            values = np.abs(rows @ others.conj().T) ** 2
        else:
            with blaming("kernel"):
                values = self.kernel(rows.copy(), others.copy())
            values = checked_numbers("kernel", values, (len(rows), len(others)), least=-_ROUNDING)
            if values.max(initial=0) > 1 + _ROUNDING:
                raise ValueError(f"kernel returned {values.max():g}; its values must lie from 0 to 1.")
        # Rounding must not part equal rows, even at a threshold of 1.
        values = np.where(values > 1 - 1e-13, 1.0, np.maximum(values, 0))
        return values if self.sampler is None else self.kernel.measured(values, self.sampler)

    def __call__(self, i: Any, j: Any) -> np.ndarray:
        i, j = np.asarray(i), np.asarray(j)
        if i.dtype.kind not in "iu" or j.dtype.kind not in "iu":
            raise TypeError("similarity takes row numbers, and neither angles nor masks.")
        shape = np.broadcast_shapes(i.shape, j.shape)
        size = int(np.prod(shape))
        self.n_values += size
        if isinstance(self.kernel, str):
            return _CLOSED_FORMS[self.kernel](self.rows.take(i, axis=0), self.rows.take(j, axis=0))
        if size == 0:
            return np.empty(shape)
        if size == i.size * j.size:  # Every i with every j.
            values = self.block(self.rows[i.ravel()], self.rows[j.ravel()])
            return values[np.arange(i.size).reshape(i.shape), np.arange(j.size).reshape(j.shape)]
        i, j = (np.broadcast_to(each, shape).ravel() for each in (i, j))
        values = np.empty(size)
        for some in row_slices(size, _PAIRS_PER_BLOCK):
            values[some] = self.block(self.rows[i[some]], self.rows[j[some]]).diagonal()
        return values.reshape(shape)


def _by_distance(angles: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the fidelity of one qubit, turned by the rows' Euclidean distance."""
    return fidelity(np.linalg.norm(angles - others, axis=-1, keepdims=True), np.zeros(1))


_CLOSED_FORMS: dict[str, Callable[..., np.ndarray]] = {"analytic": fidelity, "euclidean": _by_distance}


class KernelScan:
    """Finds the balls nearest to a query by this module's distance."""

    def __init__(self, similarity: Similarity, ball_of_row: np.ndarray) -> None:
        self.similarity = replace(similarity, rows=similarity.rows[np.argsort(ball_of_row, kind="stable")])
        self.sizes = np.bincount(ball_of_row)
        self.starts = np.cumsum(self.sizes) - self.sizes
        by_ball = np.split(self.similarity.rows, self.starts[1:])
        own_overlaps = [self._mean_overlaps(rows, rows, [0], len(rows)).mean() for rows in by_ball]
        self.own_overlaps = np.array(own_overlaps)
        self._refuse_vanishing_overlaps()

    def distances(self, angles: np.ndarray) -> np.ndarray:
        """Return (rows, balls): each query's distance from each ball."""
        queries = self.similarity.encode(angles)
        self.similarity = self.similarity.measuring()  # So that the same call gives the same answer.
        overlaps = self._mean_overlaps(queries, self.similarity.rows, self.starts, self.sizes)
        return np.sqrt(np.maximum(1 - 2 * overlaps + self.own_overlaps, 0))

    def nearest(self, angles: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the k nearest balls and their distances, each (rows, k). The lower index wins a tie."""
        found = []
        n_rows = min(
            4 * _VALUES_PER_BLOCK // len(self.sizes), _AMPLITUDES_PER_BLOCK // self.similarity.rows.shape[1]
        )
        for some in row_slices(len(angles), max(1, n_rows)):
            distances = self.distances(angles[some])
            order = np.argsort(distances, axis=1, kind="stable")[:, :k].copy()
            found.append((order, np.take_along_axis(distances, order, axis=1)))
        return np.vstack([order for order, _ in found]), np.vstack([distances for _, distances in found])

    def _refuse_vanishing_overlaps(self) -> None:
        """Raise if a tenth of the rows are like no other row, since new rows would then be like no ball."""
        rows = self.similarity.rows
        overlaps = [
            self.similarity.block(row[None], rows)[0] for row in rows[:: 1 + len(rows) // _ROWS_CHECKED]
        ]
        # A row's copies say nothing of new rows.
        nearest = [
            others.max() for each in overlaps if len(others := each[each < 1 - _ROUNDING]) > len(rows) / 2
        ]
        is_alone = [overlap < _LEAST_OVERLAP for overlap in nearest]
        if sum(is_alone) > len(overlaps) / 10:
            raise ValueError(
                "metric='fidelity' cannot tell which ball is nearest, since the kernel is almost 0 for "
                "nearly all pairs of rows. Use fewer qubits, a wider kernel, or metric='euclidean'."
            )

    def _mean_overlaps(self, queries: np.ndarray, rows: np.ndarray, starts: Any, sizes: Any) -> np.ndarray:
        """Return (queries, balls): the kernel's mean over each ball's rows, which begin at `starts`."""
        width = rows.shape[1] if isinstance(self.similarity.kernel, str) else 1
        chunks = row_slices(len(queries), max(1, _VALUES_PER_BLOCK // (len(rows) * width)))
        blocks = (self.similarity.block(queries[some], rows) for some in chunks)
        sums = [np.add.reduceat(block, starts, axis=1) for block in blocks]
        return np.vstack(sums) / sizes
