"""A record is reused only while all the user's code that its cell ran is unchanged."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from runner_support import TESTS, child_environment, run, saved_records, saved_text, write_files
from sklearn.datasets import dump_svmlight_file, load_iris

from experiments.store import code
from experiments.store.records import load_runs

PIPELINE = """
    name: mine
    _target_: sklearn.pipeline.Pipeline
    steps:
      - [scale, {_target_: sklearn.preprocessing.StandardScaler}]
      - [last, {_target_: own_model.Model}]
"""
MODEL = """
    import contextlib, importlib, runpy, subprocess, sys
    from pathlib import Path
    from sklearn.neighbors import KNeighborsClassifier
    import at_top

    HERE = Path(__file__).parent

    def only_in_a_child():
        import never_loaded

    class Model(KNeighborsClassifier):
        def predict(self, X):
            from own_package import inner
            importlib.import_module("by_" + "name")
            sys.path.insert(0, str(HERE.parent / "lib"))
            import off_the_path
            runpy.run_path(str(HERE / "by_path.py"))
            exec((HERE / "as_text.txt").read_text())
            subprocess.run([sys.executable, "-S", str(HERE / "script.py")], check=True)
            with open(HERE / "log.txt", "a") as log:
                log.write("x")
            (HERE / "log.txt").read_text()
            open(HERE / "in_place.bin", "r+b").close()
            list((HERE / "parts").glob("*.csv"))
            with contextlib.suppress(OSError):
                (HERE / "optional.json").read_text()
            with contextlib.suppress(ImportError):
                import optional_module
            return super().predict(X) * at_top.FACTOR
"""
REACHED = {
    "mine/own_model.py": MODEL,
    "mine/at_top.py": "FACTOR = 1",
    "mine/never_loaded.py": "",
    "mine/own_package/__init__.py": "",
    "mine/own_package/inner.py": "",
    "mine/by_name.py": "",
    "lib/off_the_path.py": "",
    "mine/by_path.py": "",
    "mine/as_text.txt": "",
    "mine/in_place.bin": "",
    "mine/parts/a.csv": "",
    "mine/script.py": "import of_the_script",
    "mine/of_the_script.py": "",
}
UNREACHED = {"mine/model/mine.yaml": PIPELINE, "mine/unused.py": "", "lib/unused.py": ""}


def sweep(project, *overrides):
    mine = ["--config-dir", str(project / "mine"), "executor=local", "executor.workers=1"]
    return run(project / "out", "-m", "dataset=wine", "seeds=42", "model=mine,knn", *mine, *overrides)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = write_files(tmp_path_factory.mktemp("project"), REACHED | UNREACHED)
    assert list(sweep(project).runs.accuracy) == pytest.approx([35 / 36] * 2)
    return project


@pytest.mark.parametrize(
    "name", [*sorted(REACHED.keys() - {"mine/parts/a.csv"}), "mine/unused.py", "lib/unused.py"]
)
def test_an_edit_makes_just_the_cells_that_ran_it_run_again(project, name):
    before = (project / name).read_text()
    (project / name).write_text(f"{before}\n# edited")
    try:
        call = sweep(project, "executor._target_=runner_support.NoExecutor", "~executor.workers")
    finally:
        (project / name).write_text(before)
    assert ("1 already finished, 1 to run" if name in REACHED else "2 already finished") in call.out


@pytest.mark.parametrize("name", ["optional.json", "optional_module.py", "parts/b.csv"])
def test_so_does_a_file_that_it_looked_for_and_that_is_now_there(project, name):
    (project / "mine" / name).touch()
    try:
        call = sweep(project, "executor._target_=runner_support.NoExecutor", "~executor.workers")
    finally:
        (project / "mine" / name).unlink()
    assert "1 already finished, 1 to run" in call.out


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


def test_the_new_score_replaces_the_old_and_no_path_is_kept(project, tmp_path):
    before = shutil.copytree(project / "out", tmp_path / "out")
    (project / "mine/at_top.py").write_text("FACTOR = 0 * 1")
    try:
        runs = sweep(project).runs.set_index("model")
        assert runs.accuracy.to_dict() == pytest.approx({"mine": 12 / 36, "knn": 35 / 36})
        assert str(project) not in saved_text(project / "out")
    finally:
        (project / "mine/at_top.py").write_text(REACHED["mine/at_top.py"])
        shutil.copytree(before, project / "out", dirs_exist_ok=True)


def test_a_file_edited_while_its_cell_runs_is_not_trusted(tmp_path):
    model = """
        import os
        from sklearn.dummy import DummyClassifier
        SCRIPT = os.path.join(os.path.dirname(__file__), "late.py")
        class Model(DummyClassifier):
            def fit(self, X, y):
                exec(open(SCRIPT).read())
                os.utime(SCRIPT, (0, len(X)))
                return super().fit(X, y)
    """
    files = {"model/m.yaml": "name: m\n_target_: edits_late.Model", "edits_late.py": model, "late.py": ""}
    arguments = ["model=m", "seeds=1", "--config-dir", str(write_files(tmp_path / "mine", files))]
    assert run(tmp_path / "out", *arguments).code == 0
    [record] = map(json.loads, saved_records(tmp_path / "out").values())
    assert record["own_code"]["./late.py"] == "edited during the run"
    assert "0 already finished" in run(tmp_path / "out", *arguments).out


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
