"""Records and runs.csv. The files in fixtures/format_1 stand for users' old runs: never remake them."""

import csv
import json
import shutil
import socket
import sys
from pathlib import Path

import pandas as pd
import pytest
from runner_support import FIXTURES, TESTS, run, saved_records, saved_text

from experiments.configs import digest
from experiments.description import LABELS
from experiments.errors import UserError
from experiments.files import write_text
from experiments.records import (
    all_rows,
    load_runs,
    read_record,
    update_runs_csv,
    write_record,
)
from experiments.store.provenance import without_paths
from experiments.store.rows import FORMAT_VERSION, write_rows

FORMAT_1 = FIXTURES / "format_1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "run")


@pytest.fixture
def record(folder):
    records = map(json.loads, saved_records(folder).values())
    return next(each for each in records if each["status"] == "ok" and each["model"] == "knn")


def renamed(record, dataset, **more):
    labels = {name: record[name] for name in LABELS} | {"dataset": dataset}
    return record | labels | {"cell": digest(labels)} | more


def csv_rows(folder):
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as stream:
        return {row["cell"]: row for row in csv.DictReader(stream)}


@pytest.mark.parametrize("kept", ["records", "runs.csv"])
def test_format_1_opens_whole(folder, kept):
    shutil.rmtree(folder / "records") if kept == "runs.csv" else (folder / "runs.csv").unlink()
    runs, expected = load_runs(folder).set_index("cell", drop=False), csv_rows(FORMAT_1)
    assert sorted(runs.index) == sorted(expected)
    assert sorted(runs.status) == ["error", "no data", "ok", "ok", "timeout"]
    for cell, row in expected.items():
        for column, text in row.items():
            value = runs.at[cell, column]
            if isinstance(value, str):
                assert value == text, column
            else:
                assert value == pytest.approx(float(text or "nan"), nan_ok=True), column


def test_a_run_added_to_a_published_table_keeps_its_rows(folder):
    shutil.rmtree(folder / "records")
    assert run(folder, "seeds=1").code == 0
    rows = csv_rows(folder)
    assert len(rows) == 6
    assert all(row.items() <= rows[cell].items() for cell, row in csv_rows(FORMAT_1).items())


def test_a_record_says_what_produced_it(tmp_path):
    call = run(tmp_path, "model=knn", "seeds=7", "noise=label_flip")
    [record] = map(json.loads, saved_records(tmp_path).values())
    assert record["format_version"] == FORMAT_VERSION
    assert (record["config"]["model"]["n_neighbors"], record["config"]["noise"]["ratio"]) == (5, 0.2)
    assert record["versions"]["pandas"] == pd.__version__ and "cores" in record["machine"]
    assert len(record["data_checksum"]) == 64
    [row] = csv_rows(tmp_path).values()
    labels = {
        "dataset": "iris",
        "model": "knn",
        "noise_kind": "label_flip",
        "noise_ratio": "0.2",
        "seed": "7",
    }
    assert (labels | {"status": "ok", "n_neighbors": "5", "n_prototypes": "120"}).items() <= row.items()
    measures = ["accuracy", "macro_f1", "macro_recall", "fit_seconds", "predict_seconds"]
    assert (call.runs[measures] > 0).all(axis=None)


def test_nothing_saved_names_this_machine(tmp_path, monkeypatch):
    monkeypatch.setenv("QGB_DATA_DIR", str(tmp_path / "data"))
    call = run(
        tmp_path / "out", "-m", "dataset=iris,splice,20newsgroups", "model.act=behave,raise", "seeds=1"
    )
    assert set(call.runs.status) == {"ok", "error", "no data"}
    text = saved_text(call.folder)
    assert ".../experiments/execution/measure.py" in text, "a traceback is kept"
    for path in (tmp_path, TESTS.parent, sys.prefix):
        assert f"{path}/" not in text
    assert socket.gethostname() not in text.replace('"', " ").replace(",", " ").split()


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("No such file: '/srv/ann/x.csv'", "No such file: '.../x.csv'"),
        (r'File "C:\Users\ann\model.py", line 3', 'File ".../model.py", line 3'),
        ("put it in /my data/qgb as x", "put it in $QGB_DATA_DIR as x"),
        ("Download https://example.org/a/b.csv", "Download https://example.org/a/b.csv"),
        ("1/2 of wine / knn", "1/2 of wine / knn"),
    ],
)
def test_paths_are_taken_out_and_nothing_else(monkeypatch, text, kept):
    monkeypatch.setenv("QGB_DATA_DIR", "/my data/qgb")
    assert without_paths(text) == kept


