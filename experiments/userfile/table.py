"""The reader's entry point."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.userfile.options import ColumnKey, parse_options

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd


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
    # Imported here, so that runs on other datasets do not pay for Arrow.
    from experiments.userfile.assembly import assemble
    from experiments.userfile.formats import read_raw
    from experiments.userfile.raw import Notes

    options = parse_options({"target": target, "drop": drop, **overrides})
    notes = Notes()
    raw = read_raw(Path(os.path.expanduser(str(path))), options, notes)
    features, labels = assemble(raw, options, notes)
    return UserTable(features, labels, notes.lines())
