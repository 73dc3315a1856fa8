"""The loops of `qgb.projection`, which has the formula.

`block` is (rows, columns), `axes` (axes, columns) and `out` (rows, axes).
"""

import numpy as np

from qgb._core.jit import compiler


@compiler()
def add_offset(values: np.ndarray, offset: np.ndarray, out: np.ndarray) -> bool:
    """Write ``values + offset`` to `out`, and say whether all of it is finite."""
    finite = True
    for axis in range(values.shape[1]):
        for row in range(len(values)):
            out[row, axis] = values[row, axis] + offset[axis]
            finite &= abs(out[row, axis]) < np.inf
    return finite


# Sums may be reordered, so that they vectorise; NaN and infinity still carry through.
@compiler(fastmath={"reassoc", "contract"})
def project(block: np.ndarray, axes: np.ndarray, offset: np.ndarray, out: np.ndarray) -> bool:
    """Do what `add_offset` does, for the values ``block @ axes.T``."""
    finite = True
    for row in range(len(block)):
        for axis in range(len(axes)):
            total = 0.0
            for column in range(block.shape[1]):
                total += block[row, column] * axes[axis, column]
            out[row, axis] = total + offset[axis]
            finite &= abs(out[row, axis]) < np.inf
    return finite
