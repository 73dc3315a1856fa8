"""An old score never passes for a new one: the hashes of the user's modules, and the replay."""

import json
import os
import shutil
import subprocess
import sys
import textwrap

import pandas as pd
import pytest
from runner_support import TESTS, child_environment, run, saved_records, saved_text, write_files, write_report
from sklearn.datasets import dump_svmlight_file, load_iris

from experiments.records import load_runs, update_runs_csv
from experiments.report.runs import Runs
from experiments.store import code

PIPELINE = """
    name: mine
    _target_: sklearn.pipeline.Pipeline
    steps:
      - [scale, {_target_: sklearn.preprocessing.StandardScaler}]
      - [last, {_target_: own_model.Model}]
"""
MODEL = """
    import importlib, sys
    from pathlib import Path
    from sklearn.neighbors import KNeighborsClassifier
    import at_top

    class Model(KNeighborsClassifier):
        def predict(self, X):
            from own_package import inner
            importlib.import_module("by_" + "name")
            sys.path.insert(0, str(Path(__file__).parents[1] / "lib"))
            import off_the_path
            return super().predict(X) * at_top.FACTOR
"""
IMPORTED = {
    "mine/own_model.py": MODEL,
    "mine/at_top.py": "FACTOR = 1",
    "mine/own_package/__init__.py": "",
    "mine/own_package/inner.py": "",
    "mine/by_name.py": "",
    "lib/off_the_path.py": "",
}
OTHERS = {"mine/unused.py": "", "mine/own_package/plots.py": "", "lib/unused.py": ""}


def sweep(project, *overrides):
    mine = ["--config-dir", str(project / "mine"), "executor=local", "executor.workers=1"]
    return run(project / "out", "-m", "dataset=wine", "seeds=42", "model=mine,knn", *mine, *overrides)


def test_the_modules_that_a_cell_imported_are_hashed_and_no_other(tmp_path):
    project = write_files(tmp_path, IMPORTED | OTHERS | {"mine/model/mine.yaml": PIPELINE})
    assert list(sweep(project).runs.accuracy) == pytest.approx([35 / 36] * 2)
    assert str(project) not in saved_text(project / "out")
    [record] = [
        each for each in map(json.loads, saved_records(project / "out").values()) if "own_code" in each
    ]
    sys.path.append(str(project / "mine"))
    for name, text in (IMPORTED | OTHERS).items():
        write_files(project, {name: f"{textwrap.dedent(text)}\n# edited"})
        code.forget_code()
        assert len(code.edited_modules(record["own_code"], record["config"])) == (name in IMPORTED), name
        write_files(project, {name: text})


NEAREST = """
    import os, subprocess, sys
    from concurrent.futures import ThreadPoolExecutor
    from pathlib import Path
    import numpy as np
    from sklearn.neighbors import KNeighborsClassifier

    HERE = Path(__file__).parent

    class Model(KNeighborsClassifier):
        def fit(self, X, y):
            self.n_neighbors = min(int({k}), len(X))
            return super().fit(X, y)
"""
FIVE, TWO = "seeds=[1,2,3,4,5]", "seeds=[1,2]"


@pytest.fixture
def lab(tmp_path):
    """Runs a kNN of the user's, after writing the expression that gives its k."""

    def lab(k, *overrides):
        write_files(
            tmp_path,
            {"model/m.yaml": "name: m\n_target_: nearest_k.Model", "nearest_k.py": NEAREST.format(k=k)},
        )
        shutil.rmtree(tmp_path / "__pycache__", ignore_errors=True)
        sys.modules.pop("nearest_k", None)
        return run(tmp_path / "out", "dataset=wine", "model=m", "--config-dir", str(tmp_path), *overrides)

    return lab


def current(call):
    return Runs(call.runs).frame


def test_rows_from_before_a_repair_are_left_out_of_the_report_and_counted(lab, tmp_path):
    assert lab(140, FIVE).runs.accuracy.max() < 0.5
    call = lab(5, TWO)
    assert list(current(call).seed) == [1, 2] and "3 cells of m" in call.out
    shutil.rmtree(tmp_path / "out" / "records")  # The rows alone must tell.
    front = write_report(tmp_path / "out")["README.md"]
    assert "3 cells of m on wine" in front and f"{current(call).accuracy.mean():.3f}" in front
    assert "3 outdated cells" in (tmp_path / "out/tables/sweep.tex").read_text()


