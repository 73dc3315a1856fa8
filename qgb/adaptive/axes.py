"""The axes that training starts from. With W and B the covariances within and between the classes:

    discriminant axes = the leading eigenvectors of W⁻¹ B
    broad axes        = the leading eigenvectors of W⁻¹ (W + B)

W is first shrunk towards the identity. Both results have the shape (curves, axes).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from qgb._core.inputs import class_indicator, row_slices

_MAX_COLUMNS_FOR_FULL_SCATTER = 400
_PRINCIPAL_DIRECTIONS = 64


@dataclass(frozen=True, eq=False)
class Scatter:
    """The spread within and between the classes, in the coordinates ``(rows * gains) @ basis``."""

    gains: np.ndarray  # (curves,)
    basis: np.ndarray  # (curves, coordinates)
    within: np.ndarray  # (coordinates, coordinates) W
    between: np.ndarray  # (classes, coordinates) B is between.T @ between.
    n_rows: int

    @classmethod
    def fit(cls, rows: sparse.csr_array, codes: np.ndarray, max_axes: int, seed: int) -> Self:
        n_rows, n_columns = rows.shape
        rows = rows.astype(np.float64)
        counts = np.bincount(codes)
        centre = rows.sum(axis=0) / n_rows
        means = (class_indicator(codes).T @ rows).toarray() / np.maximum(counts, 1)[:, None]
        between = (means - centre) * np.sqrt(counts / n_rows)[:, None]
        total = np.bincount(rows.indices, rows.data**2, n_columns) / n_rows - centre**2
        # A column that all but separates the classes must stand out, however many others there are.
        explained = np.clip((between**2).sum(axis=0) / np.maximum(total, 1e-9), 0, 1)
        gains = 1 / np.sqrt(np.clip(10 * (1 - explained), 1e-3, 1))
        rows.data *= gains[rows.indices]
        between, centre = between * gains, centre * gains

        is_wide = n_columns > _MAX_COLUMNS_FOR_FULL_SCATTER
        if is_wide:
            n_directions = min(max(_PRINCIPAL_DIRECTIONS, max_axes), *rows.shape)
            principal = randomized_svd(rows, n_directions, n_iter=2, random_state=seed)[2]
            basis = np.linalg.qr(np.vstack([between[:-1], principal]).T)[0]
            between, centre = between @ basis, centre @ basis
        else:
            basis = np.eye(n_columns)
        covariance = np.zeros((len(centre), len(centre)))
        for some in row_slices(n_rows, 1024):
            block = (rows[some] @ basis if is_wide else rows[some].toarray()) - centre
            covariance += block.T @ block / n_rows
        return cls(gains, basis, covariance - between.T @ between, between, n_rows)

    def discriminant_axes(self, max_axes: int) -> np.ndarray:
        """Return the axes of shrunk LDA: at most K - 1, the weaker ones shortened."""
        shrinkage = min(1, 0.01 + len(self.basis) / self.n_rows / 2)
        whiten = self._whitening(1 - shrinkage, shrinkage)
        directions, separations, _ = np.linalg.svd((self.between @ whiten).T, full_matrices=False)
        lengths = np.sqrt((separations**2 + 1e-12) / (separations**2 + 0.1 * separations[0] ** 2 + 1e-12))
        n_axes = max(1, min(max_axes, len(self.between) - 1))
        return self.basis @ (whiten @ directions * lengths)[:, :n_axes]

    def broad_axes(self, max_axes: int) -> np.ndarray:
        """Return the directions of most spread once the classes are made round: LDA's, then the rest."""
        whiten = self._whitening(1, 0.1)
        total = whiten.T @ (self.within + self.between.T @ self.between) @ whiten
        spreads, directions = np.linalg.eigh(total)
        n_axes = np.clip(np.count_nonzero(spreads > 1e-9), 1, max_axes)
        return self.basis @ (whiten @ directions[:, ::-1][:, :n_axes])

    def _whitening(self, kept: float, ridge: float) -> np.ndarray:
        spreads, directions = np.linalg.eigh(self.within)
        spreads = np.maximum(spreads, 0)
        return directions / np.sqrt(kept * spreads + ridge * spreads.mean() + 1e-4)
