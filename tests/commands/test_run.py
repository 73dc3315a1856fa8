"""qgb-run as it is typed: overrides, sweeps, experiments, reruns and mistakes."""

import dataclasses
import re
import shlex
import sys

import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from runner_support import TESTS, InProcessExecutor, planned, run, saved_records, scores
from sklearn.base import is_classifier
from sklearn.datasets import load_wine
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler

from experiments.configs import CONFIG_FOLDER, build
from experiments.data.sources import Source
from experiments.execution.worker import failure
from experiments.noise import Gaussian, Noise
from experiments.planning.preflight import built
from experiments.planning.rules import improbable_values
from experiments.records import load_runs, make_record, write_record
from experiments.store import code, provenance
from experiments.store.fingerprints import finished_record, with_fingerprints

ROOT = TESTS.parent


def labels_of(cells, *keys):
    return [tuple(cell.labels[key] for key in keys) for cell in cells]


def write_table(path, n_rows=40):
    path.write_text(
        "a,b,kind\n" + "".join(f"{i % 2 + i % 7 / 9},{i % 5},{'xy'[i % 2]}\n" for i in range(n_rows))
    )
    return path


def test_overrides_reach_the_split_the_noise_and_the_model(tmp_path):
    overrides = "dataset=wine model=knn model.n_neighbors=1 noise.ratio=1.5 prepare.test_size=0.5"
    call = run(tmp_path, *overrides.split())
    assert call.code == 0 and list(call.runs.seed) == [42, 43, 44]
    X, y = load_wine(return_X_y=True)
    for row in call.runs.itertuples():
        train, test, y_train, y_test = train_test_split(
            X, y, test_size=0.5, stratify=y, random_state=row.seed
        )
        scaler = StandardScaler().fit(train)
        model = KNeighborsClassifier(1).fit(*Gaussian(1.5)(scaler.transform(train), y_train, row.seed))
        assert row.accuracy == pytest.approx(model.score(scaler.transform(test), y_test))
    assert f"{call.runs.accuracy.mean():.3f} ± {call.runs.accuracy.std():.3f}" in call.out
    assert "knn (n_neighbors=1)" in call.out and "3/3" in call.err


@pytest.mark.parametrize(
    "datasets", ["iris,wine", pytest.param("ionosphere,splice", marks=pytest.mark.real_data)]
)
def test_a_sweep_leaves_one_table_and_one_summary(tmp_path, monkeypatch, datasets):
    monkeypatch.chdir(tmp_path)
    call = run(tmp_path / "out", "-m", f"dataset={datasets}", "model=qgb,knn", "model.n_neighbors=3,5")
    assert call.code == 0
    assert list(tmp_path.iterdir()) == [call.folder]
    assert list(tmp_path.rglob("*.csv")) == [call.folder / "runs.csv"]
    assert len((call.folder / "runs.csv").read_text().splitlines()) == 1 + 24
    assert list(call.runs.groupby(["dataset", "model", "n_neighbors"]).size()) == [3] * 8
    assert call.out.count("macro-F1") == 1 and call.out.count("3 ok") == 8


def test_a_sweep_over_folders_fills_each(tmp_path):
    call = run(tmp_path, "-m", f"output_dir={tmp_path / 'é 1'},{tmp_path / 'b'}", "seeds=1")
    assert call.code == 0
    assert sorted(path.parent.name for path in tmp_path.rglob("runs.csv")) == ["b", "é 1"]


@pytest.mark.parametrize("name", ["1.10", "null", "résultats (1), l'été [x]=y"])
def test_paths_are_taken_as_typed(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path / f"{name}.csv")
    call = run(name, "dataset=file", f"dataset.path={name}.csv", "seeds=1")
    assert call.code == 0 and list(call.runs.dataset) == [name]
    assert (tmp_path / name / "runs.csv").exists()


