"""The loops of `qgb.angles`, which has the formula.

`values` is (rows, qubits).
"""

import numpy as np

from qgb._core.jit import compiler


@compiler()
def column_ranges(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.full(values.shape[1], np.inf), np.full(values.shape[1], -np.inf)
    for row in range(len(values)):
        for axis in range(values.shape[1]):
            if values[row, axis] < low[axis]:
                low[axis] = values[row, axis]
            if values[row, axis] > high[axis]:
                high[axis] = values[row, axis]
    return low, high


@compiler()
def scale_to_angles(values: np.ndarray, low: np.ndarray, span: np.ndarray) -> None:
    for row in range(len(values)):
        for axis in range(values.shape[1]):
            values[row, axis] = (values[row, axis] - low[axis]) / span[axis] * np.pi
