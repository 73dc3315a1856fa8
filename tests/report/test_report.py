"""The report on the published records, on parts of them, and on records changed to say something else."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from experiments.commands.report import main
from experiments.errors import UserError
from experiments.report import comparison, document, figures
from experiments.report.claims import CHECKS, PAPER_CLAIMS
from experiments.report.contents import each_section
from experiments.report.document import write_report
from experiments.report.parts import Plot
from experiments.report.runs import REAL, Runs
from experiments.report.sections import accuracy, pareto
from experiments.report.tables import Table
from experiments.store.records import load_runs

PUBLISHED = Path(__file__).parents[2] / "results"
CLAIMS = {claim.topic: claim for claim in PAPER_CLAIMS + CHECKS}


@pytest.fixture(scope="module")
def published():
    return load_runs(PUBLISHED)


def store(frame, folder):
    frame.assign(format_version=1).to_csv(folder / "runs.csv", index=False)
    return folder


def verdict(topic, frame):
    return CLAIMS[topic].test(Runs(frame)).verdict


def test_the_published_report_is_what_its_records_give(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(document, "write_figures", lambda plots, *_, **__: drawn.extend(plots))
    shutil.copy(PUBLISHED / "runs.csv", tmp_path)
    titles = write_report(tmp_path)
    page = (tmp_path / "README.md").read_text("utf-8")
    assert page == (PUBLISHED / "README.md").read_text("utf-8"), "run make tables"
    assert "Other runs" not in titles and "no records here" not in page and "No verdict" not in page
    assert {plot.name for plot in drawn} == {path.stem for path in (PUBLISHED / "figures").iterdir()}
    for table in (PUBLISHED / "tables").iterdir():
        assert table.read_bytes() == (tmp_path / "tables" / table.name).read_bytes()


def test_figures_drawn_in_parallel_are_the_same(published, tmp_path):
    for in_parallel in (True, False):
        with figures.house_style():
            plots = [part for part in pareto.build(Runs(published)) if isinstance(part, Plot)]
        figures.write_figures(plots, tmp_path / str(in_parallel), in_parallel)
    for name in ("figures/pareto.png", "figures/pareto.pdf"):
        assert (tmp_path / "True" / name).read_bytes() == (tmp_path / "False" / name).read_bytes()


def test_the_accuracy_table_uses_the_protocols_seeds_and_explains_its_gaps(published):
    table = accuracy.build(Runs(published))[0]
    cells = {row[0].text: dict(zip(table.flat_header, row, strict=True)) for row in table.entries}
    assert cells["ionosphere"]["kNN Acc"].text == "0.822 ± 0.080"  # As in the paper.
    for line in cells.values():
        means = {
            name: float(cell.text[:5]) for name, cell in line.items() if "Acc" in name and "±" in cell.text
        }
        assert {name for name in means if line[name].bold} == {
            n for n in means if means[n] == max(means.values())
        }
    assert cells["a1"]["QSVC Acc"].text == cells["Average"]["QSVC Acc"].text == "---"
    assert cells["a1"]["QSVC Acc"].notes[0].startswith("Out of memory")
    assert "20,000 of the 200,000" in " ".join(cells["a1"]["kNN Acc"].notes)
    real = [float(cells[name]["kNN Acc"].text[:5]) for name in REAL]
    assert float(cells["Average, real sets"]["kNN Acc"].text[:5]) == pytest.approx(sum(real) / 8, abs=0.001)


@pytest.mark.parametrize(
    ("topic", "for_it", "against_it"),
    [
        ("Scores", "reproduced", "not reproduced"),
        ("Accuracy", "reproduced", "not reproduced"),
        ("Many columns", "reproduced", "not reproduced"),
        ("Robustness", "reproduced", "partly"),
        ("Whole method", "reproduced", "not reproduced"),
        ("Weighted vote", "reproduced", "not reproduced"),
        ("Other datasets", "not reproduced", "reproduced"),
    ],
)
def test_verdicts_follow_the_methods_accuracy(published, topic, for_it, against_it):
    def with_accuracy(value):
        return published.assign(accuracy=published.accuracy.mask(published.model == "qgb", value))

    assert (verdict(topic, with_accuracy(1.0)), verdict(topic, with_accuracy(0.3))) == (for_it, against_it)


def test_verdicts_follow_the_trends(published):
    def setting(name):
        return pd.to_numeric(published[name], errors="coerce")

    def given(topic, values):
        return verdict(topic, published.assign(accuracy=values))

    assert given("Purity threshold", setting("purity_threshold").clip(upper=0.8)) == "reproduced"
    assert given("Purity threshold", 1 - setting("purity_threshold")) == "not reproduced"
    assert given("Similarity threshold", 1 - setting("similarity_threshold")) == "reproduced"
    assert given("Similarity threshold", setting("similarity_threshold")) == "not reproduced"
    assert given("Against kNN", 1 - published.noise_ratio * (published.model == "knn")) == "reproduced"
    assert given("Against kNN", 1 - published.noise_ratio * (published.model == "qgb")) == "not reproduced"
    small_graphs = published[published.study != "layering"]
    assert (
        verdict("Layering", small_graphs.assign(accuracy=1.0 * (small_graphs.model == "qgb"))) == "reproduced"
    )
    assert verdict("Layering", small_graphs.assign(accuracy=0.9)) == "not reproduced"


@pytest.mark.parametrize(("power", "expected"), [(1, "reproduced"), (2, "not reproduced")])
def test_verdicts_follow_the_timings(published, power, expected):
    size = (published.n_train * published.n_features) ** power
    frame = published.assign(fit_seconds=size, predict_seconds=size)
    assert verdict("Construction", frame) == verdict("Search", frame) == expected
    slowed = 1000.0 ** ((published.model == "qgb") * (2 * power - 3))
    frame = published.assign(accuracy=0.9, fit_seconds=slowed, predict_seconds=slowed)
    assert verdict("Pareto trade-off", frame) == expected


def test_checks_fail_when_predictions_differ(published):
    frame = published.assign(predictions=published.cell, n_comparisons=published.n_train)
    assert verdict("α", frame) == "not reproduced"
    assert {verdict(topic, frame) for topic in ("Binary problems", "Kernel", "Counting")} == {"partly"}


@pytest.mark.parametrize("seed", range(3))
def test_any_part_of_a_run_gives_a_report(published, seed):
    part = published.sample([4, 60, 900][seed], random_state=seed)
    sections = dict(each_section(part))
    tables = [piece for parts in sections.values() for piece in parts if isinstance(piece, Table)]
    assert tables and all(table.latex() and table.markdown() and table.csv() for table in tables)
    assert "nan" not in " ".join(table.markdown() for table in tables).split()


def test_a_partial_run_says_what_is_absent(published, tmp_path):
    part = published.query("study == 'main' and variant == '' and noise_ratio == 0 and seed < 45")
    part = part.query("dataset in ['ionosphere', 'splice'] and model in ['qgb', 'knn']").copy()
    part.loc[part.dataset == "splice", ["status", "reason", "accuracy"]] = ["no data", "Get it.", None]
    write_report(store(part, tmp_path))
    page = (tmp_path / "README.md").read_text("utf-8")
    for words in ("rest on 1 of the paper's 8", "No data: Get it.", "Not run.", "qgb-run experiment=pareto"):
        assert words in page


def test_a_users_file_is_never_taken_for_the_papers_dataset(published, tmp_path):
    sweep = published.query("study == 'main' and dataset == 'ionosphere' and model == 'qgb' and seed < 45")
    sweep = sweep[sweep.variant.str.match("n_neighbors|$")]
    write_report(store(sweep.assign(dataset_variant=r"path=/d/ionosphere.csv; target=$\x$|<b>"), tmp_path))
    page = (tmp_path / "README.md").read_text("utf-8")
    assert r"| ionosphere.csv (target=\$\\x\$\|&lt;b>) |" in page
    assert "## What reproduces" not in page and "## Beside the paper" not in page
    figures = {path.name for path in (tmp_path / "figures").glob("*.png")}
    assert figures == {"sweep.png", "sweep_n_neighbors.png", "sweep_noise_ratio.png"}

    (tmp_path / "figures" / "mine.png").write_text("kept")
    write_report(store(sweep.iloc[:1].assign(dataset="other", status="timeout"), tmp_path))
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["mine.png"]


def test_a_readme_of_the_users_own_is_left_alone(published, tmp_path):
    (store(published.head(), tmp_path) / "README.md").write_text("mine")
    with pytest.raises(UserError, match="not written by qgb-report"):
        write_report(tmp_path)
    assert (tmp_path / "README.md").read_text() == "mine"


def test_an_empty_folder_gets_one_message(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main([str(tmp_path)])
    assert stop.value.code == 2 and "holds no runs" in capsys.readouterr().err


def test_the_comparison_names_changed_cells_and_verdicts(published):
    part = published.query("study == 'main' and dataset == 'splice' and noise_ratio == 0 and variant == ''")
    worse = part.copy()
    worse.loc[worse.model == "qgb", ["accuracy", "predictions"]] = [0.1, "other"]
    text = comparison.with_other_run(worse, part, "results")
    assert f"of {len(part)} cells scored in both, {(part.model != 'qgb').sum()} have the same" in text
    assert "Verdict on Scores: not reproduced here, reproduced there" in text


def test_scores_from_before_a_file_was_edited_are_left_out(published):
    part = published.query("study == 'main' and dataset == 'splice' and model in ['qgb', 'knn']").copy()
    part = part.query("variant == '' and noise_ratio == 0")
    part.loc[part.model == "knn", ["data_checksum", "finished"]] = ["before", "2000-01-01"]
    sections = dict(each_section(part))
    assert [row[2] for row in sections["All runs"][0].rows] == ["QGB-WkNN"]
    assert "10 cells that ran on an earlier version of splice" in sections["What is absent"][0]
