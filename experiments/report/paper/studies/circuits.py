"""Ball generation on simulated circuits."""

import json
from contextlib import suppress

import numpy as np
import pandas as pd

from experiments.report.formats import amount, listing, score
from experiments.report.parts import Part, Plot
from experiments.report.runs import Absent, Runs
from experiments.report.scores import datasets_in, seeds_of
from experiments.report.style import legend_below, logarithmic, panels, series_style
from experiments.report.summary import mean_and_sd
from experiments.report.tables import Table

# Each setting's model and name.
_SETTINGS = {
    "kernel.shots": ("qgb_circuit", "Shots"),
    "kernel.depolarizing": ("qgb_circuit", "Depolarising rate"),
    "kernel.bits": ("qgb_comparator", "QADC bits t"),
}
_DIP = 0.2
_DRAWINGS = {
    "fidelity": "The fidelity circuit, on two qubits.",
    "qadc": "The QADC, with a register of two bits.",
    "comparator": "The comparator, on registers of three bits.",
}


def resource_runs(runs: Runs) -> pd.DataFrame:
    frame = runs.finished("kernel.bits", study="resources")
    return frame.assign(resources=frame.details.map(json.loads))


def build(runs: Runs) -> list[Part]:
    sweeps = {}
    for setting, (model, _) in _SETTINGS.items():
        with suppress(Absent):
            frame = runs.finished(setting, "similarity_threshold", study="circuits", model=model)
            # No value for shots means exact probabilities, the limit of many.
            sweeps[setting] = frame.assign(x=frame[setting].replace("", "inf").astype(float))
    if not sweeps:
        raise Absent
    every = pd.concat(sweeps.values())
    means = pd.concat(
        frame.groupby(["data", "similarity_threshold", "x"])[["accuracy", "n_prototypes"]].mean()
        for frame in sweeps.values()
    )
    spreads = means.accuracy.groupby(["data", "similarity_threshold"]).agg(
        lambda values: values.max() - values.min()
    )
    moves = (
        f"{score(spread)} at Ts = {threshold}"
        for threshold, spread in spreads.groupby("similarity_threshold").max().items()
    )
    parts: list[Part] = [
        "Few shots, depolarising noise or a short register move a dataset's mean accuracy by at most "
        f"{listing(moves)}. The number of balls runs from {amount(means.n_prototypes.min())} to "
        f"{amount(means.n_prototypes.max())}: noise that keeps every fidelity under Ts leaves one ball for "
        "each row.",
        "All circuits here are simulated. Shots and noise act on the fidelity circuit, with "
        "a classical comparison. The QADC and comparator run without noise: PennyLane simulates amplitude "
        "estimation, and each basis state is then carried exactly through the X, CNOT and Toffoli gates.",
        _plot(sweeps),
        *_dip(every),
        _scores(sweeps),
    ]
    with suppress(Absent):
        parts.append(_resources(resource_runs(runs)))
    return [*parts, "## Drawings", *drawings()]


def _falls(frame: pd.DataFrame) -> pd.Series:
    """How far each run lies under the median of its seeds."""
    return frame.groupby(["data", "model", "variant"]).accuracy.transform("median") - frame.accuracy


def _dip(frame: pd.DataFrame) -> list[Part]:
    falls = _falls(frame)
    if falls.max() < _DIP:
        return []
    run = frame.iloc[falls.to_numpy().argmax()]
    return [
        f"The deepest dip is one run: seed {run.seed:.0f} on {run.data} scores {score(run.accuracy)}, where "
        f"the median of its seeds is {score(run.accuracy + falls.max())}. The paper's vote ignores a ball's "
        "size. So a row that a few unlucky shots leave in a ball of its own can, with other small balls, "
        "outvote a ball of hundreds."
    ]


def _value(x: float) -> str:
    return "exact" if x == float("inf") else f"{x:g}"