def test_an_experiment_is_the_product_of_its_grids_in_order_of_stage():
    cells = planned("experiment=two_grids")
    assert len(cells) == 2 * 2 * 2 * 3 + 2
    assert labels_of(cells[:5], "dataset", "seed") == [("iris", 42)] * 4 + [("iris", 43)]
    assert labels_of(cells[-2:], "study", "dataset_variant", "seed") == [
        ("sizes", "n_samples=200", 1),
        ("sizes", "n_samples=300", 1),
    ]


def test_the_command_line_narrows_an_experiment_and_overrules_its_grids():
    cells = planned(
        "experiment=two_grids", "dataset=wine", "noise.ratio=0.4", "seeds=7", "model.n_neighbors=3"
    )
    assert labels_of(cells, "dataset", "model", "variant", "noise_ratio", "seed") == [
        ("wine", "knn", "n_neighbors=3", 0.4, 7),
        ("wine", "gbknn", "", 0.4, 7),
    ]


def test_a_model_that_an_experiment_lacks_takes_the_place_of_its_own():
    cells = planned("experiment=two_grids", "model=svm", "seeds=7")
    assert labels_of(cells, "model") == [("svm",)] * 6


def test_one_setting_is_one_cell_however_it_is_spelled():
    spellings = ["model=knn", "model=knn model.n_neighbors=5 noise.ratio=0", "model=knn ~model.weights"]
    [default], [spelled_out], [without] = (planned(*line.split(), "seeds=[1,1]") for line in spellings)
    assert default == spelled_out
    assert without.labels["variant"] == "~weights"


def test_a_rerun_skips_finished_cells(tmp_path):
    first = run(tmp_path)
    records, table = saved_records(tmp_path), (tmp_path / "runs.csv").read_bytes()
    again = run(tmp_path)
    assert "3 already finished, 0 to run" in again.out
    assert again.out.splitlines()[2:] == first.out.splitlines()[1:]
    assert (saved_records(tmp_path), (tmp_path / "runs.csv").read_bytes()) == (records, table)
    assert "1 already finished, 1 to run" in run(tmp_path, "seeds=[42,1]").out
    assert len(again.runs) == 4


def test_a_truncated_record_is_redone(tmp_path):
    before = scores(run(tmp_path).runs)
    record = next((tmp_path / "records").iterdir())
    record.write_bytes(record.read_bytes()[:200])
    call = run(tmp_path)
    assert "2 already finished, 1 to run" in call.out and scores(call.runs) == before
    assert record.read_text().endswith("}")


def test_a_changed_config_replaces_the_record(tmp_path):
    run(tmp_path, "model=knn")
    call = run(tmp_path, "model=knn", "score_probabilities=false")
    assert "0 already finished" in call.out and list(call.runs.log_loss.isna()) == [True] * 3


def test_changed_data_replaces_the_record(tmp_path):
    overrides = ["dataset=file", f"dataset.path={write_table(tmp_path / 'mine.csv')}", "seeds=1"]
    assert list(run(tmp_path, *overrides).runs.n_train) == [32]
    write_table(tmp_path / "mine.csv", n_rows=50)
    assert list(run(tmp_path, *overrides).runs.n_train) == [40]


def test_changed_model_code_or_libraries_replace_the_record(tmp_path, monkeypatch):
    package = tmp_path / "own_models"
    package.mkdir()
    (package / "__init__.py").write_text("from trial_models import Trial\nfrom . import helper\n")
    (package / "helper.py").write_text("SCALE = 1\n")
    monkeypatch.syspath_prepend(tmp_path)

    def is_reused():
        call = run(tmp_path / "out", "model._target_=own_models.Trial", "seeds=1")
        assert call.code == 0
        return "1 already finished" in call.out

    assert not is_reused()
    (package / "never_imported.py").write_text("")
    assert is_reused()
    (package / "helper.py").write_text("SCALE = 2\n")
    assert not is_reused()
    monkeypatch.setitem(provenance.library_versions(), "numpy", "0.1")
    assert not is_reused()


def test_the_code_of_a_nested_model_counts():
    [cell] = planned("model=lda", "seeds=1")
    alone = cell.config | {"model": cell.config["model"] | {"projection": None}}
    assert code.code_digest(cell.config) != code.code_digest(alone)


