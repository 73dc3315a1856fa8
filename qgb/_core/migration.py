"""The migration of pickled classifiers: the modules and attributes that they name, and that have moved.

Nothing may leave these tables. tests/test_promises.py tries them on pickles that each release made.
"""

from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from typing import Any

# What each module of the time offered, as an import.
_MODULES = {
    "qgb.adaptive.calibration": "from qgb._training.calibration import *",
    "qgb.adaptive.curves": "from qgb._training.knots import *",
    "qgb.adaptive.vote": "from qgb.adaptive.model import *; Electorate = BallVote",
    "qgb.circuits.comparator_kernel": "from qgb.circuits.pennylane.comparator import *",
    "qgb.circuits.pennylane_kernel": "from qgb.circuits.pennylane.kernel import *",
    "qgb.columns": "from qgb.ensemble.columns import *",
}
# Model files spell them so too.
ATTRIBUTES = {"electorate_": "vote_", "lookouts": "detectors", "_verdicts": "_label_doubts"}


def with_new_attributes(state: dict[str, Any]) -> dict[str, Any]:
    return {ATTRIBUTES.get(name, name): value for name, value in state.items()}


class PickledModules(MetaPathFinder, InspectLoader):
    """Lets `pickle` import those modules."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, origin=name) if name in _MODULES else None

    def get_source(self, name: str) -> str:
        return _MODULES[name]
