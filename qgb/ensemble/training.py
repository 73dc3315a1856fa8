"""Train the members side by side, each without one fold, until the folds say that it no longer helps."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
from tqdm import tqdm

from qgb._training.calibration import Calibration, NoisyFit
from qgb.ensemble.member import Member
from qgb.ensemble.trainee import Task, Trainee

_N_CHECKS = 16
_LEAST_STEPS = 8
_PATIENCE = 3
_MOST_CHECKED_ROWS = 4000  # For each member.
_MOST_CHECKED_CELLS = 200_000
# Up to this much of the floor is taken for the data's own doubt, and stays in the probabilities.
_KEPT_FLOOR = 0.02
_NOISY = 0.1  # A floor above this calls for the second training.


@dataclass(frozen=True, eq=False)
class Trained:
    members: list[Member]
    fit: NoisyFit
    n_steps: int

    @property
    def calibration(self) -> Calibration:
        return Calibration(self.fit.exponent, min(self.fit.floor, _KEPT_FLOOR))


def in_threads(
    work: Callable[[Any], Any], items: Iterable[Any], n_threads: int
) -> Generator[Any, None, None]:
    """``map``, with a few results worked out ahead. The compiled loops release the interpreter."""
    if n_threads == 1:
        yield from map(work, items)
        return
    pool, waiting = ThreadPoolExecutor(n_threads), deque[Future]()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * n_threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def train_members(
    task: Task, folds: np.ndarray, n_members: int, rng: np.random.Generator, n_threads: int, verbose: bool
) -> Trained:
    """Member i leaves out the rows of fold i. The result does not depend on `n_threads`.

    If many labels turn out to be wrong, the members train once more, with a loss that allows for them.
    """
    n_checked = min(_MOST_CHECKED_ROWS, _MOST_CHECKED_CELLS // task.n_classes)
    held_out = [rng.permutation(np.flatnonzero(folds == number))[:n_checked] for number in range(n_members)]
    best = _train(task, folds, held_out, 0.0, rng, n_threads, verbose)
    if best.fit.floor > _NOISY:
        again = _train(task, folds, held_out, best.fit.floor, rng, n_threads, verbose)
        best = min(again, best, key=lambda trained: trained.fit.loss)
    return best


def _train(
    task: Task,
    folds: np.ndarray,
    held_out: list[np.ndarray],
    floor: float,
    rng: np.random.Generator,
    n_threads: int,
    verbose: bool,
) -> Trained:
    n_members, title = len(held_out), "Again, allowing for wrong labels" if floor else "Training"
    streams, trainees = rng.spawn(n_members), {}
    # Checks are close together at first, since a noisy table is soon learnt.
    steps = (np.linspace(0, 1, _N_CHECKS + 1) ** 2 * task.n_steps).astype(int)
    ends = [0, *np.unique(steps[steps >= _LEAST_STEPS]).tolist()]
    reached = {(check, number): Event() for check in range(len(ends)) for number in range(n_members)}

    def stretch(turn: tuple[int, int]) -> tuple[Member, np.ndarray]:
        check, number = turn
        try:
            if check == 1:
                trainees[number] = Trainee(
                    task, np.flatnonzero(folds != number), number, floor, streams[number]
                )
            else:
                reached[check - 1, number].wait()
            trainees[number].advance(slice(ends[check - 1], ends[check]))
            member, rows = trainees[number].member(), held_out[number]
        finally:
            reached[turn].set()
        return member, NoisyFit.losses(member.poll(task.cells, rows)[0], task.codes[rows], task.weights[rows])

    turns = (turn for turn in reached if turn[0])
    best = Trained([], NoisyFit(1.0, 0.0, np.inf), 0)
    with (
        closing(in_threads(stretch, turns, min(n_threads, n_members))) as results,
        tqdm(total=task.n_steps, desc=title, unit="step", disable=not verbose) as progress,
    ):
        for check in range(1, len(ends)):
            members, losses = zip(*(next(results) for _ in range(n_members)), strict=True)
            fit = NoisyFit.of(np.sum(losses, axis=0))
            if fit.loss <= best.fit.loss:
                best = Trained(list(members), fit, ends[check])
            progress.update(ends[check] - ends[check - 1])
            if check - ends.index(best.n_steps) >= _PATIENCE:
                progress.total = ends[check]
                progress.set_postfix_str("stopped: held-out rows no longer gain")
                break
    return best
