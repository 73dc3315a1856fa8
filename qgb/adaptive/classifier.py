"""The adaptive classifier: a composition of the other modules of this package."""

import warnings
from dataclasses import fields
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils import check_random_state

from qgb._core.base import AngleClassifier
from qgb._core.copies import group_numbers
from qgb._core.errors import QGBWarning
from qgb._core.inputs import Matrix, check_training, row_slices
from qgb._core.migration import with_new_attributes
from qgb._core.private_sklearn import Interval, RealNotInt, StrOptions, check_parameters
from qgb._training.calibration import Calibration
from qgb._training.folds import copies_that_matter, inner_groups, stratified_sample
from qgb._training.knots import Knots, rows_per_block
from qgb.adaptive.embedding import fit_curves
from qgb.adaptive.model import Encoder, describe_balls
from qgb.adaptive.plans import PLANS, ball_budget
from qgb.adaptive.selection import fit_scatter, simplest_good_trial, try_plans
from qgb.adaptive.training import PlanInputs, Switches, train

# Training reads a sample of about this many values, within these bounds on its rows.
_SAMPLE_VALUES = 1_500_000
_SAMPLE_ROWS = (30_000, 100_000)
_SWITCHES = tuple(field.name for field in fields(Switches))


def _encode(X: Matrix, knots: Knots, encoder: Encoder) -> np.ndarray:
    return encoder.encode(knots.locate(X), np.arange(X.shape[0]))


