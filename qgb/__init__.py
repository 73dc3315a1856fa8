"""Granular-ball classifiers on the fidelity of an angle encoding. docs/api.md lists the public names.

The modules of this folder are the paper's method, a stage each, and `classifier.py` joins them.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from qgb._core.migration import PickledModules

if TYPE_CHECKING:
    from qgb._core.base import Balls
    from qgb.adaptive import AdaptiveQGBClassifier
    from qgb.classifier import QGBWkNNClassifier
    from qgb.ensemble import EnsembleQGBClassifier
    from qgb.modelfile import ModelFileError, load, save
    from qgb.projection import LDAProjection

__version__ = "0.4.0"
__all__ = [
    "AdaptiveQGBClassifier",
    "Balls",
    "EnsembleQGBClassifier",
    "LDAProjection",
    "ModelFileError",
    "QGBWkNNClassifier",
    "load",
    "save",
]
# Each is imported when first asked for, so that a command can answer --help before scikit-learn loads.
_HOMES = {
    "AdaptiveQGBClassifier": "qgb.adaptive",
    "Balls": "qgb._core.base",
    "EnsembleQGBClassifier": "qgb.ensemble",
    "LDAProjection": "qgb.projection",
    "ModelFileError": "qgb.modelfile",
    "QGBWkNNClassifier": "qgb.classifier",
    "load": "qgb.modelfile",
    "save": "qgb.modelfile",
}

sys.meta_path.append(PickledModules())


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name.isidentifier() and find_spec(f"qgb.{name}"):
        return import_module(f"qgb.{name}")
    raise AttributeError(f"module 'qgb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
