"""A cell gets one config, whether a grid or the command line names it, and it is Hydra's own."""

import sys

import pytest
import yaml
from hydra import compose, initialize_config_dir
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf
from runner_support import planned, run, write_files

from experiments.configs import CONFIG_FOLDER, merged
from experiments.errors import UserError
from experiments.planning.jobs import plan

KNN = "_target_: sklearn.neighbors.KNeighborsClassifier\n"
GLOBAL = "# @package _global_\n"
FILES = {
    "model/threaded.yaml": f"name: threaded\n{KNN}n_jobs: ${{threads}}",
    "model/by_key.yaml": f"name: by_key\n{KNN}n_neighbors: ${{k}}",
    "model/whole.yaml": f"{GLOBAL}threads: 2\nmodel:\n  name: whole\n  {KNN}",
    "model/child.yaml": "defaults: [knn, {extra: near}, _self_]\nname: child",
    "model/extra/near.yaml": "# @package model\nn_neighbors: 1",
    "model/extra/far.yaml": "# @package model\nn_neighbors: 20",
    "model/piped.yaml": f"name: p\n_target_: sklearn.pipeline.Pipeline\nsteps:\n- - last\n  - {KNN}    p: 2",
    "experiment/nine.yaml": f"{GLOBAL}model: {{n_neighbors: 9}}\ngrids: {{a: {{model: [qgb, knn, gbknn]}}}}",
    "experiment/plain.yaml": GLOBAL + "defaults: [override /model: knn]\nmodel: {p: 1}\nthreads: 3\nk: 4",
    "experiment/anchored.yaml": f"{GLOBAL}common: &common\n  seeds: [1]\ngrids: {{a: *common}}",
    "experiment/swept.yaml": GLOBAL + "hydra: {mode: MULTIRUN, sweeper: {params: {model: 'knn,lda'}}}",
    "experiment/headless.yaml": "grids: {a: {model: knn}}",
    "experiment/stray.yaml": f"{GLOBAL}seed: 3",
    "experiment/for_none.yaml": f"{GLOBAL}model: {{n_neighbours: 9}}\ngrids: {{a: {{model: [qgb, knn]}}}}",
    "experiment/own_folder.yaml": f"{GLOBAL}hydra: {{run: {{dir: x}}}}",
    "experiment/launched.yaml": f"{GLOBAL}defaults: [{{override /hydra/launcher: joblib}}]",
}


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    return write_files(tmp_path_factory.mktemp("mine"), FILES)


def cells(folder, line):
    return planned("--config-dir", str(folder), "seeds=1", *line.split())


def by_hydra(folder, line):
    with initialize_config_dir(str(CONFIG_FOLDER), version_base="1.3"):
        config = compose("config", [f"hydra.searchpath=[file://{folder}]", *line.split()])
    config.prepare.group_copies = False  # What null stands for with a built-in dataset.
    return OmegaConf.to_container(config, resolve=True)


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ("dataset=wine model=p_knn noise=label_flip", "model.beta=0.1 noise.ratio=0.3 prepare.impute=mean"),
        ("model=knn", "+model.metric=cosine ++model.n_neighbors=2 ~model.weights"),
        ("model=qgb_circuit", "model.kernel.shots=5 model.kernel={depolarizing:0.1}"),
        ("model=qgb", "model.kernel={_target_:qgb.circuits.PennyLaneKernel} +model.kernel.shots=3"),
        ("model=threaded", "threads=2"),
        ("model=by_key", "+k=3"),
        ("model=knn", "model.n_neighbors=${threads} threads=${stage} stage=2"),
        ("model=whole", ""),
        ("model=child", "model.weights=uniform"),
        ("model=piped", "model.steps.0.1.p=1"),
        ("dataset=20newsgroups", "+dataset.tfidf.min_df=2 dataset.categories=[a,b]"),
        ("model=by_key", "experiment=plain"),
    ],
)
def test_a_grid_and_the_command_line_both_give_hydras_config(mine, options, settings):
    expected = by_hydra(mine, f"{options} {settings}")
    grid = " ".join(f"+grids.a.{option}" for option in options.split())
    [typed], [in_grid] = cells(mine, f"{options} {settings}"), cells(mine, f"{grid} {settings}")
    assert typed == in_grid
    assert typed.config == {key: expected.get(key, 1) for key in typed.config}


def test_a_choice_inside_a_model_is_a_variant(mine):
    [cell] = cells(mine, "model=child model/extra=far")
    assert cell.config["model"] == by_hydra(mine, "model=child model/extra=far")["model"]
    assert cell.labels["variant"] == "n_neighbors=20"


