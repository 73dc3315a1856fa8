"""Limits, signals, shared folders and full disks."""

import errno
import os
import signal

import psutil
import pytest
from runner_support import (
    PATIENCE_SECONDS,
    TESTS,
    Gate,
    InProcessExecutor,
    has_ended,
    planned,
    run,
    saved_records,
    saved_text,
    scores,
    started,
    wait_until,
)

from experiments import executors
from experiments.execution import runner
from experiments.execution.worker import failure
from experiments.records import load_runs
from experiments.store.fingerprints import with_fingerprints

ONE_WORKER = ["executor=local", "executor.workers=1"]


def test_each_failure_gets_its_status_and_reason_and_the_other_cells_go_on(tmp_path):
    grids = [
        "+grids.a={model.act:[hoard,delegate],limits.memory_gb:0.5}",
        "+grids.b={model.act:hang,limits.seconds:0.1}",
        "+grids.c={model.act:[chatter,raise,behave,crash]}",
    ]
    children = set(psutil.Process().children())
    call = run(tmp_path, *grids, "seeds=1", *ONE_WORKER)
    runs = call.runs.set_index(call.runs.act)
    assert runs.status.to_dict() == {
        "hoard": "out of memory",
        "delegate": "out of memory",
        "chatter": "ok",
        "raise": "error",
        "hang": "timeout",
        "crash": "error",
        "behave": "ok",
    }
    assert runs.reason["hoard"] == "Over limits.memory_gb=0.5 during fit and predict."
    assert runs.reason["hang"] == "Over limits.seconds=0.1 during fit and predict."
    assert runs.reason["raise"].startswith(
        "RuntimeError: cannot open .../weights.bin (.../trial_models.py, line"
    )
    assert "died (signal 9" in runs.reason["crash"]
    assert runs.n_train["hang"] == 120 and runs.accuracy.isna().sum() == 5
    assert call.code == 1
    assert all(word in call.out for word in ("OUT OF MEMORY", "TIMEOUT", str(TESTS / "weights.bin")))
    assert str(TESTS) not in saved_text(tmp_path)
    assert set(psutil.Process().children()) <= children


def test_a_cell_answers_for_its_own_memory_and_for_even_the_shortest_time(tmp_path):
    grids = "+grids={a:{model.act:leak},b:{model.act:pause,limits.memory_gb:0.5},c:{limits.seconds:1e-9}}"
    call = run(tmp_path, grids, "seeds=1", *ONE_WORKER)
    assert dict(zip(call.runs.act, call.runs.status, strict=True)) == {
        "leak": "ok",
        "pause": "ok",
        "behave": "timeout",
    }
    assert call.runs.accuracy.isna().sum() == 1
    assert call.code == 0, "meeting a limit is a result"


def test_a_refused_allocation_is_out_of_memory(tmp_path):
    call = run(tmp_path, "model.act=overreach", "seeds=1")
    assert list(call.runs.status) == ["out of memory"] and "allocate" in call.runs.reason[0]
    assert call.code == 1 and "No cell gave a score" in call.out


def test_a_probe_that_returns_no_json_fails_only_its_own_cell(tmp_path):
    call = run(tmp_path, "+grids={a:{probe:trial_models.unwritable_probe,seeds:1},b:{seeds:2}}")
    assert list(call.runs.status) == ["error", "ok"] and "JSON" in call.runs.reason[0]


@pytest.mark.parametrize(("allowed", "code"), [("false", 1), ("true", 0)])
def test_missing_data_is_named_after_the_rest_is_done(tmp_path, monkeypatch, allowed, code):
    monkeypatch.setenv("QGB_DATA_DIR", str(tmp_path / "no data here"))
    call = run(tmp_path / "out", "-m", "dataset=ionosphere,iris", f"allow_missing_data={allowed}")
    assert list(call.runs.status) == ["no data"] * 3 + ["ok"] * 3
    assert call.code == code
    [line] = [line for line in call.out.splitlines() if line.startswith("NO DATA (ionosphere; 3 cells)")]
    assert "https://" in line and str(tmp_path / "no data here") in line
    assert "put it in $QGB_DATA_DIR as" in call.runs.reason[0]
    assert str(tmp_path) not in saved_text(call.folder)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda stop: stop.name)
