"""The errata's two points on the wide datasets: which newsgroups, and which step before LDA."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.report.formats import listing, score
from experiments.report.paper.claims.draws import Spread
from experiments.report.paper.claims.scoresheet import papers_sheet
from experiments.report.paper.printed import paper_scores
from experiments.report.paper.protocol import PAPER_RATIOS
from experiments.report.paper.studies import matches
from experiments.report.paper.studies.printed_scores import WIDE, sheets
from experiments.report.parts import Table
from experiments.report.runs import REAL, Runs, absent_unless
from experiments.report.style import method_name

_PCA_LIMIT = "projection.pca_above_columns"


def newsgroups(runs: Runs) -> Iterator[str | Table]:
    yield (
        "The groups are not named, and fourteen sets of five hold the paper's 4,532 posts. We use the set on "
        "which its rivals come nearest to their printed scores, with stop words kept: alt.atheism, "
        "comp.graphics, comp.windows.x, soc.religion.christian and talk.politics.misc. It does not match to "
        "three decimals, so it may not be the authors' own."
    )
    table = on_both_sets_of_groups(runs)
    yield (
        "The choice matters. The other set below has rec.sport.baseball and sci.crypt for the third and the "
        f"fourth, and drops stop words. There the method as written gets {score(table.qgb.easier)} for the "
        f"printed {score(table.qgb.paper)}, but kNN gets {score(table.knn.easier)} for "
        f"{score(table.knn.paper)}. So that agreement says nothing: the task is easier than the paper's."
    )
    names = {"paper": "The paper", "nearest": "Our groups", "easier": "The other set"}
    yield Table(
        "errata_newsgroups",
        "Clean accuracy on 20newsgroups. The paper's figure under 15-NN is from its column “GLVQ”.",
        ["", *map(method_name, table)],
        [[names[name], *map(score, line)] for name, line in table.iterrows()],
    )


def missing_step(runs: Runs) -> Iterator[str | Table]:
    yield "Section 2.1.1 applies LDA to the columns, and names no step before it."
    table = on_wide_tables(runs)
    posts, mushrooms, splice = (table.loc[name] for name in WIDE)
    yield (
        f"As written, we get {score(posts.lda[0])} on 20newsgroups for the printed {score(posts.paper[0])}, "
        f"and {score(mushrooms.lda[0])} on mushrooms for {score(mushrooms.paper[0])}. With principal "
        "component analysis (PCA) to 95% of the variance first, fitted on the training rows, we get "
        f"{score(posts.pca[0])} and {score(mushrooms.pca[0])}. Under noise, mushrooms then rises as in the "
        f"paper: at 0.4, to {score(mushrooms.pca[0.4])} for the printed {score(mushrooms.paper[0.4])}. We "
        "picked this step from about a dozen ways to regularise LDA, by these very scores. So it is one "
        "reading that fits, and only the authors can say what they ran."
    )
    yield wide_table(runs)
    ours, printed = map(score, deviations_on_mushrooms(runs))
    yield (
        f"The step does not explain everything. At noise 0.4 it gives {score(splice.pca[0.4])} on splice for "
        f"{score(splice.paper[0.4])}, and {score(posts.pca[0.4])} on 20newsgroups for "
        f"{score(posts.paper[0.4])}. Nor does it give the deviation on mushrooms: {ours} for {printed}."
    )
    ablation = paper_scores(ablation=True).w_knn.xs(0.0, level="noise_ratio")
    yield (
        f"W-kNN, which should share any such step, is printed with {score(ablation['20newsgroups'])} on "
        f"20newsgroups, which suits PCA, but with {score(ablation.mushrooms)} on mushrooms, which does not."
    )
    narrow = on_narrow_tables(runs).iterrows()
    moves = (
        f"{name} from {score(at.lda)} to {score(at.pca)} (printed: {score(at.paper)})" for name, at in narrow
    )
    yield f"We keep it from narrow tables, where it fits worse: it takes {listing(moves)}."


def on_wide_tables(runs: Runs) -> pd.DataFrame:
    """Return (dataset, noise ratio) × the paper, "lda" and "pca": the accuracy, as a mean over the draws."""
    every = {"paper": papers_sheet("accuracy")} | sheets(runs)
    columns = {name: sheet.only(*WIDE).scores["qgb"].mean(axis=2).ravel() for name, sheet in every.items()}
    table = pd.DataFrame(columns, pd.MultiIndex.from_product([WIDE, PAPER_RATIOS]))
    absent_unless(table.notna().all(axis=None))
    return table


def wide_table(runs: Runs) -> Table:
    rows = [
        [name, f"{ratio:g}", *map(score, line)] for (name, ratio), line in on_wide_tables(runs).iterrows()
    ]
    n_draws = Spread.of(sheets(runs)["pca"]).n_draws
    caption = "QGB-WkNN's accuracy on the wide datasets, under our assumed noise. Ours are "
    caption += f"means of {n_draws} draws." if n_draws > 1 else "of one draw."
    return Table("wide_datasets", caption, ["Dataset", "Noise", "The paper", "As written", "PCA first"], rows)


def deviations_on_mushrooms(runs: Runs) -> tuple[float, float]:
    """Return the mean deviation over the three splits with PCA first, and the printed one."""
    scores = Spread.of(sheets(runs)["pca"]).scores[REAL.index("mushrooms")]
    return scores.std(axis=0, ddof=1).mean(), matches.printed_cells().deviation["mushrooms", "qgb"]


def on_narrow_tables(runs: Runs) -> pd.DataFrame:
    """Return datasets × the paper, "lda" and "pca", where PCA is forced on two narrow tables."""
    frame = runs.finished(_PCA_LIMIT, "draws", study="errata", model="qgb_pca")
    projection = np.where(frame.variant == "", "lda", "pca")
    table = frame.assign(projection=projection).pivot_table("accuracy", "dataset", "projection")
    absent_unless(table.shape[1] == 2)
    return table.assign(paper=matches.printed_cells()["mean"].xs("qgb", level=1))


def on_both_sets_of_groups(runs: Runs) -> pd.DataFrame:
    """Return the paper, "nearest" and "easier" × three models: the clean accuracy on 20newsgroups."""
    other = runs.finished(
        "dataset.categories", "dataset.tfidf.stop_words", study="errata", dataset="20newsgroups"
    )
    cells = {
        "paper": matches.printed_cells(),
        "nearest": matches.our_cells(runs),
        "easier": matches.summed_up(other),
    }
    lines = [("20newsgroups", model) for model in ("knn", "knn15", "qgb")]
    table = pd.DataFrame({name: each["mean"].reindex(lines).droplevel(0) for name, each in cells.items()})
    absent_unless(table.notna().all(axis=None))
    return table.T