TREES = st.recursive(
    st.sampled_from([1, "a", None, "???"]),
    lambda inner: st.dictionaries(st.sampled_from("xyz"), inner),
    max_leaves=6,
)


@given(TREES, TREES)
def test_files_merge_as_in_omegaconf(base, over):
    base, over = {"x": base}, {"x": over}
    assert merged(base, over) == OmegaConf.to_container(OmegaConf.merge(base, over))


@pytest.mark.parametrize(
    ("line", "key", "reached"),
    [
        ("experiment=nine", "n_neighbors=9", {"qgb", "knn"}),
        (
            "experiment=accuracy model.prototypes_per_class=2",
            "prototypes_per_class=2",
            {"glvq", "glvq_default"},
        ),
        ("experiment=quick +model.metric=cosine", "metric=cosine", {"knn", "knn15"}),
        ("experiment=nine model.n_neighbors=2", "n_neighbors=2", {"qgb", "knn"}),
        ("experiment=nine ~model.weights", "~weights", {"knn"}),
    ],
)
def test_a_setting_reaches_each_model_that_takes_it_and_no_other(mine, line, key, reached):
    planned_cells = cells(mine, line)
    assert {cell.labels["model"] for cell in planned_cells if key in cell.labels["variant"]} == reached
    others = [cell for cell in planned_cells if cell.labels["model"] not in reached]
    name = key.strip("~").split("=")[0]
    assert others and all(cell.config["model"].get(name, "euclidean") == "euclidean" for cell in others)


def test_a_grid_may_vary_a_key_that_a_model_reads(mine):
    labels = [cell.labels["variant"] for cell in cells(mine, "model=by_key +grids.a.k=[1,3]")]
    assert labels == ["n_neighbors=1", "n_neighbors=3"]


@pytest.mark.parametrize(
    ("line", "count"),
    [
        ("experiment=anchored", 1),
        ("experiment=plain", 1),  # Its k is for a model that is not chosen.
        ("experiment=swept", 2),
        ("experiment=swept model=svm", 1),
        ("hydra.mode=MULTIRUN model=knn,lda", 2),
        ("-m model=glob(lda*) noise.ratio=range(0,0.3,0.1)", 9),
        ("-m hydra/launcher=basic hydra.job.chdir=false", 1),
        ("experiment=accuracy_real suites.real=[iris]", 13),
    ],
)
def test_what_takes_effect_is_allowed(mine, line, count):
    assert len(cells(mine, line)) == count


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        ("headless", "must start with the line: # @package _global_"),
        ("stray", "Nothing reads the setting 'seed'. The nearest is seeds"),
        ("for_none", "no setting 'model.n_neighbours' in knn, qgb. The nearest is model.n_neighbors"),
        ("own_folder", "output_dir="),
        ("launched", "executor="),
    ],
)
def test_a_file_is_held_to_the_same_rules(mine, experiment, message):
    with pytest.raises(UserError, match=message):
        cells(mine, f"experiment={experiment}")


@pytest.mark.parametrize(
    ("value", "names"),
    [
        ("choice(a.csv,b.csv)", ["a", "b"]),
        ("choice('a,1.csv','b.csv')", ["a,1", "b"]),
        ("choice('1.10','é.csv')", ["1", "é"]),
        ("choice(1.10.csv,żółw.csv)", ["1.10", "żółw"]),
        ("sort(b.csv,a.csv)", ["a", "b"]),
        ("a(1).csv,b.csv", ["a(1)", "b"]),
    ],
)
def test_paths_can_be_swept_as_hydra_documents(mine, value, names):
    assert [cell.labels["dataset"] for cell in cells(mine, f"-m dataset=file dataset.path={value}")] == names


def test_the_output_folder_may_be_worked_out():
    jobs = plan(
        ["-m", "model=knn,lda", "output_dir=${now:%f}/${hydra:job.num}/${hydra:runtime.choices.model}"]
    )
    assert [job.folder.parts[1:] for job in jobs] == [("0", "knn"), ("1", "lda")]
    assert jobs[0].folder.parts[0] == jobs[1].folder.parts[0]


def test_a_users_file_wins_over_ours_and_a_later_folder_over_an_earlier(tmp_path):
    write_files(
        tmp_path, {"a/model/knn.yaml": f"name: knn\n{KNN}p: 1", "b/model/knn.yaml": f"name: knn\n{KNN}p: 3"}
    )
    for line in ("model=knn", "+grids.a.model=knn"):
        assert cells(tmp_path / "a", line)[0].config["model"]["p"] == 1
    assert cells(tmp_path / "a", f"model=knn --config-dir {tmp_path / 'b'}")[0].config["model"]["p"] == 3


