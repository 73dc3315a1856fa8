"""One fitted LDA for all cells that have the same training rows. Only the multiverse's cells ask for it."""

import hashlib
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from experiments.configs import PAPERS_CLASSIFIER, Config, build, canonical, tuning_of
from experiments.execution.timing import Timing, timed

# By name, since an import would make every cell's fingerprint depend on the paper's classifier.
_LDA = "qgb.LDAProjection"
_MIN_COLUMNS = 100  # Below this, a fit is about as quick as looking it up.
_MOST_KEPT = 32
_fitted: dict[tuple[str, bytes], Timing] = {}


def share_projection(model: Any, settings: Config, X: Any, y: np.ndarray) -> float:
    """Give the paper's classifier its LDA ready fitted, and return the seconds that this fit once took.

    Any other model or projection is left as it is, since it may depend on its seed.
    """
    if settings["_target_"] != PAPERS_CLASSIFIER or tuning_of(settings) or not model.lda:
        return 0.0
    projection = settings.get("projection") or {"_target_": _LDA}
    if projection.get("_target_") != _LDA or not isinstance(X, np.ndarray) or X.shape[1] < _MIN_COLUMNS:
        return 0.0
    rows = hashlib.sha256(np.ascontiguousarray(X).data)
    rows.update(np.ascontiguousarray(y).data)
    key = canonical(projection), rows.digest()
    if key not in _fitted:
        if len(_fitted) == _MOST_KEPT:
            del _fitted[next(iter(_fitted))]
        _fitted[key] = timed(lambda: build(projection).fit(X, y))
    model.set_params(projection=FrozenEstimator(_fitted[key].result))
    return _fitted[key].seconds
