"""Held-out scores on tables whose rows hang together, and the warnings where nothing says that they do."""

import re

import numpy as np
import pandas as pd
import pytest
from runner_support import FIXTURES, run
from sklearn.datasets import load_breast_cancer, load_digits, load_wine

from experiments.commands import fit
from experiments.data.leaks import warnings_of
from experiments.data.prepare import Preparation
from experiments.data.sources import UserFile
from experiments.data.splits import Dependence
from experiments.errors import UserError
from experiments.execution.tuning import Tuning
from qgb import EnsembleQGBClassifier
from qgb.tables import read_table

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


@pytest.mark.parametrize(
    ("path", "setting"), [(PATIENTS, "dataset.group=patient_id"), (IN_TIME, "dataset.time=day")]
)
def test_a_flattered_score_comes_with_the_setting_that_mends_it(fitted, path, setting):
    flattered, said = fitted(path)
    assert flattered > 0.9 and re.search(f"Warning: .* a small forest gets .* add {setting}\n", said)
    honest, said = fitted(path, setting)
    assert honest < 0.7 and "may flatter" not in said


@pytest.mark.parametrize("folds", ["null", "3"])
@pytest.mark.parametrize(
    ("path", "setting"),
    [
        (REPEATED, "prepare.group_copies=true"),
        (PATIENTS, "dataset.group=patient_id"),
        (IN_TIME, "dataset.time=day"),
    ],
)
def test_qgb_run_warns_alike_and_changes_no_split_unasked(tmp_path, path, setting, folds):
    common = ["dataset=file", f"dataset.path={path}", "model=knn", f"prepare.folds={folds}"]
    unasked, asked = run(tmp_path / "a", *common), run(tmp_path / "b", *common, setting)
    assert f"add {setting}" in unasked.out and "may flatter" not in asked.out
    assert asked.runs.accuracy.mean() < 0.65 < unasked.runs.accuracy.mean()


def test_a_dropped_id_is_still_noticed():
    assert "dataset.group=patient_id" in warnings_of(read_table(PATIENTS, drop="patient_id"), True)[0]


@pytest.mark.parametrize("load", [load_wine, load_breast_cancer, load_digits])
def test_an_ordinary_table_gets_no_warning_even_if_sorted_by_class(tmp_path, load):
    load(as_frame=True).frame.sort_values("target").assign(t=lambda rows: range(len(rows))).to_csv(
        tmp_path / "t", index=False
    )
    assert warnings_of(read_table(tmp_path / "t", target="target"), False) == []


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
    search = Tuning({"n_members": [1]}, folds=2).search(EnsembleQGBClassifier(), 0, dependence)
    dependence.fit(search, table.features, table.labels)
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
