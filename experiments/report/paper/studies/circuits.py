"""Ball generation on simulated circuits."""

import json
from contextlib import suppress
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.report.formats import amount, listing, mean_and_sd, score
from experiments.report.parts import Part, Plot, Table
from experiments.report.runs import Absent, Runs, absent_unless, where_present
from experiments.report.scores import datasets_in, seeds_of
from experiments.report.style import logarithmic, panels, series_style, with_legend

# Each setting's model and name.
_SETTINGS = {
    "kernel.shots": ("qgb_circuit", "Shots"),
    "kernel.depolarizing": ("qgb_circuit", "Depolarising rate"),
    "kernel.bits": ("qgb_comparator", "QADC bits t"),
}
_DIP = 0.2
_CAPTIONS = {
    "fidelity": "The fidelity circuit, on two qubits.",
    "qadc": "The QADC, with a register of two bits.",
    "comparator": "The comparator, on registers of three bits.",
}


def build(runs: Runs) -> list[Part]:
    sweeps = {}
    for setting, (model, _) in _SETTINGS.items():
        with suppress(Absent):
            frame = runs.finished(setting, "similarity_threshold", study="circuits", model=model)
            # No value for shots means exact probabilities, the limit of many.
            sweeps[setting] = frame.assign(x=frame[setting].replace("", "inf").astype(float))
    absent_unless(sweeps)
    means = pd.concat(
        frame.groupby(["data", "similarity_threshold", "x"])[["accuracy", "n_prototypes"]].mean()
        for frame in sweeps.values()
    )
    accuracies = means.accuracy.groupby(["data", "similarity_threshold"])
    spreads = (accuracies.max() - accuracies.min()).groupby("similarity_threshold").max()
    moves = (f"{score(spread)} at Ts = {threshold}" for threshold, spread in spreads.items())
    return [
        "Few shots, depolarising noise or a short register move a dataset's mean accuracy by at most "
        f"{listing(moves)}. The number of balls runs from {amount(means.n_prototypes.min())} to "
        f"{amount(means.n_prototypes.max())}: noise that keeps every fidelity under Ts leaves one ball for "
        "each row.",
        "All circuits here are simulated. Shots and noise act on the fidelity circuit, with "
        "a classical comparison. The QADC and comparator run without noise: PennyLane simulates amplitude "
        "estimation, and each basis state is then carried exactly through the X, CNOT and Toffoli gates.",
        _plot(sweeps),
        *_dip(pd.concat(sweeps.values())),
        _scores(sweeps),
        *where_present(runs, _resources),
        "## Drawings",
        *drawings(),
    ]


def _falls(frame: pd.DataFrame) -> pd.Series:
    """Return how far each run lies under the median of its seeds."""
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

    def draw() -> Figure:
        figure, grid = panels(2, len(sweeps), width=3.5, height=2.7, sharey="row")
        names = datasets_in(pd.concat(sweeps.values()))
        for column, (setting, frame) in zip(grid.T, sweeps.items(), strict=True):
            values = sorted(frame.x.unique())
            lowest = frame.similarity_threshold.min()
            for (name, threshold), chosen in frame.groupby(["data", "similarity_threshold"]):
                style = series_style(names.index(name), f"{name}, Ts = {threshold}")
                dots = {"color": style["color"], "markersize": 3, "alpha": 0.5}
                if threshold != lowest:
                    style |= {"linestyle": "--", "markerfacecolor": "white"}
                curves = chosen.groupby("x")[["accuracy", "n_prototypes"]].median().reindex(values)
                for axes, metric in zip(column, curves.columns, strict=True):
                    axes.plot(curves[metric].to_numpy(), **style)
                    axes.plot(chosen.x.map(values.index), chosen[metric], ".", **dots)
                    axes.set_xticks(range(len(values)), map(_value, values))
                    axes.set_xlabel(_SETTINGS[setting][1])
        _mark_outliers(grid[0], sweeps)
        grid[0, 0].set_ylabel("Accuracy")
        grid[1, 0].set_ylabel("Balls")
        logarithmic(grid[1, 0], "y")
        return with_legend(figure, len(names))

    caption = (
        f"Lines are medians over {seeds_of(pd.concat(sweeps.values()))}, and dots single runs. "
        "Values are evenly spaced, not to scale."
    )
    return Plot("circuits", caption, draw)


def _mark_outliers(row: np.ndarray, sweeps: dict[str, pd.DataFrame]) -> None:
    """Scale the panels to the usual runs, which one deep dip would flatten, and name any run below them."""
    usual = pd.concat(frame.accuracy[_falls(frame) < _DIP] for frame in sweeps.values())
    bottom = usual.min() - 0.03
    for axes, frame in zip(row, sweeps.values(), strict=True):
        axes.set_ylim(bottom, min(1, usual.max()) + 0.01)
        for x, lowest in frame[frame.accuracy < bottom].groupby("x").accuracy.min().items():
            axes.text(sorted(frame.x.unique()).index(x), bottom, f"↓ one run: {score(lowest)}", va="bottom")


def _scores(sweeps: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for setting, frame in sweeps.items():
        for (name, threshold, x), seeds in frame.groupby(["data", "similarity_threshold", "x"]):
            counts = seeds[["n_prototypes", "n_comparisons"]].mean().map(amount)
            names = [_SETTINGS[setting][1], name, threshold, _value(x)]
            rows.append([*names, mean_and_sd(seeds.accuracy), *counts])
    header = ["Setting", "Dataset", "Ts", "Value", "Accuracy", "Balls", "Circuit evaluations"]
    return Table("circuit_scores", "The numbers in the figure.", header, rows, text_columns=2, folded=True)


def _resources(runs: Runs) -> Table:
    frame, rows = runs.finished("kernel.bits", study="resources"), []
    for _, run in frame.sort_values(["n_qubits", "model", "kernel.bits"]).iterrows():
        whole = json.loads(run.details)
        circuit, own_gates = "Fidelity", ""
        if comparator := whole.get("comparator"):
            circuit, own_gates = f"QADC and comparator, t = {run['kernel.bits']}", amount(comparator["gates"])
        pairs, triples = (whole["gate_counts"].get(gate, 0) for gate in ("CNOT", "Toffoli"))
        singles = whole["gates"] - pairs - triples
        counts = [run.n_qubits, whole["qubits"], whole["depth"], singles, pairs, triples]
        rows.append([run.data, circuit, *map(amount, counts), own_gates, amount(run.n_comparisons)])
    caption = (
        "The cost of one evaluation, without optimisation, and the evaluations in one fit, each of which is "
        "repeated for every shot."
    )
    header = ["Dataset", "Circuit", "Data qubits", "Qubits", "Depth", "One-qubit gates", "CNOT", "Toffoli"]
    header += ["Gates in the comparator", "Evaluations"]
    return Table("circuit_resources", caption, header, rows, text_columns=2)


def drawings() -> list[Part]:
    if not find_spec("pennylane"):
        return ["The drawings of the circuits are absent, since they need the extra `circuits`."]
    return [
        Plot(f"circuit_{name}", caption, partial(_drawing, name), dpi=65)
        for name, caption in _CAPTIONS.items()
    ]


def _drawing(name: str) -> Figure:
    from qgb.circuits.drawings import DRAWINGS  # It takes seconds.

    return DRAWINGS[name]()