def test_a_copy_of_our_root_config_wins_but_another_programs_does_not(tmp_path):
    copy = (CONFIG_FOLDER / "config.yaml").read_text("utf-8").replace("test_size: 0.2", "test_size: 0.3")
    write_files(tmp_path, {"copy/config.yaml": copy, "other/config.yaml": "epochs: 3"})
    assert cells(tmp_path / "copy", "")[0].labels["dataset_variant"] == "prepare.test_size=0.3"
    assert cells(tmp_path / "other", "")[0].config == planned("seeds=1")[0].config


def test_a_file_that_includes_the_one_it_hides_is_explained(tmp_path):
    write_files(tmp_path, {"model/knn.yaml": "defaults: [knn, _self_]"})
    call = run(tmp_path / "out", "model=knn", "--config-dir", str(tmp_path))
    assert call.code == 2 and "includes itself" in call.err


def test_hydras_search_path_and_config_name_work(mine, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert (
        plan([f"hydra.searchpath=[file://{mine}]", "model=threaded"])[0].cells[0].config["model"]["n_jobs"]
        == 1
    )
    write_files(tmp_path, {"main.yaml": "defaults: [config, _self_]\nthreads: 2"})
    assert cells(tmp_path, "--config-name main")[0].config["threads"] == 2


@pytest.mark.parametrize(("model", "names"), [("model=svm", {"svm"}), ("", None)])
def test_a_stand_in_keeps_its_name_and_runs_once(mine, model, names):
    planned_cells = cells(mine, f"experiment=accuracy dataset=wine {model}")
    ours = {cell.labels["model"] for cell in cells(mine, "experiment=accuracy_real")}
    assert sorted(cell.labels["model"] for cell in planned_cells) == sorted(names or ours)
    assert {
        (cell.config["max_test_rows"], cell.config["model"].get("ef", 500)) for cell in planned_cells
    } == {(None, 500)}


def test_a_datasets_own_name_is_kept_though_it_has_a_path(tmp_path):
    write_files(tmp_path, {"dataset/d.yaml": "defaults: [file, _self_]\nname: plants\npath: a.csv"})
    assert cells(tmp_path, "dataset=d")[0].labels["dataset"] == "plants"


@pytest.mark.parametrize(
    ("sweep", "values"),
    [
        ("sort(range(3,10,2),reverse=true)", [9, 7, 5, 3]),
        ("range(0,0.4,0.1)", [0, 0.1, 0.2, 0.3]),
        ("range(start=1,stop=0.7,step=-0.1)", [1, 0.9, 0.8]),
        ("sort(range(0.1,0.35,0.1),reverse=true)", [0.3, 0.2, 0.1]),
        ("int(range(1.0,3.0))", [1, 2]),
    ],
)
def test_a_range_has_the_values_that_pythons_would(mine, sweep, values):
    assert [cell.config["model"]["alpha"] for cell in cells(mine, f"-m model.alpha={sweep}")] == values


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-m model=knn model.n_neighbors=1,3 model.n_neighbors=7,9", "given twice"),
        ("-m model=knn model.n_neighbors=1,3 ++model.n_neighbors=7", "given twice"),
        ("-m model=knn,lda model=qgb", "given twice"),
        ("-m model=logistic model.C=interval(0.1,0.9)", "range.*tuning"),
        ("model=logistic model.C=tag(log,interval(0.1,0.9))", "range.*tuning"),
        ("-m noise.ratio=range(0,1,0)", "no value, or no end"),
    ],
)
def test_a_sweep_that_would_lose_values_is_refused(mine, line, message):
    with pytest.raises(UserError, match=message):
        cells(mine, line)


def test_clean_cells_run_once_whatever_their_kind_of_noise(mine):
    assert len(cells(mine, "experiment=field model=centroid dataset=vehicle noise.ratio=0")) == 5
    assert len(cells(mine, "-m noise=gaussian,label_flip noise.ratio=0,0.2")) == 3


def test_our_files_read_as_hydra_reads_them():
    for path in CONFIG_FOLDER.rglob("*.yaml"):
        plain = yaml.safe_load(path.read_bytes()) or {}
        assert repr(plain) == repr(OmegaConf.to_container(OmegaConf.load(path))), path.name
