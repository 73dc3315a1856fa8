"""Ball generation on calibration snapshots of real machines, and what a real run would take."""

import json

import pandas as pd

from experiments.report.formats import ABSENT, amount, listing, mean_and_sd, score, signed
from experiments.report.parts import Attachment, Entry, Part, Row, Table
from experiments.report.runs import Runs, absent_unless
from experiments.report.scores import seeds_of

_COMPARATOR_SHOTS = 9  # ComparatorKernel's default vote.
_PAUSE_SECONDS = 250e-6  # Assumed between shots.
_CLOSED_FORM = "Closed form"


def _machine(frame: pd.DataFrame) -> pd.Series:
    return frame["kernel.backend"].str.replace(r"^Fake|V2$", "", regex=True).replace("", _CLOSED_FORM)


def build(runs: Runs) -> list[Part]:
    frame = runs.finished("kernel.backend", "similarity_threshold", study="devices")
    costs = _costs(runs.finished("kernel.backend", study="device_costs"))
    frame = frame.assign(machine=_machine(frame))
    table = frame.pivot_table("accuracy", ["data", "similarity_threshold"], "machine").dropna()
    absent_unless(_CLOSED_FORM in table and table.shape[1] > 1 and len(table))
    changes = table.drop(columns=_CLOSED_FORM).sub(table[_CLOSED_FORM], axis=0)
    fidelity, fitting = costs[costs.circuit == "fidelity"], costs.dropna(subset="depth")
    conclusion = (
        f"**No quantum hardware was used.** On simulations of two real machines, {listing(changes)}, with "
        f"their measured errors, accuracy changes by {signed(changes.min(axis=None))} to "
        f"{signed(changes.max(axis=None))}. The fidelity circuit has "
        f"{amount(fidelity.two_qubit_gates.max())} two-qubit gates, and a fit takes up to "
        f"{amount(fidelity.total_shots.max())} shots."
    )
    if len(whole := fitting[fitting.circuit != "fidelity"]):
        largest = whole.loc[whole.two_qubit_gates.idxmax()]
        conclusion += (
            " The paper's full design, which also compares on the machine, needs up to "
            f"{amount(largest.two_qubit_gates)} such gates; the chance that such a shot has no error is "
            f"{_chance(largest.clean_chance)}."
        )
    files = costs.drop_duplicates(["circuit", "n_qubits"]).itertuples()
    return [
        conclusion,
        "A snapshot holds one day's calibration of an IBM machine: its wiring, gate errors, readout errors "
        "and coherence times. Qiskit Aer simulates it. Drift, crosstalk and the queue are left out.",
        _scores(frame),
        "## What a real run would take",
        _cost_table(costs),
        "The fidelity circuit entangles nothing, so a machine can run it, but it only estimates a product "
        "of cosines that a classical computer gives exactly. Where a comparator's shot is unlikely to be "
        "free of errors, its one output bit says little, and a vote of more shots cannot be counted on to "
        "mend that. Each seed row also waits for the job before it.",
        "## The circuits as OpenQASM 3",
        "The fidelity circuit takes its angles as inputs. Each comparator is written for one pair of "
        "training rows.",
        *(Attachment(f"circuits/{each.circuit}_{each.n_qubits:.0f}q.qasm", each.qasm) for each in files),
    ]


def _chance(chance: float) -> str:
    return "under 0.001" if chance < 0.001 else score(chance)


def _scores(frame: pd.DataFrame) -> Table:
    machines = sorted(frame.machine.unique(), key=lambda name: (name != _CLOSED_FORM, name))
    rows = []
    for (name, threshold), line in frame.groupby(["data", "similarity_threshold"]):
        row = [name, threshold]
        for runs in (line[line.machine == machine] for machine in machines):
            row += [mean_and_sd(runs.accuracy), amount(runs.n_prototypes.mean())]
        rows.append(row)
    shots = listing(sorted(set(frame["kernel.shots"]) - {""}))
    caption = f"Accuracy (mean ± sd over {seeds_of(frame)}) and balls, with {shots} shots for each fidelity."
    groups = ["", "", *(machine for machine in machines for _ in range(2))]
    header = ["Dataset", "Ts", *["accuracy", "balls"] * len(machines)]
    return Table("device_scores", caption, header, rows, groups)


def _costs(frame: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for (_, run), machine in zip(frame.iterrows(), _machine(frame), strict=True):
        for circuit, cost in json.loads(run.details).items():
            shots = int(run["kernel.shots"]) if circuit == "fidelity" else _COMPARATOR_SHOTS
            known = {"machine": machine, "data": run.data, "n_qubits": run.n_qubits, "circuit": circuit}
            lines.append(cost | known | {"total_shots": shots * run.n_comparisons})
    return pd.DataFrame(lines).sort_values(["machine", "n_qubits"], kind="stable").reset_index(drop=True)


def _cost_table(costs: pd.DataFrame) -> Table:
    rows: list[Row] = []
    for each in costs.itertuples():
        entries: list[str | Entry] = [Entry(ABSENT, notes=("The machine has too few qubits.",))] * 5
        if pd.notna(each.depth):
            seconds = each.total_shots * (each.seconds + _PAUSE_SECONDS)
            entries = [amount(each.depth), amount(each.two_qubit_gates), _chance(each.clean_chance)]
            entries += [amount(each.total_shots), amount(seconds)]
        circuit = each.circuit.replace("comparator_t", "comparator, t = ")
        rows.append([each.machine, each.data, circuit, amount(each.qubits), *entries])
    caption = (
        "Each circuit as transpiled for the machine, and the shots of one fit. A comparator with t bits "
        f"votes over {_COMPARATOR_SHOTS} shots, and is counted for the same pairs of rows. The time assumes "
        f"a pause of {1e6 * _PAUSE_SECONDS:.0f} microseconds after each shot, and no queue."
    )
    names = ["Machine", "Dataset", "Circuit"]
    figures = ["Qubits", "Depth", "Two-qubit gates", "Chance of no error", "Shots in a fit", "Seconds"]
    return Table("device_costs", caption, names + figures, rows, text_columns=len(names))
