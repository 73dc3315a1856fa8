"""The ensemble classifier: a composition of the other modules of this package."""

from collections.abc import Callable
from functools import cache
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data
from threadpoolctl import ThreadpoolController

from qgb._core.base import Balls
from qgb._core.inputs import check_labels, row_slices
from qgb._training.knots import Cells, rows_per_block
from qgb.adaptive.selection import N_FOLDS, stratified_folds, stratified_sample
from qgb.ensemble.columns import Columns, as_table, take_rows
from qgb.ensemble.insight import Census, doubts, take_census
from qgb.ensemble.novelty import Novelty, untrained_knots
from qgb.ensemble.paths import Paths
from qgb.ensemble.trainee import Task
from qgb.ensemble.training import in_threads, train_members

# Training reads a sample of about this many cells, within these bounds on its rows.
_SAMPLE_CELLS = 4_500_000
_SAMPLE_ROWS = (30_000, 200_000)
_ROWS_FOR_KNOTS = 20_000
_CELLS_FOR_KNOTS = 500_000
_ROWS_FOR_CENSUS = 4000
_ROWS_PER_CHUNK = 8192
# The training rows' angles stay this near π/2, where -log(fidelity) is a quarter of the squared distance.
_HALF_ARC = 0.05
_thread_pools = cache(ThreadpoolController)


