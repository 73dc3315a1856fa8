"""One fitted LDA for all cells that have the same training rows. Only the multiverse's cells ask for it."""

import hashlib
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from experiments.execution.timing import Timing, timed
from qgb.classifier import QGBWkNNClassifier
from qgb.projection import LDAProjection

_MIN_COLUMNS = 100  # Below this, a fit is about as quick as looking it up.
_MOST_KEPT = 32
_fitted: dict[tuple[str, bytes], Timing] = {}


def share_projection(model: Any, X: Any, y: np.ndarray) -> float:
    """Give the paper's classifier its LDA ready fitted, and return the seconds that this fit once took.

    Any other model or projection is left as it is, since it may depend on its seed.
    """
    if type(model) is not QGBWkNNClassifier or not model.lda:
        return 0.0
    projection = LDAProjection() if model.projection is None else model.projection
    if type(projection) is not LDAProjection or not isinstance(X, np.ndarray) or X.shape[1] < _MIN_COLUMNS:
        return 0.0
    rows = hashlib.sha256(np.ascontiguousarray(X).data)
    rows.update(np.ascontiguousarray(y).data)
    key = repr(projection), rows.digest()
    if key not in _fitted:
        if len(_fitted) == _MOST_KEPT:
            del _fitted[next(iter(_fitted))]
        _fitted[key] = timed(lambda: clone(projection).fit(X, y))
    model.set_params(projection=FrozenEstimator(_fitted[key].result))
    return _fitted[key].seconds
