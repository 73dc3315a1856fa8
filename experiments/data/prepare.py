"""The split, and the preprocessing that is fitted on its training rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.impute import SimpleImputer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler

from experiments.data.sources import Table
from experiments.errors import UserError


@dataclass(frozen=True)
class Split:
    """Dense float64 rows, or the raw table's own, and labels coded in sorted order."""

    X_train: Any
    y_train: np.ndarray
    X_test: Any
    y_test: np.ndarray


@dataclass(frozen=True)
class Preparation:
    test_size: float = 0.2
    standardise: bool = True
    impute: str = "median"

    def __post_init__(self) -> None:
        if not isinstance(self.test_size, float) or not 0 < self.test_size < 1:
            raise UserError(f"prepare.test_size must lie between 0 and 1, not {self.test_size!r}.")
        if not isinstance(self.standardise, bool):
            raise UserError(f"prepare.standardise must be true or false, not {self.standardise!r}.")
        if self.impute not in ("median", "mean"):
            raise UserError(f"prepare.impute must be median or mean, not {self.impute!r}.")

    def split(self, table: Table, seed: int, raw: bool = False) -> Split:
        """With `raw`, a table is only split. Documents still become TF-IDF columns."""
        codes = np.unique(table.labels, return_inverse=True)[1]
        try:
            train, test, y_train, y_test = train_test_split(
                table.features, codes, test_size=self.test_size, stratify=codes, random_state=seed
            )
        except ValueError as error:
            # Halves hold every class whenever each class has two rows.
            remedy = (
                "Try prepare.test_size=0.5" if np.bincount(codes).min() > 1 else "Each class needs two rows."
            )
            raise UserError(
                f"{len(codes):,} rows of {codes.max() + 1:,} classes are too few to set aside a share of "
                f"{self.test_size} for testing. {remedy}"
            ) from error
        if raw and not isinstance(table.features, pd.Series):
            keep = _dense if isinstance(train, np.ndarray) else lambda rows: rows.reset_index(drop=True)
            return Split(keep(train), y_train, keep(test), y_test)
        transformer = self._transformer(table)
        return Split(
            _dense(transformer.fit_transform(train)), y_train, _dense(transformer.transform(test)), y_test
        )

    def _transformer(self, table: Table) -> Any:
        if isinstance(table.features, pd.Series):
            return TfidfVectorizer(**table.tfidf)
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


def _dense(rows: Any) -> np.ndarray:
    return np.ascontiguousarray(rows.toarray() if sparse.issparse(rows) else rows, dtype=np.float64)