class AdaptiveQGBClassifier(AngleClassifier):
    """Granular balls whose encoding and vote are trained together. Ours, not the paper's.

    Each column passes through a monotone curve, and a linear map turns the result into angles. Ball j
    votes for its label with weight ``prior_j * fidelity(row, centre_j) ** power_j``, and the 16
    strongest balls are counted. A tie goes to the first class. Validation inside the training rows
    picks how many balls to use, and calibrates `predict_proba`. docs/adaptive.md is the manual.

    Parameters
    ----------
    max_balls : int, float or None, default=None
        The most balls to keep. An int; a float, as a share of the rows (but one ball a class at least); or
        None for N / 10, from 16 to 2,000, or four a class where that is more.
    max_qubits : int, default=32
        The most angles to encode a row in.
    plan : str, default="auto"
        "auto" to choose by validation, or one of "linear" (a ball a class), "coarse" (four a class),
        "medium" (a quarter of the budget), "smooth" and "fine" (all of it).
    unskew : bool, default=True
        Start the curve of a long-tailed column as an arcsinh, not a straight line.
    learn_curves, learn_axes, learn_centers : bool, default=True
        Train the curves, the linear map, and the balls' centres.
    learn_reach : bool, default=True
        Train each ball's power and prior.
    perturb : bool, default=True
        Jitter the rows and drop voters at random while training.
    tolerate_noise : bool, default=True
        Train on a loss that gives up on rows that look mislabelled.
    screen_labels : bool, default=True
        Let the larger plans seed no ball from rows at odds with their neighbours.
    calibrate : bool, default=True
        If false, `predict_proba` gives the plain shares of the vote.
    random_state : int, RandomState or None, default=None
        Seeds the folds, the first balls and the training.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    balls_ : Balls
        Sizes, purities and radii describe the training rows nearest to each centre.
    powers_, log_priors_ : ndarray of shape (n_balls,)
        Each ball's power and the log of its prior.
    n_qubits_ : int
        The number of angles.
    plan_ : str
        The name of the plan that was used.
    validation_losses_ : dict
        For each plan tried, the mean of its held-out error and Brier score.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from qgb import AdaptiveQGBClassifier
    >>> X, y = load_wine(return_X_y=True)
    >>> AdaptiveQGBClassifier(random_state=0).fit(X, y).predict(X[[0, 100, 170]])
    array([0, 1, 2])
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}
    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "max_balls": [
            None,
            Interval(Integral, 2, None, closed="left"),
            Interval(RealNotInt, 0, 1, closed="right"),
        ],
        "max_qubits": [Interval(Integral, 1, None, closed="left")],
        "plan": [StrOptions({"auto", *(plan.name for plan in PLANS)})],
        "random_state": ["random_state"],
        **{name: ["boolean"] for name in (*_SWITCHES, "unskew", "calibrate")},
    }

    def __init__(
        self,
        max_balls: int | float | None = None,
        max_qubits: int = 32,
        *,
        plan: str = "auto",
        unskew: bool = True,
        learn_curves: bool = True,
        learn_axes: bool = True,
        learn_centers: bool = True,
        learn_reach: bool = True,
        perturb: bool = True,
        tolerate_noise: bool = True,
        screen_labels: bool = True,
        calibrate: bool = True,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.max_balls = max_balls
        self.max_qubits = max_qubits
        self.plan = plan
        self.unskew = unskew
        self.learn_curves = learn_curves
        self.learn_axes = learn_axes
        self.learn_centers = learn_centers
        self.learn_reach = learn_reach
        self.perturb = perturb
        self.tolerate_noise = tolerate_noise
        self.screen_labels = screen_labels
        self.calibrate = calibrate
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Choose a plan by validation, train it, and return the fitted classifier.

        Parameters
        ----------
        X : array, DataFrame, sparse matrix or memory map of shape (n_rows, n_features)
            Finite numbers, in any units.
        y : array-like of shape (n_rows,)
            Labels of any type, in two classes or more.
        groups : array-like of shape (n_rows,), optional
            Each group stays on one side of the validation. The copies of a row do so unasked.
        """
        check_parameters(self)
        X, classes, codes = check_training(self, X, y)
        budget = ball_budget(self.max_balls, len(codes), len(classes))
        if budget < len(classes):
            warnings.warn(
                f"max_balls={budget} is fewer than the {len(classes)} classes, so only the {budget} "
                "largest classes can be predicted.",
                QGBWarning,
                stacklevel=2,
            )
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        sample_rng, validation_rng, final_rng = np.random.default_rng(seed).spawn(3)

        n_sampled = int(np.clip(_SAMPLE_VALUES // X.shape[1], *_SAMPLE_ROWS))
        sample = stratified_sample(codes, n_sampled, sample_rng)
        knots, heights, located = fit_curves(X, sample, self.unskew)
        switches = Switches(**{name: bool(getattr(self, name)) for name in _SWITCHES})
        max_qubits = int(self.max_qubits)
        inputs = PlanInputs(located, heights, codes[sample], len(classes), max_qubits, budget, switches)

        plans = [plan for plan in PLANS if self.plan in ("auto", plan.name)]
        given_groups = None if groups is None else group_numbers(groups, len(codes))[sample]
        together = inner_groups(copies_that_matter(X[sample], inputs.codes), given_groups, inputs.codes)
        trials = try_plans(inputs, together, plans, validation_rng)
        chosen = simplest_good_trial(trials) if trials else None
        plan = chosen.plan if chosen else plans[0]
        rows = np.arange(len(sample))
        scatter = fit_scatter(inputs, rows, final_rng)
        encoder, vote = train(inputs, rows, scatter, plan, final_rng)

        blocks = row_slices(len(codes), rows_per_block(X))
        chunks = ((_encode(X[some], knots, encoder), codes[some]) for some in blocks)
        self.vote_, self.balls_ = describe_balls(vote, chunks)
        self.classes_, self.knots_, self.encoder_ = classes, knots, encoder
        self.n_qubits_, self.plan_ = encoder.axes.shape[1], plan.name
        self.powers_, self.log_priors_ = self.vote_.powers, self.vote_.log_priors
        self.validation_losses_ = {trial.plan.name: float(trial.losses.mean()) for trial in trials}
        self.calibration_ = (chosen.calibration if chosen else Calibration()).cautious(len(codes))
        if not self.calibrate:
            self.calibration_ = Calibration(exponent=1.0, blend=0.0)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_new_attributes(state))

    def _angles(self, X: Matrix) -> np.ndarray:
        blocks = row_slices(X.shape[0], rows_per_block(X))
        return np.vstack([_encode(X[some], self.knots_, self.encoder_) for some in blocks])

    def _voters(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.vote_.voters(angles)

    def _probabilities(self, angles: np.ndarray) -> np.ndarray:
        return self.calibration_(self.vote_.shares(angles))
