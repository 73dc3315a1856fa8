"""Cells on this machine. Any executor calls `deliver(cell, outcome)` in the caller as each one ends."""

import contextlib
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from experiments.cells import Cell
from experiments.configs import Config
from experiments.execution.supervisor import Supervisor, has_spare
from experiments.process import usable_cores, usable_memory
from experiments.values import COUNT, or_null, require

# A worker that is ready may finish a short run in less time than a second one needs for its imports.
_HEAD_START_SECONDS = 2.0
Deliver = Callable[[Cell, Config], None]


def batches(cells: list[Cell]) -> Iterator[tuple[bool, list[Cell]]]:
    """Yield each run of consecutive cells, with whether its cells must go one at a time."""
    for alone, run in itertools.groupby(cells, lambda cell: cell.needs_quiet_machine):
        yield alone, list(run)


@dataclass(frozen=True)
class LocalExecutor:
    """Runs cells in worker processes: by default as many as the cores and the memory allow."""

    workers: int | None = None

    def __post_init__(self) -> None:
        require("executor.workers", self.workers, or_null(COUNT))

    def run(self, cells: list[Cell], deliver: Deliver) -> None:
        for alone, batch in batches(cells):
            _run_in_parallel(batch, 1 if alone else self.workers or _default_workers(batch), deliver)


def _default_workers(cells: list[Cell]) -> int:
    threads = max(cell.config["threads"] for cell in cells)
    # A million-row cell peaks near 3 GiB.
    return max(1, min(usable_cores() // threads, usable_memory() // (4 * 2**30)))


def _run_in_parallel(cells: list[Cell], workers: int, deliver: Deliver) -> None:
    waiting = iter(cells)
    finished: deque[tuple[Cell, Config]] = deque()
    arrivals = threading.Semaphore(0)
    stopping = threading.Event()
    head_start = _HEAD_START_SECONDS if has_spare(cells[0].config["threads"]) else 0

    def serve(delay: float) -> None:
        stopping.wait(delay)
        with contextlib.closing(Supervisor()) as supervisor:
            while not stopping.is_set() and (cell := next(waiting, None)):
                outcome = supervisor.run(cell, is_cancelled=stopping.is_set)
                if outcome["status"] == "ok" or not stopping.is_set():
                    finished.append((cell, outcome))
                    arrivals.release()

    def deliver_oldest() -> None:
        deliver(*finished[0])  # Taken off only afterwards, so Ctrl-C in mid-write does not lose it.
        finished.popleft()

    delays = [0 if number == 0 else head_start for number in range(min(workers, len(cells)))]
    threads = [threading.Thread(target=serve, args=[delay], daemon=True) for delay in delays]
    try:
        for thread in threads:
            thread.start()
        for _ in cells:
            # A signal that lands on another thread does not end a wait without a time-out.
            while not arrivals.acquire(timeout=0.5):
                pass
            deliver_oldest()
    finally:
        stopping.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
        while finished:
            deliver_oldest()
