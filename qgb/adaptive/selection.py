"""Choose a plan, and calibrate it, on rows held out of the training rows.

    a row's loss = (its Brier score + 1 if it is misclassified) / 2

The simplest plan wins whose mean loss is within half a standard error of the best plan's.
"""

import math
from dataclasses import dataclass

import numpy as np

from qgb._training.calibration import Calibration
from qgb._training.folds import N_FOLDS, stratified_folds, stratified_sample
from qgb.adaptive.axes import Scatter
from qgb.adaptive.embedding import curve_values
from qgb.adaptive.plans import Plan
from qgb.adaptive.training import PlanInputs, train

_ENOUGH_HELD_OUT = 1000
_MAX_VALIDATION_ROWS = 25_000
_STANDARD_ERRORS = 0.5
_MIN_GAIN = 0.001


@dataclass(frozen=True, eq=False)
class Trial:
    plan: Plan
    calibration: Calibration
    losses: np.ndarray  # One for each held-out row.


def fit_scatter(inputs: PlanInputs, rows: np.ndarray, rng: np.random.Generator) -> Scatter:
    features = curve_values(inputs.located, inputs.heights)[rows]
    return Scatter.fit(features, inputs.codes[rows], inputs.max_qubits, int(rng.integers(2**31)))


def _folds(
    codes: np.ndarray, groups: np.ndarray, rng: np.random.Generator
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return as many stratified folds as it takes to hold out enough rows."""
    rows = stratified_sample(codes, _MAX_VALIDATION_ROWS, rng)
    fold_of_row = stratified_folds(codes[rows], groups[rows], N_FOLDS, rng)
    can_leave = fold_of_row >= 0
    n_folds = math.ceil(_ENOUGH_HELD_OUT * N_FOLDS / max(1, can_leave.sum()))
    folds = np.unique(fold_of_row[can_leave])[:n_folds]
    return [(rows[fold_of_row != fold], rows[fold_of_row == fold]) for fold in folds]


def try_plans(
    inputs: PlanInputs, groups: np.ndarray, plans: list[Plan], rng: np.random.Generator
) -> list[Trial]:
    """Try each plan in turn, while there is something to gain. If no row can be held out, try none."""
    folds = _folds(inputs.codes, groups, rng)
    if not folds:
        return []
    scatters = [fit_scatter(inputs, kept, rng) for kept, _ in folds]
    truth = inputs.codes[np.concatenate([held_out for _, held_out in folds])]
    trials = []
    for plan in plans:
        by_fold = []
        for (kept, held_out), scatter in zip(folds, scatters, strict=True):
            encoder, vote = train(inputs, kept, scatter, plan, rng)
            by_fold.append(vote.shares(encoder.encode(inputs.located, held_out)))
        shares = np.vstack(by_fold)
        calibration = Calibration.fit(shares, truth)
        trials.append(Trial(plan, calibration, _losses(calibration(shares), truth)))
        if _leave_nothing_to_gain(trials):
            break
    return trials


def _leave_nothing_to_gain(trials: list[Trial]) -> bool:
    """Tell whether the last plan is all but perfect, or two steps up in size changed next to no loss."""
    last = trials[-1].losses
    is_unchanged = len(trials) > 2 and np.abs(last - trials[-3].losses).mean() < _MIN_GAIN
    return last.mean() < _MIN_GAIN or is_unchanged


def _losses(probabilities: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Return the mean of the error, which is what counts, and the Brier score, which is steadier."""
    brier = (probabilities**2).sum(axis=1) - 2 * probabilities[np.arange(len(codes)), codes] + 1
    return (brier + (probabilities.argmax(axis=1) != codes)) / 2


def simplest_good_trial(trials: list[Trial]) -> Trial:
    """Return the first trial that the best one does not clearly beat."""
    best = min(trials, key=lambda trial: trial.losses.mean())

    def is_good(trial: Trial) -> bool:
        excess = trial.losses - best.losses
        return excess.mean() <= max(_MIN_GAIN, _STANDARD_ERRORS * excess.std() / np.sqrt(len(excess)))

    return next(filter(is_good, trials))
