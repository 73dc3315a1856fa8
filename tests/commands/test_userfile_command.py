"""qgb-run on a user's files. Cells are measured in this process, since a worker takes seconds to start."""

import os
import signal
import sys
import zipfile
from pathlib import Path

import pytest
from sklearn.datasets import load_iris
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from experiments.commands import run as cli
from experiments.data.sources import UserFile
from experiments.execution.measure import measure
from experiments.executors import LocalExecutor
from experiments.records import load_runs


def measure_here(executor, cells, deliver):
    for cell in cells:
        facts = {"status": "ok"}
        scores = measure(cell.config, lambda phase, known, facts=facts: facts.update(known))
        deliver(cell, facts | scores)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(LocalExecutor, "run", measure_here)

    def call(*overrides):
        # With an executor named, no spare worker is started.
        fixed = ["-m", "dataset=file", "seeds=[1]", "executor=local", f"output_dir={tmp_path / 'out'}"]
        monkeypatch.setattr(sys, "argv", ["qgb-run", *fixed, *overrides])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, capsys.readouterr()

    handler = signal.getsignal(signal.SIGTERM)
    yield call
    signal.signal(signal.SIGTERM, handler)


def test_a_sweep_keeps_two_files_of_one_name_apart_and_reruns_an_edited_one(run, tmp_path):
    iris = load_iris(as_frame=True).frame
    first, second = tmp_path / "a" / "flowers.csv", tmp_path / "b" / "flowers.csv"
    for path, frame in ((first, iris), (second, iris[50:])):
        path.parent.mkdir()
        frame.to_csv(path, index=False)
    sweep = [f"dataset.path={first},{second}", "model=knn", "noise.ratio=0,2"]

    code, printed = run(*sweep)
    assert code == 0
    for line in (f"File: {first}", f"File: {second}", "Rows: 150", "Rows: 100"):
        assert printed.out.count(line) == 1
    before = load_runs(tmp_path / "out")
    assert before.n_train.tolist() == [120, 80, 120, 80]
    assert before.predictions[0] != before.predictions[2]

    iris[::2].to_csv(second, index=False)
    iris.to_csv(first, index=False)  # Saved again, but unchanged.
    code, printed = run(*sweep)
    assert code == 0
    assert "4 cells: 2 already finished, 2 to run." in printed.out
    assert load_runs(tmp_path / "out").n_train.tolist() == [120, 60, 120, 60]


def test_a_refused_file_gets_one_message_and_no_run(run, tmp_path):
    path = tmp_path / "données (1).csv"
    load_iris(as_frame=True).frame.to_csv(path, index=False)
    code, printed = run(f"dataset.path={path}", "dataset.target=petal length (cm)", "model=knn")
    assert code == 2
    (message,) = printed.err.splitlines()
    assert message.startswith(f"qgb-run: {path}: The target 'petal length (cm)' looks continuous")
    assert message.endswith("dataset.target=target")
    assert not (tmp_path / "out").exists()


@pytest.mark.real_data
def test_every_public_file_runs(run, tmp_path):
    folder = Path(os.environ["QGB_DATA_DIR"]).parent / "user-files"
    rows_and_classes = {
        "breast-cancer-wisconsin.data": (699, 2),
        "heart_scale": (270, 2),
        "hypothyroid.arff": (3772, 4),
        "winequality-red.csv": (1599, 6),
    }
    if not all((folder / name).exists() for name in rows_and_classes):
        pytest.skip(f"{folder} lacks the public files")
    code, printed = run(
        f"dataset.path={','.join(str(folder / name) for name in rows_and_classes)}", "model=knn"
    )
    assert code == 0
    runs = load_runs(tmp_path / "out")
    assert list(zip(runs.n_train + runs.n_test, runs.n_classes, strict=True)) == [*rows_and_classes.values()]
    assert (runs.accuracy > 0.5).all()
    for line in ("Missing cells: 16 ", "Missing cells: 6,064 ", "Left out as IDs: 'column_0'"):
        assert line in printed.out


def test_a_test_file_gives_the_test_rows(run, tmp_path):
    """As UCI ships adult: with a note on top and a full stop after each label."""
    iris = load_iris(as_frame=True).frame.assign(target=lambda frame: frame.target.map("abc".__getitem__))
    train, test = iris[::2], iris[1::6]
    train.to_csv(tmp_path / "iris.data", index=False, header=False)
    (tmp_path / "iris.test").write_text(
        "|1x3 Cross validator\n" + test.assign(target=test.target + ".").to_csv(index=False, header=False)
    )
    files = [f"dataset.path={tmp_path / 'iris.data'}", "model=lda", "dataset.target=-1"]
    assert run(*files, f"dataset.test_path={tmp_path / 'iris.test'}")[0] == 0
    (row,) = load_runs(tmp_path / "out").itertuples()
    expected = (
        LinearDiscriminantAnalysis().fit(train.iloc[:, :4], train.target).score(test.iloc[:, :4], test.target)
    )
    assert (row.n_train, row.n_test, row.accuracy) == (75, 25, expected)
    for overrides, cause in {
        (f"dataset.test_path={tmp_path / 'iris.data'}",): "same bytes",
        (f"dataset.test_path={tmp_path / 'iris.test'}", "prepare.test_size=0.5"): "no effect",
    }.items():
        code, printed = run(*files, *overrides)
        assert code == 2 and cause in printed.err


def test_a_libsvm_test_file_may_lack_columns_or_have_more(tmp_path):
    (tmp_path / "a").write_text("+1 1:1 3:2\n-1 2:5\n" * 3)
    (tmp_path / "a.t").write_text("-1 1:7\n1 2:8 9:1\n")
    table = UserFile(str(tmp_path / "a"), str(tmp_path / "a.t")).load()
    assert table.features[-table.n_test :].to_numpy().tolist() == [[7, 0, 0], [0, 8, 0]]
    assert table.labels[-3:].tolist() == ["-1", "-1", "1"]


def test_one_archive_may_hold_the_training_and_the_test_file(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "both.zip", "w") as archive:
        archive.writestr("a.csv", "x,y\n" + "1,a\n2,b\n" * 3)
        archive.writestr("b.csv", "y,x\nb,5\n")
    table = UserFile(str(path), str(path), member="a.csv", test_member="b.csv").load()
    assert (table.n_test, table.features.x.iloc[-1], table.labels[-1]) == (1, 5, "b")
