"""How a training file was read, so that other files can be read alike. A model file keeps it as JSON."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from qgb._core.concealed import is_concealed

KINDS = ("number", "date", "text", "empty")


@dataclass(frozen=True)
class Field:
    """A feature column. `decimal` and `date_order` are None where nothing showed them."""

    name: str
    kind: str
    decimal: str | None = None
    date_order: str | None = None
    categories: list[str] = field(default_factory=list)
    latest_year: int = 2068  # A two-digit year is in the hundred years up to this one.
    gap_share: float = 0.0
    non_values: list[str] = field(default_factory=list)  # Met in rows that were left out, such as "Total".
    lacks_marks: bool = False  # It had no value such as -999, so one in new rows is in doubt.


@dataclass(frozen=True)
class Schema:
    """A training file's feature columns, classes and layout."""

    fields: list[Field]
    names: list[str]  # Of all the file's columns, in order.
    classes: list[str]
    target: str | None = None
    has_header: bool = True
    header_words: list[str] = field(default_factory=list)  # Under the names, such as units.
    delimiter: str | None = None
    missing: list[str] = field(default_factory=list)
    merge_case: bool | None = False  # None joins spellings wherever their case plainly does not matter.
    labels_as_written: bool = False
    is_transposed: bool = False  # A MATLAB matrix with a column for each row.

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Return the schema that a model file holds, or raise if it is damaged."""
        schema = replace(cls(**stored), fields=[Field(**each) for each in stored["fields"]])
        for each in schema.fields:
            is_sound = (
                type(each.latest_year) is int
                and isinstance(each.gap_share, float)
                and all(isinstance(word, str) for word in each.non_values)
            )
            if each.kind not in KINDS or each.decimal not in (None, ".", ",") or not is_sound:
                raise ValueError(f"the column {each.name!r} is of no known kind")
        if not all(isinstance(word, str) for word in (*schema.words, *schema.missing)):
            raise ValueError("a name is not text")
        return schema

    @property
    def dates(self) -> list[str]:
        return [each.name for each in self.fields if each.kind == "date"]

    @property
    def coded(self) -> list[str]:
        """Return the columns of categories that a model might take for numbers held as text."""
        return [each.name for each in self.fields if _are_mostly_codes(each.categories)]

    @property
    def words(self) -> list[str]:
        """Return words that a file of the same columns is likely to hold."""
        categories = (word for each in self.fields for word in each.categories[:50] if not is_concealed(word))
        return [*self.names, *(each.name for each in self.fields), *self.classes, *categories]


def _are_mostly_codes(words: list[str]) -> bool:
    codes = [word for word in words if not any(map(str.isalpha, word.lower().replace("e", "")))]
    return len(codes) > len(words) / 2


def with_dates(frame: pd.DataFrame, dates: Sequence[str], coded: Sequence[str] = ()) -> pd.DataFrame:
    """Turn days since 1970 back into dates, and codes into categories, for a model of raw tables."""
    frame = frame.reset_index(drop=True)
    for name in coded:
        frame[name] = frame[name].astype("category")
    for name in dates:
        frame[name] = np.round(frame[name].to_numpy() * 86_400_000).astype("M8[ms]")
    return frame
