"""Publishing a run, and the Makefile's handling of missing data."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from experiments.commands import publish
from experiments.errors import UserError
from experiments.planning.jobs import plan
from experiments.store.records import load_runs

ROOT = Path(__file__).parents[2]
SMALL = ["dataset=iris", "model=knn", "seeds=[1,2]"]


def test_only_a_complete_and_current_run_is_published(tmp_path, monkeypatch):
    source, target = tmp_path / "run", tmp_path / "results"
    command = [sys.executable, "-m", "experiments.cli", *SMALL[:2], "seeds=[1,2,3]", f"output_dir={source}"]
    subprocess.run([*command, "executor.workers=1"], check=True, capture_output=True)
    jobs = plan(SMALL)
    monkeypatch.setattr(publish, "plan", lambda _: jobs)
    target.mkdir()
    (target / "old.txt").write_text("old")
    with pytest.raises(UserError, match="other than a published run"):
        publish.publish(source, target)

    (target / "runs.csv").write_text("")
    publish.publish(source, target)
    assert list(load_runs(target).seed) == [1, 2]
    assert {path.name for path in target.iterdir()} == {"README.md", "runs.csv", "tables", "figures"}

    before = (target / "runs.csv").read_bytes()
    path = source / "records" / f"{load_runs(target).cell[0]}.json"
    record = json.loads(path.read_text())
    for change in ({"fingerprint": "older code"}, {"status": "no data"}):
        path.write_text(json.dumps(record | change))
        with pytest.raises(UserError, match="1 of 2 cells"):
            publish.publish(source, target)
    assert (target / "runs.csv").read_bytes() == before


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
