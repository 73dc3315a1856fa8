"""Several draws of a model's seed on one split, and the probe that serves every k."""

import json

from runner_support import run


def test_draws_share_a_split_and_the_first_is_the_plain_run(tmp_path):
    setting = [
        "dataset=wine",
        "model=qgb",
        "model.similarity_threshold=0.9",
        "noise=label_flip",
        "seeds=[1,2]",
    ]
    plain = run(tmp_path, *setting).runs
    call = run(tmp_path, *setting, "draws=5")
    runs = call.runs
    assert "10 cells: 2 already finished" in call.out and set(runs.variant) == set(plain.variant)
    assert list(runs.cell[runs.draw.isna()]) == list(plain.cell) and set(runs.draw.dropna()) == {1, 2, 3, 4}
    for _, draws in runs.groupby("seed"):
        assert draws.split_checksum.nunique() == 1 < draws.n_comparisons.nunique()


def test_draws_that_can_change_nothing_say_so_and_a_bad_count_is_refused(tmp_path):
    assert "draws are all alike" in run(tmp_path, "model=knn", "seeds=1", "draws=2").out
    assert "draws must be a whole number" in run(tmp_path, "draws=0").err


def test_one_fit_serves_every_k(tmp_path):
    setting = ["dataset=wine", "model.similarity_threshold=0.95", "noise=label_flip", "seeds=1"]
    [details] = run(tmp_path / "one", *setting, "model=qgb", "probe=experiments.probes.every_k").runs.details
    each = run(tmp_path / "each", "-m", *setting, "model=qgb", "model.n_neighbors=1,3,5,8").runs.round(6)
    assert json.loads(details) == {row.n_neighbors: [row.accuracy, row.macro_f1] for row in each.itertuples()}
    nearest = run(tmp_path / "nearest", *setting, "model=p_knn").runs
    assert (
        each.accuracy.nunique() > 1
        and nearest.predictions[0] == each.predictions[each.n_neighbors == "1"].item()
    )
