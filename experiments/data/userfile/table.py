"""The reader's entry point."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.data.userfile.assembly import assemble
from experiments.data.userfile.formats import read_raw
from experiments.data.userfile.options import ColumnKey, parse_options
from experiments.data.userfile.raw import Notes


@dataclass(frozen=True)
class UserTable:
    features: pd.DataFrame  # Unique names. Finite float64, or objects that are str; NaN for missing.
    labels: np.ndarray  # Strings. There are at least two classes, each of at least two rows.
    summary: list[str]  # How the file was read, then every warning.


def read_table(
    path: str | os.PathLike[str],
    target: ColumnKey = -1,
    drop: ColumnKey | Iterable[ColumnKey] | None = (),
    **overrides: object,
) -> UserTable:
    """Read a CSV, TSV, xlsx, Parquet, ARFF or LIBSVM file, or raise a `UserError` that names the remedy.

    `overrides` are the fields of `Options`, which `configs/dataset/file.yaml` describes.
    """
    options = parse_options({"target": target, "drop": drop, **overrides})
    notes = Notes()
    raw = read_raw(Path(path).expanduser(), options, notes)
    features, labels = assemble(raw, options, notes)
    return UserTable(features, labels, notes.lines())
