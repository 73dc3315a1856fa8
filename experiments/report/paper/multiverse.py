"""The multiverse's page: in what share of the combinations each claim holds, and how near the scores come."""

import numpy as np

from experiments.report.formats import listing, score
from experiments.report.paper.claims.scoresheet import papers_sheet
from experiments.report.paper.claims.universes import CHOICES
from experiments.report.paper.protocol import PAPER_RATIOS
from experiments.report.paper.verdicts import Verdicts, level_name
from experiments.report.parts import Entry, Part, Row, Table
from experiments.report.runs import REAL, absent_unless, where_present

_ROUNDING = 0.0005  # The paper prints three decimals.


def page(verdicts: Verdicts) -> list[Part]:
    return [
        "# Each claim under all that the paper leaves open",
        "Several things that can change a result are left open by the paper, or by our match of its scores. "
        "So we judge each claim under every combination of them, which is called a multiverse (Steegen, "
        "Tuerlinckx, Gelman and Vanpaemel 2016). [The verdicts' page](verdicts.md) gives each claim's rule.",
        f"- **k,** the number of balls that vote: {listing(sorted(CHOICES['k']))}. kNN keeps the 5 that "
        "gives the paper's own scores for it.\n"
        "- **The Gaussian noise:** on all training rows, on the test rows too, or on a share of the training "
        "rows. The second goes beyond the paper, whose Table 1 puts it in the training data.\n"
        "- **The rival that stands for “GLVQ”:** 15-NN, the vote that [matches the printed "
        "scores](errata.md) and was inferred from them, or our GLVQ.\n"
        "- **The projection:** LDA as written, or [PCA before it](scores.md) on tables of over 100 columns, "
        "which we inferred from the printed scores.\n"
        "- **The metric:** accuracy, or macro-F1, which weighs all classes alike.",
        "## Which choice decides",
        _by_choice(verdicts),
        *where_present(verdicts, _by_dataset, _scores),
        "Made by `make multiverse`. [Back to the front page](README.md).",
    ]


def _by_choice(verdicts: Verdicts) -> Table:
    ordered = CHOICES | {"k": sorted(CHOICES["k"])}
    levels = [(choice, value) for choice, values in ordered.items() for value in values]
    rows: list[Row] = []
    for each in (each for each in verdicts.judgements if each.claim.choices):
        shares = {choice: each.shares_by(choice) for choice in each.claim.choices}
        by_level = [
            Entry(f"{shares[choice][value]:.0%}", bold=choice in each.deciding_choices)
            if value in shares.get(choice, ())
            else ""
            for choice, value in levels
        ]
        rows.append([each.claim.topic, str(len(each.universes)), f"{each.share():.0%}", *by_level])
    caption = (
        "The share of the combinations in which each claim holds: of all, and of those with one value of a "
        "choice. Bold marks a choice that decides. A blank means that the choice cannot touch the claim."
    )
    header = ["Claim", "Combinations", "All", *(level_name(*level) for level in levels)]
    return Table("multiverse", caption, header, rows, slanted=True)


def _by_dataset(verdicts: Verdicts) -> list[Part]:
    rows = []
    for judged in verdicts.judgements:
        for condition in judged.reading():
            if len(values := condition.effect.by_dataset) > 1:
                numbers = (condition.unit.number(values[name]) if name in values else "" for name in REAL)
                rows.append([condition.what, *numbers, condition.unit.number(condition.effect.mean)])
    absent_unless(rows)
    note = "Each effect at our own reading, in points of accuracy. A blank is a dataset that does not count."
    header = ["Effect", *REAL, "Mean"]
    return ["## Dataset by dataset", Table("effects_by_dataset", note, header, rows, slanted=True)]


def _scores(verdicts: Verdicts) -> list[Part]:
    multiverse = verdicts.on("Noisy scores").multiverse
    absent_unless(not multiverse.is_provisional)
    theirs = papers_sheet("accuracy").scores["qgb"][..., 0]
    # Each is (datasets, levels of noise, draws of every universe).
    own, every = (
        np.concatenate([sheet.scores["qgb"] for sheet in multiverse.universes(varied)], axis=2)
        for varied in ([], ["k", "noise", "projection"])
    )
    is_above, is_below = theirs > every.max(axis=2) + _ROUNDING, theirs < every.min(axis=2) - _ROUNDING
    rows: list[Row] = []
    sides = np.select([is_above, is_below], ["above", "below"], "")
    for at, printed in np.ndenumerate(theirs):
        data, level = at
        ranges = [f"{score(min(ours))} to {score(max(ours))}" for ours in (own[at], every[at])]
        rows.append([REAL[data], f"{PAPER_RATIOS[level]:g}", score(printed), *ranges, str(sides[at])])
    outside = is_above | is_below
    caption = "The paper's accuracy for the method, and the range of ours."
    caption += " Each is a mean over its three splits."
    header = ["Dataset", "Noise", "The paper", "Ours, over the draws", "Over all combinations"]
    return [
        "## How near the scores come",
        f"Of the paper's {theirs.size} accuracies for the method on real data, {outside.sum()} lie outside "
        f"all of ours: {is_above.sum()} above and {is_below.sum()} below. The clean ones among them: "
        f"{listing(np.array(REAL)[outside[:, 0]]) or 'none'}.",
        Table("multiverse_scores", caption, [*header, "The paper lies"], rows),
    ]