def test_a_stopped_run_keeps_its_cells_leaves_no_worker_and_resumes(tmp_path, stop):
    folder, gate = tmp_path / "out", Gate(tmp_path / "gate", seed=44)
    with started(folder, *ONE_WORKER, *gate.overrides) as process:
        [worker] = gate.wait_for()
        wait_until(lambda: len(saved_records(folder)) == 2, "the first two records")
        os.killpg(process.pid, stop)
        wait_until(lambda: has_ended(worker), "the worker to end")
        output = process.communicate(timeout=PATIENCE_SECONDS)[0]
    assert "Traceback" not in output
    if stop != signal.SIGKILL:
        assert process.returncode == 130 and "interrupted" in output
        assert len((folder / "runs.csv").read_text().splitlines()) == 3
    kept = saved_records(folder)
    assert list(load_runs(folder).status) == ["ok", "ok"]

    gate.open()
    resumed = run(folder, *gate.overrides)
    assert resumed.code == 0 and "2 already finished, 1 to run" in resumed.out
    assert kept.items() < saved_records(folder).items()
    assert scores(resumed.runs) == scores(run(tmp_path / "undisturbed").runs)


def test_ctrl_c_while_a_record_is_being_written_does_not_lose_it(monkeypatch):
    monkeypatch.setattr(executors.Supervisor, "run", lambda self, cell, is_cancelled: {"status": "ok"})
    [cell], attempts = planned("seeds=1"), []

    def deliver(cell, outcome):
        attempts.append(cell)
        if len(attempts) == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        executors.LocalExecutor(workers=1).run([cell], deliver)
    assert attempts == [cell, cell]


def test_two_runs_share_a_folder(tmp_path):
    folder, gate = tmp_path / "out", Gate(tmp_path / "gate", seed=3)
    with (
        started(folder, "seeds=[3,1,2,4,5]", *gate.overrides) as first,
        started(folder, "seeds=[3,4,5,6,7]", *gate.overrides) as second,
    ):
        gate.wait_for(2)
        gate.open()
        outputs = [process.communicate(timeout=PATIENCE_SECONDS)[0] for process in (first, second)]
    assert (first.returncode, second.returncode) == (0, 0), outputs
    for record in (folder / "records").iterdir():
        record.unlink()  # So that what is read next is runs.csv alone.
    assert scores(load_runs(folder)) == scores(run(tmp_path / "alone", "seeds=[1,2,3,4,5,6,7]").runs)


def test_a_failure_does_not_replace_a_score_that_another_run_saved_meanwhile(tmp_path):
    cells = with_fingerprints(planned("dataset=iris", "model=trial", "seeds=1"))

    class Overtaken:
        def run(self, pending, deliver):
            runner.run_cells(cells, tmp_path, InProcessExecutor())
            deliver(pending[0], failure("timeout", "Too slow."))

    runner.run_cells(cells, tmp_path, Overtaken())
    assert list(load_runs(tmp_path).status) == ["ok"]


@pytest.mark.parametrize("writes_that_fit", [0, 2])
def test_a_full_disk_leaves_what_was_there(tmp_path, monkeypatch, writes_that_fit):
    run(tmp_path)
    records, table = saved_records(tmp_path), (tmp_path / "runs.csv").read_bytes()
    room = iter(range(writes_that_fit))

    def replace(partial, target):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        os.replace(partial, target)

    with monkeypatch.context() as patch:
        patch.setattr(type(tmp_path), "replace", replace)
        # Of the two writes that fit, one is runs.csv and one is seed 1. Seed 42 would replace a record.
        call = run(tmp_path, "seeds=[1,42]", "score_probabilities=false")
    assert call.code == 2 and f"output_dir={tmp_path}: No space left on device" in call.err
    assert records.items() <= saved_records(tmp_path).items()
    assert (tmp_path / "runs.csv").read_bytes() == table
    assert not list(tmp_path.rglob("*.partial"))
    assert len(load_runs(tmp_path)) == 3 + writes_that_fit // 2


def test_an_output_folder_that_is_a_file_is_refused_and_kept(tmp_path):
    (tmp_path / "notes").write_text("mine")
    call = run(tmp_path / "notes")
    assert call.code == 2 and "Cannot use output_dir" in call.err
    assert (tmp_path / "notes").read_text() == "mine"
