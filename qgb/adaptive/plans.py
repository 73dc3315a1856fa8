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
    balls_per_class: int = _FEW_PER_CLASS
    budget_share: float = 0.0  # Used where it gives more balls than `balls_per_class`.
    discriminant_only: bool = False
    screened: bool = False  # Whether rows at odds with their neighbours are left out of the first cover.
    sharpness: float = 0.5  # At the start, in units of the gap between a row's nearest balls.
    dropout: float = 0.3  # The chance that a voter is dropped from a row's vote.
    jitter: float = 0.7  # Noise on the embeddings, in ball radii.
    axis_decay: float = 0.5
    rate_scale: float = 1.0  # Scales the learning rates of the curves, axes and centres.
    epochs: int = 20

    def n_balls(self, budget: int, n_classes: int) -> int:
        return min(budget, max(self.balls_per_class * n_classes, int(self.budget_share * budget)))


PLANS = (
    Plan("linear", balls_per_class=1, discriminant_only=True, dropout=0.0, jitter=0.5, rate_scale=0.5),
    Plan("coarse", sharpness=0.4, rate_scale=0.3),
    Plan("medium", budget_share=0.25, screened=True, sharpness=0.6, epochs=24),
    Plan("smooth", budget_share=1.0, screened=True, sharpness=1.0, jitter=0.4, axis_decay=0.2),
    Plan("fine", budget_share=1.0, sharpness=1.0, dropout=0.15, jitter=0.35, axis_decay=0.1, epochs=40),
)


def ball_budget(max_balls: int | float | None, n_rows: int, n_classes: int) -> int:
    if max_balls is None:
        by_rows = min(n_rows // _ROWS_PER_BALL, _MAX_DEFAULT_BALLS)
        return max(_MIN_DEFAULT_BALLS, by_rows, _FEW_PER_CLASS * n_classes)
    if isinstance(max_balls, Integral):
        return int(max_balls)
    return max(n_classes, int(max_balls * n_rows))
