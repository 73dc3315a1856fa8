"""One name, colour and marker for each method."""

import textwrap
import zlib
from typing import Any

from experiments.escaping import figure_text, one_line

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol. Markers differ as well.
_METHODS = {
    "qgb": ("QGB-WkNN", "#D55E00", "o"),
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
_NOISES = {
    "gaussian": "Gaussian noise",
    "gaussian_test": "Gaussian noise on test rows too",
    "gaussian_rows": "Noisy rows",
    "label_flip": "Flipped labels",
    "label_pair": "Pair-flipped labels",
}
METRICS = {"accuracy": "Accuracy", "macro_f1": "Macro-F1", "macro_recall": "Macro-recall"}


def method_name(model: str) -> str:
    return _METHODS[model][0] if model in _METHODS else model


def rival_name(model: str) -> str:
    """Return a method's name for a user's comparison, where "ours" would be read as theirs."""
    return {"ensemble": "EnsembleQGB", "adaptive": "AdaptiveQGB"}.get(model, method_name(model))


def noise_name(noise: str, ratio: float | None = None) -> str:
    if noise == "none":
        return "Clean"
    return _NOISES.get(noise, noise) + ("" if ratio is None else f" {ratio:g}")


def method_style(model: str, **changes: Any) -> dict[str, Any]:
    if model not in _METHODS:
        return series_style(zlib.crc32(model.encode()), model) | changes
    name, colour, marker = _METHODS[model]
    return {"label": name, "color": colour, "marker": marker} | changes


def label(text: str, width: int = 40) -> str:
    """Wrap a text for a figure. It is never cut, so two labels that differ cannot come to look alike."""
    return "\n".join(map(figure_text, textwrap.wrap(one_line(text), width, break_on_hyphens=False)))


def series_style(index: int, label: str) -> dict[str, Any]:
    turn, place = divmod(index, len(_SERIES_COLOURS))
    marker = _SERIES_MARKERS[(place + turn) % len(_SERIES_MARKERS)]
    return {"label": figure_text(label), "color": _SERIES_COLOURS[place], "marker": marker}
