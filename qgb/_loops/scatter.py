"""The loops of `qgb.scatter`, which has the formula.

`block` is (rows, columns); `anchors` and `sums` are (classes, columns).
"""

import numpy as np

from qgb._core.jit import compiler


@compiler()
def count_classes(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how often each code occurs, and the first row that has it."""
    counts = np.zeros(codes.max() + 1, np.int64)
    first_rows = np.zeros_like(counts)
    for row in range(len(codes) - 1, -1, -1):
        counts[codes[row]] += 1
        first_rows[codes[row]] = row
    return counts, first_rows


@compiler()
def class_residuals(
    block: np.ndarray, codes: np.ndarray, anchors: np.ndarray, scale: np.ndarray, sums: np.ndarray
) -> np.ndarray:
    """Return ``(block - anchors[codes]) * scale``, and add it into each class's row of `sums`."""
    residuals = np.empty(block.shape)
    for row in range(len(block)):
        code = np.uint32(codes[row])
        for column in range(block.shape[1]):
            residual = (block[row, column] - anchors[code, column]) * scale[column]
            residuals[row, column] = residual
            sums[code, column] += residual
    return residuals
