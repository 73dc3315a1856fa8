"""A user's model in the paper's tables and figures, as an ablation, and in one HTML file."""

import re
import shlex
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from runner_support import TRIAL_CONFIGS, run, store, write_files
from scipy import stats

from experiments.commands import paper_item, report
from experiments.commands.added_models import added_models, jobs_for_added
from experiments.records import load_runs
from experiments.report import document
from experiments.report.paper import own_column
from experiments.report.paper.paper_map import ITEMS
from experiments.report.ranking.board import Question
from experiments.report.runs import REAL, Runs

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "comparing.md").read_text("utf-8")
ITEM = {item.target: item for item in ITEMS}
ONE_STAGE = """
    defaults: [qgb, _self_]
    name: with_pca
    projection: {_target_: sklearn.decomposition.PCA, n_components: 2}
"""


pytestmark = pytest.mark.usefixtures("published_read_once")


def make(target, folder, capsys, *overrides):
    with pytest.raises(SystemExit) as stop:
        paper_item.main([target, str(folder), *TRIAL_CONFIGS, "executor=in_process", *overrides])
    return stop.value.code, "".join(capsys.readouterr())


def cells_of(target, folder, *overrides):
    item, overrides = ITEM[target], list(overrides)
    jobs = jobs_for_added(item, folder, overrides, added_models(item, overrides))
    return [cell for job in jobs for cell in job.cells]