@pytest.mark.parametrize(
    ("status", "same_limits", "other_limits"),
    [
        ("ok", True, True),
        ("timeout", True, False),
        ("out of memory", True, False),
        ("no data", False, False),
        ("error", False, False),
    ],
)
def test_which_statuses_count_as_finished(tmp_path, stamped_cell, status, same_limits, other_limits):
    outcomes = [failure(status, "") | {"own_code": {}}]
    if status == "ok":
        InProcessExecutor().run([stamped_cell], lambda cell, outcome: outcomes.append(outcome))
    write_record(tmp_path, make_record(stamped_cell, outcomes[-1]))
    raised = dataclasses.replace(stamped_cell, limits={"seconds": 9999, "memory_gb": 99})
    assert bool(finished_record(tmp_path, stamped_cell)) == same_limits
    assert bool(finished_record(tmp_path, raised)) == other_limits


@pytest.fixture(scope="module")
def stamped_cell():
    return with_fingerprints(planned("dataset=iris", "model=trial", "seeds=1"))[0]


@pytest.mark.parametrize(("field", "cause"), [("code", "code differs"), ("content_key", "data differs")])
def test_a_worker_refuses_a_cell_planned_on_other_inputs(stamped_cell, field, cause):
    outcomes = []
    cell = dataclasses.replace(stamped_cell, **{field: "other"})
    InProcessExecutor().run([cell], lambda cell, outcome: outcomes.append(outcome))
    assert outcomes[0]["status"] == "error" and cause in outcomes[0]["reason"]


