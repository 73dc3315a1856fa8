"""What worked with a release still works.

fixtures/release_1 was made by 7af1daf, release_2 by 710f087, release_3 by 67fd5ad and release_4 by b16a7b9.
Never remake them.
"""

import csv
import functools
import gzip
import inspect
import json
import pickle
import pkgutil
import shutil
import sys
from importlib import metadata

import pandas as pd
import pytest
from hydra import compose, initialize_config_dir
from numpy.testing import assert_allclose, assert_array_equal
from omegaconf import OmegaConf
from runner_support import FIXTURES, TESTS, run
from sklearn.base import clone

import qgb
from experiments.commands import predict, report, verify
from experiments.configs import build, digest, flatten
from experiments.description import labels_of
from experiments.records import all_rows, load_runs
from experiments.report.runs import Runs
from experiments.store.rows import write_rows
from qgb._core.migration import ATTRIBUTES

FIRST, SECOND, THIRD, FOURTH = RELEASES = [FIXTURES / f"release_{number}" for number in (1, 2, 3, 4)]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text())


def spelled(parameter):
    return "*, " * (parameter.kind == parameter.KEYWORD_ONLY) + str(
        parameter.replace(annotation=parameter.empty)
    )


def test_a_public_name_takes_the_same_arguments():
    names = stored(FOURTH, "names")
    names["qgb.tables.UserTable"].remove("target_doubt=None")  # See CHANGELOG.md.
    for name, released in names.items():
        found = pkgutil.resolve_name(name)
        if released is None:
            continue
        now = [spelled(parameter) for parameter in inspect.signature(found).parameters.values()]
        positional = [each for each in released if not each.startswith("*")]
        assert now[: len(positional)] == positional and set(released) <= set(now), name
        assert all("=" in added or added.startswith("**") for added in set(now) - set(released)), name


@each_release
def test_every_config_file_and_key_is_still_there(release):
    configs = TESTS.parent / "configs"
    with initialize_config_dir(str(configs), version_base="1.3"):
        for name, keys in stored(release, "config_keys").items():
            assert (configs / f"{name}.yaml").exists()
            if keys:
                assert set(keys) <= todays_keys(name), name


@functools.cache
def todays_keys(name):
    config = OmegaConf.to_container(compose(name))
    config = config.get(name.split("/")[0], config)
    return {*flatten(config), *config}


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("release_*/pickles/*")), ids=lambda path: f"{path.parts[-3]}-{path.name}"
)
def test_a_pickled_classifier_gives_the_same_answers(path):
    release = path.parents[1]
    if any(metadata.version(name) != version for name, version in stored(release, "libraries").items()):
        pytest.skip("a pickle is promised only under the libraries that made it")
    model, rows, answers = pickle.loads(gzip.decompress(path.read_bytes()))
    for copy in (model, pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.predict(rows), answers["predict"])
        for method in answers.keys() - {"predict", "explain"}:
            assert_allclose(getattr(copy, method)(rows), answers[method], rtol=1e-4, atol=1e-7)
        if "explain" in answers:
            pd.testing.assert_frame_equal(copy.explain(rows), answers["explain"], rtol=1e-3)
        if hasattr(copy, "suspect_labels"):
            assert copy.suspect_labels().confidence.is_monotonic_decreasing
        if release != FIRST:
            attributes = stored(release, "attributes")[path.name.split(".")[0]]
            assert [name for name in attributes if not hasattr(copy, ATTRIBUTES.get(name, name))] == []
    assert repr(clone(model)) == repr(model)


@pytest.mark.parametrize(("release", "n_rows"), [(FIRST, 9), (SECOND, 8), (THIRD, 16), (FOURTH, 14)])
def test_an_output_folder_opens_whole_and_its_configs_build(release, n_rows):
    sys.path.append(str(release / "mine"))
    runs = load_runs(release / "output").set_index("cell", drop=False)
    with (release / "output" / "runs.csv").open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert len(runs) == len(rows) == n_rows
    for row in rows:
        for column, text in row.items():
            value = runs.at[row["cell"], column]
            assert value == (
                text if isinstance(value, str) else pytest.approx(float(text or "nan"), nan_ok=True)
            )
        config = json.loads((release / "output" / "records" / f"{row['cell']}.json").read_text())["config"]
        assert all(build(config[group]) is not None for group in ("dataset", "model", "noise"))


def test_the_same_commands_fill_the_same_rows_with_the_same_predictions(tmp_path):
    folder = shutil.copytree(FIRST / "output", tmp_path / "output")
    sweep = "-m dataset=wine model=qgb,knn,forest,lda noise.ratio=0,0.2 seeds=42"
    single = "model=knn model.n_neighbors=3 noise=label_flip prepare.test_size=0.5 seeds=42"
    for command in (
        [*sweep.split(), "executor=local", "--config-dir", str(FIRST / "mine")],
        single.split(),
    ):
        call = run(folder, *command)
        assert call.code == 0 and "0 already finished" in call.out
    before, after = (load_runs(each).set_index("cell") for each in (FIRST / "output", folder))
    assert list(after.index) == list(before.index)
    # scikit-learn may grow other trees in another version.
    assert after.predictions[after.model != "forest"].equals(before.predictions[before.model != "forest"])


def test_a_folder_with_folds_is_filled_with_the_same_rows(tmp_path):
    folder = shutil.copytree(SECOND / "output", tmp_path / "output")
    command = "-m dataset=wine model=qgb,qgb_tuned,ensemble,knn noise=label_flip prepare.folds=2 seeds=42"
    assert run(folder, *command.split(), "metrics=[balanced_accuracy]").code == 0
    before, after = (load_runs(each).set_index("cell") for each in (SECOND / "output", folder))
    assert after.split_checksum.equals(before.split_checksum) and set(after.fold) == {0, 1}
    # The ensemble's training rounds differently on other processors.
    assert after.predictions[after.model != "ensemble"].equals(before.predictions[before.model != "ensemble"])


