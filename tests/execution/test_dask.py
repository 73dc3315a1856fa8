"""The Dask executor, on a real scheduler and two worker processes, all on loopback."""

import contextlib
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from runner_support import (
    PATIENCE_SECONDS,
    Gate,
    child_environment,
    has_ended,
    run,
    saved_records,
    saved_text,
    scores,
    started,
    wait_until,
)

from experiments.records import load_runs

distributed = pytest.importorskip("distributed")

SEEDS = "seeds=[1,2,3,4,5,6]"


def loopback_cluster(n_workers, **options):
    return distributed.LocalCluster(
        host="127.0.0.1",
        processes=True,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        n_workers=n_workers,
        threads_per_worker=1,
        **options,
    )


def on(cluster):
    return ["executor=dask", f"executor.address={cluster.scheduler_address}"]


def meanwhile(action, command):
    """qgb-run needs the main thread, for its signal handler."""
    with ThreadPoolExecutor(1) as pool:
        acting = pool.submit(action)
        call = command()
    return acting.result(), call


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    import dask

    patient = {"distributed.comm.timeouts.connect": PATIENCE_SECONDS}
    options = {"env": child_environment(), "local_directory": str(tmp_path_factory.mktemp("dask"))}
    options["preload"] = "from experiments import dask_executor\ndask_executor._IDLE_SECONDS = 1"
    with dask.config.set(patient), loopback_cluster(2, **options) as cluster:
        yield cluster


def test_a_cluster_gives_the_local_scores_even_when_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    gate = Gate(tmp_path / "gate", seed=3)

    def kill_the_worker_at_the_gate():
        try:
            [fit] = gate.wait_for()
            assert fit.ppid() in [nanny.pid for nanny in cluster.workers.values()]
            fit.parent().kill()
            wait_until(lambda: has_ended(fit), "the killed worker's own process to end")
            return fit.pid
        finally:
            gate.open()

    # The workers started elsewhere, so to them this relative path is another folder.
    monkeypatch.chdir(tmp_path)
    folder = Path("seen by the caller alone")
    killed, call = meanwhile(
        kill_the_worker_at_the_gate, lambda: run(folder, SEEDS, *on(cluster), *gate.overrides)
    )
    assert call.code == 0, call.out
    assert scores(call.runs) == scores(run(tmp_path / "local", SEEDS).runs)
    assert "127.0.0.1" not in saved_text(folder)
    [successor] = {int(path.stem) for path in gate.folder.glob("*.pid")} - {killed}
    wait_until(lambda: not psutil.pid_exists(successor), "the idle process to end")


def test_limits_hold_on_a_cluster_and_a_killed_caller_leaves_no_cell_running(cluster, tmp_path):
    folder, gate = tmp_path / "out", Gate(tmp_path / "gate", seed=2)
    grids = ["+grids.a={model.act:hang,limits.seconds:0.1,seeds:1}", "+grids.b={seeds:2}"]
    with started(folder, *grids, *on(cluster), *gate.overrides) as caller:
        [fit] = gate.wait_for()
        wait_until(lambda: saved_records(folder), "the cell that hangs to be recorded")
        caller.send_signal(signal.SIGKILL)
    wait_until(lambda: has_ended(fit), "the abandoned cell to end")
    [record] = saved_records(folder).values()
    assert b"Over limits.seconds=0.1 during fit and predict" in record


def test_a_scheduler_that_goes_away_ends_the_run_with_one_message(tmp_path):
    with loopback_cluster(0) as empty:

        def close_once_cells_wait():
            wait_until(lambda: len(empty.scheduler.tasks) == 3, "the cells to reach the scheduler")
            empty.close()

        _, call = meanwhile(close_once_cells_wait, lambda: run(tmp_path, *on(empty)))
    assert call.code == 2 and "has no workers yet" in call.out and "went away" in call.err
    assert not saved_records(tmp_path)


def test_an_address_where_nothing_listens(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        call = run(tmp_path, "executor=dask", f"executor.address={address}", "executor.connect_seconds=0.2")
    assert call.code == 2 and f"No Dask scheduler answers at executor.address={address}" in call.err


def test_without_dask_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    call = run(tmp_path, "executor=dask", "executor.address=tcp://127.0.0.1:0")
    assert call.code == 2 and 'pip install ".[dask]"` in a clone' in call.err


def test_the_slurm_recipe_connects_by_tls_and_no_client_does_without_its_key(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/cluster.md").read_text("utf-8")
    recipe, without_key = manual.split("```python\n")[1].split("```")[0], []

    @contextlib.contextmanager
    def in_place_of_slurm(security, scheduler_options, **_):
        assert scheduler_options["dashboard_address"].startswith("127.0.0.1:")
        with loopback_cluster(1, security=security, local_directory=str(tmp_path)) as cluster:
            without_key.append(run(tmp_path / "refused", *on(cluster), "executor.connect_seconds=1"))
            address = cluster.scheduler_address
            yield SimpleNamespace(
                scale=lambda jobs: None, security=cluster.security, scheduler_address=address
            )

    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=in_place_of_slurm))
    exec(recipe.replace('"experiment=reproduce"', f'"model=knn", "output_dir={tmp_path}"'), {})
    assert list(load_runs(tmp_path).status) == ["ok"] * 3 and without_key[0].code == 2