MISTAKES = {
    "dataset=irs": "no dataset named 'irs'. The nearest is iris. Choose from: .*wine",
    "dataset=mine.csv": "no dataset named 'mine.csv'.* dataset=file dataset.path=FILE",
    "dataset=data/mine.csv": "dataset=file dataset.path=FILE",
    "dataset.path=mine.csv": "Only dataset=file has the setting 'dataset.path'",
    "model=qbg": "no model named 'qbg'. The nearest is qgb.",
    "experiment=nope": "no experiment named 'nope'.* Choose from: .*accuracy",
    "+grids.a.noise=nope": "no noise named 'nope'",
    "+grids.a={model.depth:1}": "sets model.depth, which .* lacks",
    "model=knn model.neighbours=3": "no setting 'model.neighbours' in knn. The nearest is model.n_neighbors",
    "model=knn +model.neighbours=3": "no setting 'model.neighbours' in knn. The nearest is model.n_neighbors",
    "model=knn model.metric=cosine": r"The nearest is \+model.metric, which takes a plus",
    "model=knn n_neighbors=3": "no setting 'n_neighbors'. The nearest is model.n_neighbors",
    "modle=knn": "The nearest is model;",
    "+cv=5": "Nothing reads the setting 'cv'. The nearest is prepare.folds",
    "+seed=5": "Nothing reads the setting 'seed'. The nearest is seeds",
    "++noise_ratio=0.2": "Nothing reads the setting 'noise_ratio'. The nearest is noise.ratio",
    "suites.real=[iris]": "Nothing reads the setting 'suites.real'",
    "+dataset.n_sample=5": "no setting 'dataset.n_sample' in iris",
    "+noise.scale=2": "no setting 'noise.scale' in gaussian",
    "executor=local +executor.worker=2": "no setting 'executor.worker'. The nearest is executor.workers",
    "dataset=letter +dataset.header=true": "no effect on an ARFF file",
    "dataset=adult +dataset.categorical=codes": "must be onehot or ordinal",
    "dataset=adult +dataset.mirrors=here": "must be a list of URLs",
    "~model.act=hang": "takes nothing away",
    "+grids.a.allow_missing_data=true": "a grid cannot set it",
    "+grids.a.threads=[1,2]": "differ only in threads",
    "model=glvq model.max_iter=0": "max_iter == 0",
    "model=qgb_circuit model.kernel.device=nope": "cannot open the device 'nope'",
    "model=qgb_comparator model.kernel.bits=40": "too wide to simulate",
    "dataset=many_classes model=qgb_circuit": "qgb_circuit cannot run on many_classes. .* 29 qubits",
    "model._target_=nowhere.Model": "Cannot import nowhere.Model .*No module named 'nowhere'",
    "model._target_=builtins.dict": "is no scikit-learn classifier",
    "dataset.function=sklearn.datasets.nope": "names no function",
    "-m hydra/launcher=joblib model=knn,lda": "hydra/launcher would have no effect.* executor=",
    "-m hydra/launcher=submitit_local": "executor=",
    "-m hydra/sweeper=optuna": "hydra/sweeper would have no effect.*tuning.space",
    "hydra.launcher.n_jobs=2": "executor=",
    "hydra.run.dir=X": "hydra.run.dir would have no effect.* output_dir=",
    "-m hydra.sweep.dir=X": "output_dir=",
    "hydra.job.chdir=true": "would have no effect",
    "+hydra.job.env_set.A=1": "in the shell",
    "+hydra.sweeper.params.seeds='1,2'": "Add -m",
    "-m seeds=range(1,1)": "The sweep is empty",
    "--multirn": "no flag --multirn. The nearest is --multirun",
    "--resolve": "goes with --cfg",
    "--config-dir nowhere": "nowhere is not a folder",
    "model=qgb model.n_neighbors=0": "'n_neighbors' .* Got 0",
    "model=lda_knn model.n_neighbors=0": "'n_neighbors' .* Got 0",
    "model=qgb model.voting=foo": "'voting' .*'weighted'.* Got 'foo'",
    "noise.ratio=abc": "noise.ratio must be .* not 'abc'",
    "noise.ratio=-1": "noise.ratio must be .* 0 or more",
    "seeds=x": "seeds must be whole numbers",
    "limits.seconds=0": "limits.seconds must be",
    "+limits.second=3": "no setting 'limits.second'. The nearest is limits.seconds",
    "~limits": "limits.seconds needs a value",
    "prepare.test_size=2": "prepare.test_size must",
    "+prepare.scale=2": "no setting 'prepare.scale'. The nearest is prepare.",
    "probe=experiments.nope": "names no function",
    "executor=local executor.workers=0": "executor.workers must be",
    "executor=dask": "executor.address needs a value",
    "executor=dask executor.address=8786": "executor.address must be like",
    "dataset=file": "dataset.path needs a value",
    "model=qgb,knn": "Add -m",
    "model=[qgb,knn]": "model takes one name",
    "-m threads=1,2": "differ only in threads",
    "-m seeds=1,x": "seeds must be whole numbers",
    "model.act=${nope}": "'nope' not found",
    "iris": "Write KEY=VALUE",
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_gets_one_line_and_runs_nothing(tmp_path, mistake):
    call = run(tmp_path / "out", *mistake.split())
    [line] = call.err.splitlines()
    assert line.startswith("qgb-run: ") and re.search(MISTAKES[mistake], line)
    assert (call.code, call.out) == (2, "") and not call.folder.exists()


def test_a_broken_config_file_is_named(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "mine.yaml").write_text("name: [unclosed\n")
    call = run(tmp_path, "model=mine", "executor=local", "--config-dir", str(tmp_path))
    assert call.code == 2 and "mine.yaml" in call.err


def test_a_circuit_too_wide_for_one_dataset_is_reported_once_before_the_run(tmp_path):
    call = run(tmp_path, "-m", "model=qgb_circuit", "dataset=many_classes,iris", "seeds=[1,2]")
    assert call.code == 1 and (call.out + call.err).count("too wide to simulate") == 1
    assert call.out.index("too wide") < call.out.index("4 cells: 0 already finished, 2 to run")
    assert dict(call.runs.groupby("dataset").status.first()) == {"iris": "ok", "many_classes": "error"}


def test_few_columns_keep_a_circuit_narrow_however_many_the_classes(tmp_path):
    blobs = ["dataset=blobs", "dataset.centers=22", "dataset.n_samples=110"]
    assert run(tmp_path, "model=qgb_circuit", *blobs, "seeds=1").code == 0


@pytest.mark.parametrize(
    ("model", "module", "extra"),
    [
        ("hnsw", "hnswlib", "hnsw"),
        ("glvq", "sklearn_lvq", "glvq"),
        ("qsvc", "qiskit_machine_learning.algorithms", "qsvc"),
        ("qgb_circuit", "pennylane", "circuits"),
        ("qgb_comparator", "pennylane", "circuits"),
    ],
)
def test_a_missing_extra_is_said_once_before_the_run_with_the_real_error(
    tmp_path, monkeypatch, model, module, extra
):
    monkeypatch.setitem(sys.modules, module, None)
    alone = run(tmp_path / "alone", f"model={model}")
    assert (alone.code, alone.out) == (2, "") and f"import of {module} halted" in alone.err
    call = run(tmp_path, "-m", f"model={model},knn")
    assert call.code == 1 and call.out.count(f'pip install ".[{extra}]"') == 1
    assert call.out.index("pip install") < call.out.index("6 cells: 0 already finished, 3 to run")
    assert dict(call.runs.groupby("model").status.first()) == {model: "error", "knn": "ok"}


@pytest.mark.parametrize(
    "setting",
    ["noise.ratio=20", "noise=label_flip noise.ratio=0.9", "prepare.test_size=0.8", "limits.memory_gb=8000"],
)
def test_an_improbable_value_gets_one_warning_and_runs(tmp_path, setting):
    call = run(tmp_path, *setting.split())
    assert (
        call.code == 0
        and call.out.count("Warning") == call.out.count(f"Warning: {setting.split()[-1]} ") == 1
    )


def test_our_own_experiments_get_no_warning():
    for name in ("reproduce", "beyond"):
        assert improbable_values({}, planned(f"experiment={name}")) == []


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        ("model=knn --info", "KNeighborsClassifier"),
        ("--info defaults model=knn", "model/knn"),
        ("model=knn --cfg job model.n_neighbors=7", "n_neighbors: 7"),
        ("experiment=accuracy model=qgb --cfg job -p noise", "experiments.noise.Gaussian"),
        ("--hydra-help", "--config-dir"),
    ],
)
def test_hydras_flags_show_and_run_nothing(tmp_path, arguments, shown, caplog):
    call = run(tmp_path / "out", *arguments.split())
    assert call.code == 0 and shown in call.out + caplog.text and not call.folder.exists()


