"""Choose a plan, and calibrate it, on rows held out of the training rows."""

from dataclasses import dataclass

import numpy as np

from qgb._training.calibration import Calibration
from qgb.adaptive.axes import Scatter
from qgb.adaptive.plans import Plan
from qgb.adaptive.training import Task, train

N_FOLDS = 5
_ENOUGH_HELD_OUT = 1000
_MAX_VALIDATION_ROWS = 25_000
_STANDARD_ERRORS = 0.5
_MIN_GAIN = 0.001


@dataclass(frozen=True, eq=False)
class Trial:
    plan: Plan
    calibration: Calibration
    losses: np.ndarray  # One for each held-out row.


def stratified_sample(codes: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """About `size` rows, ascending. Rare classes are kept whole, so that none is lost."""
    if len(codes) <= size:
        return np.arange(len(codes))
    counts = np.bincount(codes)
    chances = np.maximum(size / len(codes), 20 / np.maximum(counts, 1)).astype(np.float32)
    return np.flatnonzero(rng.random(len(codes), np.float32) < chances[codes])


def fit_scatter(task: Task, rows: np.ndarray, rng: np.random.Generator) -> Scatter:
    features = task.cells.through(task.heights)[rows]
    return Scatter.fit(features, task.codes[rows], task.max_qubits, int(rng.integers(2**31)))


def stratified_folds(codes: np.ndarray, n_folds: int, rng: np.random.Generator) -> np.ndarray:
    """Each row's fold. A class's only row is in none (-1), so that it is never held out."""
    order = rng.permutation(len(codes))
    order = order[np.argsort(codes[order], kind="stable")]
    folds = np.empty(len(codes), np.int64)
    folds[order] = np.arange(len(codes)) % n_folds
    return np.where(np.bincount(codes)[codes] > 1, folds, -1)


def _folds(codes: np.ndarray, rng: np.random.Generator) -> list[tuple[np.ndarray, np.ndarray]]:
    """As many stratified folds as it takes to hold out enough rows."""
    rows = stratified_sample(codes, _MAX_VALIDATION_ROWS, rng)
    fold_of_row = stratified_folds(codes[rows], N_FOLDS, rng)
    can_leave = fold_of_row >= 0
    n_folds = -(-_ENOUGH_HELD_OUT * N_FOLDS // max(1, can_leave.sum()))
    return [
        (rows[fold_of_row != fold], rows[fold_of_row == fold])
        for fold in np.unique(fold_of_row[can_leave])[:n_folds]
    ]


def try_plans(task: Task, plans: list[Plan], budget: int, rng: np.random.Generator) -> list[Trial]:
    """A trial of each plan in turn, while there is something to gain. Empty if no row can be held out."""
    folds = _folds(task.codes, rng)
    if not folds:
        return []
    scatters = [fit_scatter(task, kept, rng) for kept, _ in folds]
    truth = task.codes[np.concatenate([held_out for _, held_out in folds])]
    trials = []
    for plan in plans:
        by_fold = []
        for (kept, held_out), scatter in zip(folds, scatters, strict=True):
            encoder, electorate = train(task, kept, scatter, plan, plan.n_balls(budget, task.n_classes), rng)
            by_fold.append(electorate.shares(encoder.encode(task.cells, held_out)))
        shares = np.vstack(by_fold)
        calibration = Calibration.fit(shares, truth)
        trials.append(Trial(plan, calibration, _losses(calibration(shares), truth)))
        if _leave_nothing_to_gain(trials):
            break
    return trials


def _leave_nothing_to_gain(trials: list[Trial]) -> bool:
    """The last plan is all but perfect, or two steps up in size have changed next to no row's loss."""
    last = trials[-1].losses
    return last.mean() < _MIN_GAIN or (
        len(trials) > 2 and np.abs(last - trials[-3].losses).mean() < _MIN_GAIN
    )


def _losses(probabilities: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The mean of the error, which is what counts, and the Brier score, which is steadier."""
    brier = (probabilities**2).sum(axis=1) - 2 * probabilities[np.arange(len(codes)), codes] + 1
    return (brier + (probabilities.argmax(axis=1) != codes)) / 2


def simplest_good_trial(trials: list[Trial]) -> Trial:
    """The first trial that the best one does not clearly beat."""
    best = min(trials, key=lambda trial: trial.losses.mean())

    def is_good(trial: Trial) -> bool:
        excess = trial.losses - best.losses
        return excess.mean() <= max(_MIN_GAIN, _STANDARD_ERRORS * excess.std() / np.sqrt(len(excess)))

    return next(filter(is_good, trials))
