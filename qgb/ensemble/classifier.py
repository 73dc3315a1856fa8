"""The ensemble as a scikit-learn estimator. `qgb.ensemble` says in what order to read its parts."""

from collections.abc import Callable
from copy import copy
from functools import cache
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import ThreadpoolController

from qgb._core.base import BallClassifier, Balls
from qgb._core.copies import group_numbers
from qgb._core.inputs import check_labels, row_slices
from qgb._core.migration import with_new_attributes
from qgb._core.private_sklearn import Interval, StrOptions, check_parameters
from qgb._training.arrays import LocatedRows
from qgb._training.folds import (
    N_FOLDS,
    copies_that_matter,
    independent_rows,
    inner_groups,
    stratified_folds,
    stratified_sample,
)
from qgb._training.knots import rows_per_block
from qgb.ensemble.columns import Columns, as_table, take_rows
from qgb.ensemble.early_stopping import train_members
from qgb.ensemble.embedding import Curves
from qgb.ensemble.explanation import heaviest_balls, with_typical_rows
from qgb.ensemble.label_doubts import LabelDoubts, ranked_doubts
from qgb.ensemble.member import pooled_vote
from qgb.ensemble.summary import Summary, summarise
from qgb.ensemble.threads import in_threads
from qgb.ensemble.training_set import TrainingSet
from qgb.ensemble.weights import DistinctRows, reweighted, row_weights, training_sample

_VALUES_FOR_KNOTS = 500_000
_ROWS_FOR_KNOTS = (5000, 20_000)
_ROWS_FOR_SUMMARY = 4000
_ROWS_PER_CHUNK = 8192
# The training rows' angles stay this near π/2, where -log(fidelity) is a quarter of the squared distance.
_HALF_ARC = 0.05
_thread_pools = cache(ThreadpoolController)


