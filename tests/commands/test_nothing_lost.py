"""No command replaces a file of the user's, and none passes on their rows or their paths."""

import io
import shutil
import zipfile
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from runner_support import run
from sklearn.datasets import load_iris

import qgb
from experiments.commands import fit, predict, report, verify
from experiments.report import document
from qgb.displays import ExplanationDisplay

IRIS = load_iris(as_frame=True).frame


def code_of(command, *arguments):
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        try:
            command.main(list(map(str, arguments)))
        except SystemExit as stop:
            return stop.code
    return 0


@pytest.fixture
def table(tmp_path):
    IRIS.to_csv(tmp_path / "iris.csv", index=False)
    return tmp_path / "iris.csv"


@pytest.mark.parametrize("name", ["m.qgb", "page.html", "out.csv", "out.xlsx", "out.parquet"])
def test_only_a_commands_own_output_is_replaced_unasked(table, tmp_path, name):
    fitting = [fit, table, "model=qgb", "-o", tmp_path / "m.qgb", "--report", tmp_path / "page.html"]
    command = [predict, tmp_path / "m.qgb", table, "-o", tmp_path / name] if "out" in name else fitting
    assert code_of(*fitting) == code_of(*command) == code_of(*command) == 0
    {"xlsx": IRIS.to_excel, "parquet": IRIS.to_parquet}.get(name.split(".")[1], IRIS.to_csv)(tmp_path / name)
    theirs = (tmp_path / name).read_bytes()
    assert code_of(*command) == 2 and (tmp_path / name).read_bytes() == theirs
    assert code_of(*command, "--overwrite") == 0 and (tmp_path / name).read_bytes() != theirs


@pytest.mark.parametrize("is_reported_before", [False, True])
@pytest.mark.parametrize("name", ["tables/sweep.tex", "figures/sweep.png", "all.html"])
def test_a_report_replaces_no_file_of_the_users(tmp_path, monkeypatch, name, is_reported_before):
    monkeypatch.setattr(
        "experiments.report.figures.render", lambda plot, style: {f"figures/{plot.name}.png": DOT}
    )
    run(tmp_path, "model=knn")
    command = [report, tmp_path, "--html", tmp_path / "all.html"]
    if is_reported_before:
        assert code_of(*command) == code_of(*command) == 0
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    assert code_of(*command) == 2 and (tmp_path / name).read_text() == "mine"


def test_an_earlier_releases_report_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(document, "render_all", lambda plots, **_: [].extend(plots) or {})
    run(tmp_path, "model=knn", "seeds=1")
    assert code_of(report, tmp_path) == 0
    (tmp_path / ".written").unlink()
    run(tmp_path, "model=lda", "seeds=1")
    assert code_of(report, tmp_path) == 0 and "LDA" in (tmp_path / "tables/sweep.tex").read_text()


RNG = np.random.default_rng(0)
Image.new("L", (1, 1)).save(_dot := io.BytesIO(), "png", dpi=(100, 100))
DOT = _dot.getvalue()
PEOPLE = pd.DataFrame(
    {
        "name": [f"Person{row % 130}x" for row in range(200)],
        "height": RNG.normal(170, 9, 200).round(7),
        "weight": RNG.normal(70, 9, 200).round(7),
        "site": RNG.choice(["north", "south"], 200),
    }
)
ILL = np.where(PEOPLE.weight + RNG.normal(0, 4, 200) > 72, "ill", "well")


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return b"".join(map(archive.read, archive.namelist()))


def n_rows_in(path):
    held = contents(path)
    return sum(
        all(str(value).encode() in held for value in row) for row in PEOPLE[["height", "weight"]].to_numpy()
    )


def test_a_saved_ensemble_holds_no_row_label_or_name_and_answers_alike(tmp_path):
    model = qgb.EnsembleQGBClassifier(2, random_state=0).fit(PEOPLE, ILL)
    qgb.save(model, tmp_path / "bare")
    qgb.save(model, tmp_path / "whole", training_rows=True)
    assert n_rows_in(tmp_path / "bare") == 0 < n_rows_in(tmp_path / "whole")
    assert b"Person" not in contents(tmp_path / "bare") and b"Person" in contents(tmp_path / "whole")
    loaded = qgb.load(tmp_path / "bare")
    for rows in (PEOPLE, PEOPLE[:3]):
        assert np.array_equal(loaded.predict_proba(rows), model.predict_proba(rows))
    assert loaded.explain(PEOPLE[:2]).equals(model.explain(PEOPLE[:2]).loc[:, :"distance"])
    assert len(ExplanationDisplay.from_estimator(loaded, PEOPLE).bars_) == 8
    with pytest.raises(ValueError, match="training_rows=True"):
        loaded.suspect_labels()
    qgb.save(loaded, tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "bare").read_bytes()


@pytest.mark.parametrize("model", ["model.n_members=2", "model=qgb"])
def test_nor_does_a_model_of_qgb_fit(tmp_path, model):
    PEOPLE.assign(label=ILL).to_csv(table := tmp_path / "people.csv", index=False)
    for name, flags in (("bare", []), ("whole", ["--training-rows"])):
        assert code_of(fit, table, "-o", tmp_path / name, model, *flags) == 0
        assert code_of(predict, tmp_path / name, table, "-o", tmp_path / f"{name}.csv") == 0
    assert n_rows_in(tmp_path / "bare") == 0 and b"Person" not in contents(tmp_path / "bare")
    assert (tmp_path / "bare.csv").read_text() == (tmp_path / "whole.csv").read_text()


def test_no_output_holds_a_full_path_and_a_project_can_be_moved(tmp_path):
    project = tmp_path / "alice"
    for name, rows in (("v1", IRIS[::2]), ("v2", IRIS[1::2])):
        (project / name).mkdir(parents=True)
        rows.to_csv(project / name / "t.csv", index=False)

    def sweep(project):
        paths = f"dataset.path={project}/v1/t.csv,{project}/v2/t.csv"
        return run(project / "out", "-m", "dataset=file", paths, "model=knn", "seeds=1")

    assert list(sweep(project).runs.dataset_variant) == ["path=../v1/t.csv", "path=../v2/t.csv"]
    assert code_of(report, project / "out", "--html", project / "out/all.html") == 0
    test_file = f"dataset.test_path={project}/v2/t.csv"
    assert (
        code_of(
            fit,
            project / "v1/t.csv",
            test_file,
            "model=qgb",
            "-o",
            project / "out/m",
            "--report",
            project / "out/fit.html",
        )
        == 0
    )
    assert not [path for path in (project / "out").rglob("*.*") if b"alice" in path.read_bytes()]
    for name in ("all.html", "fit.html", "tables/sweep.tex"):
        assert "v2/t.csv" in (project / "out" / name).read_text("utf-8")
    moved = shutil.move(project, tmp_path / "bob")
    assert "2 already finished" in sweep(tmp_path / "bob").out and code_of(verify, f"{moved}/out") == 0


def test_two_folders_at_different_depths_are_compared_on_the_same_file(table, tmp_path):
    for folder, model in (("mine", "knn"), ("deep/theirs", "lda")):
        run(tmp_path / folder, "dataset=file", f"dataset.path={table}", f"model={model}")
    assert code_of(report, tmp_path / "mine", "--against", tmp_path / "deep/theirs") == 0
    assert "set among 3 other runs" in (tmp_path / "mine/README.md").read_text("utf-8")
