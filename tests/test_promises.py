"""What worked with a release still works. fixtures/release_1 was made by 7af1daf: never remake it."""

import csv
import gzip
import inspect
import json
import pickle
import pkgutil
import shutil
from importlib import metadata

import pytest
from experiments.records import load_runs
from hydra import compose, initialize_config_dir
from numpy.testing import assert_allclose, assert_array_equal
from omegaconf import OmegaConf
from runner_support import FIXTURES, TESTS, run
from sklearn.base import clone

from experiments.cells import build, flatten

RELEASE = FIXTURES / "release_1"


def stored(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def spelled(parameter):
    return "*, " * (parameter.kind == parameter.KEYWORD_ONLY) + str(
        parameter.replace(annotation=parameter.empty)
    )


@pytest.mark.parametrize(("name", "released"), stored("names").items(), ids=list(stored("names")))
def test_a_public_name_takes_the_same_arguments(name, released):
    found = pkgutil.resolve_name(name)
    if released is None:
        return
    parameters = inspect.signature(found).parameters.values()
    now = [spelled(parameter) for parameter in parameters]
    positional = [each for each in released if not each.startswith("*")]
    assert now[: len(positional)] == positional and set(released) <= set(now)
    assert all("=" in added or added.startswith("**") for added in set(now) - set(released))


def test_every_config_file_and_key_is_still_there():
    configs = TESTS.parent / "configs"
    with initialize_config_dir(str(configs), version_base="1.3"):
        for name, keys in stored("config_keys").items():
            assert (configs / f"{name}.yaml").exists()
            if keys:
                config = OmegaConf.to_container(compose(name))
                config = config.get(name.split("/")[0], config)
                assert set(keys) <= {*flatten(config), *config}, name


@pytest.mark.parametrize("path", sorted(RELEASE.glob("pickles/*")), ids=lambda path: path.name)
def test_a_pickled_classifier_gives_the_same_answers(path):
    if any(metadata.version(name) != version for name, version in stored("libraries").items()):
        pytest.skip("a pickle is promised only under the libraries that made it")
    model, rows, answers = pickle.loads(gzip.decompress(path.read_bytes()))
    for copy in (model, pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.predict(rows), answers["predict"])
        for method in answers.keys() - {"predict"}:
            assert_allclose(getattr(copy, method)(rows), answers[method], rtol=1e-4, atol=1e-7)
    assert repr(clone(model)) == repr(model)


def test_an_output_folder_opens_whole_and_its_configs_build():
    runs = load_runs(RELEASE / "output").set_index("cell", drop=False)
    with (RELEASE / "output" / "runs.csv").open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert len(runs) == len(rows) == 9
    for row in rows:
        for column, text in row.items():
            value = runs.at[row["cell"], column]
            assert value == (
                text if isinstance(value, str) else pytest.approx(float(text or "nan"), nan_ok=True)
            )
        config = json.loads((RELEASE / "output" / "records" / f"{row['cell']}.json").read_text())["config"]
        assert all(build(config[group]) is not None for group in ("dataset", "model", "noise"))


def test_the_same_commands_fill_the_same_rows_with_the_same_predictions(tmp_path):
    folder = shutil.copytree(RELEASE / "output", tmp_path / "output")
    sweep = "-m dataset=wine model=qgb,knn,forest,lda noise.ratio=0,0.2 seeds=42"
    single = "model=knn model.n_neighbors=3 noise=label_flip prepare.test_size=0.5 seeds=42"
    for command in (
        [*sweep.split(), "executor=local", "--config-dir", str(RELEASE / "mine")],
        single.split(),
    ):
        call = run(folder, *command)
        assert call.code == 0 and "0 already finished" in call.out
    before, after = (load_runs(each).set_index("cell") for each in (RELEASE / "output", folder))
    assert list(after.index) == list(before.index)
    # scikit-learn may grow other trees in another version.
    assert after.predictions[after.model != "forest"].equals(before.predictions[before.model != "forest"])
