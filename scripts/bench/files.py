"""Whole commands, and the reader of users' files, against pandas."""

import math
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.execution.timing import timed
from qgb.tables import read_table
from scripts.bench.measure import seconds
from scripts.bench.plain_loop import AXES, SEEDS
from scripts.bench.processes import command, python
from scripts.bench.tables import duration, judged, section, table, target_table
from scripts.bench.workload import SEED, Workload

_TRAINING_ROWS = 20_000
_STARTS, _SWEEPS = 7, 3


def against_pandas(workload: Workload) -> str:
    targets, lines, peaks = [], [], []
    with tempfile.TemporaryDirectory(dir=workload.scratch) as folder:
        path, model, output = (Path(folder, name) for name in ("rows.csv", "model.qgb", "labelled.csv"))
        _rows(workload.scaled(_TRAINING_ROWS, 200)).to_csv(path, index=False)
        command("fit", path, "-o", model)
        for n_rows in (workload.scaled(100_000, 200), workload.scaled(1_000_000, 400)):
            _rows(n_rows).to_csv(path, index=False)
            ours, theirs = seconds(lambda: read_table(path)), seconds(lambda: pd.read_csv(path))
            both = timed(lambda: pd.read_csv(path).to_csv(output, index=False)).seconds
            labelling, peak = command("predict", model, path, "-o", output, "--overwrite")
            targets.append(judged(f"Reading {n_rows:,} rows, over pandas", ours / theirs, 4))
            times = map(duration, (ours, theirs, labelling, both))
            lines.append([f"{n_rows:,}", *times, f"{peak / 1e6:.0f} MB"])
            peaks.append(peak)
    what = f"qgb-predict on {n_rows:,} rows, over pandas reading and writing"
    targets.append(judged(what, labelling / both, 3))
    targets.append(judged("Its peak memory on the larger file, over the smaller", peaks[1] / peaks[0], 1.25))
    header = "Rows | Our reader | pandas reads | qgb-predict | pandas reads and writes | qgb-predict's peak"
    return section(
        "Files",
        "A CSV file of 21 columns: 14 of decimals, one of them with gaps, 3 of whole numbers, 3 of text "
        "and the class. qgb-predict is timed as a whole command, with the ensemble.",
        target_table(*targets),
        table(header, lines),
    )


def first_result(workload: Workload) -> str:
    runs, imports = [], []
    with tempfile.TemporaryDirectory(dir=workload.scratch) as folder:
        for number in range(1 + workload.scaled(_STARTS, 1)):  # The first fills the caches.
            runs.append(command("run", "dataset=wine", f"output_dir={folder}/{number}")[0])
            imports.append(python("import pandas, sklearn.ensemble")[0])
    ours, theirs = (float(np.median(each[1:])) for each in (runs, imports))
    return section(
        "A first result",
        f"`qgb-run dataset=wine` takes {duration(ours)}, and importing pandas and `sklearn.ensemble` "
        f"{duration(theirs)}.",
        target_table(judged("The whole command, over those imports", ours / theirs, 2.2)),
    )


def sweep(workload: Workload) -> str:
    n_values = workload.scaled(6, 1)
    axes = {key: values[:n_values] for key, values in AXES.items()}
    overrides = [f"{key}={','.join(map(str, values))}" for key, values in axes.items()]
    loop = f"from scripts.bench.plain_loop import plain_loop; plain_loop({n_values}, {workload.threads})"
    runs, loops = [], []
    with tempfile.TemporaryDirectory(dir=workload.scratch) as folder:
        for number in range(workload.scaled(_SWEEPS, 1)):
            where = f"output_dir={folder}/{number}", f"executor.workers={workload.threads}"
            runs.append(command("run", "-m", *overrides, *where)[0])
            loops.append(python(loop)[0])
    ours, theirs = float(np.median(runs)), float(np.median(loops))
    return section(
        "A sweep",
        f"{math.prod(map(len, axes.values())) * len(SEEDS):,} cells of the paper's method on wine and "
        f"breastcancer take {duration(ours)}. A plain joblib loop over the same cells, with the same six "
        f"scores from scikit-learn, takes {duration(theirs)}. Both are timed as whole commands.",
        target_table(judged("The sweep, over the loop", ours / theirs, 0.75)),
    )


def _rows(n_rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    frame = pd.DataFrame(rng.standard_normal((n_rows, 14)).round(4)).add_prefix("x")
    frame["x13"] = frame.x13.mask(rng.random(n_rows) < 0.05)
    for number in range(3):
        frame[f"count{number}"] = rng.poisson(10**number, n_rows)
        frame[f"site{number}"] = rng.choice(["north", "south", "east", "far west"], n_rows)
    return frame.assign(label=np.where(frame.x0 * frame.x1 + (frame.site0 == "east") > 0.3, "yes", "no"))
