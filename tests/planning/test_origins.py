"""Two different things never share a row."""

import shutil

import pytest
from runner_support import FIXTURES, planned, run, saved_text, write_files

from experiments.configs import CONFIG_FOLDER

DUMMY = "_target_: sklearn.dummy.DummyClassifier\n"
IMPOSTORS = {
    "model": ("knn", f"name: knn\n{DUMMY}"),
    "dataset": ("wine", (CONFIG_FOLDER / "dataset/wine.yaml").read_text().replace("load_wine", "load_iris")),
    "noise": ("gaussian", "name: gaussian\n_target_: experiments.noise.LabelFlip\nratio: 0.0"),
}
OURS = ["dataset=wine", "model=knn", "seeds=42"]


def with_files(tmp_path, files, *overrides, folder="mine"):
    return run(
        tmp_path / "out", *OURS, *overrides, "--config-dir", str(write_files(tmp_path / folder, files))
    )


@pytest.mark.parametrize("earlier", ["this release", "runs.csv alone", "release 1"])
@pytest.mark.parametrize("hides_ours", [False, True])
@pytest.mark.parametrize("group", IMPOSTORS)
def test_a_copied_file_cannot_take_over_our_rows(tmp_path, group, hides_ours, earlier):
    if earlier == "release 1":
        shutil.copytree(FIXTURES / "release_1/output", tmp_path / "out")
    else:
        assert run(tmp_path / "out", *OURS).runs.accuracy[0] == pytest.approx(35 / 36)
    if earlier == "runs.csv alone":
        shutil.rmtree(tmp_path / "out/records")
    before, (name, text) = saved_text(tmp_path / "out"), IMPOSTORS[group]
    option = name if hides_ours else "copy"
    call = with_files(tmp_path, {f"{group}/{option}.yaml": text}, f"{group}={option}")
    assert call.code == 2 and f"mine/{group}/{option}.yaml is named '{name}'" in call.err
    assert saved_text(call.folder) == before


@pytest.mark.parametrize("other", ["seeds=1", "dataset=iris", "noise.ratio=0.2"])
def test_nor_can_ours_join_the_rows_of_a_users_file(tmp_path, other):
    assert with_files(tmp_path, {"model/knn.yaml": IMPOSTORS["model"][1]}).code == 0
    assert run(tmp_path / "out", *OURS, other).code == 2
    assert run(tmp_path / "out", *OURS, other, "study=apart").code == 0


def test_two_files_of_one_name_in_one_command_are_refused(tmp_path):
    call = with_files(tmp_path, {"model/copy.yaml": IMPOSTORS["model"][1]}, "-m", "model=knn,copy")
    assert call.code == 2 and "named 'knn'" in call.err and not call.folder.exists()


def test_an_edited_file_replaces_its_rows_and_a_moved_one_keeps_them(tmp_path):
    knn = "name: m\n_target_: sklearn.neighbors.KNeighborsClassifier"
    assert with_files(tmp_path, {"model/m.yaml": knn}, "model=m").runs.accuracy.item() > 0.9
    edited = {"model/m.yaml": f"name: m\n{DUMMY}"}
    assert with_files(tmp_path, edited, "model=m").runs.accuracy.item() == pytest.approx(14 / 36)
    assert "1 already finished" in with_files(tmp_path, edited, "model=m", folder="moved").out
    assert with_files(tmp_path, {"model/m.yaml": knn}, "model=m", folder="another/mine").code == 2


def test_an_edited_file_replaces_its_rows_from_release_1(tmp_path):
    shutil.copytree(FIXTURES / "release_1/output", tmp_path / "out")
    runs = with_files(tmp_path, {"model/forest.yaml": f"name: forest\n{DUMMY}"}, "model=forest").runs
    assert runs.query("model == 'forest' and noise_ratio == 0").accuracy.item() == pytest.approx(14 / 36)


def test_an_unchanged_copy_of_our_file_is_ours(tmp_path):
    run(tmp_path / "out", *OURS)
    call = with_files(tmp_path, {"model/knn.yaml": (CONFIG_FOLDER / "model/knn.yaml").read_text()})
    assert "1 already finished" in call.out


def test_a_copy_of_our_file_that_is_then_edited_replaces_its_own_rows_and_outdates_the_rest(tmp_path):
    ours = (CONFIG_FOLDER / "model/knn.yaml").read_text()
    assert with_files(tmp_path, {"model/knn.yaml": ours}).code == 0
    assert with_files(tmp_path, {"model/knn.yaml": ours + "p: 1"}, "seeds=[42,1]").code == 0
    call = with_files(tmp_path, {"model/knn.yaml": ours + "p: 3"})
    assert call.code == 0 and list(call.runs.seed[call.runs.outdated != ""]) == [1]


def test_a_name_given_by_a_setting_may_serve_on_other_datasets_only(tmp_path):
    run(tmp_path, *OURS)
    assert run(tmp_path, "model=knn_flat", "model.name=knn", "dataset=iris").code == 0
    assert run(tmp_path, "model=knn_flat", "model.name=knn", "dataset=wine").code == 2


@pytest.mark.parametrize(
    ("line", "variants"),
    [
        ("model=adaptive model.max_balls=1,1.0", ["max_balls=1", "max_balls=1.0"]),
        ("model=qgb model.beta=1,1.0", ["beta=1"]),
        ("dataset=file dataset.path=/a.csv dataset.target=2,'2'", ["target=2", "target='2'"]),
    ],
)
def test_values_share_a_row_only_if_they_mean_the_same(line, variants):
    labels = [cell.labels for cell in planned("-m", "seeds=1", *line.split())]
    assert [each["variant"] or each["dataset_variant"].split("; ")[1] for each in labels] == variants
