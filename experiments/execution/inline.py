"""Cells in the calling process, where a debugger or a profiler can see them."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from experiments.cells import Cell
from experiments.configs import Config
from experiments.errors import IN_A_CELL
from experiments.execution.inputs import forget_data
from experiments.execution.worker import Measurer
from experiments.executors import Deliver
from experiments.notices import warn


@dataclass(frozen=True)
class InlineExecutor:
    """Runs cells one after another, with no limits. The first error is raised, with its traceback."""

    is_inline: ClassVar[bool] = True

    def run(self, cells: list[Cell], deliver: Deliver) -> None:
        warn("Under executor=inline, limits.seconds and limits.memory_gb do not apply.")
        known: Config = {}
        measurer = Measurer(lambda phase, facts: known.update(facts), raises=True)
        forget_data()
        with _as_it_was():
            for cell in cells:
                known.clear()
                try:
                    with threadpool_limits(cell.config["threads"]):
                        outcome = measurer.outcome(cell)
                except Exception as error:
                    labels = (f"{key}={value}" for key, value in cell.labels.items() if value)
                    error.add_note(f"{IN_A_CELL} {', '.join(labels)}.")
                    raise
                # Its times hold imports and any pause in a debugger, so no report may set them beside others.
                deliver(cell, known | outcome | {"machine": f"{known['machine']}, inline"})


@contextmanager
def _as_it_was() -> Iterator[None]:
    """Restore the caller's global generators, which cells seed, and its modules, which they reload."""
    modules, states = dict(sys.modules), (random.getstate(), np.random.get_state())  # noqa: NPY002
    try:
        yield
    finally:
        sys.modules.update(modules)
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
