"""Held-out scores on tables whose rows hang together, and the stops where nothing says that they do."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from runner_support import FIXTURES, run
from sklearn.datasets import load_breast_cancer, load_digits, load_wine

from baselines import TunedKNNClassifier
from experiments.commands import fit
from experiments.data.leaks import refuse_leaks
from experiments.data.prepare import Preparation
from experiments.data.sources import UserFile
from experiments.data.splits import Dependence
from experiments.errors import UserError
from experiments.execution.tuning import Tuning
from qgb import EnsembleQGBClassifier
from qgb.tables import read_table

FAULTS = FIXTURES / "faults"
REPEATED, PATIENTS, IN_TIME = (
    FIXTURES / "files" / f"{name}.csv"
    for name in ("repeated_rows_random_labels", "patient_groups_random_labels", "time_order_train")
)


@pytest.fixture
def fitted(tmp_path, capsys):
    def fitted(path, *overrides):
        fit.main([str(path), "-o", str(tmp_path / "m.qgb"), "model.n_members=1", *overrides])
        said = capsys.readouterr().out
        return float(re.search(r"Accuracy +(\S+)", said)[1]), said

    return fitted


def test_copies_stay_on_one_side_and_are_counted(fitted):
    accuracy, said = fitted(REPEATED)
    low, high = map(float, re.search(r"interval (\S+) to ([\d.]+)", said).groups())
    assert accuracy < 0.65 and low < 0.5 < high and "Repeated rows: 300" in said


def on(folder, path, *overrides):
    model = [] if "model=forest" in overrides else ["model=knn"]
    return run(folder, "dataset=file", f"dataset.path={path}", *model, *overrides)


@pytest.mark.parametrize("folds", ["null", "3"])
def test_qgb_run_keeps_copies_together_unless_told_not_to(tmp_path, folds):
    on(tmp_path, FAULTS / "copies.csv", f"prepare.folds={folds}")
    runs = on(tmp_path, FAULTS / "copies.csv", f"prepare.folds={folds}", "prepare.group_copies=false").runs
    honest, flattered = runs.groupby(runs.dataset_variant.str.contains("group_copies=False")).accuracy.mean()
    assert honest < 0.56 and flattered > 0.8


def test_an_id_is_no_feature_in_either_command(tmp_path, fitted):
    call = on(tmp_path, FAULTS / "sorted_with_id.csv", "model=forest")
    accuracy, said = fitted(FAULTS / "sorted_with_id.csv")
    assert max(call.runs.accuracy.mean(), accuracy) < 0.62
    assert "dataset.numbers=[id]" in call.out and "dataset.numbers=[id]" in said


@pytest.mark.parametrize(
    ("name", "option", "which", "low", "high"),
    [
        ("patients", "group", 0, 0, 0.6),
        ("patients", "independent", 0, 0.95, 1),
        ("series", "time", 0, 0, 0.55),
        ("target_not_last", "target", 0, 0.7, 1),
        ("label_na", "missing", 0, 0.98, 1),
        ("label_codes", "text", 0, 0.9, 1),
        ("minus_999", "missing", 0, 0.93, 1),
        ("words_among_numbers", "missing", 0, 0.9, 1),
        ("thousands", "decimal", 1, 0.9, 1),
    ],
)
def test_both_commands_stop_alike_and_offer_what_settles_it(tmp_path, capsys, name, option, which, low, high):
    path = FAULTS / f"{name}.csv"
    stopped = on(tmp_path / "out", path)
    with pytest.raises(SystemExit, match="2"):
        fit.main([str(path), "-o", str(tmp_path / "m.qgb")])
    assert stopped.code == 2 and not list(tmp_path.iterdir())
    assert capsys.readouterr().err.removeprefix("qgb-fit") == stopped.err.removeprefix("qgb-run")
    override = re.findall(rf"dataset\.{option}=[^\s']+", stopped.err)[which]
    assert low <= on(tmp_path / "out", path, override).runs.accuracy.mean() <= high


def test_a_test_files_copies_of_training_rows_are_not_scored(tmp_path, fitted):
    train, test = (pd.read_csv(FAULTS / name) for name in ("train.csv", "test_overlapping.csv"))
    n_new = len(test) - len(test.merge(train))
    overlapping = f"dataset.test_path={FAULTS / 'test_overlapping.csv'}"
    assert set(on(tmp_path, FAULTS / "train.csv", overlapping).runs.n_test) == {n_new}
    assert f"Scores on {n_new} rows" in fitted(FAULTS / "train.csv", overlapping)[1]
    train[:50].to_csv(tmp_path / "all_seen.csv", index=False)
    assert on(tmp_path, FAULTS / "train.csv", f"dataset.test_path={tmp_path / 'all_seen.csv'}").code == 2


def test_nor_are_its_rows_of_the_training_rows_patients(tmp_path):
    table = pd.read_csv(FAULTS / "patients.csv")
    is_new = table.patient_id.isin(table.patient_id.unique()[:5])
    is_tested = is_new | (table.index % 9 == 0)
    for name, rows in (("train", table[~is_tested]), ("test", table[is_tested])):
        rows.to_csv(tmp_path / name, index=False)
    files = tmp_path / "out", tmp_path / "train", f"dataset.test_path={tmp_path / 'test'}"
    assert "dataset.group=patient_id" in on(*files).err
    assert set(on(*files, "dataset.group=patient_id").runs.n_test) == {is_new.sum()}


def test_a_dropped_column_is_still_noticed(tmp_path):
    rng, series = np.random.default_rng(0), pd.read_csv(FAULTS / "series.csv")
    drifting = rng.normal(size=(2, len(series))).cumsum(axis=1)
    series.assign(x0=drifting[0], x1=drifting[1]).to_csv(tmp_path / "drifting.csv", index=False)
    for path, column in ((PATIENTS, "patient_id"), (tmp_path / "drifting.csv", "date")):
        with pytest.raises(UserError, match=f"={column}"):
            refuse_leaks(read_table(path, drop=column), None, True)


@pytest.mark.parametrize("load", [load_wine, load_breast_cancer, load_digits])
def test_an_ordinary_table_passes_even_if_numbered_and_sorted_by_class(tmp_path, load):
    frame = load(as_frame=True).frame.sort_values("target")
    frame.assign(Id=range(len(frame))).to_csv(tmp_path / "t", index=False)
    assert f"  Rows: {len(frame):,}" in UserFile(tmp_path / "t").review(True)


@pytest.mark.real_data
def test_the_public_tables_need_no_override():
    paths = sorted((Path(os.environ["QGB_DATA_DIR"]).parent / "tables").glob("*.csv.gz"))
    if not paths:
        pytest.skip("the public tables are not beside the data")
    for path in paths:
        source = UserFile(path)
        source.review(True)
        assert source.tables[0].features.shape[1] == pd.read_csv(path, nrows=0).shape[1] - 1


@pytest.mark.parametrize("model", ["knn_tuned", "lightgbm", "catboost"])
def test_the_rivals_inner_splits_keep_groups_whole(tmp_path, model):
    runs = run(
        tmp_path,
        "dataset=file",
        f"dataset.path={FAULTS / 'patients.csv'}",
        "dataset.group=patient_id",
        f"model={model}",
    ).runs
    chosen = [next(iter(json.loads(each).values())) for each in runs.chosen]
    # The labels are random for each patient, so there is nothing to learn.
    assert max(chosen) > 1 if model == "knn_tuned" else runs.log_loss.mean() < 0.85


def test_tuned_knn_validates_on_other_groups_alone():
    table = UserFile(FAULTS / "patients.csv", group="patient_id").load()
    alone, in_groups = (
        TunedKNNClassifier(random_state=0).fit(table.features, table.labels, groups)
        for groups in (None, table.groups)
    )
    assert alone.validation_accuracies_[1] > 0.95 and in_groups.validation_accuracies_[1] < 0.65


@pytest.mark.parametrize("folds", [None, 4])
def test_groups_stay_whole_and_test_rows_are_later(folds):
    by_patient, by_day = UserFile(PATIENTS, group="patient_id").load(), UserFile(IN_TIME, time="day").load()
    assert "patient_id" not in by_patient.features
    for fold in range(folds or 1):
        split = Preparation(folds=folds).split(by_patient, 0, fold=fold)
        assert set(split.dependence.groups).isdisjoint(by_patient.groups[split.test_rows])
        split = Preparation(folds=folds).split(by_day, 0, fold=fold)
        assert split.dependence.times.max() < by_day.times[split.test_rows].min()


def test_with_both_no_group_and_no_moment_is_on_two_sides():
    times, groups, codes = np.arange(200) // 4, np.arange(200) // 7, np.arange(200) % 2
    both = Dependence(groups, times)
    for train, test in (both.hold_out(codes, 0.2, 0), *both.folds(codes, 3, 0)):
        assert times[train].max() < times[test].min() and set(groups[train]).isdisjoint(groups[test])
    with pytest.raises(UserError, match="only one of"):
        Dependence(np.arange(200) % 5, times).hold_out(codes, 0.2, 0)


def test_groups_reach_the_folds_of_tuning_and_of_the_ensemble(monkeypatch):
    table, seen, plain_fit = UserFile(PATIENTS, group="patient_id").load(), [], EnsembleQGBClassifier.fit
    monkeypatch.setattr(
        EnsembleQGBClassifier,
        "fit",
        lambda self, X, y, sample_weight=None, groups=None: (seen.append(groups), plain_fit(self, X, y))[1],
    )
    dependence = Dependence(table.groups)
    Tuning({"n_members": [1]}, folds=2).search(
        EnsembleQGBClassifier(), table.features, table.labels, 0, dependence
    )
    first, second, every = map(set, seen)
    assert first.isdisjoint(second) and first | second == every == set(table.groups)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"group": "label"}, "both the target"),
        ({"time": "patient_id"}, "holds text"),
        ({"group": "patient"}, "Did you mean"),
    ],
)
def test_an_unusable_column_is_named(options, cause):
    with pytest.raises(UserError, match=cause):
        read_table(PATIENTS, **options)


def test_a_rare_class_gets_auc_precision_and_advice(fitted, tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(3000, 3)), columns=list("abc"))
    table.assign(label=np.where(table.a + rng.logistic(size=3000) > 5, "ill", "well")).to_csv(
        tmp_path / "t", index=False
    )
    said = fitted(tmp_path / "t")[1]
    assert re.search(r"AUC +0\.[6-9]", said) and "Precision" in said and "model.class_weight=balanced" in said
    assert "class_weight=balanced" not in fitted(tmp_path / "t", "model.class_weight=balanced")[1]


def sites(rng, n_sites):
    """Of unequal sizes, and each with its own share of the second class."""
    groups = np.repeat(np.arange(n_sites), rng.integers(10, 100, n_sites))
    return groups, (rng.random(len(groups)) < rng.uniform(0.1, 0.6, n_sites)[groups]).astype(int)


def test_folds_of_groups_differ_by_seed_and_keep_each_group_whole():
    n_alike = 0
    for table in range(20):
        groups, codes = sites(np.random.default_rng(table), 10)
        partitions = set()
        for seed in (42, 43, 44):
            folds = Dependence(groups).folds(codes, 5, seed)
            assert all(len(test) and not set(groups[train]) & set(groups[test]) for train, test in folds)
            assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(codes)))
            partitions.add(frozenset(frozenset(groups[test]) for _, test in folds))
        n_alike += len(partitions) < 3
    assert n_alike <= 1


@pytest.mark.parametrize("seed", range(10))
def test_groups_of_a_rare_class_are_spread_evenly(seed):
    groups = np.repeat(np.arange(50), np.random.default_rng(seed).integers(4, 7, 50))
    codes = (groups < 10).astype(int)
    folds = Dependence(groups).folds(codes, 5, seed)
    assert [len(set(groups[test][codes[test] == 1])) for _, test in folds] == [2] * 5
    _, held_out = Dependence(groups).hold_out(codes, 0.2, seed)
    assert len(set(groups[held_out][codes[held_out] == 1])) == 2


def test_a_clean_score_never_passes_for_one_under_noise(tmp_path):
    pd.DataFrame({"site": list("abcd") * 10, "label": list("xxyy") * 10}).to_csv(tmp_path / "t", index=False)
    call = on(tmp_path / "out", tmp_path / "t", "+model.raw_table=true", "noise.ratio=0.2")
    assert call.code == 1 and "The noise changed nothing" in call.out
