"""Starts the commands. It has a name of its own, since many repositories have an `experiments` too."""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path


def run() -> None:
    _start("experiments.commands.run")


def report() -> None:
    _start("experiments.commands.report")


def fit() -> None:
    _start("experiments.commands.fit")


def predict() -> None:
    _start("experiments.commands.predict")


def work() -> None:
    _start("experiments.execution.worker")


def _start(module: str) -> None:
    """A folder whose `experiments` would hide ours goes to the end of the import path."""
    sys.path.sort(key=_holds_other_experiments)
    import_module(module).main()


def _holds_other_experiments(folder: str) -> bool:
    spec = PathFinder.find_spec("experiments", [folder])
    return bool(spec and spec.origin) and Path(folder).resolve() != Path(__file__).resolve().parent
