"""The method's steps, its balls, its layers and a real search, on data of two columns."""

import json
from types import SimpleNamespace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from experiments.report.formats import counted, score
from experiments.report.paper.studies import searches
from experiments.report.parts import Part, Plot
from experiments.report.runs import Runs, absent_unless, where_present
from experiments.report.style import angle_axes, panels, series_style, with_legend

_VOTERS = 5


def build(runs: Runs) -> list[Part]:
    frame = runs.finished("similarity_threshold", study="picture", all_seeds=True)
    frame = frame[frame.details != ""].sort_values("seed").drop_duplicates("variant")
    frame = frame.sort_values("n_prototypes")
    absent_unless(len(frame))
    models = [
        SimpleNamespace(**json.loads(run.details), ts=run.similarity_threshold) for run in frame.itertuples()
    ]

    def draw() -> Figure:
        figure, (row,) = panels(1, len(models), width=4.4, height=4.3)
        for axes, model in zip(row, models, strict=True):
            _draw_regions(axes, model)
            _draw_rows(axes, model.rows, model)
            _draw_balls(axes, model)
            angle_axes(axes, f"Ts = {model.ts}: {counted(len(model.centers), 'ball')}")
        return with_legend(figure)

    caption = (
        "Training rows in angle space. A circle is a ball, with its mean radius; the shading is the "
        "predicted class, and the black line the decision boundary."
    )
    outcomes = (
        f"{counted(int(run.n_prototypes), 'ball')} and an accuracy of {score(run.accuracy)} at Ts = "
        f"{run.similarity_threshold}"
        for run in frame.itertuples()
    )
    opening = f"On three overlapping classes in two columns, the method gives {'; and '.join(outcomes)}."
    framework = [_framework(models[-1])] if hasattr(models[-1], "inputs") else []
    return [opening, *framework, Plot("balls", caption, draw), *where_present(runs, searches.build)]


def _draw_regions(axes: Axes, model: SimpleNamespace) -> None:
    side = round(len(model.regions) ** 0.5)
    regions = np.array(list(model.regions), dtype=int).reshape(side, side)
    ticks = np.linspace(model.extent[0], model.extent[1], side)
    for label in np.unique(model.row_labels):
        inside = (regions == label).astype(float)
        axes.contourf(ticks, ticks, inside, [0.5, 1.5], colors=[_colour(label)], alpha=0.12)
        axes.contour(ticks, ticks, inside, [0.5], colors="black", linewidths=0.8)


def _colour(label: int) -> str:
    return series_style(label, "")["color"]


def _draw_rows(axes: Axes, rows: list[list[float]], model: SimpleNamespace) -> None:
    for label in np.unique(model.row_labels):
        x, y = np.array(rows)[np.equal(model.row_labels, label)].T
        axes.scatter(x, y, s=9, alpha=0.55, lw=0, **series_style(label, f"Class {label}"))


def _draw_balls(axes: Axes, model: SimpleNamespace) -> None:
    for center, radius, label in zip(model.centers, model.radii, model.labels, strict=True):
        axes.add_patch(Circle(center, radius, fill=False, color=_colour(label), linewidth=1.4))
    x, y = np.transpose(model.centers)
    axes.scatter(x, y, marker="+", s=18, color="black", lw=0.8, label="Ball centre")


def _framework(model: SimpleNamespace) -> Plot:

    def draw() -> Figure:
        figure, ((table, angles, balls, graph, vote),) = panels(1, 5, width=2.3, height=2.5)
        centers, colours = np.array(model.centers), [_colour(label) for label in model.labels]
        _draw_rows(table, model.inputs, model)
        table.set(title="1. Training rows", xticks=[], yticks=[], box_aspect=1)
        _draw_rows(angles, model.rows, model)
        _draw_balls(balls, model)
        searches.draw_links(graph, centers, model.links[0])
        graph.scatter(*centers.T, c=colours, s=14 + 22 * np.array(model.levels), zorder=2)
        query = np.mean(model.rows, axis=0)
        nearest = np.argsort(np.linalg.norm(centers - query, axis=1))[:_VOTERS]
        vote.scatter(*centers.T, c=colours, s=14, alpha=0.25)
        for ball in nearest:
            vote.plot(*np.transpose([query, centers[ball]]), color=colours[ball], marker="o", markevery=[1])
        vote.plot(*query, "*", color="black", markersize=11, label="A new row")
        titles = ["LDA, then angles", "Balls by fidelity", "A layered graph", "The nearest balls vote"]
        for step, (axes, title) in enumerate(zip((angles, balls, graph, vote), titles, strict=True), 2):
            angle_axes(axes, f"{step}. {title}")
            axes.set(xlabel="", ylabel="")
        around = 1.6 * np.abs(centers[nearest] - query).max() * np.array([-1, 1])
        vote.set(xticks=[], yticks=[], xlim=query[0] + around, ylim=query[1] + around)
        return with_legend(figure)

    caption = (
        f"The method's steps, from a real fit with small balls (Ts = {model.ts}). In the graph, a larger "
        "dot is a ball in a higher layer. The last panel is zoomed in."
    )
    return Plot("framework", caption, draw)
