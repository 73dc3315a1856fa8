"""How the report looks: each method's name, colour and marker, and a figure's panels, legend and axes."""

import itertools
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from experiments.escaping import figure_text, one_line

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol. Markers differ as well.
_METHODS = {
    "qgb": ("QGB-WkNN", "#D55E00", "o"),
    "qgb_pca": ("QGB-WkNN, PCA first", "#7A3300", "$\\circ$"),
    "gbknn": ("GBkNN++", "#009E73", "s"),
    "glvq": ("GLVQ", "#CC79A7", "D"),
    "knn15": ("15-NN", "#6699CC", "$\\star$"),
    "hnsw": ("HNSW", "#56B4E9", "v"),
    "knn": ("kNN", "#0072B2", "^"),
    "qsvc": ("QSVC", "#E69F00", "P"),
    "lda": ("LDA", "#888888", "X"),
    "lda_centroid": ("LDA + centroid", "#000000", "x"),
    "lda_knn": ("LDA + kNN", "#999933", "d"),
    "centroid": ("Class means", "#555555", "$\\times$"),
    "qgb_euclidean": ("QGB-WkNN, plain distance", "#EE8866", "$\\ominus$"),
    "qgb_no_lda": ("QGB-WkNN, no LDA", "#99DDFF", "$\\oslash$"),
    "qgb_euclidean_no_lda": ("QGB-WkNN, plain distance, no LDA", "#AAAA00", "$\\circledast$"),
    "qgb_repaired": ("QGB-WkNN, repaired", "#B2182B", "$\\bigstar$"),
    "qgb_iqp": ("Entangling circuit", "#8073AC", "$\\infty$"),
    "qgb_iqp_separable": ("No entangling gates", "#E08214", "$\\parallel$"),
    "qgb_rbf": ("RBF kernel", "#2166AC", "$\\blacksquare$"),
    "ensemble": ("Ensemble (ours)", "#7B2FF7", "H"),
    "adaptive": ("Adaptive (ours)", "#882255", "*"),
    "knn_tuned": ("kNN, tuned k", "#332288", ">"),
    "svm": ("SVM", "#44AA99", "p"),
    "boosting": ("Boosting", "#117733", "h"),
    "glvq_default": ("GLVQ, default slope", "#661100", "2"),
    "p_knn": ("P-kNN", "#AA4499", "<"),
    "p_knn_equal": ("P-kNN, equal vote", "#CC6677", "1"),
    "p_knn_no_lda": ("P-kNN, no LDA", "#997700", "3"),
    "w_knn": ("W-kNN", "#DDCC77", "8"),
    "qgb_tuned": ("QGB-WkNN, tuned", "#A50026", "$\\circledcirc$"),
    "gbknn_tuned": ("GBkNN++, tuned", "#225555", "$\\boxplus$"),
    "glvq_tuned": ("GLVQ, tuned", "#762A83", "$\\diamondsuit$"),
    "qsvc_tuned": ("QSVC, tuned", "#666633", "$\\oplus$"),
    "gbknn_kmeans": ("GBkNN", "#5AAE61", "$\\boxdot$"),
    "gbknn_kmeans_tuned": ("GBkNN, tuned", "#00441B", "$\\odot$"),
    "gbknn_kdivision": ("GBkNN, k-division", "#BBCC33", "$\\boxtimes$"),
    "gbknn_kdivision_tuned": ("GBkNN, k-division, tuned", "#6B7A00", "$\\boxminus$"),
    "scorgbc": ("ScOrGBC", "#33BBEE", "$\\triangle$"),
    "scorgbc_tuned": ("ScOrGBC, tuned", "#004488", "$\\triangledown$"),
    "logistic": ("Logistic regression", "#777777", "+"),
    "svm_tuned": ("SVM, tuned", "#009988", "$\\otimes$"),
    "forest": ("Random forest", "#1B7837", "4"),
    "lightgbm": ("LightGBM", "#EE7733", "$\\ltimes$"),
    "catboost": ("CatBoost", "#222222", "$\\bowtie$"),
}
METHOD_ORDER = list(_METHODS)
# For datasets, classes and other things that are not methods.
_SERIES_COLOURS = ("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#777777", "#332288")
_SERIES_MARKERS = "s^vDPX<>"
# For a user's methods. No method of ours has one of these.
_OWN_COLOURS = ("#3D3DFF", "#8B5A2B", "#E6007E", "#00A3A3", "#7A9A01", "#FF8C69")
# The colours of the report that is being drawn: by model or label, and of the series.
_palette: ContextVar[tuple[Mapping[str, Any], Sequence[Any]]] = ContextVar(
    "palette", default=(MappingProxyType({}), _SERIES_COLOURS)
)
MARK = "★"  # After the name of a method of the user's.
_NOISES = {
    "gaussian": "Gaussian noise",
    "gaussian_test": "Gaussian noise on test rows too",
    "gaussian_rows": "Noisy rows",
    "label_flip": "Flipped labels",
    "label_pair": "Pair-flipped labels",
}
METRICS = {"accuracy": "Accuracy", "macro_f1": "Macro-F1", "macro_recall": "Macro-recall"}
_WIDEST_INCHES = 15


def method_name(model: str) -> str:
    return _METHODS[model][0] if model in _METHODS else model


