"""qgb-verify: on the published results, on forged ones, and on a user's folder."""

import contextlib
import io
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runner_support import FIXTURES, Call, InProcessExecutor, run, write_files

from experiments.commands.verify import main
from experiments.configs import digest, from_json
from experiments.description import LABELS
from experiments.records import all_rows
from experiments.replay import sample
from experiments.replay.compare import Status, compare
from experiments.replay.rebuild import Rebuilder, published_cells
from experiments.replay.runner import replay
from experiments.store.provenance import arithmetic, library_versions
from experiments.store.rows import HASHES, SCORES, write_rows

RESULTS = Path(__file__).parents[2] / "results"
BUILT_IN = ("breastcancer", "wine", "iris", "blobs")


@pytest.fixture(scope="module")
def published():
    return all_rows(RESULTS)


@pytest.fixture(scope="module")
def cells():
    return {cell.id: cell for cell in published_cells()}


@pytest.fixture(autouse=True)
def quick_replay(monkeypatch):
    monkeypatch.setattr("experiments.replay.verify.LocalExecutor", InProcessExecutor)


def verify(folder, *arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.object(sys, "path", list(sys.path)),
        pytest.raises(SystemExit) as stop,
    ):
        main([str(folder), *map(str, arguments)])
    return Call(stop.value.code, out.getvalue(), err.getvalue(), folder)


def holding(folder, rows):
    write_rows(folder / "runs.csv", rows)
    return folder


def row_of(published, model, dataset="breastcancer"):
    return next(
        row
        for row in published
        if (row["model"], row["dataset"], row["noise_ratio"]) == (model, dataset, "0.2")
        and row["variant"] == ""
        and row["study"] != "multiverse"
        and row["auc" if dataset == "anneal" else "accuracy"]
    )


def test_the_published_rows_are_the_planned_cells_and_name_their_commits(published, cells):
    assert {row["cell"] for row in published} == cells.keys()
    assert all(len(row["commit"]) >= 7 and int(row["commit"], 16) and row["versions"] for row in published)


def test_published_cells_replay(published, tmp_path):
    """Each model that ran on data that needs no download, under each kind of noise that it met."""
    rows = [row for row in published if row["dataset"] in BUILT_IN and sample.estimated_seconds(row) < 1.5]
    chosen = sample.covering_sample(rows, seconds=0)
    assert len({row["model"] for row in chosen}) > 30
    assert len({sample.aspect_of(row, "noise") for row in chosen}) >= 5
    before = (holding(tmp_path, chosen) / "runs.csv").read_bytes()
    call = verify(tmp_path, "--all")
    assert call.code == 0 and "Different: 0" in call.out and "Unchecked" not in call.out, call.out
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_the_default_sample_touches_everything_but_the_largest_datasets(published):
    scored = [row for row in published if row["status"] == "ok"]
    chosen = sample.sample_within([row for row in scored if not sample.is_large(row)], 200)
    for column in ("model", "study", "noise_kind", "dataset"):
        assert {row[column] for row in scored} - {row[column] for row in chosen} <= {"a1", "a2"}
    assert sum(map(sample.estimated_seconds, chosen)) <= 200


@pytest.mark.parametrize(
    ("forged", "named"),
    [
        ({"accuracy": "0.99"}, "accuracy, 0.99 stored"),
        ({"macro_f1": ""}, "macro_f1, none stored"),
        ({"log_loss": "0.001"}, "log_loss, 0.001 stored"),
        ({"n_prototypes": "77"}, "n_prototypes, 77 stored"),
        ({"predictions": "0" * 12}, "the predictions"),
        ({"data_checksum": "0" * 64}, "the data"),
        ({"split_checksum": "0" * 12}, "the split"),
        ({"n_neighbors": "9"}, "the setting n_neighbors, 9 stored and 5 now"),
    ],
)
@pytest.mark.parametrize("processor", [{}, {"arithmetic": "another"}])
def test_a_forged_row_is_named(published, tmp_path, forged, named, processor):
    row = row_of(published, "qgb")
    call = verify(holding(tmp_path, [row | forged | processor, row_of(published, "lda")]))
    [line] = [line for line in call.out.splitlines() if line.startswith("Differs")]
    assert call.code == 1 and row["cell"] in line and named in line and "Different: 1" in call.out


