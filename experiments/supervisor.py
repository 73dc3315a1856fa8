"""Keeps one worker process alive across cells, and kills it when a cell passes its limits."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from typing import IO

import psutil

from experiments.cells import Cell, Config

_POLL_SECONDS = 0.02
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")
# Starting up and loading data are not the model's doing, so a short limit does not apply to them.
_MIN_LOADING_SECONDS = 1800

Messages = queue.SimpleQueue[tuple[str, Config]]


class Supervisor:
    def __init__(self) -> None:
        self._process: psutil.Popen | None = None
        self._messages: Messages = queue.SimpleQueue()
        self._threads = 0
        self._cancelled = False

    def run(self, cell: Cell) -> Config:
        """The cell's outcome, with a `status` and, unless that is ok, a `reason`."""
        process = self._worker(cell.config["threads"])
        with contextlib.suppress(OSError):  # A dead worker is reported by its reader.
            pickle.dump(cell, process.stdin)
            process.stdin.flush()
        outcome: Config = {}
        phase, started = "loading", time.monotonic()
        while True:
            try:
                phase, facts = self._messages.get(timeout=_POLL_SECONDS)
                outcome, started = outcome | facts, time.monotonic()
            except queue.Empty:
                pass
            if phase == "done":
                return outcome
            if phase == "died" or self._cancelled:
                failure: Config | None = _death(process)
            else:
                failure = _breach(process, cell.limits, phase, time.monotonic() - started)
            if failure:
                self.close()
                return outcome | failure

    def cancel(self) -> None:
        """Make `run` return soon. Safe from another thread."""
        self._cancelled = True

    def close(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        with contextlib.suppress(psutil.Error):
            for victim in [*process.children(recursive=True), process]:
                with contextlib.suppress(psutil.Error):
                    victim.kill()
        process.wait()
        with contextlib.suppress(OSError):
            process.stdin.close()

    def _worker(self, threads: int) -> psutil.Popen:
        if self._process is None or self._process.poll() is not None or threads != self._threads:
            self.close()
            self._process = psutil.Popen(
                # -P: a folder named `experiments` in the user's directory must not shadow ours.
                [sys.executable, "-P", "-m", "experiments.worker", str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
            )
            self._threads, self._messages = threads, queue.SimpleQueue()
            threading.Thread(target=_relay, args=(self._process.stdout, self._messages), daemon=True).start()
        return self._process


def _relay(stream: IO[bytes], messages: Messages) -> None:
    with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(("died", {}))


def _death(process: psutil.Popen) -> Config:
    with contextlib.suppress(psutil.TimeoutExpired):
        process.wait(0.2)
    return {"status": "error", "reason": f"The worker process died (exit code {process.returncode})."}


def _breach(process: psutil.Popen, limits: Config, phase: str, elapsed: float) -> Config | None:
    seconds = max(limits["seconds"], _MIN_LOADING_SECONDS) if phase == "loading" else limits["seconds"]
    if elapsed > seconds:
        return {"status": "timeout", "reason": f"Over limits.seconds={seconds:g} during {phase}."}
    with contextlib.suppress(psutil.Error):
        if process.memory_info().rss > limits["memory_gb"] * 2**30:
            reason = f"Over limits.memory_gb={limits['memory_gb']:g} during {phase}."
            return {"status": "out of memory", "reason": reason}
    return None
