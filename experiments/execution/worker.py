"""The process that measures cells: pickled cells in on stdin, lines of JSON out on stdout."""

import contextlib
import ctypes
import json
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from importlib import import_module

import psutil

from experiments import in_memory
from experiments.cells import Cell
from experiments.configs import RAISES, Config, canonical, find_target
from experiments.errors import DataUnavailableError, UserError
from experiments.execution.own_code import OwnModules
from experiments.process import print_any_text, with_seldom_collection
from experiments.store.code import code_digest, place_in_own_code
from experiments.store.provenance import arithmetic, machine, versions_for, without_paths

_PR_SET_PDEATHSIG = 1


class Measurer:
    """Turns cells into outcomes. `announce(phase, facts)` is called as each phase starts.

    With `raises`, a model's error is raised, and nothing warms up, so that a debugger meets only the real
    fit.
    """

    def __init__(self, announce: Callable[[str, Config], None], raises: bool = False) -> None:
        self._announce, self._raises = announce, raises
        # A download that timed out is not waited for again in each of its dataset's cells.
        self._unavailable: dict[str, Config] = {}
        self._own_modules: dict[tuple[str, ...], OwnModules] = {}

    def outcome(self, cell: Cell) -> Config:
        provenance = {"machine": machine(), "arithmetic": arithmetic(), "versions": versions_for(cell.config)}
        self._announce("loading", provenance)
        sys.path += [
            each for each in dict.fromkeys([*cell.search_path, *cell.folders]) if each not in sys.path
        ]
        dataset = canonical(cell.config["dataset"])
        if dataset in self._unavailable:
            return self._unavailable[dataset]
        try:
            # A probe's result that JSON cannot hold fails here, in its own cell.
            return json.loads(json.dumps({"status": "ok", **self._measure(cell)}))
        except DataUnavailableError as error:
            return self._unavailable.setdefault(dataset, failure("no data", str(error)))
        except MemoryError as error:
            return failure("out of memory", str(error) or "An allocation failed.")
        except Exception as error:
            if self._raises:
                raise
            message = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
            message += place_in_own_code(error)
            return failure("error", message) | {"traceback": without_paths(traceback.format_exc())}

    def _measure(self, cell: Cell) -> Config:
        from experiments.execution.measure import measure

        config = cell.config | ({RAISES: True, "warm_up": False} if self._raises else {})
        if not cell.own_packages:
            _require_same_inputs(cell)
            return measure(config, self._announce)
        if cell.own_packages not in self._own_modules:
            self._own_modules[cell.own_packages] = OwnModules(cell)
        modules = self._own_modules[cell.own_packages]

        def with_code(facts: Config) -> Config:
            return facts | {"own_code": modules.digests()}

        def refresh() -> None:
            modules.refresh(cell)
            if cell.objects:
                in_memory.unpack(cell.objects)
                find_target.cache_clear()
                modules.digests()

        _require_same_inputs(cell)
        # With each phase too, since a cell that meets a limit has no end.
        return with_code(
            measure(config, lambda phase, facts: self._announce(phase, with_code(facts)), refresh)
        )


def failure(status: str, message: str) -> Config:
    """Return an outcome with no score. The terminal shows its `message`; the record keeps its `reason`."""
    return {"status": status, "reason": without_paths(message), "message": message}


def _require_same_inputs(cell: Cell) -> None:
    """Raise if the code or the data here is not the caller's, whose fingerprint the record would bear."""
    from experiments.execution.inputs import built_for_reuse

    if cell.code != code_digest(cell.config):
        raise UserError(
            "The worker's code differs from the caller's. If it was edited during the run, run again; "
            "on a cluster, install the same version everywhere."
        )
    if cell.content_key != built_for_reuse(cell.config["dataset"]).content_key():
        raise UserError(
            "The worker's copy of the data differs from the caller's. If it was edited during the run, "
            "run again; on a cluster, put the same file everywhere."
        )


def main() -> None:
    # Slurm signals every process of a job. Dying first would record the cell as an error.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    _die_with(int(sys.argv[1]))
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # What a model prints must not enter the channel.
    cells = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # A model that asks for input would wait for ever.
    sys.breakpointhook = _refuse_breakpoint
    print_any_text()

    def announce(phase: str, facts: Config) -> None:
        print(json.dumps([phase, facts]), file=channel, flush=True)

    # Afterwards, garbage must count against a cell's memory no longer than in any program.
    with with_seldom_collection(), contextlib.suppress(Exception):  # Each cell will report it.
        import_module("experiments.execution.measure")  # A spare worker has no cell yet.
    measurer = Measurer(announce)
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            announce("done", measurer.outcome(pickle.load(cells)))


def _refuse_breakpoint(*arguments: object, **named: object) -> None:
    raise UserError("A worker process has no terminal for breakpoint(). Add executor=inline.")


def _die_with(parent_id: int) -> None:
    if sys.platform == "linux":
        # Unlike the thread below, this works while native code holds the interpreter lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def has_parent() -> bool:
        # An orphan gets a new parent, except on Windows.
        return psutil.pid_exists(parent_id) if os.name == "nt" else os.getppid() == parent_id

    def watch() -> None:
        while has_parent():
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