def rounded(row, rows_right=1, **more):
    """As another processor might give it."""
    accuracy = float(row["accuracy"]) + rows_right / float(row["n_test"])
    log_loss = row["log_loss"] and str(float(row["log_loss"]) + 0.0005)
    return (
        row
        | {"arithmetic": "another", "predictions": "other", "accuracy": str(accuracy), "log_loss": log_loss}
        | more
    )


def test_only_rounding_is_tolerated_and_only_where_it_can_happen(published, cells):
    def status(stored, replayed):
        return compare(stored, replayed, cells[stored["cell"]]).status

    adaptive, glvq, hnsw, qgb = (row_of(published, model) for model in ("adaptive", "glvq", "hnsw", "qgb"))
    for row in (adaptive, glvq, hnsw):
        assert status(row, row) is Status.IDENTICAL
        assert status(rounded(row), row) is Status.WITHIN_TOLERANCE
        for forged in (
            rounded(row, arithmetic=row["arithmetic"]),
            rounded(row, rows_right=-8),
            rounded(row, rows_right=0.5),
            rounded(row, predictions=row["predictions"]),
            rounded(row, macro_f1="0.5"),
        ):
            assert status(forged, row) is Status.DIFFERS
    assert status(rounded(adaptive, log_loss=adaptive["log_loss"]), adaptive) is Status.DIFFERS
    generic = f"{glvq['arithmetic']}, NUMBA_CPU_NAME=generic"
    assert status(rounded(adaptive, arithmetic=generic), adaptive) is Status.WITHIN_TOLERANCE
    assert status(rounded(glvq, arithmetic=generic), glvq) is Status.DIFFERS
    assert status(rounded(qgb), qgb) is Status.DIFFERS
    assert status(rounded(qgb, 0, predictions=qgb["predictions"]), qgb) is Status.WITHIN_TOLERANCE

    generated = next(row for row in published if row["dataset"] == "many_classes")
    other_data = {"data_checksum": "other", "arithmetic": "another"}
    assert status(generated | other_data, generated) is Status.WITHIN_TOLERANCE
    assert (
        status(generated | other_data | {"arithmetic": generated["arithmetic"]}, generated) is Status.DIFFERS
    )


def test_an_optimiser_may_round_differently_and_auc_moves_in_steps_of_its_classes(published, cells):
    def status(row, **stored):
        replayed = row | {"n_test_rarest": "1"}
        stored = row | {"arithmetic": "another", "format_version": "2"} | stored
        return compare(stored, replayed, cells[row["cell"]]).status

    logistic, qgb = (row_of(published, model, "anneal") for model in ("logistic", "qgb"))
    assert status(logistic, **rounded(logistic)) is Status.WITHIN_TOLERANCE
    step = 1 / (5 * (int(logistic["n_test"]) - 1))  # One pair, in one of five classes.
    for row in (logistic, qgb):
        moved = [status(row, auc=str(float(row["auc"]) - n_steps * step)) for n_steps in (1, 3, 4)]
        assert moved == [Status.WITHIN_TOLERANCE, Status.WITHIN_TOLERANCE, Status.DIFFERS]


@pytest.mark.parametrize(
    ("model", "name", "passes", "fails"),
    [
        ("knn", "auc", 0.004, 0.006),
        ("knn", "log_loss", 0.1, 0.2),
        ("knn", "n_prototypes", 0, 1),
        ("qgb", "log_loss", 0.0009, 0.0011),
        ("qgb", "brier", 0.0009, 0.0011),
        ("logistic", "log_loss", 0.01, 0.03),
    ],
)
def test_with_equal_predictions_each_figure_keeps_to_what_rounding_does(
    published, cells, model, name, passes, fails
):
    row = row_of(published, model)
    for change, differs in ((passes, False), (fails, True)):
        stored = row | {"arithmetic": "another", name: str(float(row[name]) - change)}
        assert (compare(stored, row, cells[row["cell"]]).status is Status.DIFFERS) == differs


def test_it_never_passes_having_checked_nothing(published, tmp_path, monkeypatch):
    monkeypatch.setenv("QGB_DATA_DIR", str(tmp_path / "no data"))
    needs_download, has_no_score = (
        row_of(published, "qgb", "sick"),
        row_of(published, "lda") | {"status": "timeout", "accuracy": ""},
    )
    assert verify(tmp_path).code == 2
    call = verify(holding(tmp_path, [needs_download, has_no_score]))
    assert call.code == 2 and "Unchecked: 1" in call.out and "No cell could be checked" in call.err
    assert (
        "The nearest is qgb" in verify(tmp_path, "model=qbg").err and verify(tmp_path, "model=lda").code == 2
    )

    call = verify(holding(tmp_path, [needs_download, has_no_score, row_of(published, "qgb")]))
    assert call.code == 0 and "dataset=sick" in call.out and "1 with no score (timeout)" in call.out


