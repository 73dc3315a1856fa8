"""Arithmetic from X, CNOT and Toffoli gates. Registers list their most significant bit first."""

from collections.abc import Sequence

from qgb.circuits.pennylane.devices import Operator, qml


def load_gates(value: int, register: Sequence[int]) -> list[Operator]:
    """Write `value` into a register of zeros."""
    return [qml.X(wire) for place, wire in enumerate(reversed(register)) if value >> place & 1]


def controlled_flip_gates(controls: Sequence[int], target: int, borrowed: Sequence[int]) -> list[Operator]:
    """Flip `target` when every control is 1.

    Past two controls, each further one borrows a wire, which may be in any state and is restored.
    That costs more Toffoli gates than fresh ancillas would, but every ancilla doubles a simulation.
    """
    if len(controls) == 1:
        return [qml.CNOT([*controls, target])]
    if len(controls) == 2:
        return [qml.Toffoli([*controls, target])]
    *others, last = controls
    carrier, *spare = borrowed

    def toggle(toggle_controls: Sequence[int], wire: int, free: Sequence[int]) -> list[Operator]:
        """Add the AND of the controls to `wire`, leaving a change in `free` that a second call undoes."""
        if len(toggle_controls) == 2:
            return [qml.Toffoli([*toggle_controls, wire])]
        rung = qml.Toffoli([toggle_controls[-1], free[0], wire])
        return [rung, *toggle(toggle_controls[:-1], free[0], free[1:]), rung]

    # The target sees the carrier before and after the toggle, so the carrier's own value cancels.
    return 2 * [qml.Toffoli([last, carrier, target]), *toggle(others, carrier, spare)]


def fold_gates(register: Sequence[int], sign: int, borrowed: Sequence[int]) -> list[Operator]:
    """Replace y by min(y, 2ᵗ − y). The `sign` wire starts at 0 and keeps the top bit of y."""
    gates = [qml.CNOT([register[0], sign])]
    # Two's complement under the sign's control: invert every bit, then add one.
    gates += [qml.CNOT([sign, wire]) for wire in register]
    for position, wire in enumerate(register):
        gates += controlled_flip_gates([sign, *register[position + 1 :]], wire, borrowed)
    return gates


def comparator_gates(value: Sequence[int], threshold: Sequence[int], output: int) -> list[Operator]:
    """Flip `output` when value ≥ threshold, with no ancilla. Both registers are restored.

    The output is flipped first, and flipped back at the one bit, if any, where all higher bits
    agree, the value has 0 and the threshold has 1.
    """
    gates = [qml.X(output)]
    for position, (value_bit, threshold_bit) in enumerate(zip(value, threshold, strict=True)):
        gates.append(qml.X(value_bit))
        controls = [*threshold[:position], value_bit, threshold_bit]
        gates += controlled_flip_gates(controls, output, borrowed=value[:position])
        # From here on the threshold's wire says whether the two bits agree.
        gates.append(qml.CNOT([value_bit, threshold_bit]))
    for value_bit, threshold_bit in zip(value, threshold, strict=True):
        gates += [qml.CNOT([value_bit, threshold_bit]), qml.X(value_bit)]
    return gates
