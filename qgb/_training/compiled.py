"""The two loops that both classifiers run: locating values among the knots, and a step of Adam."""

import numpy as np

from qgb._core.jit import compiler, require_compiler
from qgb._training.arrays import AdamState, Deviations, KnotTable, LocatedRows

require_compiler()  # Every fit and prediction of either classifier comes here first.
f32 = np.float32
unsigned = np.uint64  # Spares Numba's test for a negative index, which stops vectorisation.


@compiler(allocates=False)
def locate_entries(deviations: Deviations, knots: KnotTable, out: LocatedRows) -> int:
    """Fill `out`, and return the number of its entries. Columns with no curve are left out."""
    is_sparse, positions = len(deviations.columns) > 0, knots.positions
    last_knot, n_entries = unsigned(positions.shape[1] - 1), unsigned(0)
    for row in range(len(deviations.starts) - 1):
        start = unsigned(deviations.starts[row])
        for entry in range(start, unsigned(deviations.starts[row + 1])):
            column = unsigned(deviations.columns[entry]) if is_sparse else entry - start
            value = deviations.values[entry]
            if not is_sparse:
                value -= deviations.medians[column]
            if value == 0 or knots.curve_of_column[column] < 0:
                continue
            curve, segment, fraction = unsigned(knots.curve_of_column[column]), 0, 0.0
            if np.isnan(value):
                segment = knots.gap_knots[curve]
            elif knots.is_category[curve]:
                segment = int(value)
            else:
                value = min(max(value, positions[curve, 0]), positions[curve, last_knot])
                for knot in range(unsigned(1), last_knot):
                    segment += positions[curve, knot] < value
                low, high = positions[curve, unsigned(segment)], positions[curve, unsigned(segment + 1)]
                fraction = (value - low) / (high - low)
            out.curves[n_entries] = curve
            out.segments[n_entries] = segment
            out.fractions[n_entries] = fraction
            n_entries += unsigned(segment >= 0)  # A gap with no knot of its own counts as the median.
        out.starts[row + 1] = n_entries
    return int(n_entries)


@compiler(fastmath=True, allocates=False)
def adam_step(adam: AdamState, rate_factor: float) -> None:
    """Make the update in adam.py's docstring, and clear the gradient for the next batch."""
    values, gradient, first_moment, second_moment, learning_rates, weight_decays = adam
    for i in range(len(values)):
        slope = gradient[i] + f32(1e-12)  # Keeps idle moments out of the denormal range.
        first_moment[i] = f32(0.9) * first_moment[i] + f32(0.1) * slope
        second_moment[i] = f32(0.99) * second_moment[i] + f32(0.01) * slope * slope
        direction = first_moment[i] / (np.sqrt(second_moment[i]) + f32(1e-4)) + weight_decays[i] * values[i]
        values[i] -= f32(rate_factor) * learning_rates[i] * direction
        gradient[i] = 0
