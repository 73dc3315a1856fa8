"""The split, and the preprocessing that is fitted on its training rows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction.text import CountVectorizer, TfidfTransformer
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler
from sklearn.utils import _safe_indexing

from experiments.data.classes import code_of
from experiments.data.sources import ENCODING, Table
from experiments.data.splits import Dependence, Rows
from experiments.errors import UserError
from experiments.values import SWITCH, one_of, or_null, require

_STANDARDISE = (lambda value: type(value) is bool or value == "all", "true, false or all")


@dataclass(frozen=True)
class Split:
    """Dense float64 rows, or the raw table's own, and labels as codes from 0."""

    X_train: Any
    y_train: np.ndarray
    X_test: Any
    y_test: np.ndarray
    test_rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # Their positions in the table.
    dependence: Dependence = field(default_factory=Dependence)  # Of the training rows.
    classes: np.ndarray = field(default_factory=lambda: np.empty(0))  # The table's own label for each code.
    test_lines: np.ndarray | None = None  # Where the test rows stand in a user's file.


@dataclass(frozen=True)
class Preparation:
    """The settings under `prepare`: how rows are split, and what is done to their columns."""

    test_size: float = 0.2
    standardise: bool | str = True  # "all" takes in the one-hot and TF-IDF columns.
    impute: str = "median"
    folds: int | None = None
    group_copies: bool = False
    positive_class: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.test_size, float) or not 0 < self.test_size < 1:
            raise UserError(f"prepare.test_size must lie between 0 and 1, not {self.test_size!r}.")
        require("prepare.standardise", self.standardise, _STANDARDISE)
        require("prepare.group_copies", self.group_copies, or_null(SWITCH))
        require("prepare.impute", self.impute, one_of("median", "mean"))

    def split(self, table: Table, seed: int, raw: bool = False, fold: int = 0) -> Split:
        """Split the table and prepare its columns. With `raw`, only documents are prepared, by TF-IDF."""
        classes, codes = np.unique(table.labels, return_inverse=True)
        dependence = self.dependence(table)
        if self.folds:
            train_rows, test_rows = self._fold(codes, seed, fold, dependence)
        elif table.n_test:
            train_rows = _shuffled(np.arange(len(codes) - table.n_test), seed)
            test_rows = _shuffled(table.unseen_test_rows(self.group_copies), seed)
        else:
            train_rows, test_rows = self.hold_out(codes, seed, dependence)
        if self.positive_code(classes) == 0:  # scikit-learn's metrics take the code 1 for the positive class.
            classes, codes = classes[::-1], 1 - codes
        train, test = (_safe_indexing(table.features, rows) for rows in (train_rows, test_rows))
        if raw and not isinstance(table.features, pd.Series):
            from qgb.tables.schema import with_dates

            train, test = (
                _dense(part) if isinstance(part, np.ndarray) else with_dates(part, table.dates, table.coded)
                for part in (train, test)
            )
        else:
            transformer = self.transformer(table)
            train, test = _dense(transformer.fit_transform(train)), _dense(transformer.transform(test))
            if self.standardise == "all":
                scaler = StandardScaler().fit(train)
                train, test = scaler.transform(train), scaler.transform(test)
        of_training = dependence.take(train_rows)
        lines = None if table.lines is None else table.lines[test_rows]
        return Split(train, codes[train_rows], test, codes[test_rows], test_rows, of_training, classes, lines)

    def positive_code(self, classes: np.ndarray) -> int | None:
        """Return the place of the chosen positive class among the sorted `classes`, if one is chosen."""
        if self.positive_class is None:
            return None
        if len(classes) != 2:
            raise UserError(f"prepare.positive_class needs two classes, and the table has {len(classes):,}.")
        return code_of(self.positive_class, classes, "prepare.positive_class")

    def dependence(self, table: Table) -> Dependence:
        declared = Dependence(table.groups, table.times)
        return declared.with_copies(table.features) if self.group_copies else declared

    def hold_out(self, codes: np.ndarray, seed: int, dependence: Dependence) -> Rows:
        """Return the positions of the training rows and of the test rows, each shuffled."""
        try:
            return dependence.hold_out(codes, self.test_size, seed)
        except ValueError as error:
            # Halves hold every class whenever each class has two rows.
            can_halve = np.bincount(codes).min() > 1
            remedy = "Try prepare.test_size=0.5" if can_halve else "Each class needs two rows."
            raise UserError(
                f"{len(codes):,} rows of {codes.max() + 1:,} classes are too few to set aside a share of "
                f"{self.test_size} for testing. {remedy}"
            ) from error

    def _fold(self, codes: np.ndarray, seed: int, fold: int, dependence: Dependence) -> Rows:
        try:
            train, test = dependence.folds(codes, self.folds or 0, seed)[fold]
        except ValueError as error:
            raise UserError(
                f"No class has a row for each of {self.folds} folds. Lower prepare.folds."
            ) from error
        return train, _shuffled(test, seed)

    def transformer(self, table: Table) -> Any:
        if isinstance(table.features, pd.Series):
            return _tfidf(**table.tfidf)
        scaler = StandardScaler(with_mean=bool(self.standardise), with_std=bool(self.standardise))
        if isinstance(table.features, np.ndarray):
            return scaler
        numeric = table.features.select_dtypes("number").columns
        require("dataset.categorical", table.categorical, ENCODING)
        if table.categorical == "onehot":
            encoder = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
        else:
            numbering = OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=-1)
            encoder = make_pipeline(numbering, scaler)
        return make_column_transformer(
            (make_pipeline(SimpleImputer(strategy=self.impute, keep_empty_features=True), scaler), numeric),
            (encoder, table.features.columns.drop(numeric)),
            verbose_feature_names_out=False,
        )


def _tfidf(max_features: int | None = None, **settings: Any) -> Any:
    """Return TfidfVectorizer in three steps, since its own choice of tied words depends on the processor."""
    weighting = {name: settings.pop(name) for name in TfidfTransformer().get_params() if name in settings}

    def frequency(counts: Any, _labels: Any = None) -> np.ndarray:
        return np.asarray(counts.sum(axis=0)).ravel()

    commonest = SelectKBest(frequency, k=max_features or "all")
    return make_pipeline(CountVectorizer(**settings), commonest, TfidfTransformer(**weighting))


def _shuffled(rows: np.ndarray, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).permutation(rows)


def _dense(rows: Any) -> np.ndarray:
    return np.ascontiguousarray(rows.toarray() if sparse.issparse(rows) else rows, dtype=np.float64)
