"""What a report says of its records: their number, failures, warnings and machines."""

import pandas as pd

from experiments.escaping import markdown_text
from experiments.report.formats import counted, listing
from experiments.report.parts import Part, Table
from experiments.report.runs import Runs
from experiments.report.summary import by_warning


def count(frame: pd.DataFrame) -> str:
    statuses = listing(f"{count:,} {status}" for status, count in frame.status.value_counts().items())
    return (
        f"From [{counted(len(frame), 'cell')}](runs.csv): {markdown_text(statuses)}. "
        "A cell is one method on one split of one dataset."
    )


def gaps(runs: Runs) -> list[Part]:
    frame, parts = runs.frame, list[Part]()
    rows = [
        [status, listing(cells.data.unique()), listing(cells.model.unique()), str(len(cells)), reason]
        for (status, reason), cells in frame[~frame.ok].groupby(["status", "reason"])
    ]
    if rows:
        header = ["Status", "Datasets", "Models", "Cells", "Reason"]
        parts.append(Table("failures", "Cells with no score.", header, rows, text_columns=5))
    return parts


def warnings(frame: pd.DataFrame) -> Table | None:
    rows = [
        [listing(cells.dataset.unique()), listing(cells.model.unique()), str(len(cells)), message]
        for message, cells in by_warning(frame).items()
    ]
    header = ["Datasets", "Models", "Cells", "Warning"]
    return (
        Table("warnings", "Warnings.", header, rows, text_columns=4, folded=len(rows) > 10) if rows else None
    )


def machines(frame: pd.DataFrame) -> list[Part]:
    known = frame[frame.machine != ""]
    lines = []
    for (commit, machine, versions), cells in known.groupby(["commit", "machine", "versions"]):
        code = f" from the code of {commit}" if commit else ""
        lines.append(f"{counted(len(cells), 'cell')} ran{code} on {machine}, with {versions}.")
    if known.machine.nunique() > 1:
        lines.append(
            "A table or figure shows the times of one machine only: the one that ran most of its cells. "
            "A method or a dataset that ran elsewhere has no time there."
        )
    return [*map(markdown_text, lines or ["No cell ran."])]
