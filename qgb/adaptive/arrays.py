"""The named groups of arrays that the adaptive classifier's training takes. Real numbers are float32."""

from typing import NamedTuple

import numpy as np


class PlanParameters(NamedTuple):
    """What training changes. A gradient has the same form."""

    log_gains: np.ndarray  # (curves,) Stretches a whole curve.
    log_slopes: np.ndarray  # (curves, segments) Stretches one segment, so a curve stays monotone.
    axes: np.ndarray  # (curves, axes)
    centers: np.ndarray  # (balls, axes)
    log_sharpness: np.ndarray  # (balls,)
    log_priors: np.ndarray  # (balls,)


class LabelledBalls(NamedTuple):
    """Balls of which ball j gives its label the weight ``exp(log_priors[j] - sharpness[j] * distance²)``."""

    centers: np.ndarray  # (balls, axes)
    sharpness: np.ndarray  # (balls,)
    log_priors: np.ndarray  # (balls,)
    labels: np.ndarray  # (balls,)
