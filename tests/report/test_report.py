"""The report on the published records, and on parts of them."""

import re
from pathlib import Path

import pytest
from runner_support import each_page, store, write_report

from experiments.commands.report import main
from experiments.errors import UserError
from experiments.planning.jobs import plan
from experiments.report import figures
from experiments.report.files import text_files, write_files
from experiments.report.latex import latex
from experiments.report.paper import comparison, errata
from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.protocol import PAPER_MODELS
from experiments.report.paper.studies import accuracy, layering, matches, pareto
from experiments.report.parts import Plot, Table
from experiments.report.ranking.board import Question
from experiments.report.runs import REAL, Runs, with_comparable_times
from experiments.report.style import METRICS

PUBLISHED = Path(__file__).parents[2] / "results"


def test_the_published_report_is_what_its_records_give(tmp_path, published_report):
    parts = dict(published_report.each_page())
    write_files(tmp_path, parts, text_files(parts), "")
    pages = published_report.pages
    assert pages == {page.name: page.read_text("utf-8") for page in PUBLISHED.glob("*.md")}, "run make tables"
    assert "other.md" not in pages and not re.search(
        "provisional|: not judged|Not in this folder", str(pages)
    )
    assert set(published_report.figures) == {path.stem for path in (PUBLISHED / "figures").iterdir()}
    for pattern in ("tables/*", "circuits/*", "article/*", "paper.tex"):
        written, kept = (
            {f.name: f.read_bytes() for f in each.glob(pattern)} for each in (tmp_path, PUBLISHED)
        )
        assert written == kept, "run make tables"


def test_latex_can_set_every_character_of_the_published_tables():
    assert [path.name for path in PUBLISHED.rglob("*.tex") if "(U+" in path.read_text("utf-8")] == []


def test_no_page_mixes_the_times_of_two_machines(published):
    part = published[
        published.study.isin(["pareto", "rows", "columns", "field", "main"]) & (published.noise_ratio == 0)
    ]
    part = part[part.seed == 42]
    is_elsewhere = part.model.isin(["glvq", "svm"])

    def tables(seconds):
        moved = part.assign(machine=part.machine.mask(is_elsewhere, "another"))
        moved.loc[is_elsewhere, ["fit_seconds", "predict_seconds"]] = seconds
        pages = each_page(Runs(moved), Question())
        return {piece.name: piece.csv() for _, parts in pages for piece in parts if isinstance(piece, Table)}

    quick = tables(1e-6)
    assert {"pareto", "complexity", "field_cost"} <= quick.keys() and quick == tables(1e6)


def test_the_front_page_is_short():
    page = (PUBLISHED / "README.md").read_text("utf-8")
    assert (
        len(re.sub(r"\]\(.*?\)", "", page).split()) <= 950 and page.count("![") == page.count("\n| :--") == 1
    )
    assert re.findall(r"^(\d)\. ", page, re.MULTILINE) == list("12345") and "Nemenyi" not in page
    assert sum(path.stat().st_size for path in PUBLISHED.rglob("*")) < 50e6


def test_the_papers_experiments_alone_give_provisional_verdicts(published):
    cells = {cell.id for job in plan(["experiment=reproduce"]) for cell in job.cells}
    pages = dict(each_page(Runs(published[published.cell.isin(cells)]), Question()))
    front = " ".join(part for part in pages["README.md"] if isinstance(part, str))
    assert "provisional" in front and "make multiverse" in front
    assert f"Of {len(CLAIMS) - 1} claims" in front and "## Layering: not judged" in pages["verdicts.md"]
    assert not {"multiverse.md", "other.md"} & pages.keys()


def test_the_errata_count_what_the_papers_tables_hold(published, runs):
    text = " ".join(part for part in errata.build(runs) if isinstance(part, str))
    for words in ("11 of QGB-WkNN's 14 bold", "8 of QGB-WkNN's 16 bold", "equal in 52 of 52", "0.872"):
        assert words in text
    n_matched, n_cells = matches.match_count(runs)
    assert n_matched >= 15 and n_cells == 43
    spoilt = Runs(runs.rows.assign(accuracy=published.accuracy + 0.002 * (published.model == "knn15")))
    assert matches.matched(spoilt, "knn15") == [] and matches.match_count(spoilt)[0] < 15


def test_figures_drawn_in_parallel_are_the_same(published):
    runs = Runs(published.query("study == 'pareto'"))
    drawn = []
    for in_parallel in (True, False):
        plots = [part for part in pareto.build(runs) if isinstance(part, Plot)]
        drawn.append(figures.render_all(plots, in_parallel, figures.Style()))
    assert drawn[0] == drawn[1] and {"figures/pareto.png", "figures/pareto.pdf"} <= drawn[0].keys()


def test_the_accuracy_table_uses_the_protocols_seeds_and_explains_its_gaps(runs):
    (table,) = (part for part in accuracy.build(runs) if getattr(part, "name", "") == "accuracy_noise_0")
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


