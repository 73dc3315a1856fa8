"""Runs from which a report could draw a wrong conclusion."""

import pytest
from matplotlib.figure import Figure
from runner_support import FIXTURES, run

from experiments.commands import report
from experiments.report import document
from experiments.report.document import Report, make_report
from experiments.report.figures import Style, render_all
from experiments.report.parts import Plot
from experiments.report.ranking.against import among
from experiments.report.ranking.board import Question
from experiments.report.ranking.parts import boards_of
from experiments.report.runs import Runs

PATIENTS = ["dataset=file", f"dataset.path={FIXTURES / 'files/patients_random_labels.csv'}"]


@pytest.fixture(autouse=True)
def drawn(monkeypatch):
    plots = {}
    monkeypatch.setattr(document, "render_all", lambda new, **_: plots.update({p.name: p for p in new}) or {})
    return plots


def reported(folder, *flags):
    report.main([str(folder), *flags])
    return (folder / "README.md").read_text("utf-8")


def test_two_problems_are_not_ranked_as_settings(tmp_path):
    for more in (["dataset.independent=true"], ["dataset.group=patient"]):
        assert run(tmp_path, *PATIENTS, "model=knn", *more).code == 0
    page = reported(tmp_path)
    assert "leading settings" not in page and "group=patient" in page


def test_a_table_counts_once_and_its_versions_are_never_pooled(tmp_path):
    sizes = "prepare.test_size=0.1,0.15,0.2,0.25,0.3,0.35,0.4"
    runs = run(tmp_path, "-m", "dataset=wine", "model=knn,centroid,lda", sizes, "seeds=1").runs
    ranks = make_report(tmp_path).tables["comparison_ranks"].frame
    means = ranks.filter(like="mean").loc["kNN"]
    assert sorted(means) == sorted(runs.accuracy[runs.model == "knn"])
    assert set(ranks.filter(like="rank").loc["Datasets"]) == {1} and ranks.loc["Friedman's p"].isna().all()


def test_a_sweep_has_an_answer_for_the_leaky_split_and_one_for_the_honest(tmp_path):
    for more in ("dataset.independent=true", "dataset.group=patient"):
        runs = run(tmp_path, "-m", *PATIENTS, "model=knn", "model.n_neighbors=1,5", more).runs
    tables = make_report(tmp_path).tables
    shown = [
        score for name in tables if name.startswith("sweep_leading") for score in tables[name].frame.Accuracy
    ]
    assert sorted(shown) == pytest.approx(
        sorted(runs.groupby(["dataset_variant", "variant"]).accuracy.mean())
    )


def test_the_ranks_of_one_table_are_over_the_same_methods(published):
    part = published.query("study == 'field' and dataset in ['car', 'ilpd'] and noise_kind == 'label_flip'")
    part = part[~(part.model.str.contains("gbknn") & (part.noise_ratio == 0.2))]
    ranks = Report(Runs(part)).tables["comparison_ranks"].frame.iloc[:-2].filter(like="rank")
    n_methods = part.model[part.noise_ratio == 0.2].nunique()
    assert list(ranks.sum()) == [n_methods * (n_methods + 1) / 2] * 3


def test_seeds_that_give_one_split_count_as_one(tmp_path):
    assert run(tmp_path, "-m", *PATIENTS, "dataset.time=a", "model=knn", "model.n_neighbors=1,5").code == 0
    page = reported(tmp_path)
    assert "as a mean over 1 split:" in page and "too few" in page


def test_many_noises_open_with_the_curves_and_two_datasets_get_no_diagram(tmp_path, drawn):
    noises = ["noise=gaussian,label_flip", "noise.ratio=0,0.1,0.2,0.3,0.4"]
    assert run(tmp_path, "-m", "dataset=iris,wine", "model=knn,logistic,lda_centroid", *noises).code == 0
    assert (
        reported(tmp_path)
        .split("## Comparison\n\n")[1]
        .split("\n")[0]
        .endswith("(figures/comparison_noise.png)")
    )
    assert not [name for name in drawn if "diagram" in name]
    curves = drawn["comparison_noise"].draw().axes[0].containers
    assert len({curve.lines[0].get_color() for curve in curves}) == 3 and all(
        each.has_yerr for each in curves
    )


def test_a_method_that_both_folders_ran_is_ranked_once(published):
    theirs = published.query("study == 'field' and dataset in ['car', 'ilpd'] and noise_ratio == 0")
    mine = theirs[theirs.model.isin(["glvq", "qgb"])].replace({"model": {"glvq": "mine"}})
    mine = mine.assign(origins="", settings="")
    both = among(Runs(mine).frame, Runs(theirs[theirs.model.isin(["qgb", "catboost"])]).frame, "results")
    assert set(boards_of(both, Question())["Clean"].ranks.index) == {"mine ★", "QGB-WkNN", "CatBoost"}
    assert len(both) == 2 * 5 * 3


def test_small_scores_are_told_apart_and_each_metric_keeps_its_files(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(FIXTURES / "lab")
    models = ["-m", "dataset=wine", "model=knn,lda_centroid"]
    runs = run(tmp_path, *models, "metrics=[costs.small_cost]").runs
    page = reported(tmp_path, "--rank-by", "small_cost", "--lower-is-better")
    means = runs.groupby("model")[next(name for name in runs if name.endswith("small_cost"))].mean()
    assert 0 < means.max() < 0.0005 and f"{means.max():.6f}"[:-1] in page
    files = set(tmp_path.glob("tables/comparison*"))
    reported(tmp_path, "--rank-by", "macro_f1")
    assert files < set(tmp_path.glob("tables/comparison*"))
    assert (tmp_path / "README_by_small_cost.md").read_text("utf-8") == page


def test_a_test_file_goes_by_its_name(tmp_path):
    lines = (FIXTURES / "files/patients_random_labels.csv").read_text().splitlines()
    (tmp_path / "held_out.csv").write_text("\n".join(line.replace(",0.", ",1.") for line in lines[:60]))
    test_file = f"dataset.test_path={tmp_path / 'held_out.csv'}"
    assert (
        run(tmp_path, "-m", *PATIENTS, test_file, "dataset.independent=true", "model=knn,logistic").code == 0
    )
    page = reported(tmp_path)
    assert "held_out.csv" in page and str(FIXTURES) not in page and str(tmp_path) not in page


@pytest.mark.parametrize("in_parallel", [False, True])
def test_an_error_while_the_pages_are_built_is_not_lost(tmp_path, in_parallel):
    def plots():
        yield Plot("first", "", Figure)
        raise KeyError("lost")

    with pytest.raises(KeyError, match="lost"):
        render_all(plots(), in_parallel, Style())
