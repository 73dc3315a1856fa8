"""Starts the commands. It has a name of its own, since many repositories have an `experiments` too."""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path


def _start(module: str) -> None:
    """Run the module's `main`. A folder that would hide our packages first goes to the end of the path."""
    sys.path.sort(key=_hides_our_packages)
    import_module(module).main()


def _hides_our_packages(folder: str) -> bool:
    specs = (PathFinder.find_spec(name, [folder]) for name in ("experiments", "qgb"))
    has_such_a_package = any(spec and spec.origin for spec in specs)
    return has_such_a_package and Path(folder).resolve() != Path(__file__).resolve().parent


run = partial(_start, "experiments.commands.run")
report = partial(_start, "experiments.commands.report")
fit = partial(_start, "experiments.commands.fit")
predict = partial(_start, "experiments.commands.predict")
verify = partial(_start, "experiments.commands.verify")
work = partial(_start, "experiments.execution.worker")