def test_rows_of_two_versions_in_one_file_are_told_apart_with_no_mark(lab):
    old = lab(140, FIVE).runs.assign(finished="2020")
    new = lab(5, TWO).runs.query("seed < 3")
    assert list(Runs(pd.concat([old[old.seed > 2], new], ignore_index=True)).frame.seed) == [1, 2]


@pytest.mark.parametrize(
    "k",
    [
        "os.environ['K']",
        "(HERE / 'link').read_text()",
        "ThreadPoolExecutor().submit((HERE / '.cache/k').read_text).result()",
        "subprocess.check_output(['cat', HERE / '.cache/k'])",
    ],
)
def test_a_change_that_no_hash_sees_is_found_by_a_replay(lab, tmp_path, monkeypatch, k):
    def supply(value):
        monkeypatch.setenv("K", value)
        write_files(tmp_path, {".cache/k": value, f"k{value}": value})
        (tmp_path / "link").unlink(missing_ok=True)
        (tmp_path / "link").symlink_to(f"k{value}")

    supply("140")
    lab(k, FIVE)
    supply("5")
    call = lab(k, TWO)
    assert "0 already finished" in call.out and list(current(call).seed) == [1, 2]
    assert current(call).accuracy.min() > 0.9
    call = lab(k, FIVE)
    assert "2 already finished, 3 to run" in call.out and current(call).accuracy.min() > 0.9


def test_so_it_is_when_the_call_reuses_no_cell(lab, monkeypatch):
    for value, seeds in (("140", TWO), ("5", "seeds=9")):
        monkeypatch.setenv("K", value)
        call = lab("os.environ['K']", seeds)
    assert list(current(call).seed) == [9]


@pytest.mark.parametrize(("typo", "code"), [("fife", 1), ("5 5", 2)])
def test_a_typo_costs_no_score_and_mending_it_brings_them_back(lab, tmp_path, typo, code):
    before = lab(5, FIVE).runs
    call = lab(typo, FIVE)
    assert call.code == code and ("fife" in call.out or "syntax" in call.err)
    assert call.runs.accuracy.equals(before.accuracy) and current(call).empty
    assert "5 cells of m" in write_report(tmp_path / "out")["README.md"]
    call = lab(5, TWO)
    assert "2 already finished" in call.out and len(current(call)) == 5


def test_a_random_model_says_so_and_still_resumes(lab):
    k = "np.random.default_rng().integers(1, 140)"
    lab(k, FIVE)
    calls = [lab(k, FIVE) for _ in range(3)]  # Two replays may draw the same k, once in 140 times.
    assert any("5 already finished" in call.out and "does not repeat" in call.out for call in calls)


@pytest.mark.parametrize(("accuracy", "n_current"), [(None, 3), ("0.5", 1)])
def test_rows_from_before_an_edit_to_our_code_stay_if_they_replay(tmp_path, accuracy, n_current):
    stored = run(tmp_path, "model=knn", TWO).runs
    fields = {"code_checksum": "earlier"} | ({"accuracy": accuracy} if accuracy else {})
    update_runs_csv(tmp_path, dict.fromkeys(stored.cell, fields))
    call = run(tmp_path, "model=knn", "seeds=9")
    assert "Replaying 1 " in call.out and len(current(call)) == n_current
    assert "Replaying" not in run(tmp_path, "model=knn", "seeds=9").out


def test_an_edited_table_outdates_its_rows_under_any_option(tmp_path):
    table = load_iris(as_frame=True).frame
    for rows, option in ((table, "dataset.drop=[0]"), (table[::2], "dataset.drop=[1]")):
        rows.to_csv(tmp_path / "t.csv", index=False)
        call = run(
            tmp_path / "out", "dataset=file", f"dataset.path={tmp_path / 't.csv'}", "model=knn", option
        )
    assert (call.runs.outdated != "").sum() == 3 and set(current(call).n_train + current(call).n_test) == {75}


