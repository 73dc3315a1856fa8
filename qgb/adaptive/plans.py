"""The candidate models, from the simplest to the most flexible, and the budget of balls."""

from dataclasses import dataclass
from numbers import Integral

_MIN_DEFAULT_BALLS = 16
_MAX_DEFAULT_BALLS = 2000
_ROWS_PER_BALL = 10
_FEW_PER_CLASS = 4


@dataclass(frozen=True)
class Plan:
    """How many balls to use, and how firmly to restrain their training."""

    name: str
    balls_per_class: int
    budget_share: float  # Used where it gives more balls than `balls_per_class`.
    discriminant_only: bool
    sharpness: float  # At the start, in units of the gap between a row's nearest balls.
    dropout: float  # The chance that a voter sits a row out.
    jitter: float  # Noise on the projected rows, in ball radii.
    axis_decay: float
    pace: float  # Scales the learning rates of the curves, axes and centres.
    epochs: int

    def n_balls(self, budget: int, n_classes: int) -> int:
        return min(budget, max(self.balls_per_class * n_classes, int(self.budget_share * budget)))


PLANS = (
    Plan("linear", 1, 0.0, True, sharpness=0.5, dropout=0.0, jitter=0.5, axis_decay=0.5, pace=0.5, epochs=20),
    Plan(
        "coarse", 4, 0.0, False, sharpness=0.4, dropout=0.3, jitter=0.7, axis_decay=0.5, pace=0.3, epochs=20
    ),
    Plan("medium", 4, 0.25, False, sharpness=0.4, dropout=0.3, jitter=0.7, axis_decay=0.5, pace=1, epochs=24),
    Plan("fine", 4, 1.0, False, sharpness=1.0, dropout=0.15, jitter=0.5, axis_decay=0.1, pace=1, epochs=30),
)


def ball_budget(max_balls: int | float | None, n_rows: int, n_classes: int) -> int:
    if max_balls is None:
        by_rows = min(n_rows // _ROWS_PER_BALL, _MAX_DEFAULT_BALLS)
        return max(_MIN_DEFAULT_BALLS, by_rows, _FEW_PER_CLASS * n_classes)
    if isinstance(max_balls, Integral):
        return int(max_balls)
    return max(n_classes, int(max_balls * n_rows))