def _plot(sweeps: dict[str, pd.DataFrame]) -> Plot:
    figure, grid = panels(2, len(sweeps), width=3.5, height=2.7, sharey="row")
    names = datasets_in(pd.concat(sweeps.values()))
    for column, (setting, frame) in zip(grid.T, sweeps.items(), strict=True):
        values = sorted(frame.x.unique())
        lowest = frame.similarity_threshold.min()
        for (name, threshold), chosen in frame.groupby(["data", "similarity_threshold"]):
            style = series_style(names.index(name), f"{name}, Ts = {threshold}")
            style |= {} if threshold == lowest else {"linestyle": "--", "markerfacecolor": "white"}
            curves = chosen.groupby("x")[["accuracy", "n_prototypes"]].median().reindex(values)
            for axes, metric in zip(column, curves.columns, strict=True):
                axes.plot(curves[metric].to_numpy(), **style)
                axes.plot(
                    chosen.x.map(values.index),
                    chosen[metric],
                    ".",
                    color=style["color"],
                    markersize=3,
                    alpha=0.5,
                )
                axes.set_xticks(range(len(values)), map(_value, values))
                axes.set_xlabel(_SETTINGS[setting][1])
    _mark_outliers(grid[0], sweeps)
    grid[0, 0].set_ylabel("Accuracy")
    grid[1, 0].set_ylabel("Balls")
    logarithmic(grid[1, 0], "y")
    legend_below(figure, len(names))
    caption = (
        f"Lines are medians over {seeds_of(pd.concat(sweeps.values()))}, and dots single runs. "
        "Values are evenly spaced, not to scale."
    )
    return Plot("circuits", caption, figure)


def _mark_outliers(row: np.ndarray, sweeps: dict[str, pd.DataFrame]) -> None:
    """The scale is that of the other runs, which one deep dip would flatten."""
    usual = pd.concat(frame.accuracy[_falls(frame) < _DIP] for frame in sweeps.values())
    bottom = usual.min() - 0.03
    for axes, frame in zip(row, sweeps.values(), strict=True):
        axes.set_ylim(bottom, min(1, usual.max()) + 0.01)
        for x, lowest in frame[frame.accuracy < bottom].groupby("x").accuracy.min().items():
            axes.text(sorted(frame.x.unique()).index(x), bottom, f"↓ one run: {score(lowest)}", va="bottom")


def _scores(sweeps: dict[str, pd.DataFrame]) -> Table:
    rows = [
        [
            _SETTINGS[setting][1],
            name,
            threshold,
            _value(x),
            mean_and_sd(seeds.accuracy),
            amount(seeds.n_prototypes.mean()),
            amount(seeds.n_comparisons.mean()),
        ]
        for setting, frame in sweeps.items()
        for (name, threshold, x), seeds in frame.groupby(["data", "similarity_threshold", "x"])
    ]
    header = ["Setting", "Dataset", "Ts", "Value", "Accuracy", "Balls", "Circuit evaluations"]
    return Table("circuit_scores", "The numbers in the figure.", header, rows, text_columns=2, folded=True)


def _resources(frame: pd.DataFrame) -> Table:
    rows = []
    for _, run in frame.sort_values(["n_qubits", "model", "kernel.bits"]).iterrows():
        whole, comparator = run.resources, run.resources.get("comparator")
        pairs, triples = (whole["gate_counts"].get(gate, 0) for gate in ("CNOT", "Toffoli"))
        counts = [whole["qubits"], whole["depth"], whole["gates"] - pairs - triples, pairs, triples]
        circuit = f"QADC and comparator, t = {run['kernel.bits']}" if comparator else "Fidelity"
        own_gates = amount(comparator["gates"]) if comparator else ""
        rows.append(
            [
                run.data,
                circuit,
                amount(run.n_qubits),
                *map(amount, counts),
                own_gates,
                amount(run.n_comparisons),
            ]
        )
    return Table(
        "circuit_resources",
        "The cost of one evaluation, without optimisation, and the evaluations in one fit, each of which is "
        "repeated for every shot.",
        [
            *("Dataset", "Circuit", "Data qubits", "Qubits", "Depth", "One-qubit gates", "CNOT", "Toffoli"),
            *("Gates in the comparator", "Evaluations"),
        ],
        rows,
        text_columns=2,
    )


def drawings() -> list[Part]:
    from qgb.circuits.drawings import draw_circuits

    try:
        figures = draw_circuits()
    except ImportError as error:
        return [f"The drawings of the circuits are absent. {error}"]
    return [Plot(f"circuit_{name}", _DRAWINGS[name], figure, dpi=65) for name, figure in figures.items()]