def test_a_users_folder_replays_with_or_without_its_records(tmp_path):
    files = {
        "model/mine.yaml": "name: mine\n_target_: verified_model.Model\nn_neighbors: 3",
        "verified_model.py": "from sklearn.neighbors import KNeighborsClassifier as Model",
    }
    mine, folder = ["--config-dir", str(write_files(tmp_path / "mine", files))], tmp_path / "out"
    sweep = "-m model=mine,knn model.n_neighbors=1 prepare.folds=2 seeds=1 noise=gaussian_rows noise.scale=2"
    assert run(folder, *sweep.split(), "metrics=[balanced_accuracy]", *mine).code == 0
    for _ in range(2):
        sys.modules.pop("verified_model", None)
        without = verify(folder)
        assert without.code == 0 and "Identical: 2" in without.out and "Unchecked: 2" in without.out
        assert "Identical: 4" in verify(folder, *mine).out
        shutil.rmtree(folder / "records", ignore_errors=True)


def test_a_users_edited_file_or_record_differs(tmp_path):
    rows = "".join(f"{i % 7},{i % 2}\n" for i in range(40))
    table, folder = write_files(tmp_path, {"t.csv": f"x,y\n{rows}"}) / "t.csv", tmp_path / "out"
    assert run(folder, "dataset=file", f"dataset.path={table}", "model=knn", "seeds=1").code == 0
    assert verify(folder).code == 0
    [path] = (folder / "records").iterdir()
    record = path.read_text()
    path.write_text(json.dumps(json.loads(record) | {"accuracy": 1.0}))
    assert verify(folder).code == 1
    path.write_text(record)
    table.write_text(f"x,y\n{rows.replace('6', '9')}")
    assert "the data" in verify(folder).out
    table.unlink()
    assert verify(folder).code == 2


def test_a_row_of_runs_csv_is_checked_even_where_its_record_is_sound(tmp_path):
    assert run(tmp_path, "model=knn", "seeds=1").code == 0
    holding(tmp_path, [row | {"accuracy": "0.5"} for row in all_rows(tmp_path)])
    assert verify(tmp_path).code == 1


@pytest.mark.parametrize("release", ["release_1", "release_2"])
def test_a_folder_of_an_earlier_release_replays(release):
    call = verify(FIXTURES / release / "output", "model=qgb,knn")
    assert call.code == 0 and "Unchecked" not in call.out


@pytest.mark.real_data
@pytest.mark.parametrize("has_records", [True, False])
def test_a_folder_with_the_old_encoding_of_german_credit_replays(tmp_path, has_records):
    folder = shutil.copytree(FIXTURES / "release_3" / "output", tmp_path / "output")
    if not has_records:
        shutil.rmtree(folder / "records")
    call = verify(folder, "--all")
    assert call.code == 0 and "Replaying 16 " in call.out and "Unchecked" not in call.out, call.out


def test_two_exchanged_names_are_found_though_neither_row_is_in_the_sample(published, tmp_path):
    qgb, knn, lda = (row_of(published, model) for model in ("qgb", "knn", "lda"))
    call = verify(holding(tmp_path, [qgb | {"model": "knn"}, knn | {"model": "qgb"}, lda]), "model=lda")
    assert call.code == 1 and "Different: 2" in call.out and "Identical: 1" in call.out
    assert qgb["cell"] in call.out and knn["cell"] in call.out


EDITS = st.sampled_from(["", "0", "1", "0.4", "43", "knn", "wine", "0,7", "p=1", "label_flip", "0" * 12])


@pytest.fixture(scope="module")
def sound_rows(published):
    here = {"arithmetic": arithmetic(), "versions": as_text_of(library_versions())}
    return {model: row_of(published, model) | here for model in ("qgb", "knn", "lda")}


