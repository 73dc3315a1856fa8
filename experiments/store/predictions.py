"""Each cell's predictions, as a small compressed file of JSON in the folder predictions/."""

import gzip
import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.configs import Config
from experiments.store.rows import HASHES
from qgb._core.atomic import atomic_write

if TYPE_CHECKING:  # It would bring scikit-learn into every report.
    from experiments.data.prepare import Split

PREDICTED = "predicted"  # Their key in a cell's outcome.


def packed(split: "Split", predicted: np.ndarray) -> Config:
    """Return the predictions in the table's order. Rows are given by their steps, which compress."""
    order = np.argsort(split.test_rows)
    found = {
        "classes": [each if isinstance(each, int | float) else str(each) for each in split.classes.tolist()],
        "steps": np.diff(split.test_rows[order], prepend=0).tolist(),
    }
    if split.test_lines is not None:
        found["line_steps"] = np.diff(split.test_lines[order], prepend=0).tolist()
    return found | {"truth": split.y_test[order].tolist(), "prediction": predicted[order].tolist()}


def file_of(folder: Path, cell_id: str) -> Path:
    return folder / "predictions" / f"{cell_id}.json.gz"


def write_predictions(folder: Path, record: Config, predictions: Config | None) -> None:
    if predictions:
        text = json.dumps(predictions | {name: record[name] for name in HASHES}, separators=(",", ":"))
        with atomic_write(file_of(folder, record["cell"]), is_durable=False) as stream:
            stream.write(gzip.compress(text.encode(), compresslevel=6, mtime=0))


def read_predictions(folder: Path, run: Mapping[str, Any]) -> pd.DataFrame | None:
    """Return a run's predictions; or None if their file is absent, damaged or of another run."""
    try:
        stored = json.loads(gzip.decompress(file_of(folder, run["cell"]).read_bytes()))
        if any(stored[name] != run[name] for name in HASHES):
            return None
        places = {"row": np.cumsum(stored["steps"])}
        if "line_steps" in stored:
            places["line"] = np.cumsum(stored["line_steps"])
        classes = np.array(stored["classes"], object)
        return pd.DataFrame(places | {name: classes[stored[name]] for name in ("truth", "prediction")})
    except (OSError, EOFError, zlib.error, LookupError, TypeError, ValueError):
        return None
