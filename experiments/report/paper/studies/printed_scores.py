"""The method's printed scores against our draws, as written and with PCA first."""

from contextlib import suppress

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.formats import listing
from experiments.report.paper.claims.condition import AWAY
from experiments.report.paper.claims.draws import MARGIN, Spread
from experiments.report.paper.claims.performance import gap_to_printed
from experiments.report.paper.claims.scoresheet import CLEAN, Scoresheet
from experiments.report.paper.claims.universes import multiverses
from experiments.report.parts import Part, Plot, Row, Table
from experiments.report.runs import REAL, Absent, Runs, absent_unless
from experiments.report.style import method_name, method_style, panel_for_each, with_legend

WIDE = ("20newsgroups", "mushrooms", "splice")
RIVALS = ("gbknn", "glvq", "knn15", "knn", "knn_tuned", "qsvc")
_READINGS = {"lda": ("As written", "qgb"), "pca": ("PCA first", "qgb_pca")}


def sheets(runs: Runs) -> dict[str, Scoresheet]:
    """Return the scores on the paper's splits under each projection, with as many draws as there are."""
    for multiverse in multiverses(runs)["draws"]:
        with suppress(Absent):
            found = {name: multiverse.universe(projection=name) for name in _READINGS}
            for sheet in found.values():
                Spread.of(sheet)
            return found
    raise Absent


def build(runs: Runs) -> list[Part]:
    spreads = {name: Spread.of(sheet) for name, sheet in sheets(runs).items()}
    absent_unless(spreads["lda"].n_draws > 1)
    written, with_pca = (listing(spread.missed) or "none" for spread in spreads.values())
    conclusion = (
        f"Of the paper's {len(REAL)} real datasets, the method as written misses the printed clean accuracy "
        f"on {written}. With one more step, which the paper does not state, it misses {with_pca}."
    )
    if marginal := dict.fromkeys(name for spread in spreads.values() for name in spread.marginal):
        conclusion += f" Other draws may decide otherwise on {listing(marginal)}, at the test's margin."
    return [
        conclusion,
        "That step is principal component analysis (PCA) to 95% of the variance before LDA, on tables of "
        f"over 100 columns: here, {listing(WIDE)}. We inferred it from these very scores, so its agreement "
        "is no independent evidence. [The errata](errata.md) say what it does not explain.",
        "## The test",
        "The method starts its balls from random rows, so a printed score is one draw among many. We fit "
        f"each of the paper's three splits {spreads['lda'].n_draws} times, and take the mean of each of the "
        f"{spreads['lda'].means.shape[1]:,} ways to pick one fit from each split. A dataset is *met* if its "
        f"printed accuracy lies within {100 * MARGIN:g} point of the middle 95% of those means. This rule "
        "was written after the scores were known.",
        _plot(spreads),
        "## Could another method pass?",
        "A test that any good classifier passes says nothing. So other models take it too, against the "
        "method's own column. A model with no random start has one draw and no spread, which makes the test "
        "harder for it. The mean gap is given as well, and tells the models apart less well.",
        _controls(runs),
    ]


def _plot(spreads: dict[str, Spread]) -> Plot:

    def draw() -> Figure:
        figure, panels = panel_for_each(len(REAL), width=2.25, height=1.25, columns=4)
        for at, axes in enumerate(panels):
            for place, (name, spread) in enumerate(spreads.items()):
                _draw(axes, spread, at, place, *_READINGS[name])
            axes.axvline(
                spreads["lda"].printed[at], color="black", linewidth=1.2, label="Printed in the paper"
            )
            axes.set(title=REAL[at], yticks=[], ylim=(1.6, -0.6))
            axes.locator_params("x", nbins=4)
        return with_legend(figure, 3)

    caption = (
        "Clean accuracy, as a mean over the paper's three splits. A thick bar is the middle 95% of our "
        "draws, and a thin line spans them all. A dataset is met if the printed score lies in the pale "
        f"band, which reaches {100 * MARGIN:g} point further. On the five narrow tables the two readings "
        "are the same."
    )
    return Plot("draws", caption, draw)


def _draw(axes: Axes, spread: Spread, at: int, place: int, words: str, model: str) -> None:
    colour = method_style(model)["color"]
    (low, high), means = spread.middle[at], spread.means[at]
    band = low - MARGIN, min(high + MARGIN, 1)
    axes.fill_betweenx([place - 0.36, place + 0.36], *band, color=colour, alpha=0.18, linewidth=0)
    axes.plot([means.min(), means.max()], [place] * 2, color=colour, linewidth=0.9)
    bar = [low, high + 1e-5]  # Where all draws agree, one of no length would not show.
    axes.plot(bar, [place] * 2, color=colour, linewidth=5, solid_capstyle="projecting", label=words)


def controls(runs: Runs) -> dict[tuple[str, str], tuple[Spread, float]]:
    """Return the spread and the mean gap of each model that takes the test, by model and projection."""
    found, by_projection = {}, sheets(runs)
    own = [(model, name) for model in ("qgb", "lda_centroid") for name in _READINGS]
    for model, name in (*own, *((rival, "lda") for rival in RIVALS)):
        with suppress(Absent):
            sheet = by_projection[name]
            found[model, name] = Spread.of(sheet, model), gap_to_printed(sheet, CLEAN, model).mean
    return found


def _controls(runs: Runs) -> Table:
    rows: list[Row] = [
        [
            method_name(model) + (", PCA first" if projection == "pca" else ""),
            listing(spread.missed) or "none",
            str(len(REAL) - len(spread.missed)),
            str(spread.n_draws),
            AWAY.size(gap),
        ]
        for (model, projection), (spread, gap) in controls(runs).items()
    ]
    caption = "Each model against the clean accuracies that the paper prints for QGB-WkNN."
    header = ["Model", "Misses", "Meets", "Draws", "Mean gap, in points"]
    return Table("draws_controls", caption, header, rows, text_columns=2)