@settings(max_examples=100)
@given(
    st.sampled_from(["qgb", "knn", "lda"]),
    st.sampled_from([*LABELS, "fold", "draw", "cell", "status", "fingerprint", *HASHES, *SCORES]),
    EDITS | st.floats(1e-6, 0.3),
)
def test_any_one_edit_is_noticed_or_is_listed_as_able_to_pass(sound_rows, model, column, edit):
    row = sound_rows[model]
    if isinstance(edit, float):
        edit = str(float(row[column]) + edit) if column in SCORES else f"{row[column]}1"
    with tempfile.TemporaryDirectory() as folder:
        call = verify(holding(Path(folder), [row | {column: edit}]))
    manual = (RESULTS.parent / "docs/verifying.md").read_text("utf-8")
    may_pass = manual.split("## What can pass")[1].split("\n## ")[0]
    is_same = edit == row[column] or (
        column in SCORES and edit in ("0", "1") and float(edit) == float(row[column])
    )
    assert call.code == 1 or is_same or (column == "fingerprint" and "`fingerprint`" in may_pass), call.out


def as_text_of(versions):
    return ", ".join(f"{name} {version}" for name, version in versions.items())


@pytest.mark.parametrize(
    "line",
    [
        "dataset=breastcancer model=knn max_test_rows=100",
        "dataset=breastcancer model=logistic +model.class_weight={0:1,1:30}",
        "-m dataset=wine model=pipe model.steps.1.1.max_depth=1,6",
        "dataset=wine model=pipe_tuple model.steps.0.1.feature_range=[0,2]",
        "dataset=wine model=centres metrics=[costs.small_cost] score_probabilities=false",
        "dataset=wine model=qgb probe=experiments.probes.pure_balls ~model.alpha",
    ],
)
def test_any_run_replays_from_its_records_and_from_its_rows_alone(tmp_path, line):
    mine = ["--config-dir", str(FIXTURES / "lab")]
    call = run(tmp_path, *line.split(), "seeds=42", *mine)
    assert call.code == 0, call.out + call.err
    for _ in range(2):
        assert f"Identical: {len(call.runs)}\nDifferent: 0" in verify(tmp_path, *mine).out
        shutil.rmtree(tmp_path / "records", ignore_errors=True)


@pytest.mark.parametrize(
    "line", ["model=knn max_test_rows=100", "model=logistic +model.class_weight={0:1,1:30}"]
)
def test_such_a_run_replays_as_an_earlier_release_stored_it(tmp_path, line):
    assert run(tmp_path, "dataset=breastcancer", *line.split(), "seeds=42").code == 0
    [path] = (tmp_path / "records").iterdir()
    record = from_json(path.read_bytes()) | {"dataset_variant": ""}
    record |= {"cell": digest({name: record[name] for name in LABELS})}
    del record["settings"]
    path.unlink()
    path.with_stem(record["cell"]).write_text(json.dumps(record))
    (tmp_path / "runs.csv").unlink()
    holding(tmp_path, all_rows(tmp_path))
    for _ in range(2):
        assert "Identical: 1" in verify(tmp_path).out
        shutil.rmtree(tmp_path / "records", ignore_errors=True)


def test_the_oldest_folder_replays_beside_a_second_copy_of_qgb(tmp_path, monkeypatch):
    write_files(tmp_path, {"qgb/__init__.py": "", "baselines/__init__.py": ""})
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    call = verify(FIXTURES / "release_1" / "output", "model=qgb,lda")
    assert call.code == 0 and "Unchecked" not in call.out


@pytest.mark.parametrize(
    ("version", "gap", "passes"), [("1", 0.004, True), ("1", 0.006, False), ("2", 0.001, False)]
)
def test_only_the_first_format_has_room_for_broken_ties_in_its_auc(published, cells, version, gap, passes):
    row = row_of(published, "knn")
    stored = row | {"format_version": version, "auc": str(float(row["auc"]) - gap)}
    assert (compare(stored, row, cells[row["cell"]]).status is not Status.DIFFERS) == passes


@pytest.mark.parametrize(("kernels", "status"), [("Haswell", Status.IDENTICAL), ("Zen", Status.DIFFERS)])
def test_a_row_that_differs_is_judged_on_the_kernels_that_it_names(tmp_path, monkeypatch, kernels, status):
    class RightOnHaswell(InProcessExecutor):
        def run(self, cells, deliver):
            spoilt = {} if os.environ.get("OPENBLAS_CORETYPE") == "Haswell" else {"accuracy": 0.0}
            super().run(cells, lambda cell, outcome: deliver(cell, outcome | spoilt))

    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)
    (row,) = all_rows(run(tmp_path, "model=knn", "seeds=[1]").folder)
    row["arithmetic"] += f", OPENBLAS_CORETYPE={kernels}"
    (check,) = replay([row], Rebuilder(tmp_path, []).cell_of, RightOnHaswell())
    assert check.status is status and "OPENBLAS_CORETYPE" not in os.environ
