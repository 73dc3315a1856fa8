"""Train the members side by side, each without one fold of the rows, and keep the best checkpoint.

    a checkpoint's loss = Σ over the members of the calibrated log loss on that member's held-out fold

The calibration adds a weak prior. Training stops once three checkpoints in a row are worse than the best.
The calibration also estimates the share of the labels that are random. If that is over a tenth, training
runs again with it as `trainer`'s ε, and the run with the lower loss is kept.
"""

from contextlib import closing
from dataclasses import dataclass
from threading import Event

import numpy as np
from tqdm import tqdm

from qgb._training.calibration import Calibration, NoiseEstimate
from qgb.ensemble.member import Member
from qgb.ensemble.threads import in_threads
from qgb.ensemble.trainer import MemberTrainer, planned_steps
from qgb.ensemble.training_set import TrainingSet

_N_CHECKPOINTS = 16
_MIN_STEPS = 8
_PATIENCE = 3
_MAX_HELD_OUT_ROWS = 4000  # For each member.
_MAX_HELD_OUT_VOTES = 200_000  # Rows × classes.
# Up to this much of the noise rate is taken for the data's own doubt, and stays in the probabilities.
_KEPT_NOISE_RATE = 0.02
# Few rows cannot tell wrong labels from such doubt, so more of it stays: with this many rows, a half.
_ROWS_TO_TELL_NOISE = 250
_NOISE_RATE_FOR_SECOND_RUN = 0.1


@dataclass(frozen=True, eq=False)
class Checkpoint:
    members: list[Member]
    held_out: NoiseEstimate
    n_steps: int
    n_rows: float  # How many independent rows it learnt from.

    @property
    def calibration(self) -> Calibration:
        noise_rate = self.held_out.noise_rate
        too_few_to_tell = noise_rate / (1 + (self.n_rows / _ROWS_TO_TELL_NOISE) ** 2)
        blend = max(min(noise_rate, _KEPT_NOISE_RATE), too_few_to_tell)
        return Calibration(self.held_out.exponent, blend).cautious(self.n_rows)


def train_members(
    data: TrainingSet,
    folds: np.ndarray,
    n_members: int,
    rng: np.random.Generator,
    n_threads: int,
    verbose: bool,
) -> Checkpoint:
    """Return the best checkpoint, whatever `n_threads` is. Member i leaves out the rows of fold i."""
    n_rows = min(_MAX_HELD_OUT_ROWS, _MAX_HELD_OUT_VOTES // data.n_classes)
    held_out = [rng.permutation(np.flatnonzero(folds == number))[:n_rows] for number in range(n_members)]
    best = _train_until_stopped(data, folds, held_out, 0.0, rng, n_threads, verbose)
    if best.held_out.noise_rate > _NOISE_RATE_FOR_SECOND_RUN:
        again = _train_until_stopped(data, folds, held_out, best.held_out.noise_rate, rng, n_threads, verbose)
        best = min(again, best, key=lambda checkpoint: checkpoint.held_out.loss)
    return best


def _train_until_stopped(
    data: TrainingSet,
    folds: np.ndarray,
    held_out: list[np.ndarray],
    noise_rate: float,
    rng: np.random.Generator,
    n_threads: int,
    verbose: bool,
) -> Checkpoint:
    n_members, n_steps = len(held_out), planned_steps(data.n_independent)
    streams, trainers = rng.spawn(n_members), {}
    # Checkpoints are close together at first, since a noisy table is soon learnt.
    steps = (np.linspace(0, 1, _N_CHECKPOINTS + 1) ** 2 * n_steps).astype(int)
    ends = [0, *np.unique(steps[steps >= _MIN_STEPS]).tolist()]
    # Threads work ahead, so a member may have to wait until it has reached the checkpoint before.
    reached = {(check, number): Event() for check in range(1, len(ends)) for number in range(n_members)}

    def train_to_checkpoint(job: tuple[int, int]) -> tuple[Member, np.ndarray]:
        check, number = job
        try:
            if check == 1:
                rows = np.flatnonzero(folds != number)
                trainers[number] = MemberTrainer(data, rows, number, noise_rate, streams[number])
            else:
                reached[check - 1, number].wait()
            trainers[number].advance(slice(ends[check - 1], ends[check]))
            member, rows = trainers[number].member(), held_out[number]
        finally:
            reached[job].set()
        votes = member.vote(data.located, rows)
        return member, NoiseEstimate.grid_losses(votes, data.codes[rows], data.weights[rows])

    best = Checkpoint([], NoiseEstimate(1.0, 0.0, np.inf), 0, 0)
    title = "Again, allowing for wrong labels" if noise_rate else "Training"
    with (
        closing(in_threads(train_to_checkpoint, reached, min(n_threads, n_members))) as results,
        tqdm(total=n_steps, desc=title, unit="step", disable=not verbose) as progress,
    ):
        for check in range(1, len(ends)):
            members, losses = zip(*(next(results) for _ in range(n_members)), strict=True)
            independent_share = data.n_independent / len(data.codes)
            estimate = NoiseEstimate.from_grid(np.sum(losses, axis=0) * independent_share)
            if estimate.loss <= best.held_out.loss:
                best = Checkpoint(list(members), estimate, ends[check], data.n_independent)
            progress.update(ends[check] - ends[check - 1])
            if check - ends.index(best.n_steps) >= _PATIENCE:
                progress.total = ends[check]
                progress.set_postfix_str("stopped: held-out rows no longer gain")
                break
    return best
