"""CatBoost and LightGBM on the raw table, stopped early so that they do not learn wrong labels."""

import warnings
from abc import abstractmethod
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from joblib import cpu_count
from sklearn.dummy import DummyClassifier
from sklearn.utils import Tags, check_random_state, check_scalar
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d, validate_data

from baselines._base import Seed, ValidatingBaseline, held_out_groups, import_extra

_HELD_OUT_ONE_IN = 5
_PATIENCE = 30


def _as_numbers(column: pd.Series) -> pd.Series:
    """Return floats, with dates and durations in seconds. A date with a time zone counts in UTC."""
    if column.dtype.kind == "M":
        column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
    return (column.dt.total_seconds() if column.dtype.kind == "m" else column).astype(float)


def _has_nothing_to_learn(rows: pd.DataFrame, codes: np.ndarray) -> bool:
    """Tell whether there is one class, or all columns are constant in float32. CatBoost raises for both."""
    narrowed = rows.astype(dict.fromkeys(rows.select_dtypes("number"), np.float32))
    return not codes.any() or all(column.nunique(dropna=False) < 2 for _, column in narrowed.items())


class _StoppedBooster(ValidatingBaseline):
    """A booster whose number of rounds is found on held-out rows. Subclasses supply the library's own."""

    _library: ClassVar[str]

    def __init__(
        self, *, max_rounds: int = 1000, learning_rate: float = 0.1, random_state: Seed = None
    ) -> None:
        self.max_rounds = max_rounds
        self.learning_rate = learning_rate
        self.random_state = random_state

    def check_setup(self) -> None:
        self._check_counts("max_rounds")
        check_scalar(self.learning_rate, "learning_rate", Real, min_val=0, include_boundaries="neither")
        import_extra(self._library, extra="peers")

    def _checked_training(self, X: Any, y: Any) -> tuple[pd.DataFrame, np.ndarray]:
        rows, labels = self._rows(X, reset=True), column_or_1d(y, warn=True)
        check_consistent_length(rows, labels)
        return rows, labels

    def _checked_queries(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self)
        return self._rows(X, reset=False)

    def _fit(self, rows: pd.DataFrame, codes: np.ndarray, groups: np.ndarray | None = None) -> None:
        rng = check_random_state(self.random_state)
        seed, n_rounds = int(rng.randint(2**31 - 1)), min(self.max_rounds, 100)
        if groups is None:
            shuffled = pd.Series(codes).sample(frac=1, random_state=rng)
            # Counting within each class leaves every class among the training rows.
            places = shuffled.groupby(shuffled).cumcount().sort_index().to_numpy()
            is_held = places % _HELD_OUT_ONE_IN == _HELD_OUT_ONE_IN - 1
        else:
            is_held = held_out_groups(groups, codes, _HELD_OUT_ONE_IN, rng)
        if is_held.any() and not _has_nothing_to_learn(rows[~is_held], codes[~is_held]):
            held_out = rows[is_held], codes[is_held]
            n_rounds = self._best_round(rows[~is_held], codes[~is_held], held_out, seed)
        self.best_params_ = {"rounds": n_rounds}
        if _has_nothing_to_learn(rows, codes):
            self.booster_ = DummyClassifier().fit(rows, codes)
        else:
            self.booster_ = self._booster(n_rounds, seed).fit(rows, codes)

    def _predict_proba(self, rows: pd.DataFrame) -> np.ndarray:
        threads = {} if isinstance(self.booster_, DummyClassifier) else self._threads()
        return self.booster_.predict_proba(rows, **threads)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _rows(self, X: Any, reset: bool) -> pd.DataFrame:
        """Return the table in numbered columns, since LightGBM refuses some names.

        A gap or a new category has the code 0.
        """
        is_frame = isinstance(X, pd.DataFrame)
        X = validate_data(self, X, reset=reset, skip_check_array=is_frame, ensure_all_finite="allow-nan")
        columns = dict(enumerate(each.reset_index(drop=True) for _, each in pd.DataFrame(X).items()))
        if reset:
            texts = {at: each.dropna() for at, each in columns.items() if each.dtype.kind not in "biufMm"}
            self.categories_ = {at: pd.Index(each.astype(object).unique()) for at, each in texts.items()}
        for at, each in columns.items():
            if (known := self.categories_.get(at)) is not None:
                codes = known.get_indexer(each.astype(object)) + 1
                columns[at] = pd.Categorical(codes, range(len(known) + 1))
            else:
                columns[at] = _as_numbers(each)
        return pd.DataFrame(columns)

    @abstractmethod
    def _threads(self) -> dict[str, int]:
        """Return the library's argument for threads. Unlike its own count, joblib's obeys the runner."""

    @abstractmethod
    def _booster(self, n_rounds: int, seed: int) -> Any: ...

    @abstractmethod
    def _best_round(self, rows: pd.DataFrame, codes: np.ndarray, held_out: tuple, seed: int) -> int: ...