def test_help_is_our_own_and_its_examples_are_understood(tmp_path):
    call = run(tmp_path / "out", "--help")
    assert call.code == 0 and call.out.startswith("qgb-run: ") and "Hydra" not in call.out
    assert re.search("^dataset: .*ionosphere", call.out, re.MULTILINE) and not call.folder.exists()
    examples = re.findall(r"^  qgb-run (.*)", call.out, re.MULTILINE)
    assert len(examples) >= 3
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "mine.yaml").write_text("name: mine\n_target_: sklearn.naive_bayes.GaussianNB\n")
    for example in examples:
        assert planned(*shlex.split(example.replace("DIR", str(tmp_path))))


def options_of(group):
    return [(group, path.stem) for path in sorted((CONFIG_FOLDER / group).glob("*.yaml"))]


@pytest.mark.parametrize(
    ("group", "option"), options_of("model") + options_of("dataset") + options_of("noise")
)
def test_every_option_composes_and_builds(group, option):
    with initialize_config_dir(str(CONFIG_FOLDER), version_base="1.3"):
        config = compose(f"{group}/{option}")[group]
    if "path" in list(config):
        config.path = "mine.csv"
    if "id" in list(config):
        config.id = 7
    settings = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    assert settings["name"]
    if group == "model":
        assert is_classifier(built(group, settings))
    else:
        assert isinstance(build(settings), {"dataset": Source, "noise": Noise}[group])


def test_max_test_rows_scores_a_sample(tmp_path):
    run(tmp_path, "model=knn", "max_test_rows=7")
    runs = load_runs(tmp_path)
    assert set(runs.n_test) == {7}
    assert all((7 * accuracy) == pytest.approx(round(7 * accuracy)) for accuracy in runs.accuracy)