@pytest.mark.parametrize("seed", range(3))
def test_any_part_of_a_run_gives_a_report(published, seed):
    part = published.sample([4, 60, 400][seed], random_state=seed)
    sections = dict(each_page(Runs(part), Question()))
    tables = [piece for parts in sections.values() for piece in parts if isinstance(piece, Table)]
    assert tables and all(
        latex(table) and table.text() and table.markdown() and table.csv() for table in tables
    )
    texts = [piece for parts in sections.values() for piece in parts if isinstance(piece, str)]
    texts += [table.markdown() for table in tables]
    assert not [text for text in texts if re.search(r"\bnan\b", text)]


def test_the_layers_of_one_seed_get_no_interval(published):
    parts = layering.build(Runs(published.query("study == 'layering' and seed == 42")))
    (table,) = (part for part in parts if isinstance(part, Table))
    assert table.rows and not re.search(r"±|\bnan\b", table.markdown())


def test_a_partial_run_says_what_is_absent(published, tmp_path):
    part = published.query("study == 'main' and variant == '' and noise_ratio == 0 and seed < 45")
    part = part.query("dataset in ['ionosphere', 'splice']").copy()
    part = part[(part.model != "qsvc") & part.model.isin(PAPER_MODELS)]
    part.loc[part.dataset == "splice", ["status", "reason", "accuracy"]] = ["no data", "Get it.", None]
    write_report(store(part, tmp_path))
    page = "".join((tmp_path / name).read_text("utf-8") for name in ("README.md", "accuracy.md"))
    for words in ("a score on 1 of the paper's 8", "No data: Get it.", "Not run.", "`make field`"):
        assert words in page
    assert not re.search("reproduced|contradicted", page) and not (tmp_path / "verdicts.md").exists()


def test_a_users_file_is_never_taken_for_the_papers_dataset(published, tmp_path):
    sweep = published.query("study == 'main' and dataset == 'ionosphere' and model == 'qgb' and seed < 45")
    sweep = sweep[sweep.variant.str.match("n_neighbors|$") & (sweep.noise_ratio == 0)]
    write_report(store(sweep.assign(dataset_variant=r"path=/d/ionosphere.csv; target=$\x$|<b>"), tmp_path))
    page = (tmp_path / "README.md").read_text("utf-8")
    assert r"| ionosphere.csv (target=\$\\x\$\|&lt;b>) |" in page
    assert "paper" not in page and len(list(tmp_path.glob("*.md"))) == 1
    figures = {path.name for path in (tmp_path / "figures").glob("*.png")}
    assert figures == {"sweep_n_neighbors.png"}

    (tmp_path / "figures" / "mine.png").write_text("kept")
    write_report(store(sweep.iloc[:1].assign(dataset="other"), tmp_path))
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {"mine", "sweep"}


def test_a_readme_of_the_users_own_is_left_alone(published, tmp_path):
    (store(published.head(), tmp_path) / "README.md").write_text("mine")
    with pytest.raises(UserError, match="not written by qgb"):
        write_report(tmp_path)
    assert (tmp_path / "README.md").read_text() == "mine"


def test_an_empty_folder_gets_one_message(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main([str(tmp_path)])
    assert stop.value.code == 2 and "holds no runs" in capsys.readouterr().err


def test_the_comparison_names_changed_cells_and_verdicts(published):
    part = published.query("study == 'main' and noise_ratio == 0 and variant == ''")
    worse = part.copy()
    worse.loc[worse.model == "qgb", list(METRICS)] = 0.1
    worse.loc[worse.model == "qgb", "predictions"] = "other"
    text = comparison.with_other_run(worse, part, "results")
    part = part[part.status == "ok"]
    assert f"of {len(part)} cells scored in both, {(part.model != 'qgb').sum()} have the same" in text
    assert "Verdict on Accuracy: contradicted here" in text


def test_scores_from_before_a_file_was_edited_are_left_out(published):
    part = published.query("study == 'main' and dataset == 'splice' and model in ['qgb', 'knn']").copy()
    part = part.query("variant == '' and noise_ratio == 0")
    part.loc[part.model == "knn", ["data_checksum", "finished"]] = ["before", "2000-01-01"]
    parts = dict(each_page(Runs(part), Question()))["README.md"]
    assert [row[2] for each in parts if isinstance(each, Table) for row in each.rows] == ["QGB-WkNN"]
    assert "10 cells of knn on splice" in parts[1]


def test_a_dataset_that_ran_again_elsewhere_costs_no_method_its_times(published):
    field = Runs(published[(published.study == "field") & (published.noise_ratio == 0)]).frame
    moved = field.assign(machine=(field.dataset == "car").map({True: "another", False: "one"}))
    kept = with_comparable_times(moved)
    assert set(kept.dataset[kept.fit_seconds.isna()]) == {"car"}