def rival_name(model: str) -> str:
    """Return a method's name for a user's comparison, where "ours" would be read as theirs."""
    return {"ensemble": "EnsembleQGB", "adaptive": "AdaptiveQGB"}.get(model, method_name(model))


def noise_name(noise: str, ratio: float | None = None) -> str:
    if noise == "none":
        return "Clean"
    return _NOISES.get(noise, noise) + ("" if ratio is None else f" {ratio:g}")


@contextmanager
def palette(models: Iterable[tuple[str, str]], colours: Sequence[Any]) -> Iterator[None]:
    """Give each of a report's models, with its label, one colour for all figures. `colours` are a style's."""
    labels = dict(models)
    own = [model for model in labels if model not in _METHODS]
    ordered = [*own, *(model for model in _METHODS if model in labels)] if colours else own
    chosen = dict(zip(ordered, itertools.cycle(colours or _OWN_COLOURS)))
    token = _palette.set(
        (chosen | {labels[model]: each for model, each in chosen.items()}, colours or _SERIES_COLOURS)
    )
    try:
        yield
    finally:
        _palette.reset(token)


def method_style(model: str, **changes: Any) -> dict[str, Any]:
    """Return a model's name, colour and marker. A user's model may be given as the tables name it."""
    name, colour, marker = _METHODS.get(model, (figure_text(model), _OWN_COLOURS[0], "s"))
    colours = _palette.get()[0]
    plain = model if model in colours else model.removesuffix(f" {MARK}").partition(" (")[0]
    return {"label": name, "color": colours.get(plain, colour), "marker": marker} | changes


def label(text: str, width: int = 40) -> str:
    """Wrap a text for a figure. It is never cut, so two labels that differ cannot come to look alike."""
    return "\n".join(map(figure_text, textwrap.wrap(one_line(text), width, break_on_hyphens=False)))


def series_style(index: int, label: str) -> dict[str, Any]:
    colours = _palette.get()[1]
    turn, place = divmod(index, len(colours))
    marker = _SERIES_MARKERS[(place + turn) % len(_SERIES_MARKERS)]
    return {"label": figure_text(label), "color": colours[place], "marker": marker}


def panels(
    rows: int, columns: int, width: float = 4.2, height: float = 3.0, **shared: Any
) -> tuple[Figure, np.ndarray]:
    """Return a figure and its rows × columns of axes, each of the given size in inches."""
    figure = Figure(figsize=(max(6.0, width * columns), height * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def panel_for_each(
    count: int, width: float = 2.8, height: float = 2.5, columns: int | None = None
) -> tuple[Figure, list[Axes]]:
    columns = columns or math.ceil(count / math.ceil(count / max(1, min(4, int(_WIDEST_INCHES / width)))))
    figure, grid = panels(math.ceil(count / columns), columns, width, height)
    for unused in grid.flat[count:]:
        unused.remove()
    return figure, list(grid.flat[:count])


def with_legend(figure: Figure, columns: int = 5) -> Figure:
    """Add one legend for all panels, and return the figure. It lies below them, so that it covers nothing."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if not entries:
        return figure
    longest = max(len(line) for text in entries for line in text.split("\n"))
    fitting = max(1, int(figure.get_figwidth() / (0.6 + 0.07 * longest)))
    place: Any = "outside lower center"
    figure.legend(list(entries.values()), list(entries), loc=place, ncols=min(columns, fitting))
    return figure


def label_ends(axes: Axes, ends: dict[str, tuple[float, dict[str, Any]]], inches: float) -> None:
    """Name each line beside its right end. `ends` gives each text its height and its font.

    Call it after drawing. `inches` is the panel's height. Names are moved apart until they do not touch.
    """
    from scipy.optimize import isotonic_regression

    low, high = axes.get_ylim()
    texts = sorted(ends, key=lambda text: ends[text][0])
    heights = np.array([(ends[text][0] - low) / (high - low) for text in texts])
    sizes = np.array([1 + text.count("\n") for text in texts]) * 0.18 / inches
    offsets = sizes.cumsum() - sizes / 2
    places = isotonic_regression(heights - offsets).x.clip(0, max(0, 1 - sizes.sum())) + offsets
    for text, height, place in zip(texts, heights, places, strict=True):
        leader = {"arrowstyle": "-", "color": "#CCCCCC", "linewidth": 0.6, "relpos": (0, 0.5)}
        axes.annotate(
            text, (1, height), (1.1, place), axes.transAxes, arrowprops=leader, va="center", **ends[text][1]
        )


def logarithmic(axes: Axes, which: str) -> None:
    """Make an axis logarithmic, after drawing. Matplotlib's own labels collide over about one decade."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if (widening := (10 * low / high) ** 0.5) > 1:  # Under a decade, there might be no round number in view.
        axes.set(**{f"{which}lim": (low / widening, high * widening)})
    axis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 3), numticks=20))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_locator(NullLocator())


def tick_each(axes: Axes, values: Iterable[float]) -> None:
    ticks = sorted(set(values))
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())


def angle_axes(axes: Axes, title: str) -> None:
    limits = -0.15, np.pi + 0.15
    axes.set(xlim=limits, ylim=limits, aspect="equal", title=title)
    axes.set(xlabel="Angle of qubit 1", ylabel="Angle of qubit 2")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks([0, np.pi / 2, np.pi], ["0", "π/2", "π"])
    axes.grid(False)
