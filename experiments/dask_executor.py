"""Cells on a Dask cluster. Each Dask thread supervises a process of its own, so the limits hold there too."""

import threading
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, ClassVar

from experiments.cells import Cell
from experiments.configs import Config
from experiments.errors import UserError
from experiments.execution.supervisor import Supervisor
from experiments.executors import Deliver, batches
from experiments.notices import warn
from experiments.values import ABOVE_ZERO, Rule, require
from qgb._core.late import import_extra

_IDLE_SECONDS = 5.0
_ADDRESS: Rule = (lambda value: isinstance(value, str) and ":" in value, "like tcp://127.0.0.1:8786")


@dataclass(frozen=True)
class DaskExecutor:
    """Runs cells on the workers of the scheduler at `address`."""

    address: str
    connect_seconds: float = 30
    is_remote: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require("executor.address", self.address, _ADDRESS)
        require("executor.connect_seconds", self.connect_seconds, ABOVE_ZERO)

    def run(self, cells: list[Cell], deliver: Deliver) -> None:
        run_id = uuid.uuid4().hex
        with self._connect() as client:
            if not client.nthreads():
                warn(f"The scheduler at {self.address} has no workers yet. Waiting.")
            for alone, batch in batches(cells):
                groups = [[cell] for cell in batch] if alone else [batch]
                for group in groups:
                    self._run_together(client, group, run_id, deliver)

    def _connect(self) -> Any:
        try:
            client_class = import_extra("distributed", "dask").Client
            return client_class(self.address, timeout=self.connect_seconds, set_as_default=False)
        except ImportError as error:
            raise UserError(f"executor=dask: {error}") from error
        except (OSError, TypeError, ValueError) as error:
            raise UserError(
                f"No Dask scheduler answers at executor.address={self.address}: {error}"
            ) from None

    def _run_together(self, client: Any, cells: list[Cell], run_id: str, deliver: Deliver) -> None:
        from distributed import as_completed

        if client.status != "running":
            raise self._lost_scheduler()
        futures = {
            client.submit(_run_on_worker, cell, run_id, pure=False, priority=-position): cell
            for position, cell in enumerate(cells)
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                if isinstance(error, CancelledError) or client.status != "running":
                    raise self._lost_scheduler() from error
                # Dask's own words name hosts, so the record does without them.
                reason = f"Dask could not run the cell ({type(error).__name__})."
                outcome = {"status": "error", "reason": reason, "message": f"{reason} {error}"}
            deliver(futures.pop(future), outcome)
            future.release()

    def _lost_scheduler(self) -> UserError:
        return UserError(
            f"The Dask scheduler at {self.address} went away or cancelled the run. "
            "Finished cells are saved; run the command again to go on."
        )


class _Slot(threading.local):
    """A Dask thread's supervisor, and the timer that ends its process once no more cells come."""

    def __init__(self) -> None:
        self.supervisor = Supervisor()
        self.run_id = ""
        self.idle_timer: threading.Timer | None = None


_slot = _Slot()


def _run_on_worker(cell: Cell, run_id: str) -> Config:
    if _slot.idle_timer:
        _slot.idle_timer.cancel()
        _slot.idle_timer.join()
    if _slot.run_id != run_id:
        _slot.supervisor.close()  # The code or the data folder may have changed since the last run.
        _slot.run_id = run_id
    outcome = _slot.supervisor.run(cell, _cancellation_test())
    _slot.idle_timer = threading.Timer(_IDLE_SECONDS, _slot.supervisor.close)
    _slot.idle_timer.daemon = True
    _slot.idle_timer.start()
    return outcome


def _cancellation_test() -> Callable[[], bool]:
    """Return a test of whether the current task is cancelled, as when the caller is interrupted or killed.

    Dask cannot stop a running task. It only marks it in the worker's inner state, which is our one use of
    Dask beyond its public interface.
    """
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state == "cancelled"
