"""The paper's table of datasets, as the runs saw them."""

from experiments.report.formats import amount
from experiments.report.paper.printed import STATED_SHAPES
from experiments.report.parts import Part
from experiments.report.runs import Runs
from experiments.report.scores import datasets_in, failure_notes
from experiments.report.tables import Entry, Row, Table


def build(runs: Runs) -> list[Part]:
    frame = runs.select(data=list(STATED_SHAPES))
    rows: list[Row] = []
    for name in datasets_in(frame):
        seen = frame[frame.data == name]
        shape = [(seen.n_train + seen.n_test).max(), seen.n_features.max(), seen.n_classes.max()]
        notes = failure_notes(seen[seen.status == "no data"]) if seen.n_train.isna().all() else ()
        stated = " × ".join(map(amount, STATED_SHAPES[name]))
        rows.append([Entry(name, notes=notes), *map(amount, shape), stated])
    header = ["Dataset", "Rows", "Columns", "Classes", "In the paper"]
    return [Table("datasets", "Datasets. Columns are counted after encoding.", header, rows)]
