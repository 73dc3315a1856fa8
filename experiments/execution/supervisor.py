"""Keeps one worker process alive across cells, and kills it when a cell passes its limits."""

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import IO

import psutil

from experiments.cells import Cell
from experiments.configs import Config
from experiments.execution.worker import failure

_POLL_SECONDS = 0.02
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS", "LOKY_MAX_CPU_COUNT",
)  # fmt: skip
# Loading data, compiling and repeating a timing are not the model's doing, so no short limit applies.
_LEAST_SECONDS = {"loading": 1800, "warm-up": 120, "timing": 120}

Messages = queue.SimpleQueue[tuple[str, Config]]
_spares: list[psutil.Popen] = []


class Supervisor:
    def __init__(self) -> None:
        self._process: psutil.Popen | None = None
        self._messages: Messages = queue.SimpleQueue()
        self._kind: tuple[object, ...] = ()

    def run(self, cell: Cell, is_cancelled: Callable[[], bool]) -> Config:
        """Return the cell's outcome, with a `status` and, unless that is ok, a `reason`."""
        is_reused = self._process is not None
        try:
            outcome = self._attempt(cell, is_cancelled)
            if is_reused and outcome["status"] == "out of memory":
                self.close()  # What earlier cells left in memory must not count against this one.
                outcome = self._attempt(cell, is_cancelled)
        except Exception as error:
            self.close()
            return failure("error", f"Could not run a worker process: {error}")
        return outcome

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            _kill(process)

    def _attempt(self, cell: Cell, is_cancelled: Callable[[], bool]) -> Config:
        process = self._worker(cell)
        with contextlib.suppress(OSError):  # A dead worker is reported by its reader.
            pickle.dump(cell, process.stdin)
            process.stdin.flush()
        known: Config = {}
        phase, started = "loading", time.monotonic()
        memory = _MemoryGauge(process)
        while True:
            with contextlib.suppress(queue.Empty):
                phase, facts = self._messages.get(timeout=_POLL_SECONDS)
                if phase == "done":
                    # A cell can pass a short limit and still end between two looks.
                    spent = facts.get("fit_seconds", 0) + facts.get("predict_seconds", 0)
                    return known | (_timeout(cell.limits, "fit and predict", spent) or facts)
                known, started = known | facts, time.monotonic()
            if is_cancelled():
                ending: Config | None = failure("error", "The run was interrupted.")
            elif phase == "died":
                ending = _death(process)
            else:
                ending = _timeout(cell.limits, phase, time.monotonic() - started)
                if not ending and memory.gibibytes() > cell.limits["memory_gb"]:
                    reason = f"Over limits.memory_gb={cell.limits['memory_gb']:g} during {phase}."
                    ending = failure("out of memory", reason)
            if ending:
                self.close()
                return known | ending

    def _worker(self, cell: Cell) -> psutil.Popen:
        # A user's modules stay loaded, so cells that do not name them get another process.
        threads = cell.config["threads"]
        kind = threads, cell.folders, cell.own_packages
        if self._process is None or self._process.poll() is not None or kind != self._kind:
            self.close()
            self._process = _take_spare(threads) or _start_worker(threads)
            self._kind, self._messages = kind, queue.SimpleQueue()
            threading.Thread(target=_relay, args=(self._process.stdout, self._messages), daemon=True).start()
        return self._process


def _start_worker(threads: int) -> psutil.Popen:
    return psutil.Popen(
        # -P: the user's directory is not searched for modules, as it is not by the caller.
        [sys.executable, "-P", "-c", "import qgb_launcher; qgb_launcher.work()", str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
        start_new_session=True,  # Ctrl-C goes to the caller alone, even while the worker starts.
    )


def _kill(process: psutil.Popen) -> None:
    for victim in _family(process):
        with contextlib.suppress(psutil.Error):
            victim.kill()
    process.wait()
    with contextlib.suppress(OSError):
        process.stdin.close()


@contextlib.contextmanager
def spare_worker() -> Iterator[None]:
    """Start a worker of one thread now, so that it does its imports while the caller does its own."""
    with contextlib.suppress(OSError):  # The first cell will say why none can start.
        _spares.append(_start_worker(threads=1))
    try:
        yield
    finally:
        if unused := _take_spare(threads=1):
            _kill(unused)
            unused.stdout.close()


def has_spare(threads: int) -> bool:
    return threads == 1 and bool(_spares)


def _take_spare(threads: int) -> psutil.Popen | None:
    with contextlib.suppress(IndexError):  # Another thread was quicker.
        return _spares.pop() if has_spare(threads) else None
    return None


class _MemoryGauge:
    """The resident memory of a process and of those that it starts."""

    def __init__(self, process: psutil.Process) -> None:
        self._process, self._family, self._listed = process, [process], time.monotonic()

    def gibibytes(self) -> float:
        if time.monotonic() - self._listed > 1:  # Listing children reads the whole process table.
            self._family, self._listed = _family(self._process), time.monotonic()
        total = 0
        for member in self._family:
            with contextlib.suppress(psutil.Error):
                total += member.memory_info().rss
        return total / 2**30


def _family(process: psutil.Process) -> list[psutil.Process]:
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return [process]


def _relay(stream: IO[bytes], messages: Messages) -> None:
    with stream, contextlib.suppress(OSError):
        for line in stream:
            # Not a message: what the interpreter printed as it started, or a line cut off by a kill.
            with contextlib.suppress(TypeError, ValueError):
                phase, facts = json.loads(line)
                messages.put((phase, facts))
    messages.put(("died", {}))


def _death(process: psutil.Popen) -> Config:
    with contextlib.suppress(psutil.TimeoutExpired):
        process.wait(10)
    code = process.returncode
    how = f"signal {-code}, {signal.strsignal(-code)}" if code and code < 0 else f"exit code {code}"
    hint = " The system may have run out of memory." if code == -9 else ""
    return failure("error", f"The worker process died ({how}).{hint}")


def _timeout(limits: Config, phase: str, elapsed: float) -> Config | None:
    allowed = max(limits["seconds"], _LEAST_SECONDS.get(phase, 0))
    if elapsed <= allowed:
        return None
    limit = f"limits.seconds={allowed:g}" if allowed == limits["seconds"] else f"{allowed:g} seconds"
    return failure("timeout", f"Over {limit} during {phase}.")