def test_rows_with_the_old_encoding_of_german_credit_are_marked(tmp_path):
    folder = shutil.copytree(THIRD / "output", tmp_path / "output")
    runs = Runs(load_runs(folder)).frame.query("dataset == 'german_credit' and study == 'main'")
    assert sorted(zip(runs.model, runs.n_features, runs.data, strict=True)) == [
        ("ensemble", 20, "german_credit (categorical=ordinal)"),
        ("knn", 20, "german_credit (categorical=ordinal)"),
        ("knn", 61, "german_credit"),  # This one asked for one-hot columns.
        ("qgb", 20, "german_credit (categorical=ordinal)"),
    ]


@pytest.fixture(scope="module")
def logistic_on_the_field(tmp_path_factory):
    """A folder of those published rows. They are copied as text, which spares checking all the others."""
    folder = tmp_path_factory.mktemp("theirs")
    published = pd.read_csv(TESTS.parent / "results/runs.csv", dtype=str, na_filter=False)
    published.query("study == 'field' and model == 'logistic'").to_csv(folder / "runs.csv", index=False)
    return folder


@pytest.mark.parametrize("datasets", [("german_credit", "breastcancer"), ("german_credit",)])
def test_against_leaves_those_rows_out_with_a_word(tmp_path, capsys, logistic_on_the_field, datasets):
    rows = [
        row for row in all_rows(THIRD / "output") if row["study"] == "field" and row["dataset"] in datasets
    ]
    write_rows(tmp_path / "own" / "runs.csv", rows)
    report.main([str(tmp_path / "own"), "--against", str(logistic_on_the_field)])
    page = (tmp_path / "own" / "README.md").read_text("utf-8")
    for text in (page, capsys.readouterr().out):
        assert "5 cells of german_credit ran with categorical=ordinal" in text.replace("\\", "")
    assert ("5 of them are set among 5 other runs" in page) == ("breastcancer" in datasets)


def moved_to(tmp_path):
    """The fourth release's folder, as if made here. Its rows hold the full paths of its tables."""
    study = shutil.copytree(FOURTH, tmp_path / "study", ignore=shutil.ignore_patterns("pickles", "runs.csv"))
    for path in list((study / "output" / "records").iterdir()):
        record = json.loads(path.read_text().replace("/tmp/study", str(study)))
        record["cell"] = digest(labels_of(record))
        path.unlink()
        path.with_stem(record["cell"]).write_text(json.dumps(record))
    write_rows(study / "output" / "runs.csv", all_rows(study / "output"))
    return study


@pytest.mark.parametrize("has_records", [True, False])
def test_rows_on_a_users_table_replay_as_they_were_read_and_split(tmp_path, capsys, has_records):
    study = moved_to(tmp_path)
    if not has_records:
        shutil.rmtree(study / "output" / "records")
    with pytest.raises(SystemExit, match="0"):
        verify.main(
            [str(study / "output"), "dataset=plants,spelt", "--all", f"--config-dir={study / 'mine'}"]
        )
    said = capsys.readouterr().out
    assert "Replaying 8 " in said and "Unchecked" not in said


def test_they_keep_their_ids_and_are_never_pooled_with_new_rows(tmp_path):
    study = moved_to(tmp_path)
    before = load_runs(study / "output").set_index("cell")
    call = run(
        study / "output",
        "-m",
        "dataset=file",
        f"dataset.path={study / 'plants.csv'}",
        "model=knn,qgb",
        "seeds=[42,43]",
    )
    after = call.runs.set_index("cell")
    assert len(after) == len(before) + 4 and after.accuracy[before.index].equals(before.accuracy)
    runs = Runs(call.runs)
    assert runs.outdated.empty
    assert set(runs.frame.query("dataset == 'plants'")[["data", "n_features"]].itertuples(index=False)) == {
        ("plants.csv", 3),
        ("plants.csv (reader=0.3; prepare.group_copies=False)", 4),
        ("plants.csv (reader=0.3; prepare.group_copies=True)", 4),
    }
    assert set(runs.comparable.query("table != ''").data) == {"plants.csv"}


@pytest.mark.real_data
@pytest.mark.parametrize("has_records", [True, False])
def test_rows_on_the_former_newsgroups_are_marked_and_replay(tmp_path, capsys, has_records):
    folder = moved_to(tmp_path) / "output"
    if not has_records:
        shutil.rmtree(folder / "records")
    runs = Runs(load_runs(folder)).frame.query("dataset == '20newsgroups'")
    assert len(runs) == 2 and all("sci.crypt" in name and "stop_words=english" in name for name in runs.data)
    with pytest.raises(SystemExit, match="0"):
        verify.main([str(folder), "dataset=20newsgroups", "model=knn"])
    assert "Identical: 1" in capsys.readouterr().out


def test_a_model_file_of_qgb_fit_keeps_its_rows_and_labels_new_ones(tmp_path):
    path = FOURTH / "model_files" / "plants.qgb"
    assert len(qgb.load(path).suspect_labels()) == 100
    predict.main([str(path), str(FOURTH / "plants.csv"), "-o", str(tmp_path / "out.csv")])
    labelled = pd.read_csv(tmp_path / "out.csv")
    assert (labelled.prediction == labelled.kind).mean() > 0.65
