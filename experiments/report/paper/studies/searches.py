"""Random layers beside guided ones, and real searches that get trapped in them."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from experiments.report.formats import counted
from experiments.report.paper.protocol import THRESHOLDS
from experiments.report.parts import Part, Plot
from experiments.report.runs import Runs, absent_unless
from experiments.report.style import angle_axes, panels, with_legend

_TITLES = ("Random layers", "Guided layers")
_MOST_LAYERS = 4
Pair = tuple[SimpleNamespace, SimpleNamespace]  # Random and guided layers over the same balls.


def graph_pairs(runs: Runs) -> list[Pair]:
    frame = runs.finished(*THRESHOLDS, "beta", study="greedy", all_seeds=True)
    seeds = (each.sort_values("beta") for _, each in frame.groupby("seed") if len(each) == 2)
    pairs = [tuple(SimpleNamespace(**json.loads(text)) for text in each.details) for each in seeds]
    absent_unless(pairs)
    return [(random, guided) for random, guided in pairs]


def trapped(pairs: list[Pair], ending: str = "greedy") -> pd.DataFrame:
    """Count the searches that end at another ball than the nearest, as seeds × (random, guided)."""
    counts = [[np.not_equal(getattr(graph, ending), graph.nearest).sum() for graph in pair] for pair in pairs]
    return pd.DataFrame(counts, columns=["random", "guided"])


def greedy_path(graph: SimpleNamespace, query: int) -> list[int]:
    """Return the balls that a search visits if it follows only the best link, from the top layer down."""
    distances = np.linalg.norm(np.subtract(graph.centers, graph.queries[query]), axis=1)
    path = [graph.entry]
    for links in reversed(graph.links):
        while True:
            neighbours = [to for start, to in links if start == path[-1]]
            best = min([path[-1], *neighbours], key=lambda ball: distances[ball])
            if best == path[-1]:
                break
            path.append(best)
    return path


def draw_links(axes: Axes, centers: np.ndarray, links: list[list[int]]) -> None:
    ends = centers[np.array(links, dtype=int).reshape(-1, 2)]
    axes.add_collection(LineCollection(list(ends), colors="#CCCCCC", linewidths=0.7, zorder=1))


def build(runs: Runs) -> list[Part]:
    pairs = graph_pairs(runs)
    greedy, usual = trapped(pairs).sum(), trapped(pairs, "found").sum()
    n_searches = sum(len(random.nearest) for random, _ in pairs)
    told = (
        "The paper's Figure 3 shows a search that random layers trap at a wrong ball, and guided layers "
        f"free. We ran {n_searches:,} searches on {counted(len(pairs), 'pair')} of graphs. Following only "
        f"the one best link, {greedy.random} are trapped with random layers and {greedy.guided} with guided "
        "ones. The method's real search keeps many candidates at once, and then the counts are "
        f"{usual.random} and {usual.guided}."
    )
    return ["## Layers, and trapped searches", told, _layers(pairs[0]), *filter(None, [_freed_search(pairs)])]


def _layers(pair: Pair) -> Plot:
    n_layers = min(max(len(graph.links) for graph in pair), _MOST_LAYERS)

    def draw() -> Figure:
        figure, grid = panels(2, n_layers, width=2.7, height=2.6)
        for row, graph, title in zip(grid, pair, _TITLES, strict=True):
            centers, purities = np.array(graph.centers), np.array(graph.purities)
            for layer, axes in enumerate(row):
                present = np.array(graph.levels) >= layer
                draw_links(axes, centers, graph.links[layer] if present.any() else [])
                nodes = axes.scatter(
                    *centers[present].T, c=purities[present], cmap="viridis", vmin=purities.min(), vmax=1
                )
                angle_axes(axes, f"Layer {layer}: {counted(int(present.sum()), 'ball')}")
                axes.set(xlabel="", ylabel=title if layer == 0 else "")
        figure.colorbar(nodes, ax=grid, label="Purity", shrink=0.6)
        return figure

    caption = (
        "The lowest layers over the same balls, from the same random draws. A search starts in the top "
        "layer and descends. The paper's rule tends to put impure balls higher, and is at full strength here "
        "(β = 1)."
    )
    return Plot("layers", caption, draw)


def _freed_search(pairs: list[Pair]) -> Plot | None:
    """Draw the first search that guided layers free. Its paths are retraced, and must end as faiss's did."""
    cases = (
        ((random, guided), query)
        for random, guided in pairs
        for query, nearest in enumerate(random.nearest)
        if random.greedy[query] != nearest == guided.greedy[query]
        if all(greedy_path(graph, query)[-1] == graph.greedy[query] for graph in (random, guided))
    )
    if (case := next(cases, None)) is None:
        return None
    pair, query = case

    def draw() -> Figure:
        figure, (row,) = panels(1, 2, width=4.0, height=4.6)
        ring = {"color": "#009E73", "fillstyle": "none", "markersize": 13, "markeredgewidth": 2}
        for axes, graph, title, outcome in zip(row, pair, _TITLES, ("trapped", "found"), strict=True):
            centers = np.array(graph.centers)
            path = centers[greedy_path(graph, query)]
            draw_links(axes, centers, graph.links[0])
            axes.scatter(*centers.T, s=12, color="#999999", zorder=2, label="Ball")
            axes.plot(*path.T, "o-", color="#0072B2", markersize=4, linewidth=1.8, label="The search's path")
            axes.plot(*path[0], "s", color="#0072B2", markersize=8, label="Its start")
            axes.plot(*centers[graph.nearest[query]], "o", label="The nearest ball", **ring)
            axes.plot(*graph.queries[query], "*", color="#D55E00", markersize=12, label="The query")
            angle_axes(axes, f"A picked case. {title}: {outcome}")
        return with_legend(figure)

    arrives = [[np.equal(graph.greedy, graph.nearest) for graph in each] for each in pairs]
    with_random, with_guided = np.hstack(arrives)
    freed, caught = (with_guided & ~with_random).sum(), (with_random & ~with_guided).sum()
    caption = (
        f"A real search that guided layers free, picked to match the paper's Figure 3. There are {freed} "
        f"such, and {caught} that go the other way. Grey lines are the lowest layer's links; long steps use "
        "higher layers."
    )
    return Plot("search", caption, draw)