class StoppedLightGBMClassifier(_StoppedBooster):
    """LightGBM, stopped early.

    A fifth of each class is held out to find the number of rounds, with which all rows are then fitted.
    If `fit` gets `groups`, a fifth of those is held out.

    Needs the ``peers`` extra. It also takes a DataFrame of any columns: text is read as categories, dates
    and durations as numbers, and gaps stay gaps.

    Parameters
    ----------
    max_rounds : int, default=1000
        The cap on rounds of boosting.
    learning_rate : float, default=0.1
        Of each round.
    random_state : int, RandomState or None, default=None
        Seeds the held-out rows and the library.

    Attributes
    ----------
    best_params_ : dict
        The number of rounds that was chosen.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import StoppedLightGBMClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> StoppedLightGBMClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    _library = "lightgbm"

    def _threads(self) -> dict[str, int]:
        return {"num_threads": cpu_count()}

    def _booster(self, n_rounds: int, seed: int) -> Any:
        return import_extra("lightgbm", extra="peers").LGBMClassifier(
            n_estimators=n_rounds,
            learning_rate=self.learning_rate,
            random_state=seed,
            n_jobs=cpu_count(),
            verbose=-1,
        )

    def _best_round(self, rows: pd.DataFrame, codes: np.ndarray, held_out: tuple, seed: int) -> int:
        stop = import_extra("lightgbm", extra="peers").early_stopping(_PATIENCE, verbose=False)
        booster = self._booster(self.max_rounds, seed)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*'eval_set' is deprecated")  # Version 4.6 has nothing else.
            booster.fit(rows, codes, eval_set=[held_out], callbacks=[stop])
        return max(int(booster.best_iteration_), 1)


class StoppedCatBoostClassifier(_StoppedBooster):
    """CatBoost, stopped early. It is fitted as `StoppedLightGBMClassifier` is, and has its attributes.

    Parameters
    ----------
    max_rounds : int, default=1000
        The cap on rounds of boosting.
    learning_rate : float, default=0.1
        Of each round.
    random_state : int, RandomState or None, default=None
        Seeds the held-out rows and the library.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from baselines import StoppedCatBoostClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> StoppedCatBoostClassifier(random_state=0).fit(X, y).predict(X[[0, 60, 100]])
    array([0, 1, 2])
    """

    _library = "catboost"

    def _threads(self) -> dict[str, int]:
        return {"thread_count": cpu_count()}

    def _booster(self, n_rounds: int, seed: int) -> Any:
        return import_extra("catboost", extra="peers").CatBoostClassifier(
            iterations=n_rounds,
            learning_rate=self.learning_rate,
            cat_features=list(self.categories_),
            one_hot_max_size=255,  # Its statistics for categories take minutes where classes are many.
            border_count=64,
            random_seed=seed,
            verbose=False,
            allow_writing_files=False,
            **self._threads(),
        )

    def _best_round(self, rows: pd.DataFrame, codes: np.ndarray, held_out: tuple, seed: int) -> int:
        booster = self._booster(self.max_rounds, seed)
        return int(booster.fit(rows, codes, eval_set=held_out, early_stopping_rounds=_PATIENCE).tree_count_)
