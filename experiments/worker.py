"""The process that measures cells: pickled cells in on stdin, pickled messages out on stdout."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
import traceback

import psutil

from experiments.cells import Cell, Config
from experiments.errors import DataUnavailableError, UserError
from experiments.provenance import code_digest, library_versions, machine

_PR_SET_PDEATHSIG = 1


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
    _die_with(int(sys.argv[1]))
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a model prints must not enter the channel.

    def announce(phase: str, facts: Config) -> None:
        pickle.dump((phase, facts), channel)
        channel.flush()

    from experiments.measure import measure

    while True:
        try:
            cell: Cell = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        announce("loading", {"machine": machine(), "versions": library_versions()})
        try:
            if cell.code != code_digest(cell.config):
                raise UserError(
                    "The worker's code differs from the caller's. Install the same version on both."
                )
            outcome = {"status": "ok", **measure(cell.config, announce)}
        except Exception as error:
            outcome = _failure(error)
        announce("done", outcome)


def _failure(error: Exception) -> Config:
    if isinstance(error, DataUnavailableError):
        return {"status": "no data", "reason": str(error)}
    if isinstance(error, MemoryError):
        return {"status": "out of memory", "reason": str(error) or "An allocation failed."}
    reason = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
    return {"status": "error", "reason": reason, "traceback": traceback.format_exc()}


def _die_with(parent_id: int) -> None:
    if sys.platform == "linux":
        # Unlike the thread below, this works while native code holds the interpreter lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        while psutil.pid_exists(parent_id):
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main()
