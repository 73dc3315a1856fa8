"""Publishing a run, and the Makefile's handling of missing data."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from runner_support import InProcessExecutor, run

from experiments.commands import publish
from experiments.errors import UserError
from experiments.execution.worker import Measurer
from experiments.planning.jobs import plan
from experiments.records import all_rows
from experiments.store import migration
from experiments.store.rows import write_rows

ROOT = Path(__file__).parents[2]


class Project:
    """Two models on two seeds, published once from the commit aaaaaaa."""

    def __init__(self, folder, monkeypatch):
        self.source, self.target, self._patch = folder / "run", folder / "results", monkeypatch
        monkeypatch.setattr(publish, "LocalExecutor", InProcessExecutor)
        monkeypatch.setattr(
            publish, "make_report", lambda folder: SimpleNamespace(write=(folder / "README.md").touch)
        )
        self.plans("seeds=[1,2]")
        self.is_at("aaaaaaa")
        self.publish(run_lacking=True)
        shutil.rmtree(self.source)
        self.is_at("bbbbbbb")

    def plans(self, *overrides):
        [job] = plan(["-m", "dataset=iris", "model=knn,lda", *overrides])
        self._patch.setattr(publish, "published_cells", lambda: job.cells)

    def is_at(self, commit):
        self._patch.setattr(publish.provenance, "commit", lambda: commit)

    def publish(self, run_lacking=False):
        publish.publish(self.source, self.target, run_lacking)
        return [(row["model"], row["seed"], row["commit"][0]) for row in all_rows(self.target)]

    def edit(self, model, seeds="12", **values):
        rows = all_rows(self.target)
        rows = [row | values if row["model"] == model and row["seed"] in seeds else row for row in rows]
        write_rows(self.target / "runs.csv", rows)


@pytest.fixture
def project(tmp_path, monkeypatch):
    return Project(tmp_path, monkeypatch)


def test_rows_that_replay_stay_as_they_are_whatever_their_fingerprint(project):
    project.edit("knn", fingerprint="older code")
    before = (project.target / "runs.csv").read_bytes()
    project.edit("knn", note="A footnote that its config no longer has.")
    project.publish()
    assert (project.target / "runs.csv").read_bytes() == before and (project.target / "README.md").exists()


@pytest.mark.parametrize(("seeds", "change"), [("12", {"predictions": "other"}), ("2", {"n_neighbors": "9"})])
def test_a_model_that_differs_runs_again_whole_and_no_other_does(project, capsys, seeds, change):
    project.edit("knn", seeds, **change)
    before = (project.target / "runs.csv").read_bytes()
    with pytest.raises(UserError, match="lacks 2 of 4 cells"):
        project.publish()
    assert "no longer replays: knn 2." in capsys.readouterr().out
    assert (project.target / "runs.csv").read_bytes() == before
    assert project.publish(True) == [
        ("knn", "1", "b"),
        ("knn", "2", "b"),
        ("lda", "1", "a"),
        ("lda", "2", "a"),
    ]


@pytest.mark.parametrize("change", ["a corrected default", "other columns"])
def test_a_changed_dataset_runs_again_and_no_other_does(project, monkeypatch, capsys, change):
    both = ["-m", "dataset=iris,wine", "model=knn,lda", "seeds=1"]
    monkeypatch.setattr(publish, "published_cells", lambda: plan(both)[0].cells)
    project.is_at("aaaaaaa")
    project.publish(True)
    shutil.rmtree(project.source)
    project.is_at("bbbbbbb")
    edit = {"predictions": "other"}
    if change == "other columns":
        edit["n_features"] = "2"
    else:
        monkeypatch.setitem(migration._REPLACED, "dataset/wine", [{"return_X_y": True}])
    rows = [row | edit if row["dataset"] == "wine" else row for row in all_rows(project.target)]
    write_rows(project.target / "runs.csv", rows)
    project.publish(True)
    assert "2 cells must run, since their dataset has changed" in capsys.readouterr().out
    assert {(row["dataset"], row["commit"][0]) for row in all_rows(project.target)} == {
        ("iris", "a"),
        ("wine", "b"),
    }


def test_new_cells_come_from_a_run_of_todays_code_and_dropped_ones_go(project):
    project.plans("seeds=[2,3]")
    assert run(project.source, "-m", "model=knn,lda", "seeds=3").code == 0
    path = next((project.source / "records").iterdir())
    record = json.loads(path.read_text())
    for change in ({"fingerprint": "older code"}, {"status": "no data"}):
        path.write_text(json.dumps(record | change))
        with pytest.raises(UserError, match="lacks 1 of 4 cells"):
            project.publish()
    path.write_text(json.dumps(record))
    assert project.publish() == [("knn", "2", "a"), ("knn", "3", "b"), ("lda", "2", "a"), ("lda", "3", "b")]


def test_timed_cells_all_run_again_if_one_must(project, capsys):
    project.plans("seeds=[1,2]", "stable_timing=true")
    project.edit("knn", predictions="other")
    with pytest.raises(UserError, match="lacks 4 of 4 cells"):
        project.publish()
    assert "compared with new ones: lda 2." in capsys.readouterr().out


def test_a_whole_study_from_one_machine_replaces_a_mixture(project):
    project.edit("knn", machine="another")
    assert run(project.source, "-m", "model=knn,lda", "seeds=[1,2]").code == 0
    assert {commit for *_, commit in project.publish()} == {"b"}


@pytest.fixture
def measured(monkeypatch):
    """The model of each cell that is fitted from here on."""
    models, outcome = [], Measurer.outcome

    def counted(measurer, cell):
        models.append(cell.labels["model"])
        return outcome(measurer, cell)

    monkeypatch.setattr(Measurer, "outcome", counted)
    return models


def test_a_failing_report_loses_neither_replays_nor_new_cells(project, measured, monkeypatch):
    project.plans("seeds=[1,2,3]")
    before = (project.target / "runs.csv").read_bytes()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(publish, "make_report", lambda folder: 1 / 0)
        project.publish(run_lacking=True)
    assert len(measured) == 2 + 2 and (project.target / "runs.csv").read_bytes() == before
    project.is_at("ccccccc")  # The report is mended.
    assert [commit for *_, commit in project.publish()] == list("aacaac")
    assert len(measured) == 4


def test_a_refusal_keeps_the_replays_and_they_still_find_what_differs(project, measured):
    project.edit("knn", predictions="other")
    for _ in range(2):
        with pytest.raises(UserError, match="lacks 2 of 4 cells"):
            project.publish()
    assert sorted(measured) == ["knn", "lda"]


@pytest.mark.parametrize("change", [{"fingerprint": "older code"}, {"arithmetic": "another"}])
def test_a_replay_by_other_code_or_on_another_processor_is_repeated(project, measured, change):
    project.publish()
    path = next((project.source / "replays/records").iterdir())
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    project.publish()
    assert len(measured) == 2 + 1


def test_it_refuses_edited_code_and_a_folder_of_other_things(project):
    project.is_at("bbbbbbb+edits")
    with pytest.raises(UserError, match="uncommitted"):
        project.publish()
    (project.target / "runs.csv").unlink()
    with pytest.raises(UserError, match="other than a published run"):
        project.publish()


@pytest.mark.parametrize(("status", "steps"), [(0, 4), (1, 4), (130, 1)])
def test_make_reproduce_goes_on_past_missing_data_but_not_past_an_interrupt(tmp_path, status, steps):
    for name in ("qgb-run", "qgb-report"):
        script = (
            f'#!/bin/sh\necho "{name} $*" >> {tmp_path}/log\ncase "$*" in *paper_real) exit {status};; esac\n'
        )
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    command = ["make", "-o", "install", "reproduce", f"BIN={tmp_path}", "OUTPUT=out", "ARGS="]
    run = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, env=os.environ | {"MAKEFLAGS": ""}
    )
    assert (run.returncode == 0) == (status == 0)
    assert ("Incomplete" in run.stdout) == (status == 1)
    assert (tmp_path / "log").read_text().splitlines() == [
        "qgb-run output_dir=out experiment=paper_real",
        "qgb-report out",
        "qgb-run output_dir=out experiment=million",
        "qgb-report out --compare results",
    ][:steps]


def test_another_file_in_the_published_folder_stays(project):
    (project.target / "notes.txt").write_text("mine")
    project.publish()
    assert (project.target / "notes.txt").read_text() == "mine"


def test_rows_with_exchanged_names_are_not_kept(project):
    rows = [row | {"model": {"knn": "lda", "lda": "knn"}[row["model"]]} for row in all_rows(project.target)]
    write_rows(project.target / "runs.csv", rows)
    with pytest.raises(UserError, match="labels are not those of its cell"):
        project.publish()
