"""The balls, the decision boundary and the graph's layers, on data of two columns."""

import json
from types import SimpleNamespace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle

from experiments.report.formats import counted
from experiments.report.parts import Part, Plot
from experiments.report.runs import Runs, require
from experiments.report.style import legend_below, panel_for_each, panels, series_style


def build(runs: Runs) -> list[Part]:
    frame = runs.finished("similarity_threshold", study="picture", all_seeds=True)
    frame = (
        frame[frame.details != ""].sort_values("seed").drop_duplicates("variant").sort_values("n_prototypes")
    )
    require(len(frame))
    models = [
        SimpleNamespace(**json.loads(run.details), ts=run.similarity_threshold) for run in frame.itertuples()
    ]
    figure, (row,) = panels(1, len(models), width=4.4, height=4.3)
    for axes, model in zip(row, models, strict=True):
        _draw_balls(axes, model)
    legend_below(figure)
    caption = (
        "Training rows in angle space. A circle is a ball, with its mean radius; the shading is the "
        "predicted class, and the black line the decision boundary."
    )
    return [Plot("balls", caption, figure), _layers(models[-1])]


def _square(axes: Axes, model: SimpleNamespace, title: str) -> None:
    axes.set(xlim=model.extent, ylim=model.extent, aspect="equal", title=title)
    axes.set(xlabel="Angle of qubit 1", ylabel="Angle of qubit 2")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks([0, np.pi / 2, np.pi], ["0", "π/2", "π"])
    axes.grid(False)


def _draw_balls(axes: Axes, model: SimpleNamespace) -> None:
    side = round(len(model.regions) ** 0.5)
    regions = np.array(list(model.regions), dtype=int).reshape(side, side)
    ticks = np.linspace(model.extent[0], model.extent[1], side)
    for label in np.unique(model.row_labels):
        style = series_style(label, f"Class {label}")
        inside = (regions == label).astype(float)
        axes.contourf(ticks, ticks, inside, [0.5, 1.5], colors=[style["color"]], alpha=0.12)
        axes.contour(ticks, ticks, inside, [0.5], colors="black", linewidths=0.8)
        x, y = np.array(model.rows)[np.equal(model.row_labels, label)].T
        axes.scatter(x, y, s=9, alpha=0.55, lw=0, **style)
    for center, radius, label in zip(model.centers, model.radii, model.labels, strict=True):
        colour = series_style(label, "")["color"]
        axes.add_patch(Circle(center, radius, fill=False, color=colour, linewidth=1.6))
    x, y = np.transpose(model.centers)
    axes.scatter(x, y, marker="+", s=22, color="black", lw=0.9, label="Ball centre")
    _square(axes, model, f"Ts = {model.ts}: {counted(len(model.centers), 'ball')}")


def _layers(model: SimpleNamespace) -> Plot:
    centers, levels = np.array(model.centers), np.array(model.levels)
    figure, each = panel_for_each(len(model.links), height=2.9)
    for layer, (axes, links) in enumerate(zip(each, model.links, strict=True)):
        present = levels >= layer
        ends = centers[np.array(links, dtype=int).reshape(-1, 2)]
        axes.add_collection(LineCollection(list(ends), colors="#BBBBBB", linewidths=0.7, zorder=1))
        shades = np.array(model.purities)[present]
        x, y = centers[present].T
        nodes = axes.scatter(x, y, c=shades, cmap="viridis", vmin=min(model.purities), vmax=1)
        _square(axes, model, f"Layer {layer}: {counted(int(present.sum()), 'ball')}")
    figure.colorbar(nodes, ax=each, label="Purity", shrink=0.7)
    caption = f"The graph over the balls at Ts = {model.ts}. A search starts in the top layer and descends."
    return Plot("layers", caption, figure)
