"""A fitted model, and how a file's rows are brought to it. A model file keeps that as metadata."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.compose import ColumnTransformer

from qgb._core.concealed import concealed, is_concealed, may_identify
from qgb._core.errors import UserError
from qgb.tables.schema import Field, Schema, with_dates

_KEY = "qgb-fit"


@dataclass(frozen=True)
class Coding:
    """Imputing, scaling and one-hot coding, as plain data, for a model that takes only numbers."""

    numbers: list[str]
    fills: list[float]
    means: list[float]
    scales: list[float]
    categories: dict[str, list[str | None]]

    @classmethod
    def fit(cls, features: pd.DataFrame, transformer: ColumnTransformer) -> Self:
        """Fit `transformer`, and keep what its imputer and scaler of numbers and its encoder learnt."""
        fitted = clone(transformer).fit(features)
        (_, pipeline, numbers), (_, encoder, texts) = fitted.transformers_[:2]
        imputer, scaler = pipeline

        def learnt(step: Any, name: str, neutral: float) -> list[float]:
            values = getattr(step, name, None)
            return [neutral] * len(numbers) if values is None else values.tolist()

        fills = learnt(imputer, "statistics_", 0.0)
        means, scales = learnt(scaler, "mean_", 0.0), learnt(scaler, "scale_", 1.0)
        found = zip(texts, getattr(encoder, "categories_", []), strict=True)
        categories = {name: [None if pd.isna(each) else each for each in values] for name, values in found}
        return cls(list(numbers), fills, means, scales, categories)

    def __call__(self, features: pd.DataFrame) -> np.ndarray:
        numbers = features[self.numbers].to_numpy(float)
        parts = [(np.where(np.isnan(numbers), self.fills, numbers) - self.means) / self.scales]
        for name, values in self.categories.items():
            # No category is blank, so "" can stand for a gap.
            entries = features[name].astype(object).where(features[name].notna(), "")
            known = [each or "" for each in values]
            if any(map(is_concealed, known)):
                entries = entries.map({word: concealed(word) if word else "" for word in entries.unique()})
            codes = pd.Index(known).get_indexer(entries)
            parts.append(codes[:, None] == np.arange(len(values)))
        return np.hstack(parts, dtype=np.float64)


@dataclass(frozen=True)
class Labeller:
    """A model, with the schema of its training file. With no `coding`, it takes the table as it is."""

    model: Any
    schema: Schema
    coding: Coding | None = None

    @classmethod
    def of(cls, model: Any) -> Self:
        """Return the labeller of a loaded model, whether qgb-fit saved it or a program did."""
        if _KEY not in model.metadata_:
            return cls(model, _implied_schema(model))
        try:
            stored = model.metadata_[_KEY]
            coding = Coding(**stored["coding"]) if stored["coding"] else None
            labeller = cls(model, Schema.from_json(stored["schema"]), coding)
            labeller.probabilities(pd.DataFrame({each.name: [np.nan] for each in labeller.schema.fields}))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise UserError(
                f"The model file's account of its columns is damaged ({error}). Fit it again."
            ) from None
        return labeller

    def without_names(self, n_rows: int) -> Self:
        """Return one that spells no category that may be a name or an ID, in a table of `n_rows`."""
        hidden = {each.name for each in self.schema.fields if may_identify(len(each.categories), n_rows)}

        def kept(name: str, categories: list[Any]) -> list[Any]:
            return [each and concealed(each) for each in categories] if name in hidden else categories

        fields = [replace(each, categories=kept(each.name, each.categories)) for each in self.schema.fields]
        coding = self.coding and replace(
            self.coding, categories={name: kept(name, each) for name, each in self.coding.categories.items()}
        )
        return replace(self, schema=replace(self.schema, fields=fields), coding=coding)

    @property
    def metadata(self) -> dict[str, Any]:
        return {_KEY: {"schema": asdict(self.schema), "coding": self.coding and asdict(self.coding)}}

    @property
    def classes(self) -> np.ndarray:
        """Return the classes as text, in the order of the probabilities."""
        return np.array([str(each) for each in self.model.classes_], object)

    def probabilities(self, features: pd.DataFrame) -> np.ndarray:
        # One-hot rows can be thousands of times as wide as the table's.
        step = 1 + 2**22 // self.model.n_features_in_
        parts = (self.inputs(features[start : start + step]) for start in range(0, len(features), step))
        return np.vstack([self.model.predict_proba(part) for part in parts])

    def novelty(self, features: pd.DataFrame) -> np.ndarray | None:
        return self.model.novelty(self.inputs(features)) if hasattr(self.model, "novelty") else None

    def inputs(self, features: pd.DataFrame, coded: Sequence[str] = ()) -> Any:
        """Return the rows as the model takes them. For a fit, `coded` columns are marked as categories."""
        if self.coding:
            return self.coding(features)
        frame = with_dates(features, self.schema.dates, coded)
        kinds = self.model.columns_.kinds if hasattr(self.model, "columns_") else []
        for name, kind in zip(frame, kinds, strict=False):
            if kind == "duration":  # The reader gives days.
                frame[name] = pd.to_timedelta(frame[name], "D").dt.round("ms")
        is_unnamed = hasattr(self.model, "n_features_in_") and not hasattr(self.model, "feature_names_in_")
        if is_unnamed:
            return frame.set_axis(range(frame.shape[1]), axis=1)
        return frame.set_axis(getattr(self.model, "feature_names_in_", frame.columns), axis=1)


def _implied_schema(model: Any) -> Schema:
    """Return the schema of a file that has the columns on which a program fitted the model."""
    unnamed = [f"column_{position}" for position in range(model.n_features_in_)]
    names = [" ".join(name.split()) for name in getattr(model, "feature_names_in_", unnamed)]
    fields = [Field(name, "number") for name in names]
    for at, kind in enumerate(model.columns_.kinds if hasattr(model, "columns_") else []):
        if kind == "date":
            fields[at] = Field(names[at], "date")
        elif kind == "category":
            fields[at] = Field(names[at], "text", categories=model.columns_.levels[at])
    classes = [str(each) for each in model.classes_]
    return Schema(fields, names, classes, has_header=hasattr(model, "feature_names_in_"))