class EnsembleQGBClassifier(BallClassifier):
    """Soft granular balls for real tables, with their text, dates and gaps. Ours, not the paper's.

    Each member learns an embedding of the rows as 32 angles. A ball's weight falls with its fidelity F to
    the row, as ``prior * exp(-power * sqrt(-log F))``, and it splits that weight among the classes by
    learnt shares. Each member leaves out one fold of the rows; those folds stop the training, calibrate
    `predict_proba` and find doubtful labels. docs/ensemble.md is the manual.

    Parameters
    ----------
    n_members : int, default=5
        How many members vote. It is also the number of folds; a single member holds out a fifth.
    class_weight : dict, "balanced" or None, default=None
        A weight for each class. It multiplies that class's probability.
    categorical_features : array-like or "from_dtype", default="from_dtype"
        Columns of numbers to read as categories, by name, position or flag. Text and pandas categories
        always are.
    n_jobs : int or None, default=None
        Threads; None is 1, and -1 all cores. The model does not depend on it.
    verbose : bool, default=False
        Show a progress bar.
    random_state : int, RandomState or None, default=None
        Seeds the folds and the training.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    feature_importances_ : ndarray of shape (n_features,)
        How much each column moves the vote. They sum to 1.
    class_factors_ : ndarray of shape (n_classes,)
        What each class's probability is multiplied by, for its weight and its rows' copies.
    label_noise_ : float
        The share of the training labels that look as if drawn from another class at random.
    balls_ : Balls
        Member after member. A ball's label is the class with its largest share.
    ball_shares_ : ndarray of shape (n_balls, n_classes)
    powers_, log_priors_ : ndarray of shape (n_balls,)
    typical_rows_ : ndarray of shape (n_balls,)
        The position of a training row for each ball. It is None if a model file has left those rows out.
    n_iter_ : int
        The steps of training that the members kept.

    Examples
    --------
    >>> import pandas as pd
    >>> from qgb import EnsembleQGBClassifier
    >>> table = pd.DataFrame({"site": ["north", "south", None] * 20, "depth": range(60)})
    >>> labels = ["wet", "dry", "dry"] * 19 + ["wet", "wet", "dry"]
    >>> model = EnsembleQGBClassifier(random_state=0).fit(table, labels)
    >>> model.predict(table[:3]).tolist()
    ['wet', 'dry', 'dry']
    >>> model.suspect_labels().loc[0, ["row", "given", "suggested"]].to_dict()
    {'row': 58, 'given': 'wet', 'suggested': 'dry'}
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Train the members, and return the fitted classifier.

        Parameters
        ----------
        X : DataFrame, array or sparse matrix of shape (n_rows, n_features)
            It may hold numbers, text, dates and gaps.
        y : array-like of shape (n_rows,)
        sample_weight : array-like of shape (n_rows,), optional
            How many rows each counts for.
        groups : array-like of shape (n_rows,), optional
            Rows that are alike for a common cause, such as one patient's. Each group stays in one inner
            fold. The copies of a row do so unasked.
        """
        check_parameters(self)
        self.__dict__.pop("balls_", None)  # A fit that fails leaves no mixture of two models.
        table = as_table(X)
        self.classes_, codes = check_labels(self, y, table.shape[0])
        validate_data(self, table, skip_check_array=True)
        self._names = list(getattr(self, "feature_names_in_", []))
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        weights = row_weights(codes, self.classes_, sample_weight, self.class_weight)
        drawn = training_sample(codes, weights, table.shape[1], rng)
        given_groups = None if groups is None else group_numbers(groups, len(codes))[drawn]
        distinct, together = self._fit_columns(table, drawn, codes[drawn], weights[drawn], given_groups)
        sample, self.class_factors_ = drawn[distinct.kept], distinct.class_factors
        data = self._fit_knots(table, sample, codes[sample], distinct.weights, rng)
        if groups is not None:
            data.n_independent = independent_rows(data.codes, together)
        folds = stratified_folds(data.codes, together, self.n_members if self.n_members > 1 else N_FOLDS, rng)

        # BLAS's own threads would only spin against the members'.
        with _thread_pools().limit(limits=1, user_api="blas"):
            trained = train_members(data, folds, self.n_members, rng, self._n_threads, bool(self.verbose))
            self.members_, self.calibration_ = trained.members, trained.calibration
            self.n_iter_ = trained.n_steps
            self.label_noise_ = trained.held_out.noise_rate * (1 - 1 / len(self.classes_))

            self._label_doubts = LabelDoubts.unjudged(codes)
            self._label_doubts.judge_out_of_fold(trained, data, sample, folds, self._n_threads)
            self._label_doubts.judge_as(drawn, sample[distinct.stand_ins])
            self._judge_rows_outside(drawn, table, data.class_sizes)

            some = stratified_sample(data.codes, _ROWS_FOR_SUMMARY, rng)
            located = self._locate(take_rows(table, sample[some]))
            summary, self._novelty = summarise(
                self.members_, data, located, data.codes[some], folds[some], rng, self._n_threads
            )
        self._keep_summary(summary, table, sample[some])
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class of each row of `X`, which has the columns that `fit` got."""
        codes = self._in_chunks(X, lambda located: self._probabilities(located).argmax(axis=1))
        return self.classes_[codes]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return calibrated probabilities of shape (n_rows, n_classes), in the order of `classes_`.

        They are for the true class: the part of the doubt that is due to wrong labels is left out.
        """
        return self._in_chunks(X, self._probabilities)

    def novelty(self, X: Any) -> np.ndarray:
        """Return each row's share of the training rows that lie nearer to the balls. Near 1 is unusual."""
        return self._in_chunks(X, lambda located: self._novelty(located))

    def encode(self, X: Any) -> np.ndarray:
        """Return the RY rotation angles, of shape (n_rows, 32 * n_members): one member's after another's."""

        def embed(located: LocatedRows) -> np.ndarray:
            return np.hstack([member.embed(located, located.all_rows) for member in self.members_])

        return self._angles(self._in_chunks(X, embed))

    def suspect_labels(self) -> pd.DataFrame:
        """List the training rows, likeliest mistakes first, as judged by members not trained on them.

        Returns
        -------
        DataFrame
            `row` (a position), the `given` label, the `suggested` one (the likeliest other class), and
            the `confidence` that the row belongs to another class. A class's rarity does not raise it.
        """
        check_is_fitted(self)
        if self._label_doubts is None:
            raise ValueError(
                "This model's file left out the training rows' labels. Fit it again, or save it with "
                "training_rows=True."
            )
        return ranked_doubts(self._label_doubts, self.classes_)

    def explain(self, X: Any, n_balls: int | None = 16) -> pd.DataFrame:
        """List the balls that weigh most in each row's vote, heaviest first.

        Parameters
        ----------
        X : DataFrame, array or sparse matrix of shape (n_rows, n_features)
        n_balls : int or None, default=16
            How many to list for each row. None is all.

        Returns
        -------
        DataFrame
            `row` (position in X), `ball` (index into `balls_`), `label`, `weight` (its share of the whole
            vote), `purity`, `size`, `distance` in angle space, and `typical_row`, the position of the
            nearest training row with that label. That row's own columns follow; one that has any of these
            names gets the prefix ``typical_``. A model whose file left the training rows out ends at
            `distance`.
        """
        if n_balls is not None and not (isinstance(n_balls, Integral) and n_balls > 0):
            raise ValueError(f"n_balls must be a whole number above 0, or None; got {n_balls!r}.")
        heaviest = self._in_chunks(X, lambda located: heaviest_balls(self.members_, located, n_balls), 1024)
        balls, weights, distances = np.moveaxis(heaviest, 2, 0)
        voters = self._voter_table(balls.astype(int), weights / len(self.members_), distances * self._scale)
        if self.typical_rows_ is None:
            return voters
        voters["typical_row"] = self.typical_rows_[voters.ball]
        places = np.searchsorted(np.unique(self.typical_rows_), voters.typical_row)
        return with_typical_rows(voters, take_rows(self._typical_table, places), self.columns_.names)

    def _without_training_rows(self) -> Self:
        """Return a copy that predicts alike, but holds no training row, no row's label and no name."""
        bare: Any = copy(self)
        bare.typical_rows_ = bare._typical_table = bare._label_doubts = None
        bare.columns_ = self.columns_.without_names()
        return bare

    @property
    def n_qubits_(self) -> int:
        """The number of angles that one member encodes a row in."""
        return self.balls_.centers.shape[1]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An older model has its class weights in its members.
        before = {"class_factors_": np.ones(len(state["classes_"]))} if "members_" in state else {}
        super().__setstate__(before | with_new_attributes(state))

    def _fit_columns(
        self, table: Any, rows: np.ndarray, codes: np.ndarray, weights: np.ndarray, groups: np.ndarray | None
    ) -> tuple[DistinctRows, np.ndarray]:
        """Choose how each column is read. Return the distinct `rows`, and which of those share a fold."""
        self.columns_ = Columns.fit(table, rows, self.categorical_features)
        copies = copies_that_matter(self.columns_.encode(take_rows(table, rows)), codes)
        distinct = DistinctRows.of(copies, codes, weights, len(self.classes_))
        if len(distinct.kept) < len(rows):  # A category that only copies repeat is rare after all.
            self.columns_ = Columns.fit(table, rows[distinct.kept], self.categorical_features)
        return distinct, inner_groups(copies, groups, codes)[distinct.kept]

    def _fit_knots(
        self, table: Any, sample: np.ndarray, codes: np.ndarray, weights: np.ndarray, rng: np.random.Generator
    ) -> TrainingSet:
        """Choose where each column's knots lie, and locate the `sample` among them."""
        n_rows = int(np.clip(_VALUES_FOR_KNOTS // table.shape[1], *_ROWS_FOR_KNOTS))
        some = stratified_sample(codes, n_rows, rng)
        subset = self.columns_.encode(take_rows(table, sample[some]))
        self.knots_, curves = Curves.fit(subset, self.columns_.counts)
        chunks = row_slices(len(sample), self._rows_per_chunk(table))
        located = LocatedRows.concatenate([self._locate(take_rows(table, sample[rows])) for rows in chunks])
        located_subset = self.knots_.locate(subset)
        return TrainingSet(curves, located, located_subset, some, codes, weights, len(self.classes_))

    def _judge_rows_outside(self, sample: np.ndarray, table: Any, class_sizes: np.ndarray) -> None:
        """Judge the labels of the rows outside the `sample`. No member trained on them, so all judge."""
        is_outside = np.ones(table.shape[0], bool)
        is_outside[sample] = False

        def judge(chunk: slice) -> None:
            rows = np.flatnonzero(is_outside[chunk]) + chunk.start
            if rows.size:
                self._label_doubts.judge(rows, self._vote(self._locate(take_rows(table, rows))), class_sizes)

        list(in_threads(judge, row_slices(table.shape[0], self._rows_per_chunk(table)), self._n_threads))

    def _keep_summary(self, summary: Summary, table: Any, summarised_rows: np.ndarray) -> None:
        """Set the public attributes, which speak of the table's columns and of angles."""
        self.typical_rows_ = summarised_rows[summary.typical_rows]
        self._typical_table = take_rows(table, np.unique(self.typical_rows_)).copy()

        column_of_curve = self.columns_.sources[self.knots_.curve_of_column >= 0]
        by_column = np.bincount(column_of_curve, summary.importances.sum(axis=0) + 1e-30, table.shape[1])
        self.feature_importances_ = by_column / by_column.sum()

        balls, self._scale = [each.balls for each in self.members_], _HALF_ARC / max(summary.extents.max(), 1)
        self.ball_shares_ = np.hstack([each.shares for each in balls], dtype=np.float64).T
        self.powers_ = np.concatenate([each.sharpness for each in balls], dtype=np.float64) * 2 / self._scale
        self.log_priors_ = np.concatenate([each.log_priors for each in balls], dtype=np.float64)
        self.balls_ = Balls(
            centers=self._angles(np.vstack([each.centers for each in balls])),
            radii=summary.radii * self._scale,
            purities=np.minimum(summary.purities, 1, dtype=np.float64),
            labels=self.ball_shares_.argmax(axis=1),
            sizes=np.rint(summary.shares_of_rows * table.shape[0]).astype(np.int64),
        )

    def _in_chunks(
        self, X: Any, answer: Callable[[LocatedRows], np.ndarray], max_rows: int = _ROWS_PER_CHUNK
    ) -> np.ndarray:
        check_is_fitted(self)
        table = as_table(X)
        # scikit-learn's check of the names takes a third of a single row's time.
        if not (isinstance(table, pd.DataFrame) and table.columns.tolist() == self._names):
            validate_data(self, table, reset=False, skip_check_array=True)
        chunks = list(row_slices(table.shape[0], min(max_rows, self._rows_per_chunk(table))))
        if len(chunks) == 1:
            return answer(self._locate(table))

        def answer_chunk(rows: slice) -> np.ndarray:
            return answer(self._locate(take_rows(table, rows)))

        return np.concatenate(list(in_threads(answer_chunk, chunks, self._n_threads)))

    @property
    def _n_threads(self) -> int:
        return 1 if self.n_jobs is None else effective_n_jobs(self.n_jobs)

    def _rows_per_chunk(self, table: Any) -> int:
        return min(_ROWS_PER_CHUNK, 4 * rows_per_block(table), 1 + 2**22 // len(self.classes_))

    def _locate(self, table: Any) -> LocatedRows:
        return self.knots_.locate(self.columns_.encode(table))

    def _probabilities(self, located: LocatedRows) -> np.ndarray:
        return reweighted(self._vote(located), self.class_factors_, self.calibration_.blend)

    def _vote(self, located: LocatedRows) -> np.ndarray:
        return pooled_vote(self.members_, self.calibration_, located, located.all_rows)

    def _angles(self, embeddings: np.ndarray) -> np.ndarray:
        return embeddings.astype(np.float64) * self._scale + np.pi / 2
