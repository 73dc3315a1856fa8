"""The multiverse's page: in what share of the combinations each claim holds, and how near the scores come."""

import numpy as np

from experiments.report.formats import listing, score
from experiments.report.paper.claims.claim import Outcome
from experiments.report.paper.claims.performance import gaps_to_paper
from experiments.report.paper.claims.scoresheet import CHOICES, CLEAN, NOISY, papers_sheet
from experiments.report.paper.protocol import PAPER_RATIOS
from experiments.report.paper.verdicts import Verdicts, level_name
from experiments.report.parts import Part, Plot
from experiments.report.runs import REAL
from experiments.report.style import legend_below, panels
from experiments.report.tables import Entry, Row, Table

_COLOURS = {Outcome.HOLDS: "#0072B2", Outcome.UNCLEAR: "#CCCCCC", Outcome.FAILS: "#D55E00"}
_ROUNDING = 0.0005  # The paper prints three decimals.


def page(verdicts: Verdicts) -> list[Part]:
    n_draws = len(verdicts.multiverse.choices["draw"])
    return [
        "# Each claim under all that the paper leaves open",
        "The paper does not settle several things that can change a result. So we judge each claim under "
        "every combination of them, which is called a multiverse (Steegen, Tuerlinckx, Gelman and "
        "Vanpaemel 2016).",
        "\n".join(
            [
                f"- **The classifier's seed:** {n_draws} draws on each split, for the method and its "
                "ablations.",
                f"- **k,** the number of balls that vote: {listing(sorted(CHOICES['k']))}. kNN keeps the 5 "
                "that gives the paper's own scores for it.",
                "- **The Gaussian noise:** on all training rows, on the test rows too, or on a share of "
                "the training rows.",
                "- **GLVQ's slope,** the steepness of that rival's loss: 20 as in our tables, or its "
                "library's default of 2.",
                "- **The metric:** accuracy, or macro-F1, which weighs all classes alike.",
            ]
        ),
        plot(verdicts),
        "[The verdicts' page](verdicts.md) gives each claim's rule, and explains the four words.",
        "## Which choice decides",
        _by_choice(verdicts),
        "## How near the scores come",
        *_scores(verdicts),
        "Made by `make multiverse`. [Back to the front page](README.md).",
    ]


def plot(verdicts: Verdicts) -> Plot:
    judgements = verdicts.judgements
    figure, ((axes,),) = panels(1, 1, width=8.6, height=0.5 + 0.28 * len(judgements))
    places, left = np.arange(len(judgements)), np.zeros(len(judgements))
    for outcome, colour in _COLOURS.items():
        shares = [100 * each.share(outcome) for each in judgements]
        axes.barh(places, shares, left=left, color=colour, label=outcome.value.capitalize(), height=0.7)
        left += shares
    axes.set_yticks(places, [each.claim.statement for each in judgements])
    axes.secondary_yaxis("right").set_yticks(places, [each.verdict for each in judgements])
    axes.set(xlim=(0, 100), ylim=(len(judgements) - 0.5, -0.5), xlabel="Share of the combinations (%)")
    axes.grid(False)
    legend_below(figure)
    return Plot(
        "multiverse", "Each claim, judged under every combination of what the paper leaves open.", figure
    )


def _by_choice(verdicts: Verdicts) -> Table:
    levels = [
        (choice, value)
        for choice, values in CHOICES.items()
        for value in (sorted(values) if choice == "k" else values)
    ]
    rows: list[Row] = []
    for each in verdicts.judgements:
        shares = {choice: each.shares_by(choice) for choice in each.claim.choices}
        by_level = [
            Entry(f"{shares[choice][value]:.0%}", bold=choice in each.deciding_choices)
            if value in shares.get(choice, ())
            else ""
            for choice, value in levels
        ]
        draws = f"{shares['draw'].min():.0%} to {shares['draw'].max():.0%}" if "draw" in shares else ""
        rows.append([each.claim.topic, str(len(each.table)), f"{each.share():.0%}", *by_level, draws])
    caption = (
        "The share of the combinations in which each claim holds: of all, and of those with one value of a "
        "choice. Bold marks a choice that decides. A blank means that the choice cannot touch the claim."
    )
    header = ["Claim", "Combinations", "All", *(level_name(*level) for level in levels), "By draw"]
    return Table("multiverse", caption, header, rows, slanted=True)


def mean_gaps(verdicts: Verdicts, levels: slice, *varied: str) -> np.ndarray:
    """In each universe, the mean distance of the method's accuracies from the paper's."""
    sheets = verdicts.multiverse.universes(["draw", *varied])
    return np.array([np.abs(gaps_to_paper(sheet)[:, levels]).mean() for sheet in sheets])


def _scores(verdicts: Verdicts) -> list[Part]:
    def told(levels: slice, *varied: str) -> str:
        gaps = mean_gaps(verdicts, levels, *varied)
        return f"{score(gaps.mean())}, from {score(gaps.min())} to {score(gaps.max())}"

    theirs = papers_sheet("accuracy").scores["qgb"][..., 0]
    own, every = (
        theirs + np.array([gaps_to_paper(sheet) for sheet in verdicts.multiverse.universes(varied)])
        for varied in (["draw"], ["draw", "k", "noise"])
    )
    is_above, is_below = theirs > every.max(axis=0) + _ROUNDING, theirs < every.min(axis=0) - _ROUNDING
    rows: list[Row] = [
        [
            REAL[data],
            f"{PAPER_RATIOS[level]:g}",
            score(float(theirs[data, level])),
            *(
                f"{score(ours[:, data, level].min())} to {score(ours[:, data, level].max())}"
                for ours in (own, every)
            ),
            "above" if is_above[data, level] else "below" if is_below[data, level] else "",
        ]
        for data, level in np.ndindex(theirs.shape)
    ]
    outside = is_above | is_below
    return [
        f"At our own reading, the method's clean accuracy differs from the paper's by {told(CLEAN)} over "
        f"the draws. With every k it is {told(CLEAN, 'k')}. Under noise the gap is {told(NOISY)}; with "
        f"every k and kind of noise, {told(NOISY, 'k', 'noise')}.",
        f"Of the paper's {theirs.size} accuracies for the method on real data, {outside.sum()} lie outside "
        f"all of ours: {is_above.sum()} above and {is_below.sum()} below. Neither luck nor these choices "
        f"explain those. The clean ones among them: {listing(np.array(REAL)[outside[:, 0]]) or 'none'}.",
        Table(
            "multiverse_scores",
            "The paper's accuracy for the method, and the range of ours. Each is a mean over the splits.",
            [
                "Dataset",
                "Noise",
                "The paper",
                "Ours, over the draws",
                "Over all combinations",
                "The paper lies",
            ],
            rows,
        ),
    ]
