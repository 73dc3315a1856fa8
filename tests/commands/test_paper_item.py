"""make table5, make figure6 and the like."""

import re
from pathlib import Path

import pytest
from runner_support import TRIAL_CONFIGS, run, write_files

from experiments.commands import paper_item
from experiments.configs import CONFIG_FOLDER
from experiments.records import load_runs
from experiments.report.paper import comparison
from experiments.report.paper.paper_map import ITEMS
from experiments.report.runs import Runs

ROOT = Path(__file__).parents[2]


def test_the_makefile_has_a_target_for_each():
    lists = re.findall(r"addprefix (table|figure),([\d ]+)", (ROOT / "Makefile").read_text("utf-8"))
    assert {kind + number for kind, numbers in lists for number in numbers.split()} == {
        each.target for each in ITEMS
    }


def test_each_items_cells_alone_give_the_published_one(published, tmp_path):
    for item in ITEMS:
        *_, cells = paper_item._jobs(item, tmp_path, [])
        assert not any(cells.values())
        (part,) = filter(item.is_part, item.build(Runs(published[published.cell.isin(cells)])))
        if item.kind == "table":
            assert part.markdown() == (ROOT / f"results/tables/{item.name}.md").read_text("utf-8"), (
                item.target
            )


def make(target, folder, capsys, *overrides):
    with pytest.raises(SystemExit) as stop:
        paper_item.main(
            [target, str(folder), *TRIAL_CONFIGS, "executor=in_process", "seeds=[42]", *overrides]
        )
    return stop.value.code, "".join(capsys.readouterr())


def test_it_runs_only_what_is_lacking_and_prints_the_table(tmp_path, capsys):
    code, said = make("table8", tmp_path, capsys, "dataset=breastcancer")
    assert code == 0 and "12 to run" in said and f"{tmp_path}/tables/ablation_accuracy.tex" in said
    assert re.search(r"Dataset +Noise +Basic +P-kNN +W-kNN +QGB-WkNN\nbreastcancer +0 ", said)
    assert "12 already finished, 0 to run" in make("table9", tmp_path, capsys, "dataset=breastcancer")[1]
    assert (tmp_path / "tables/ablation_macro_recall.tex").exists()


def test_table_5_is_printed_before_the_million_row_datasets_run(tmp_path, capsys):
    _, said = make(
        "table5", tmp_path, capsys, "-m", "dataset=breastcancer,a1", "dataset.n_samples=200", "model=qgb"
    )
    assert re.search(r"Table 5\..*million-row.*quarter of an hour.*1 to run.*Table 5\.", said, re.DOTALL)


def test_with_no_data_it_says_so(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("QGB_DATA_DIR", str(tmp_path / "empty"))
    code, said = make("figure5", tmp_path, capsys, "model=knn")
    assert code == 2 and "NO DATA" in said and "Figure 5 cannot be made" in said


USUAL = "tables/ablation_accuracy.md"


@pytest.mark.parametrize(
    "change", ["max_test_rows=10", "model.n_neighbors=1", "prepare.test_size=0.9", "draws=2"]
)
def test_other_settings_give_a_marked_table_and_leave_the_papers_alone(tmp_path, capsys, change):
    small = ["dataset=breastcancer", "model=w_knn"]
    make("table8", tmp_path, capsys, *small)
    usual, rows = (tmp_path / USUAL).read_text("utf-8"), load_runs(tmp_path)
    code, said = make("table8", tmp_path, capsys, *small, change)
    assert code == 0 and f"Not the paper's protocol: {change}." in said
    asked = load_runs(tmp_path).query("noise_ratio == 0")
    asked = asked if change == "draws=2" else asked[~asked.cell.isin(rows.cell)]
    assert re.search(rf"breastcancer +0 .*{asked.accuracy.mean():.3f}", said)
    assert (tmp_path / USUAL).read_text("utf-8") == usual
    assert "0 to run" in make("table8", tmp_path, capsys, *small)[1]
    assert (tmp_path / USUAL).read_text("utf-8") == usual


def test_another_reading_of_the_noise_gives_a_marked_table(tmp_path, capsys):
    code, said = make("table6", tmp_path, capsys, "dataset=breastcancer", "model=knn", "noise=gaussian_test")
    (row,) = load_runs(tmp_path).itertuples()
    assert code == 0 and (row.noise_kind, row.noise_ratio) == ("gaussian_test", 0.2)
    table = (tmp_path / "tables/accuracy_noise_0.2_changed.md").read_text("utf-8")
    assert f"{row.accuracy:.3f}" in table and "noise=gaussian_test" in said


def test_a_users_own_file_is_marked_and_never_set_against_the_paper(tmp_path, capsys):
    text = (CONFIG_FOLDER / "model/qgb.yaml").read_text().replace("threshold: 0.3", "threshold: 0.9")
    mine = ["--config-dir", str(write_files(tmp_path / "mine", {"model/qgb.yaml": text}))]
    arguments = ["dataset=breastcancer", "model=qgb", "seeds=[42,43,44]"]
    _, said = make("table6", tmp_path / "out", capsys, *arguments, *mine)
    assert "With model.similarity_threshold=0.9." in said
    assert comparison.with_paper(load_runs(tmp_path / "out")).startswith("No run is comparable")
    for more, is_compared in (([], True), (["max_test_rows=10"], False), (["seeds=[1,2,3]"], False)):
        runs = run(tmp_path / str(more), *arguments, *more).runs
        assert ("QGB-WkNN" in comparison.with_paper(runs)) == is_compared


@pytest.mark.parametrize("line", ["-m model.n_neighbors=1,3", "dataset=wine", "noise.ratio=0.3"])
def test_what_has_no_place_in_the_table_is_refused_before_it_runs(tmp_path, capsys, line):
    code, said = make("table8", tmp_path, capsys, *line.split())
    assert code == 2 and "has no place for" in said and not any(tmp_path.iterdir())