def test_a_newer_record_is_refused_and_left_alone(folder, record):
    path = folder / "records" / f"{record['cell']}.json"
    path.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    before = saved_text(folder)
    call = run(folder)
    assert call.code == 2 and f"{path} has format {FORMAT_VERSION + 1}" in call.err and "Upgrade" in call.err
    assert saved_text(folder) == before


@pytest.mark.parametrize(
    ("table", "message"),
    [(f"format_version,other\n{FORMAT_VERSION + 1},x\n", "Upgrade qgb"), ("a,b\n1,2\n", "not written by")],
)
def test_a_newer_or_foreign_table_is_refused_and_left_alone(tmp_path, table, message):
    (tmp_path / "runs.csv").write_text(table)
    with pytest.raises(UserError, match=message):
        update_runs_csv(tmp_path)
    assert (tmp_path / "runs.csv").read_text() == table


def test_an_empty_folder_says_how_to_fill_it(tmp_path):
    with pytest.raises(UserError, match="holds no runs"):
        load_runs(tmp_path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda record: "",
        lambda record: "\0" * 500,
        lambda record: "[]",
        lambda record: json.dumps(record)[:-1],
        lambda record: json.dumps(record | {"config": {}}),
        lambda record: json.dumps(record | {"cell": "another"}),
        lambda record: json.dumps({key: record[key] for key in record if key != "status"}),
    ],
)
def test_a_damaged_record_counts_as_absent(folder, record, damage):
    (folder / "records" / f"{record['cell']}.json").write_text(damage(record))
    (folder / "runs.csv").unlink()
    assert read_record(folder, record["cell"]) is None
    assert len(load_runs(folder)) == 4


@pytest.mark.parametrize("bytes_lost", [5, 400])
def test_a_cut_off_row_is_named_or_else_rebuilt_from_its_record(folder, record, bytes_lost):
    write_record(folder, renamed(record, "zoo", details={"recall": [0.5, 0.75]}))
    update_runs_csv(folder)
    whole = (folder / "runs.csv").read_bytes()
    (folder / "runs.csv").write_bytes(whole[:-bytes_lost])
    (folder / "records").rename(folder / "away")
    with pytest.raises(UserError, match=r"line 7 \(zoo"):
        load_runs(folder)
    (folder / "away").rename(folder / "records")
    update_runs_csv(folder)
    assert (folder / "runs.csv").read_bytes() == whole


@pytest.mark.parametrize(
    "name", ["=1+1", "@SUM(A1)", "+a", "-a", " =a", "'a", 'a,"b"\nc', "NA", "007", "../é"]
)
def test_a_users_name_stays_text_and_comes_back_unchanged(folder, record, name):
    write_record(folder, record := renamed(record, name))
    update_runs_csv(folder)
    assert not csv_rows(folder)[record["cell"]]["dataset"].lstrip().startswith(("=", "@", "+", "-"))
    shutil.rmtree(folder / "records")
    update_runs_csv(folder)
    assert load_runs(folder).set_index("cell").dataset[record["cell"]] == name


def test_a_users_name_never_becomes_a_file_name(tmp_path):
    assert run(tmp_path / "out", "dataset.name=../../escaped", "seeds=1").code == 0
    [cell] = csv_rows(tmp_path / "out")
    written = {path.relative_to(tmp_path) for path in tmp_path.rglob("*.*") if path.suffix != ".lock"}
    names = ("runs.csv", ".runs.index", f"records/{cell}.json", f"predictions/{cell}.json.gz")
    assert written == {Path("out", name) for name in names} and cell.isalnum()


def test_a_name_that_is_not_unicode_can_be_written(tmp_path):
    write_text(tmp_path / "runs.csv", b"caf\xe9".decode(errors="surrogateescape"))
    assert (tmp_path / "runs.csv").read_text() == r"caf\udce9"


def test_rows_in_the_compressed_file_are_read_with_the_others(folder, tmp_path):
    first, *others = rows = all_rows(folder)
    write_rows(tmp_path / "packed" / "runs.csv", others)
    write_rows(packed := tmp_path / "packed" / "multiverse.csv.gz", [first])
    assert [row["cell"] for row in all_rows(packed.parent)] == [row["cell"] for row in rows]
    packed.write_bytes(packed.read_bytes()[:-20])
    with pytest.raises(UserError, match="cut short"):
        all_rows(packed.parent)
