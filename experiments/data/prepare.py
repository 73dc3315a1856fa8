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

from experiments.data.sources import Table
from experiments.data.splits import Dependence, Rows
from experiments.errors import UserError
from experiments.values import SWITCH, require


@dataclass(frozen=True)
class Split:
    """Dense float64 rows, or the raw table's own, and labels coded in sorted order."""

    X_train: Any
    y_train: np.ndarray
    X_test: Any
    y_test: np.ndarray
    test_rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # Their positions in the table.
    dependence: Dependence = field(default_factory=Dependence)  # Of the training rows.


@dataclass(frozen=True)
class Preparation:
    test_size: float = 0.2
    standardise: bool = True
    impute: str = "median"
    folds: int | None = None
    group_copies: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.test_size, float) or not 0 < self.test_size < 1:
            raise UserError(f"prepare.test_size must lie between 0 and 1, not {self.test_size!r}.")
        for name in ("standardise", "group_copies"):
            require(f"prepare.{name}", getattr(self, name), SWITCH)
        if self.impute not in ("median", "mean"):
            raise UserError(f"prepare.impute must be median or mean, not {self.impute!r}.")

    def split(self, table: Table, seed: int, raw: bool = False, fold: int = 0) -> Split:
        """With `raw`, a table is only split. Documents still become TF-IDF columns."""
        codes = np.unique(table.labels, return_inverse=True)[1]
        dependence = self.dependence(table)
        train_rows, test_rows = (
            self._fold(codes, seed, fold, dependence)
            if self.folds
            else self.rows(codes, table.n_test, seed, dependence)
        )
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
        return Split(train, codes[train_rows], test, codes[test_rows], test_rows, dependence.take(train_rows))

    def dependence(self, table: Table) -> Dependence:
        declared = Dependence(table.groups, table.times)
        return declared.with_copies(table.features) if self.group_copies else declared

    def rows(self, codes: np.ndarray, n_test: int, seed: int, dependence: Dependence) -> Rows:
        """The positions of the training rows and of the test rows, each shuffled."""
        if n_test:
            train, test = np.split(np.arange(len(codes)), [-n_test])
            return np.random.default_rng(seed).permutation(train), np.random.default_rng(seed).permutation(
                test
            )
        try:
            return dependence.hold_out(codes, self.test_size, seed)
        except ValueError as error:
            # Halves hold every class whenever each class has two rows.
            remedy = (
                "Try prepare.test_size=0.5" if np.bincount(codes).min() > 1 else "Each class needs two rows."
            )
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
        return train, np.random.default_rng(seed).permutation(test)

    def transformer(self, table: Table) -> Any:
        if isinstance(table.features, pd.Series):
            return _tfidf(**table.tfidf)
        scaler = StandardScaler(with_mean=self.standardise, with_std=self.standardise)
        if isinstance(table.features, np.ndarray):
            return scaler
        numeric = table.features.select_dtypes("number").columns
        encoders = {
            "onehot": OneHotEncoder(handle_unknown="ignore", sparse_output=False),
            "ordinal": make_pipeline(
                OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=-1), scaler
            ),
        }
        if table.categorical not in encoders:
            raise UserError(f"dataset.categorical must be onehot or ordinal, not {table.categorical!r}.")
        return make_column_transformer(
            (make_pipeline(SimpleImputer(strategy=self.impute, keep_empty_features=True), scaler), numeric),
            (encoders[table.categorical], table.features.columns.drop(numeric)),
            verbose_feature_names_out=False,
        )


def _tfidf(max_features: int | None = None, **settings: Any) -> Any:
    """TfidfVectorizer in three steps, because its own choice among tied words depends on the processor."""
    weighting = {name: settings.pop(name) for name in TfidfTransformer().get_params() if name in settings}

    def frequency(counts: Any, _labels: Any = None) -> np.ndarray:
        return np.asarray(counts.sum(axis=0)).ravel()

    return make_pipeline(
        CountVectorizer(**settings),
        SelectKBest(frequency, k=max_features or "all"),
        TfidfTransformer(**weighting),
    )


def _dense(rows: Any) -> np.ndarray:
    return np.ascontiguousarray(rows.toarray() if sparse.issparse(rows) else rows, dtype=np.float64)