class EnsembleQGBClassifier(ClassifierMixin, BaseEstimator):
    """Soft granular balls for real tables, with their text, dates and gaps. Ours, not the paper's.

    Each column moves a row along a learnt path among 32 angles. A ball's weight falls with its fidelity
    F to the row, as ``prior * exp(-power * sqrt(-log F))``, and it splits that weight among the classes
    by learnt shares. Each member leaves out one fold of the rows; those folds stop the training,
    calibrate `predict_proba` and find doubtful labels. docs/ensemble.md is the manual.

    Parameters
    ----------
    n_members : How many members vote. It is also the number of folds; a single member holds out a fifth.
    class_weight : None, "balanced", or a weight for each class. It multiplies `sample_weight`.
    categorical_features : Columns of numbers to read as categories, by name, position or flag. Text and
        pandas categories always are.
    n_jobs : Threads; None is 1, and -1 all cores. The model does not depend on it.
    verbose : Show a progress bar.
    random_state : Seeds the folds and the training.

    Attributes
    ----------
    feature_importances_ : How much each column moves the vote. They sum to 1.
    label_noise_ : The share of the training labels that look as if drawn from another class at random.
    balls_ : `Balls`, member after member. A ball's label is the class with its largest share.
    ball_shares_, powers_, log_priors_ : Each ball's share for each class, its power and its log prior.
    typical_rows_ : The position of a training row for each ball.
    n_iter_ : The steps of training that the members kept.

    Examples
    --------
    >>> table = pd.DataFrame({"site": ["north", "south", None] * 20, "depth": range(60)})
    >>> model = EnsembleQGBClassifier(random_state=0).fit(table, table.site == "north")
    >>> model.predict(table[:3])
    array([ True, False, False])
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_members": [Interval(Integral, 1, None, closed="left")],
        "class_weight": [None, dict, StrOptions({"balanced"})],
        "categorical_features": [None, "array-like", StrOptions({"from_dtype"})],
        "n_jobs": [
            None,
            Interval(Integral, 1, None, closed="left"),
            Interval(Integral, None, -1, closed="right"),
        ],
        "verbose": ["verbose"],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        n_members: int = 5,
        class_weight: dict[Any, float] | str | None = None,
        categorical_features: Any = "from_dtype",
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_members = n_members
        self.class_weight = class_weight
        self.categorical_features = categorical_features
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        self._validate_params()
        self.__dict__.pop("balls_", None)  # A fit that fails leaves no mixture of two models.
        table = as_table(X)
        self.classes_, codes = check_labels(self, y, table.shape[0])
        validate_data(self, table, skip_check_array=True)
        self._names = list(getattr(self, "feature_names_in_", []))
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        sample, weights = self._sample(table, codes, sample_weight, rng)
        task = self._task(table, sample, codes[sample], weights, rng)

        folds = stratified_folds(task.codes, self.n_members if self.n_members > 1 else N_FOLDS, rng)
        # BLAS's own threads would only spin against the members'.
        with _thread_pools().limit(limits=1, user_api="blas"):
            trained = train_members(task, folds, self.n_members, rng, self._n_threads, bool(self.verbose))
            self.members_, self.calibration_, self.n_iter_ = (
                trained.members,
                trained.calibration,
                trained.n_steps,
            )
            self.label_noise_ = trained.fit.floor * (1 - 1 / len(self.classes_))
            self._judge_labels(table, codes, sample, task, folds)
            self._describe(table, sample, task, folds, rng)
        return self

    def predict(self, X: Any) -> np.ndarray:
        codes = self._in_chunks(self._queries(X), lambda cells: self._probabilities(cells).argmax(axis=1))
        return self.classes_[codes]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Calibrated, for true labels: the part of the doubt that is due to wrong labels is left out."""
        return self._in_chunks(self._queries(X), self._probabilities)

    def novelty(self, X: Any) -> np.ndarray:
        """From 0 to 1: the share of the training rows that lie nearer to the balls."""
        table = self._queries(X)
        return self._in_chunks(table, self._novelty)

    def encode(self, X: Any) -> np.ndarray:
        """The RY rotation angles of each row: 32 for each member, side by side."""
        points = self._in_chunks(self._queries(X), self._points)
        return self._angles(points)

    def suspect_labels(self) -> pd.DataFrame:
        """The training rows, the likeliest mistakes first, as judged by members that did not train on them.

        Columns: `row` (a position), the `given` label, the `suggested` one (the likeliest other class),
        and the `confidence` that the row belongs to another class than the given one.
        """
        check_is_fitted(self)
        given, suggested, confidence = self._verdicts
        rows = np.argsort(-confidence, kind="stable")[: np.count_nonzero(~np.isnan(confidence))]
        labels = {"given": self.classes_[given[rows]], "suggested": self.classes_[suggested[rows]]}
        return pd.DataFrame({"row": rows, **labels, "confidence": confidence[rows].astype(np.float64)})

    def explain(self, X: Any, n_balls: int | None = 16) -> pd.DataFrame:
        """The balls that weigh most in each row's vote, heaviest first; with `n_balls=None`, all.

        Columns: `row` (position in X), `ball` (index into `balls_`), `label`, `weight` (its share of the
        whole vote), `purity`, `size`, `distance` in angle space, and `typical_row`, the position of the
        nearest training row with that label. That row's own columns follow; one that has any of these
        names gets the prefix ``typical_``.
        """
        if n_balls is not None and not (isinstance(n_balls, Integral) and n_balls > 0):
            raise ValueError(f"n_balls must be a whole number above 0, or None; got {n_balls!r}.")
        voters = self._in_chunks(self._queries(X), lambda cells: self._voters(cells, n_balls), 1024)
        ball, weight, distance = voters.reshape(-1, 3).T
        ball = ball.astype(np.int64)
        found = {
            "row": np.repeat(np.arange(len(voters)), voters.shape[1]),
            "ball": ball,
            "label": self.classes_[self.balls_.labels[ball]],
            "weight": weight / len(self.members_),
            "purity": self.balls_.purities[ball],
            "size": self.balls_.sizes[ball],
            "distance": distance * self._scale,
            "typical_row": self.typical_rows_[ball],
        }
        typical = take_rows(self._typical_table, np.unique(self.typical_rows_, return_inverse=True)[1][ball])
        typical = pd.DataFrame(typical.toarray() if sparse.issparse(typical) else typical).reset_index(
            drop=True
        )
        typical.columns = [self._name_beside(name, found) for name in self.columns_.names]
        return pd.concat([pd.DataFrame(found), typical], axis=1)

    @property
    def n_prototypes_(self) -> int:
        return len(self.balls_)

    @property
    def n_qubits_(self) -> int:
        return self.balls_.centers.shape[1]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "balls_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    @property
    def _n_threads(self) -> int:
        return 1 if self.n_jobs is None else effective_n_jobs(self.n_jobs)

    def _sample(
        self, table: Any, codes: np.ndarray, sample_weight: Any, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rows to train on, and their weights, of mean 1. A row of weight 0 is none of them."""
        size = int(np.clip(_SAMPLE_CELLS // table.shape[1], *_SAMPLE_ROWS))
        if sample_weight is None and self.class_weight is None:
            sample = stratified_sample(codes, size, rng)
            return sample, np.ones(len(sample))
        weights = _check_sample_weight(sample_weight, codes, dtype=np.float64, ensure_non_negative=True)
        if self.class_weight == "balanced":
            weights = weights / np.maximum(np.bincount(codes, weights), 1e-300)[codes]
        elif self.class_weight:
            weights = weights * compute_sample_weight(self.class_weight, self.classes_)[codes]
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError("class_weight must hold finite numbers, 0 or more.")
        rows = np.flatnonzero(weights)
        if len(np.unique(codes[rows])) < 2:
            raise ValueError("The weights are zero for all but one class at most; a classifier needs two.")
        sample = rows[stratified_sample(codes[rows], size, rng)]
        return sample, weights[sample] / weights[sample].mean()

    def _task(
        self, table: Any, sample: np.ndarray, codes: np.ndarray, weights: np.ndarray, rng: np.random.Generator
    ) -> Task:
        self.columns_ = Columns.fit(table, sample, self.categorical_features)
        n_rows = int(np.clip(_CELLS_FOR_KNOTS // table.shape[1], 5000, _ROWS_FOR_KNOTS))
        some = self.columns_.encode(take_rows(table, sample[stratified_sample(codes, n_rows, rng)]))
        self.knots_, paths = Paths.fit(some, self.columns_.counts)
        blocks = (
            self._cells(take_rows(table, sample[rows]))
            for rows in row_slices(len(sample), self._chunk_rows(table))
        )
        cells = Cells.joined(list(blocks))
        return Task.of(paths, cells, self.knots_.locate(some), codes, weights, len(self.classes_))

    def _judge_labels(
        self, table: Any, codes: np.ndarray, sample: np.ndarray, task: Task, folds: np.ndarray
    ) -> None:
        suggested, confidence = np.zeros(len(codes), np.int32), np.full(len(codes), np.nan, np.float32)

        def by_one_member(number: int) -> None:
            rows = np.flatnonzero(folds == number)
            for some in (rows[part] for part in row_slices(len(rows), _ROWS_PER_CHUNK)):
                votes = self.members_[number].poll(task.cells, some)[0]
                suggested[sample[some]], confidence[sample[some]] = doubts(
                    self._pooled([votes]), task.codes[some]
                )

        def by_all_members(part: slice) -> None:
            if (rows := np.flatnonzero(is_unseen[part]) + part.start).size:
                probabilities = self._probabilities(self._cells(take_rows(table, rows)))
                suggested[rows], confidence[rows] = doubts(probabilities, codes[rows])

        is_unseen = np.ones(len(codes), bool)
        is_unseen[sample] = False
        list(in_threads(by_one_member, range(self.n_members), self._n_threads))
        list(in_threads(by_all_members, row_slices(len(codes), self._chunk_rows(table)), self._n_threads))
        self._verdicts = codes, suggested, confidence

    def _describe(
        self, table: Any, sample: np.ndarray, task: Task, folds: np.ndarray, rng: np.random.Generator
    ) -> None:
        some = stratified_sample(task.codes, _ROWS_FOR_CENSUS, rng)
        cells = self._cells(take_rows(table, sample[some]))
        untrained = untrained_knots(task, rng)

        def census(number: int) -> Census:
            trained_on = np.flatnonzero(folds[some] != number)
            return take_census(self.members_[number], task, cells, task.codes[some], trained_on, untrained)

        *parts, lookouts = zip(*in_threads(census, range(self.n_members), self._n_threads), strict=True)
        shares_of_rows, radii, purities, typical, importances, reaches = map(np.array, parts)
        self._novelty = Novelty.fit(list(lookouts), cells, folds[some])
        self.typical_rows_ = sample[some[typical.ravel()]]
        self._typical_table = take_rows(table, np.unique(self.typical_rows_)).copy()

        sources = self.columns_.sources[self.knots_.curve_of_column >= 0]
        by_column = np.bincount(sources, importances.sum(axis=0) + 1e-30, table.shape[1])
        self.feature_importances_ = by_column / by_column.sum()

        balls, self._scale = [member.balls for member in self.members_], _HALF_ARC / max(reaches.max(), 1)
        self.ball_shares_ = np.hstack([each.shares for each in balls], dtype=np.float64).T
        self.powers_ = np.concatenate([each.sharpness for each in balls], dtype=np.float64) * 2 / self._scale
        self.log_priors_ = np.concatenate([each.log_priors for each in balls], dtype=np.float64)
        self.balls_ = Balls(
            centers=self._angles(np.vstack([each.centers for each in balls])),
            radii=radii.ravel() * self._scale,
            purities=np.minimum(purities.ravel(), 1, dtype=np.float64),
            labels=self.ball_shares_.argmax(axis=1),
            sizes=np.rint(shares_of_rows.ravel() * table.shape[0]).astype(np.int64),
        )

    def _queries(self, X: Any) -> Any:
        check_is_fitted(self)
        table = as_table(X)
        # scikit-learn's check of the names takes a third of a single row's time.
        if not (isinstance(table, pd.DataFrame) and table.columns.tolist() == self._names):
            validate_data(self, table, reset=False, skip_check_array=True)
        return table

    def _chunk_rows(self, table: Any) -> int:
        return min(_ROWS_PER_CHUNK, 4 * rows_per_block(table), 1 + 2**22 // len(self.classes_))

    def _in_chunks(
        self, table: Any, answer: Callable[[Cells], np.ndarray], most_rows: int = _ROWS_PER_CHUNK
    ) -> np.ndarray:
        chunks = list(row_slices(table.shape[0], min(most_rows, self._chunk_rows(table))))
        if len(chunks) == 1:
            return answer(self._cells(table))
        return np.concatenate(
            list(
                in_threads(lambda rows: answer(self._cells(take_rows(table, rows))), chunks, self._n_threads)
            )
        )

    def _cells(self, table: Any) -> Cells:
        return self.knots_.locate(self.columns_.encode(table))

    def _pooled(self, votes: list[np.ndarray]) -> np.ndarray:
        """The members' geometric mean, calibrated."""
        logs = sum(np.log(vote + np.float32(1e-12)) for vote in votes) / len(votes)
        return self.calibration_(np.exp(logs, dtype=np.float64))

    def _probabilities(self, cells: Cells) -> np.ndarray:
        return self._pooled([member.poll(cells, cells.rows)[0] for member in self.members_])

    def _points(self, cells: Cells) -> np.ndarray:
        return np.hstack([member.points(cells, cells.rows) for member in self.members_])

    def _angles(self, points: np.ndarray) -> np.ndarray:
        return points.astype(np.float64) * self._scale + np.pi / 2

    def _voters(self, cells: Cells, n_balls: int | None) -> np.ndarray:
        """Rows × voters × (ball, weight, distance)."""
        ballots = [member.ballot(member.points(cells, cells.rows)) for member in self.members_]
        weights, distances = map(np.hstack, zip(*ballots, strict=True))
        balls = np.argsort(-weights, axis=1, kind="stable")[:, :n_balls]
        return np.dstack([balls, *(np.take_along_axis(each, balls, 1) for each in (weights, distances))])

    def _name_beside(self, name: Any, taken: dict[str, Any]) -> Any:
        new = name
        while new in taken or (new != name and new in self.columns_.names):
            new = f"typical_{new}"
        return new
