"""Reports, and a call in a large folder, each as a whole command."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from experiments.configs import PUBLISHED_FOLDER, digest
from experiments.description import labels_of
from experiments.records import ROW_FILES, all_rows, read_record, update_runs_csv, write_record
from experiments.store.rows import write_rows
from scripts.bench.processes import command, python
from scripts.bench.tables import duration, judged, section, target_table
from scripts.bench.workload import Workload

_READ = """import sys, pandas, matplotlib.pyplot
for file in sys.argv[1:]: pandas.read_csv(file, low_memory=False)"""
_ONE_TABLE = """import sys, experiments
experiments.make_report(sys.argv[1]).tables["accuracy_noise_0"].frame"""
_REPEATS = 3


def published(workload: Workload) -> str:
    times = []
    for _ in range(workload.scaled(_REPEATS)):
        with tempfile.TemporaryDirectory(dir=workload.scratch) as folder:
            files = [shutil.copy(PUBLISHED_FOLDER / name, folder) for name in ROW_FILES]
            times.append(
                [python(_READ, *files)[0], python(_ONE_TABLE, folder)[0], command("report", folder)[0]]
            )
    reading, table, whole = np.median(times, axis=0)
    return section(
        "The published report",
        f"Importing pandas and pyplot and reading its rows takes {duration(reading)}. The whole report, "
        f"from nothing, takes {duration(whole)}, and its Table 5 through `make_report` {duration(table)}.",
        target_table(
            judged("The whole report, over that reading", whole / reading, 20),
            judged("One table, over that reading", table / reading, 3),
        ),
    )


def growth(workload: Workload) -> str:
    rows = [row for row in all_rows(PUBLISHED_FOLDER / "runs.csv") if row["study"] == "field"]
    rows, costs = rows[: workload.scaled(len(rows), 20)], []
    for n_seeds in (1, 10):
        with tempfile.TemporaryDirectory(dir=workload.scratch) as folder:
            write_rows(
                Path(folder, "runs.csv"), [_at_seed(row, seed) for row in rows for seed in range(n_seeds)]
            )
            costs.append(command("report", folder))
    seconds, memory = np.divide(costs[1], costs[0])
    return section(
        "A report of ten times the rows",
        f"The report of the field's {len(rows):,} rows takes {duration(costs[0][0])}. With ten copies of "
        f"each, at other seeds, it takes {duration(costs[1][0])}.",
        target_table(judged("Its time", seconds, 10), judged("Its main process's peak memory", memory, 10)),
    )


def large_folder(workload: Workload) -> str:
    n_cells, times = workload.scaled(10_000), []
    with tempfile.TemporaryDirectory(dir=workload.scratch) as scratch:
        full = Path(scratch, "full")
        command("run", "dataset=wine", "seeds=0", f"output_dir={full}")
        record = read_record(full, all_rows(full)[0]["cell"])
        assert record is not None
        for seed in range(1, n_cells):
            write_record(full, _at_seed(record, seed))
        update_runs_csv(full)
        for seed in range(n_cells, n_cells + workload.scaled(2 * _REPEATS - 1)):
            folders = full, Path(scratch, str(seed))
            times.append(
                [command("run", "dataset=wine", f"seeds={seed}", f"output_dir={each}")[0] for each in folders]
            )
    in_full, in_empty = np.median(times, axis=0)
    return section(
        "One more cell",
        f"It takes {duration(in_full)} in a folder of {n_cells:,}, and {duration(in_empty)} in an empty one.",
        target_table(judged("In the full folder, over the empty one", in_full / in_empty, 2)),
    )


def _at_seed(row: dict, seed: int) -> dict:
    """Return a copy of a row or a record, as if it were of another split."""
    copy = row | {"seed": type(row["seed"])(seed), "split_checksum": f"{row['split_checksum']}{seed}"}
    return copy | {"cell": digest(labels_of(copy))}
