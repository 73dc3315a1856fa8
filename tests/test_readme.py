"""The README's figures and example, and the links of every page."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import qgb
from experiments.report.paper.printed import paper_scores
from experiments.report.paper.protocol import on_real
from experiments.report.runs import REAL
from experiments.report.statistics import wilcoxon

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "printed_as", "as_run", "tuned"),
    [
        ("QGB-WkNN", "qgb", "qgb", "qgb_tuned"),
        ("QGB-WkNN, PCA first", "qgb", "qgb_pca", None),
        ("GBkNN++", "gbknn", "gbknn", "gbknn_tuned"),
        ("GLVQ", "glvq", "glvq", "glvq_tuned"),
        ("15-NN", "glvq", "knn15", None),
        ("kNN", "knn", "knn", "knn_tuned"),
        ("QSVC", "qsvc", "qsvc", "qsvc_tuned"),
    ],
)
def test_the_headline_table_is_what_the_records_give(runs, name, printed_as, as_run, tuned):
    clean = paper_scores()[printed_as].xs(0.0, level=1)[REAL]
    in_paper = "Incomplete" if clean.isna().any() else f"{clean.mean():.3f}"
    ours = on_real(runs, [0.0], as_run, tuned or as_run).mean()
    assert (
        f"| {name} | {in_paper} | {ours[as_run]:.3f} | {f'{ours[tuned]:.3f}' if tuned else '–'} |" in README
    )


def test_the_ensembles_figures_are_what_the_records_give(runs):
    unseen = runs.finished("prepare.folds", study="unseen", model=["ensemble", "catboost"])
    means = [frame.groupby("model").accuracy.mean() for _, frame in unseen.groupby("noise_ratio")]
    expected = [f"{mean[model]:.3f}" for mean in means[:1] for model in ("ensemble", "catboost")]
    assert re.findall(r"0\.\d{3}", README.split("## To label a table")[1]) == expected
    for _, frame in unseen.groupby("noise_ratio"):
        scores = frame.pivot_table("accuracy", "dataset", "model")
        assert wilcoxon(scores.ensemble - scores.catboost) >= 0.05, "the README calls no gap significant"


def test_the_tally_is_the_reports():
    front = (ROOT / "results/README.md").read_text("utf-8")
    ours, theirs = (re.findall(r"\d+", re.search(r"Of \d+ claims.*?\.", text)[0]) for text in (README, front))
    assert ours == theirs and f"change {front.count('(unsteady)')} of" in README


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("results/*.md"), *ROOT.glob("docs/*.md")):
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, path, anchor)


def test_the_paths_that_the_manual_names_exist():
    text = "".join(page.read_text("utf-8") for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")))
    paths = re.findall(r"`((?:qgb|baselines|experiments|configs|scripts|tests)/[\w./*]+)`", text)
    assert len(paths) > 20 and [path for path in paths if not any(ROOT.glob(path))] == []


def test_the_ensembles_example_runs():
    page, found = (ROOT / "docs/ensemble.md").read_text("utf-8"), {}
    exec(page.split("```python\n")[1].split("```")[0], found)
    assert found["model"].score(found["table"], found["labels"]) > 0.97 and len(plt.get_fignums()) >= 2
    plt.close("all")


def test_the_citation_gives_todays_version():
    assert f"\nversion: {qgb.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