def test_a_file_that_a_loader_is_given_counts_as_the_data(tmp_path):
    X, y = load_iris(return_X_y=True)
    loader = f"""
        name: d
        _target_: experiments.data.sources.FromFunction
        function: sklearn.datasets.load_svmlight_file
        f: {tmp_path}/d.txt
    """
    write_files(tmp_path, {"dataset/d.yaml": loader})
    for step, n_train in ((1, 120), (2, 60)):
        dump_svmlight_file(X[::step], y[::step], str(tmp_path / "d.txt"))
        assert (
            run(tmp_path / "out", "dataset=d", "seeds=1", "--config-dir", str(tmp_path)).runs.n_train.item()
            == n_train
        )


@pytest.mark.parametrize(
    "files",
    [{"baselines/__init__.py": "", "wraps.py": "import baselines"}, {"wraps.py": "", "model/wraps.py": ""}],
)
def test_code_that_could_come_from_either_of_two_places_is_refused(tmp_path, files):
    write_files(tmp_path, files | {"model/m.yaml": "name: m\n_target_: wraps.Model"})
    call = run(tmp_path / "out", "model=m", "--config-dir", str(tmp_path))
    assert call.code == 2 and "Your code needs" in call.err and f"hides {tmp_path}" in call.err


def test_a_name_counts_wherever_it_stands_in_the_config():
    config = {
        "a": [{"b": ["x", {"path": "trial_models:Trial"}]}],
        "c": "qgb.Balls",
        "d": "no_such.thing",
        "e": "qgb",
    }
    assert code.named_packages(config) == ["qgb", "trial_models"]
    assert code.own_packages(config) == ("trial_models",)


def command(folder, program, *arguments, **environment):
    """As typed in a shell, with PYTHONPATH=. unless `environment` says otherwise."""
    path = os.pathsep.join([".", str(TESTS.parent), str(TESTS)])
    return subprocess.run(
        [sys.executable, "-P", "-c", f"import qgb_launcher; qgb_launcher.{program}()", *arguments],
        cwd=folder,
        env=os.environ | child_environment() | {"PYTHONPATH": path} | environment,
        capture_output=True,
    )


def test_commands_work_in_any_locale_beside_packages_named_like_ours(tmp_path):
    """Files and arguments default to ASCII, and the terminal to a strict Windows code page."""
    environment = {"PYTHONIOENCODING": "cp1252", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    rows = "".join(f"{('żółw', 'kot')[i % 2]},{i % 2 + i / 90}\n" for i in range(40))
    write_files(
        tmp_path,
        {
            "experiments/__init__.py": "",
            "qgb/__init__.py": "",
            "baselines/__init__.py": "",
            "żółw.csv": f"łup,x\n{rows}",
        },
    )
    arguments = [
        "dataset=file",
        "dataset.path=żółw.csv",
        "dataset.target=łup",
        "model=gbknn",
        "executor.workers=1",
    ]
    for done in (
        command(tmp_path, "run", *arguments, **environment),
        command(tmp_path, "report", "outputs/run", **environment),
    ):
        assert done.returncode == 0, done.stderr
    assert set(load_runs(tmp_path / "outputs/run")[["dataset", "accuracy"]].itertuples(index=False)) == {
        ("żółw", 1)
    }


def test_a_package_that_hides_our_baselines_gets_one_message(tmp_path):
    write_files(tmp_path, {"baselines/__init__.py": "class GBkNNClassifier: ..."})
    done = command(tmp_path, "run", "model=gbknn")
    [line] = done.stderr.decode().splitlines()
    assert done.returncode == 2 and f"{tmp_path / 'baselines'} hides {TESTS.parent / 'baselines'}" in line


@pytest.mark.parametrize("target", ["baselines.GBkNNClassifier", "experiments.mine.Model", "json.Model"])
def test_a_module_of_the_users_that_is_hidden_gets_one_message(tmp_path, target):
    package = target.split(".")[0]
    write_files(tmp_path, {f"{package}/__init__.py": "", "model/m.yaml": f"name: m\n_target_: {target}"})
    call = run(tmp_path / "out", "model=m", "--config-dir", str(tmp_path))
    assert call.code == 2 and f"hides {tmp_path / package}, which has the same name" in call.err
