"""A cell's description: it survives runs.csv, and says whether the cell follows the paper's protocol."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runner_support import FIXTURES, planned, run, write_files

from experiments.changes import changes_between, with_changes
from experiments.configs import CONFIG_FOLDER, GROUPS, build, our_file
from experiments.description import Choice, Description, Method, Problem
from experiments.planning.catalogue import Catalogue
from experiments.protocol import departures
from experiments.records import all_rows, as_frame
from experiments.report.described import described
from experiments.store.migration import description_of
from experiments.store.rows import write_rows

LAB = ["--config-dir", str(FIXTURES / "lab")]
AWKWARD = st.sampled_from(["a; b=2", "1", "None", "=1+1", "'", "~x", "!pairs", "a.b", "é\n", ""])
KEYS = st.sampled_from(["a", "b", "0", 0, 1, "x.y", "!tuple"])
PLAIN = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | AWKWARD
STEP = st.tuples(st.just("step"), st.fixed_dictionaries({"_target_": st.just("a.B"), "c": PLAIN})).map(list)
VALUES = st.recursive(
    PLAIN | st.lists(STEP, min_size=1, max_size=2),
    lambda inner: (
        st.dictionaries(KEYS, inner, max_size=3) | st.lists(inner, max_size=2) | st.tuples(inner, inner)
    ),
    max_leaves=6,
)
SETTINGS = st.dictionaries(st.sampled_from("abc"), VALUES)


@settings(max_examples=200)
@given(SETTINGS, SETTINGS)
def test_any_settings_survive_the_trip_through_runs_csv(in_file, given_settings):
    ours = {group: Choice("x", {"file": f"{group}/x"}) for group in GROUPS}
    model = Choice("m", {"file": "mine/model/m"}, changes_between(in_file, given_settings), in_file)
    description = Description(
        "main", Problem(ours["dataset"], (), ours["noise"], 0.2, 1, 0), Method(model, 2)
    )
    row = {name: str(value) for name, value in description.labels.items()} | {
        "cell": description.id,
        "status": "error",
        "format_version": "1",
        "origins": str(description.origins).replace("'", '"'),
        "settings": description.stored_settings,
    }
    with tempfile.TemporaryDirectory() as folder:
        write_rows(Path(folder, "runs.csv"), [row])
        [stored] = all_rows(Path(folder))
    assert repr(description_of(stored)) == repr(description)
    assert with_changes(in_file, description_of(stored).method.model.changes) == given_settings


@pytest.mark.parametrize("group", GROUPS)
def test_our_reading_of_our_files_is_hydras(group):
    catalogue = Catalogue()
    for path in (CONFIG_FOLDER / group).iterdir():
        assert our_file(f"{group}/{path.stem}") == catalogue.option(group, path.stem)


@pytest.mark.parametrize("name", ["qgb_circuit", "lda_knn", "knn15", "pipe", "forest"])
def test_a_model_is_built_as_hydra_builds_it(name):
    from hydra.utils import instantiate

    [cell] = planned(f"model={name}", "seeds=1", *LAB)
    config = {key: value for key, value in cell.config["model"].items() if key not in ("name", "note")}
    ours, theirs = build(cell.config["model"]), instantiate(config, _convert_="all")
    assert type(ours) is type(theirs) and repr(ours) == repr(theirs)


def test_positional_arguments_and_plain_mappings_are_built_too():
    inner = {"_target_": "fractions.Fraction", "_args_": [1, 4]}
    assert build({"_target_": "builtins.dict", "a": {1: [inner]}}) == {"a": {1: [0.25]}}


def told(cell):
    return [[str(change) for change in part] for part in departures(cell.description)]


@pytest.mark.parametrize("experiment", ["accuracy", "robustness", "ablation"])
def test_what_our_configs_for_the_papers_tables_compose_is_the_protocol(experiment):
    assert {str(told(cell)) for cell in planned(f"experiment={experiment}")} == {"[[], []]"}


@pytest.mark.parametrize(
    ("line", "problem", "method"),
    [
        ("max_test_rows=10", ["max_test_rows=10"], []),
        ("prepare.test_size=0.9 model.n_neighbors=1", ["prepare.test_size=0.9"], ["model.n_neighbors=1"]),
        ("noise=label_flip", ["noise=label_flip"], []),
        ("noise=label_flip noise.ratio=0", [], []),
        ("noise.ratio=0.3 seeds=1", ["noise.ratio=0.3", "seeds=1"], []),
        ("dataset=wine model=svm", ["dataset=wine"], ["model=svm"]),
        ("dataset=german_credit dataset.categorical=ordinal", ["dataset.categorical=ordinal"], []),
        ("dataset=iris dataset.name=breastcancer", ["dataset.function=sklearn.datasets.load_iris"], []),
        ("model=p_knn model.name=qgb", [], ["model.voting=nearest"]),
        ("model=hnsw_large model.name=hnsw", [], ["model.ef=100"]),
        ("dataset=a1 model=hnsw", [], ["model.ef=500"]),
        ("dataset=a1 model=knn_flat model.name=knn", ["max_test_rows=None"], []),
        ("dataset=a1 max_test_rows=20000", ["max_test_rows=20000"], []),
    ],
)
def test_anything_else_is_told_apart_by_what_ran(line, problem, method):
    [cell] = planned("seeds=42", *line.split())
    assert told(cell) == [problem, method]


@pytest.mark.parametrize("is_old", [False, True])
def test_a_users_own_qgb_file_has_its_settings_named(tmp_path, is_old):
    text = (CONFIG_FOLDER / "model/qgb.yaml").read_text().replace("n_neighbors: 5", "n_neighbors: 1")
    mine = write_files(tmp_path / "mine", {"model/qgb.yaml": text})
    call = run(tmp_path / "out", "dataset=breastcancer", "model=qgb", "seeds=42", "--config-dir", str(mine))
    assert "qgb (n_neighbors=1)" in call.out
    [row] = all_rows(call.folder)
    [found] = described(as_frame([row | {"settings": ""} if is_old else row])).itertuples()
    assert "n_neighbors=1" in found.variant and "model.n_neighbors" in found.departures


def test_an_old_row_shows_a_cap_on_its_test_rows_by_their_number(tmp_path):
    [row] = all_rows(run(tmp_path, "dataset=breastcancer", "model=knn", "seeds=42").folder)
    old = [row | {"settings": "", "n_test": n_test} for n_test in ("114", "100")]
    assert list(described(as_frame(old)).dataset_variant) == ["", "max_test_rows=100"]


@pytest.mark.parametrize(
    ("label", "values"),
    [
        ("drop=['a', 'b']; path=/x; y=/z.csv", {("drop",): ["a", "b"], ("path",): "/x", ("y",): "/z.csv"}),
        ("target=a; b", {("target",): "a; b"}),
        ("class_weight.0=1; name='2'; ~b", {("class_weight", 0): 1, ("name",): "2", ("b",): None}),
        ("max_features=1.0; tol=1e-08", {("max_features",): 1.0, ("tol",): 1e-8}),
    ],
)
def test_an_old_label_is_read_as_its_values_and_spelled_as_it_was(label, values):
    row = all_rows(FIXTURES / "release_1/output")[0] | {"variant": label}
    description = description_of(row)
    assert {change.path: change.value for change in description.method.model.changes} == values
    assert description.labels["variant"] == label