def test_the_manual_gets_a_classifier_into_table_6_an_ablation_and_one_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = re.findall(r"`(mine/\S+)`:\n\n```\w+\n(.*?)```", MANUAL, re.DOTALL)
    write_files(tmp_path, dict(files))
    *makes, reporting = map(
        shlex.split, re.search(r"```sh\n(make table6.*?)```", MANUAL, re.S)[1].splitlines()
    )
    for _, target, arguments in makes:
        overrides = ["--own-folder", *arguments.removeprefix("ARGS=").split(), "dataset=breastcancer"]
        code, said = make(target, Path("outputs/reproduce"), capsys, *overrides)
        assert code == 0, said
        assert "mine ★" in said and "Absent, since it did not run on them: ionosphere" in said
    assert set(load_runs(tmp_path / "outputs/mine").model) == {"mine", "mine_one_ball"}
    assert not (tmp_path / "outputs/reproduce").exists()

    report.main([*reporting[1:], "--methods", "qgb"])
    page = Page((tmp_path / "mine.html").read_text("utf-8"))
    assert {"tables/accuracy_noise_0.2.md", "tables/ablation_of_mine.md"} <= page.ids
    for suffix in ("tex", "csv"):
        assert (tmp_path / f"outputs/mine/tables/ablation_of_mine.{suffix}").read_text(
            "utf-8-sig"
        ) in page.texts
    assert page.links and all(link.removeprefix("#") in page.ids for link in page.links)
    assert page.sources and all(source.startswith("data:image/png") for source in page.sources)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.ids, self.links, self.sources, self.tags, self.texts = set(), [], [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.tags.append(tag)
        assert found.get("id") not in self.ids
        self.ids |= {found["id"]} if "id" in found else set()
        self.links += [found["href"]] if "href" in found else []
        self.sources += [found["src"]] if "src" in found else []

    def handle_data(self, data):
        self.texts.append(data.removeprefix("\n"))


def test_a_users_text_stays_text_in_the_html(published, tmp_path):
    name = "</textarea><script>x</script> [a](b) ![c](d) <img src=e> *f*"
    runs = published.query("study == 'main' and dataset == 'splice' and variant == ''")
    runs = runs.query("model in ['qgb', 'knn'] and noise_ratio == 0 and seed < 45")
    store(runs.assign(model=runs.model.replace("knn", name), origins="", note=name), tmp_path)
    report.main([str(tmp_path), "--ablation", name, "--html", str(tmp_path / "all.html")])
    page = Page((tmp_path / "all.html").read_text("utf-8"))
    assert page.tags.count("script") == 1 and "em" not in page.tags and f"Ablations of {name}" in page.texts
    assert all(source.startswith("data:") for source in page.sources)
    assert all(link.removeprefix("#") in page.ids for link in page.links)


@pytest.mark.parametrize("name", ["runs.csv", "report.pdf"])
def test_the_html_takes_the_place_of_no_other_file(tmp_path, name):
    before = (run(tmp_path).folder / "runs.csv").read_bytes()
    with pytest.raises(SystemExit, match="2"):
        report.main([str(tmp_path), "--html", str(tmp_path / name)])
    assert (tmp_path / "runs.csv").read_bytes() == before


def test_bold_and_averages_are_worked_out_again_over_shared_datasets(published):
    published = Runs(published.query("study == 'main' and dataset in ['splice', 'diabetes']"))
    clean = published.select(model="qgb", noise_ratio=0, data=["splice", "diabetes"])
    mine = clean.assign(model="mine", accuracy=np.where(clean.data == "splice", 0.99, 0.5))
    table = next(
        part for part in own_column.build(mine, published, Question()) if part.name == "accuracy_noise_0"
    )
    assert table.groups[-1] == "mine ★" and "a1 and a2" in table.caption
    diabetes, splice, average = table.entries
    assert [entry.bold for entry in splice[1::2]] == [False] * 7 + [True] and not diabetes[-2].bold
    assert average[1].text.startswith(f"{clean.accuracy.mean():.3f}") and average[-2].text.startswith("0.745")


@pytest.mark.parametrize("target", ["table5", "table6", "table7", "table8", "table9"])
def test_a_table_runs_only_the_added_model_and_no_million_rows(tmp_path, target):
    cells = cells_of(target, tmp_path, "model=qgb_repaired")
    assert {cell.labels["model"] for cell in cells} == {"qgb_repaired"}
    assert {cell.labels["dataset"] for cell in cells} == set(REAL)
    assert len(cells) == 8 * 3 * (3 if target in ("table8", "table9") else 1)


def test_a_million_rows_run_when_asked_for(tmp_path):
    cells = cells_of("table5", tmp_path, "model=qgb_repaired", "dataset=a1")
    assert [cell.labels["dataset"] for cell in cells] == ["a1"] * 3


@pytest.mark.parametrize("target", ["figure4", "figure5"])
def test_a_timing_runs_its_rivals_again(tmp_path, target):
    models = {cell.labels["model"] for cell in cells_of(target, tmp_path, "model=qgb_repaired")}
    assert {"qgb_repaired", "qgb", "knn", "hnsw", "glvq"} <= models


def test_figure_6_sweeps_only_the_settings_that_the_model_uses(tmp_path, capsys):
    cells = cells_of("figure6", tmp_path, "model=qgb_repaired")
    varied = {change.key for cell in cells for change in cell.description.method.model.changes}
    assert "n_neighbors" in varied and not varied & {"purity_threshold", "similarity_threshold"}
    code, said = make("figure6", tmp_path, capsys, "model=logistic")
    assert code == 2 and "uses none of them. Sweep a setting of its own" in said


@pytest.mark.parametrize(
    ("target", "file"),
    [("table6", "tables/accuracy_noise_0.2.tex"), ("figure6", "figures/sensitivity_beside.pdf")],
)
def test_a_config_that_changes_one_stage_gets_its_place(tmp_path, capsys, target, file):
    mine = write_files(tmp_path / "mine", {"model/with_pca.yaml": ONE_STAGE})
    arguments = ["--config-dir", str(mine), "model=with_pca", "dataset=breastcancer"]
    code, said = make(target, tmp_path / "out", capsys, *arguments)
    assert code == 0 and "★" in said and (tmp_path / "out" / file).stat().st_size


@pytest.mark.parametrize("change", ["prepare.test_size=0.5", "seeds=[1]", "max_test_rows=10", "dataset=wine"])
def test_another_problem_is_refused_before_it_runs(tmp_path, capsys, change):
    code, said = make("table6", tmp_path, capsys, "model=qgb_repaired", change)
    assert code == 2 and "is not the paper's protocol" in said and not any(tmp_path.iterdir())


def test_an_ablations_interval_is_the_paired_one(tmp_path, monkeypatch):
    monkeypatch.setattr(document, "render_all", lambda plots, **_: [].extend(plots) or {})
    runs = run(tmp_path, "-m", "dataset=wine", "model=knn", "model.n_neighbors=5,99").runs
    report.main([str(tmp_path), "--ablation", "knn"])
    full, cut = (runs[runs.variant == each].sort_values("seed").accuracy for each in ("", "n_neighbors=99"))
    low, high = stats.ttest_rel(cut, full).confidence_interval()
    expected = f"{cut.mean() - full.mean():+.3f} ({low:+.3f} to {high:+.3f})"
    assert expected in (tmp_path / "tables/ablation_of_knn.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("model", "cause"), [("trial", "needs another method"), ("trail", "nearest is trial")]
)
def test_an_ablation_of_nothing_is_refused(tmp_path, capsys, model, cause):
    run(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        report.main([str(tmp_path), "--ablation", model])
    assert cause in capsys.readouterr().err
