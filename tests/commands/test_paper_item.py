"""make table5, make figure6 and the like."""

import re
from pathlib import Path

import pytest
from runner_support import TRIAL_CONFIGS

from experiments.commands import paper_item
from experiments.report.paper.paper_map import ITEMS
from experiments.report.runs import Runs
from experiments.store.records import load_runs

ROOT = Path(__file__).parents[2]


def test_the_makefile_has_a_target_for_each():
    lists = re.findall(r"addprefix (table|figure),([\d ]+)", (ROOT / "Makefile").read_text("utf-8"))
    assert {kind + number for kind, numbers in lists for number in numbers.split()} == {
        each.target for each in ITEMS
    }


def test_each_items_cells_alone_give_the_published_one(tmp_path):
    published = load_runs(ROOT / "results")
    for item in ITEMS:
        cells = {
            cell.id for jobs in paper_item._jobs(item, tmp_path, []) for job in jobs for cell in job.cells
        }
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


def test_table_5_is_printed_before_the_million_row_datasets_run(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(paper_item, "MILLION", ["wine"])
    _, said = make("table5", tmp_path, capsys, "-m", "dataset=breastcancer,wine", "model=qgb")
    assert re.search(r"Table 5\..*million-row.*quarter of an hour.*1 to run.*Table 5\.", said, re.DOTALL)


def test_with_no_data_it_says_so(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("QGB_DATA_DIR", str(tmp_path / "empty"))
    code, said = make("figure5", tmp_path, capsys, "model=knn")
    assert code == 2 and "NO DATA" in said and "Figure 5 cannot be made" in said
