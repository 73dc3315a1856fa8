"""Every name that programs, configs, records, pickles or model files know, and that has since moved.

Nothing may leave these tables. tests/test_promises.py tries them on files that each release made.
"""

import sys
from dataclasses import dataclass
from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from typing import Any

MODULES = {
    # The short names that configs, records and the manual use.
    "experiments.cli": "experiments.commands.run",
    "experiments.dask_executor": "experiments.execution.cluster",
    "experiments.executors": "experiments.execution.local",
    "experiments.noise": "experiments.data.noise",
    "experiments.probes": "experiments.execution.probes",
    "experiments.publish": "experiments.commands.publish",
    "experiments.records": "experiments.store.records",
    "experiments.report.cli": "experiments.commands.report",
    "experiments.userfile": "qgb.tables",
    "experiments.data.userfile": "qgb.tables",
    # Those that pickles hold.
    "qgb.adaptive.calibration": "qgb._training.calibration",
    "qgb.adaptive.curves": "qgb._training.knots",
    "qgb.adaptive.vote": "qgb.adaptive.model",
    "qgb.circuits.comparator_kernel": "qgb.circuits.pennylane.comparator",
    "qgb.circuits.pennylane_kernel": "qgb.circuits.pennylane.kernel",
    "qgb.columns": "qgb.ensemble.columns",
}
CLASSES = {"qgb.adaptive.vote": {"Electorate": "BallVote"}}
# As pickles and model files spell them.
ATTRIBUTES = {"electorate_": "vote_", "lookouts": "detectors", "_verdicts": "_label_doubts"}


def with_new_attributes(state: dict[str, Any]) -> dict[str, Any]:
    return {ATTRIBUTES.get(name, name): value for name, value in state.items()}


def keep_importable(package: str) -> None:
    """Let a package's old modules be imported. Each asks alone, as a user may have another `experiments`."""
    sys.meta_path.append(_OldModules(package))


@dataclass
class _OldModules(MetaPathFinder, InspectLoader):
    package: str

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_old = name in MODULES and name.startswith(f"{self.package}.")
        return ModuleSpec(name, self, origin=name) if is_old else None

    def get_source(self, name: str) -> str:
        lines = [f"from {MODULES[name]} import *"]
        lines += [f"{old} = {new}" for old, new in CLASSES.get(name, {}).items()]
        return "\n".join([*lines, "if __name__ == '__main__': main()"])
