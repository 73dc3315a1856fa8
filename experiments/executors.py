"""Where cells run. An executor calls `deliver(cell, outcome)` in the caller as each one ends."""

import itertools
import os
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass

import psutil

from experiments.cells import Cell, Config
from experiments.errors import UserError
from experiments.supervisor import Supervisor

Deliver = Callable[[Cell, Config], None]


def _batches(cells: list[Cell]) -> list[tuple[bool, list[Cell]]]:
    """Runs of consecutive cells, and whether each must go one cell at a time."""
    return [
        (alone, list(run)) for alone, run in itertools.groupby(cells, lambda cell: cell.needs_quiet_machine)
    ]


@dataclass(frozen=True)
class LocalExecutor:
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and (type(self.workers) is not int or self.workers < 1):
            raise UserError(f"executor.workers must be a whole number above 0, not {self.workers!r}.")

    def run(self, cells: list[Cell], deliver: Deliver) -> None:
        for alone, batch in _batches(cells):
            _run_in_parallel(batch, 1 if alone else self.workers or _default_workers(batch), deliver)


def _default_workers(cells: list[Cell]) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = max(cell.config["threads"] for cell in cells)
    # A million-row cell peaks near 3 GiB.
    return max(1, min(cores // threads, psutil.virtual_memory().total // (4 * 2**30)))


def _run_in_parallel(cells: list[Cell], workers: int, deliver: Deliver) -> None:
    waiting = iter(cells)
    finished: queue.SimpleQueue[tuple[Cell, Config]] = queue.SimpleQueue()
    stopping = threading.Event()

    def serve(supervisor: Supervisor) -> None:
        for cell in waiting:
            outcome = _outcome(supervisor, cell)
            if outcome["status"] == "ok" or not stopping.is_set():
                finished.put((cell, outcome))
            if stopping.is_set():
                break
        supervisor.close()

    supervisors = [Supervisor() for _ in range(min(workers, len(cells)))]
    threads = [threading.Thread(target=serve, args=(each,), daemon=True) for each in supervisors]
    try:
        for thread in threads:
            thread.start()
        for _ in cells:
            deliver(*finished.get())
    finally:
        stopping.set()
        for supervisor in supervisors:
            supervisor.cancel()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
        while not finished.empty():
            deliver(*finished.get())


def _outcome(supervisor: Supervisor, cell: Cell) -> Config:
    try:
        return supervisor.run(cell)
    except Exception as error:
        supervisor.close()
        return {"status": "error", "reason": f"Could not run a worker process: {error}"}


_per_thread = threading.local()


def _run_on_dask_worker(cell: Cell) -> Config:
    if not hasattr(_per_thread, "supervisor"):
        _per_thread.supervisor = Supervisor()
    return _outcome(_per_thread.supervisor, cell)


@dataclass(frozen=True)
class DaskExecutor:
    """Each Dask thread supervises a process of its own, so the limits hold on a cluster too."""

    address: str
    connect_seconds: float = 30

    def run(self, cells: list[Cell], deliver: Deliver) -> None:
        try:
            from distributed import Client, as_completed
        except ImportError as error:
            raise UserError(
                'executor=dask needs the dask extra: pip install ".[dask]" in a clone.'
            ) from error
        try:
            client = Client(str(self.address), timeout=self.connect_seconds, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UserError(
                f"No Dask scheduler answers at executor.address={self.address}: {error}"
            ) from error
        with client:
            groups = [[[cell] for cell in batch] if alone else [batch] for alone, batch in _batches(cells)]
            for group in itertools.chain.from_iterable(groups):
                futures = {
                    client.submit(_run_on_dask_worker, cell, pure=False, priority=-position): cell
                    for position, cell in enumerate(group)
                }
                for future in as_completed(futures, loop=client.loop):
                    try:
                        outcome = future.result()
                    except Exception as error:
                        outcome = {"status": "error", "reason": f"Dask could not run the cell: {error!r}"}
                    deliver(futures.pop(future), outcome)
                    future.release()
