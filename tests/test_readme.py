"""The README's figures and example, and the links of every page."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from experiments.report.paper import paper_scores
from experiments.report.runs import REAL, WIDER
from experiments.report.style import method_name
from experiments.store.records import load_runs

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")


@pytest.fixture(scope="module")
def mean_accuracy():
    runs = load_runs(ROOT / "results").query("study == 'main' and variant == dataset_variant == ''")
    runs = runs[runs.seed.isin([42, 43, 44])]

    def mean(model, datasets, ratio=0.0, kind="gaussian"):
        chosen = runs[(runs.model == model) & runs.dataset.isin(datasets) & (runs.noise_ratio == ratio)]
        chosen = chosen[(chosen.noise_kind == kind) | (ratio == 0)]
        return f"{chosen.groupby('dataset').accuracy.mean().mean():.3f}" if len(chosen) else "Not run"

    return mean


@pytest.mark.parametrize("model", ["qgb", "gbknn", "glvq", "hnsw", "knn", "qsvc", "lda_centroid", "adaptive"])
def test_the_headline_table_is_what_the_records_give(mean_accuracy, model):
    printed = paper_scores().get(model)
    if printed is None:
        in_paper = "Not run"
    else:
        clean = printed.xs(0.0, level=1)[REAL]
        in_paper = "Incomplete" if clean.isna().any() else f"{clean.mean():.3f}"
    cells = [method_name(model), in_paper, mean_accuracy(model, REAL), mean_accuracy(model, REAL, 0.4)]
    assert f"| {' | '.join(cells)} |" in README


def test_the_finding_on_other_datasets_is_what_the_records_give(mean_accuracy):
    finding = README.split("On eight other datasets")[1].split("\n\n")[0]
    clean = [mean_accuracy(model, WIDER) for model in ("qgb", "knn", "adaptive", "boosting")]
    flipped = [mean_accuracy(model, WIDER, 0.2, "label_flip") for model in ("adaptive", "boosting")]
    assert re.findall(r"0\.\d{3}", finding) == clean + flipped


def test_the_tally_of_verdicts_is_the_reports():
    caption = (ROOT / "results/tables/claims.md").read_text("utf-8").splitlines()[0]
    assert caption.split(": ")[1] in README


def test_the_example_runs(capsys):
    exec(README.split("```python\n")[1].split("```")[0], {})
    scores = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]
    assert len(scores) == 2 and min(scores) > 0.9


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", ROOT / "results/README.md", *ROOT.glob("docs/*.md")):
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, path, anchor)


def test_the_ensembles_example_runs():
    page, found = (ROOT / "docs/ensemble.md").read_text("utf-8"), {}
    exec(page.split("```python\n")[1].split("```")[0], found)
    assert found["model"].score(found["table"], found["labels"]) > 0.97 and len(plt.get_fignums()) >= 2
    plt.close("all")
