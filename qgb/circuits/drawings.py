"""Drawings of the circuits, made from the same gate lists that the kernels run."""

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from qgb.circuits.pennylane.devices import QuantumScript, qml
from qgb.circuits.pennylane.overlap import overlap_circuit
from qgb.circuits.pennylane.qadc import Registers, qadc_gates
from qgb.circuits.pennylane.reversible import comparator_gates

# PennyLane gives each gate an inch, with text to match.
TITLE_POINTS = 16


def draw_circuits() -> dict[str, Figure]:
    """Draw the "fidelity", "qadc" and "comparator" circuits, at sizes small enough to read."""
    return {name: draw() for name, draw in DRAWINGS.items()}


def _draw_fidelity() -> Figure:
    circuit = overlap_circuit(np.array([0.9, 2.1]), np.array([0.4, 1.5]))
    title = "Fidelity: P(00) after U†(z) U(x)\nx = (0.9, 2.1), z = (0.4, 1.5)"
    return _draw(circuit, {0: "data 0", 1: "data 1"}, title)


def _draw_qadc() -> Figure:
    registers = Registers(n_qubits=1, bits=2)
    circuit = qml.tape.QuantumScript(qadc_gates(np.array([0.9]), np.array([0.4]), registers))
    labels = {0: "data", **_bit_labels("estimate", registers.estimate), registers.sign: "sign"}
    title = "QADC, t = 2, for x = 0.9 and z = 0.4: three Grover steps, the inverse QFT and the fold"
    return _draw(circuit, labels, title)


def _draw_comparator() -> Figure:
    registers = Registers(n_qubits=1, bits=3)
    gates = comparator_gates(registers.estimate, registers.threshold, registers.output)
    circuit = qml.tape.QuantumScript(gates, [qml.probs(wires=[registers.output])])
    labels = {
        **_bit_labels("estimate", registers.estimate),
        **_bit_labels("threshold", registers.threshold),
        registers.output: "output",
    }
    title = "Comparator, t = 3, from the most significant bit (2) down: output = [estimate ≥ threshold]"
    return _draw(circuit, labels, title)


def _bit_labels(name: str, register: range) -> dict[int, str]:
    return {wire: f"{name} {register[-1] - wire}" for wire in register}


def _draw(circuit: QuantumScript, labels: dict[int, str], title: str) -> Figure:
    (labelled,), _ = qml.map_wires(circuit, labels)
    # PennyLane's styles write to the global rcParams, and a Figure of our own stays out of pyplot.
    figure = FigureCanvasAgg(Figure()).figure
    with matplotlib.rc_context():
        _, axes = qml.drawer.tape_mpl(
            labelled,
            wire_order=list(labels.values()),
            decimals=1,
            style="black_white",
            label_options={"ha": "right", "va": "center", "fontsize": 14},
            fig=figure,
        )
        # PennyLane fills the figure with its axes, which would crop the title and long wire labels.
        width, height = figure.get_size_inches()
        left, top = 0.8, 0.7
        figure.set_size_inches(width + left, height + top)
        axes.set_position((left / (width + left), 0, width / (width + left), height / (height + top)))
        figure.suptitle(title, fontsize=TITLE_POINTS, y=1 - 0.2 / (height + top))
    return figure


DRAWINGS = {"fidelity": _draw_fidelity, "qadc": _draw_qadc, "comparator": _draw_comparator}
