"""A damaged runs.csv gets a message that names the row, and loses nothing."""

import csv
import io
import json
from pathlib import Path

import pandas as pd
import pytest
from runner_support import run

from experiments import records
from experiments.commands import report
from experiments.records import all_rows, as_frame
from experiments.store.columns import sound_runs
from experiments.store.rows import read_rows


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    call = run(tmp_path_factory.mktemp("run"), "-m", "model=knn,lda", "seeds=1")
    return list(csv.reader(io.StringIO((call.folder / "runs.csv").read_text())))


def edited(**values):
    def edit(header, row):
        return [[values.get(name, text) for name, text in zip(header, row, strict=True)]]

    return edit


def twice(header, row):
    return [row, *edited(accuracy="0.99")(header, row)]


@pytest.mark.parametrize(
    ("damage", "line", "cause"),
    [
        (edited(model="qgb"), 3, "labels are not those of its cell"),
        (edited(noise_ratio="0.4"), 3, "labels are not those of its cell"),
        (edited(accuracy="0,7324"), 3, "its accuracy, '0,7324', is no number"),
        (edited(accuracy="nan"), 3, "is no number"),
        (edited(fit_seconds=""), 3, "fit_seconds, none stored"),
        (edited(status="timeout"), 3, "it has a score"),
        (edited(settings='{"model":[{"path":["p"],"value":1}]}'), 3, "settings are not those of its labels"),
        (edited(settings="[1]"), 3, "damaged"),
        (twice, 4, "line 3 is the same cell, with another accuracy"),
        (lambda header, row: [[*row, "more"]], 3, "fields, and the header has"),
        (lambda header, row: [row[:20]], 3, "it has 20 fields"),
        (lambda header, row: [row, ["Total", *[""] * (len(row) - 1)]], 4, "Total"),
    ],
)
def test_each_command_names_the_row_and_changes_nothing(tmp_path, capsys, lines, damage, line, cause):
    header, first, second = lines
    with (tmp_path / "runs.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows([header, first, *damage(header, second)])
    before = (tmp_path / "runs.csv").read_bytes()
    call = run(tmp_path, "model=centroid", "seeds=1")
    with pytest.raises(SystemExit) as stop:
        report.main([str(tmp_path)])
    for code, said in ((call.code, call.err), (stop.value.code, capsys.readouterr().err)):
        assert code == 2 and f"runs.csv, line {line} " in said and cause in said
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_blank_lines_and_a_row_given_twice_alike_do_no_harm(tmp_path, lines):
    with (tmp_path / "runs.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows([*lines, [], [""] * 5, lines[1]])
    assert len(run(tmp_path, "model=centroid", "seeds=1").runs) == 3


def test_a_record_with_another_name_gives_way_to_its_row(tmp_path):
    run(tmp_path, "model=knn", "seeds=1")
    [path] = (tmp_path / "records").iterdir()
    path.write_text(path.read_text().replace('"model": "knn"', '"model": "qgb"'))
    assert sorted(run(tmp_path, "model=lda", "seeds=1").runs.model) == ["knn", "lda"]


def test_the_quick_reader_gives_what_the_careful_one_does():
    path = Path(__file__).parents[2] / "results/extensions.csv.gz"
    quick, careful = sound_runs([path]), as_frame(all_rows(path))
    pd.testing.assert_frame_equal(quick, careful[list(quick)], rtol=1e-14)


def test_whatever_field_is_spoilt_the_quick_reader_accepts_no_row_that_the_careful_one_refuses(tmp_path):
    run(tmp_path, "model=knn", "model.n_neighbors=3")
    path, n_refused = tmp_path / "runs.csv", 0
    rows = pd.read_csv(path, dtype=str, na_filter=False)
    for column in (name for name in rows if name != "format_version"):
        for text in ("", "{", "nan"):
            rows.assign(**{column: [*rows[column][:2], text]}).to_csv(path, index=False)
            if read_rows([path])[1]:
                n_refused += 1
                assert sound_runs([path]) is None, (column, text)
    assert n_refused > 60


def test_a_call_reads_only_new_records_but_notices_an_edit_of_either_kind(tmp_path, monkeypatch):
    before, read, plain = run(tmp_path, "model=knn").runs, [], records._record_and_row
    monkeypatch.setattr(records, "_record_and_row", lambda path: read.append(path.stem) or plain(path))
    assert run(tmp_path, "model=knn", "seeds=1").code == 0 and not set(read) & set(before.cell)
    path, record = tmp_path / "runs.csv", tmp_path / "records" / f"{before.cell[0]}.json"
    pd.read_csv(path, dtype=str, na_filter=False).assign(accuracy="0.123").to_csv(path, index=False)
    assert 0.123 not in set(run(tmp_path, "model=knn", "seeds=1").runs.accuracy)
    record.write_text(json.dumps(json.loads(record.read_text()) | {"accuracy": 0.25}))
    assert 0.25 in set(records.load_runs(tmp_path).accuracy)
