"""make claims, and whom a reader's setting reaches."""

import numpy as np
import pytest
from runner_support import TRIAL_CONFIGS
from scipy import stats

from experiments.commands import claims, paper_item
from experiments.commands.added_models import added_models, jobs_for_added
from experiments.configs import PUBLISHED_FOLDER
from experiments.errors import UserError
from experiments.execution.inputs import forget_data
from experiments.records import all_rows, load_runs
from experiments.report.paper.claims import CLAIMS
from experiments.report.paper.claims.judgement import judge_all
from experiments.report.paper.paper_map import ITEMS

ITEM = {item.target: item for item in ITEMS}
SHORT = "seeds=[100,101]"


@pytest.fixture(scope="module")
def published_rows():
    return all_rows(PUBLISHED_FOLDER / "multiverse.csv.gz")


@pytest.fixture(autouse=True)
def read_once(monkeypatch, published_rows):
    monkeypatch.setattr(
        claims, "all_rows", lambda folder: published_rows if folder == claims._PUBLISHED else all_rows(folder)
    )


@pytest.mark.parametrize(
    ("line", "choices"),
    [("", {}), ("noise=gaussian_test model=glvq", {"noise": "gaussian_test", "rival": "glvq"})],
)
def test_our_own_readings_are_read_and_give_the_multiverses_effects(tmp_path, runs, line, choices):
    found, is_complete = claims.judge(tmp_path, line.split())
    assert is_complete and not any(tmp_path.iterdir())
    judged = [claim for claim in CLAIMS if not isinstance(found[claim.topic], str)]
    assert {claim.topic for claim in CLAIMS} - {claim.topic for claim in judged} == {
        "Layering", "Trade-off", "Fitting time", "Query time"
    }  # fmt: skip
    for each in judge_all(judged, runs):
        expected = each.reading(**{key: value for key, value in choices.items() if key in each.claim.choices})
        for ours, theirs in zip(found[each.claim.topic], expected, strict=True):
            np.testing.assert_allclose(ours.effect.values, theirs.effect.values, atol=1e-5)
            assert (ours.outcome, ours.need) == (theirs.outcome, theirs.need)


@pytest.mark.real_data
def test_another_k_runs_the_method_alone_and_leaves_results_as_it_was(tmp_path, capsys):
    def written():
        return {file: file.stat().st_mtime_ns for file in PUBLISHED_FOLDER.rglob("*")}

    before, grids = written(), [f"~grids.{name}" for name in ("purity_threshold", "similarity_threshold")]
    with pytest.raises(SystemExit, match="0"):
        claims.main(
            [
                str(tmp_path),
                *TRIAL_CONFIGS,
                "executor=in_process",
                "model.n_neighbors=1",
                SHORT,
                "dataset=splice",
                *grids,
            ]
        )
    said = capsys.readouterr().out
    assert set(load_runs(tmp_path).model) == {"qgb", "qgb_euclidean"} and written() == before
    assert (
        all(claim.topic in said for claim in CLAIMS)
        and "model.n_neighbors=1, for qgb and qgb_euclidean" in said
    )


@pytest.mark.real_data
def test_a_changed_dataset_is_run_and_joined_with_the_published_others(tmp_path, published):
    settings = ["executor=in_process", SHORT, "dataset=diabetes", "prepare.impute=mean"]
    found, _ = claims.judge(tmp_path, [*TRIAL_CONFIGS, *settings])
    new = load_runs(tmp_path)
    assert set(new.dataset) == {"diabetes"}
    others = published.query(
        "study == 'multiverse' and seed in [100, 101] and dataset != 'diabetes' and noise_kind == 'gaussian'"
    )
    gains = 0
    for part in (new, others):
        table = part.query("variant == ''").pivot_table(
            "accuracy", ["seed", "dataset", "noise_ratio"], "model"
        )
        gains += (table.qgb - table.knn).groupby("seed").sum() / 24
    interval = found["Whole method"][0].effect.interval
    assert (interval.low, interval.high) == pytest.approx(stats.ttest_1samp(gains, 0).confidence_interval())


def test_a_claim_whose_cells_fail_is_named_and_not_judged(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("QGB_DATA_DIR", str(tmp_path / "empty"))
    forget_data()
    settings = ["executor=in_process", SHORT, "dataset=diabetes", "prepare.impute=mean"]
    found, is_complete = claims.judge(tmp_path, [*TRIAL_CONFIGS, *settings])
    assert not is_complete and "has no score" in found["Accuracy"]
    assert not isinstance(found["Wide data"], str)  # It needs no diabetes.


def changed(jobs):
    """Each model's variants, and each dataset's, where there are any."""
    cells = [cell for job in jobs for cell in job.cells]
    pairs = [("model", "variant"), ("dataset", "dataset_variant")]
    return {
        (cell.labels[name], cell.labels[variant])
        for name, variant in pairs
        for cell in cells
        if cell.labels[variant]
    }


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("model.n_neighbors=1", {(name, "n_neighbors=1") for name in ("qgb", "p_knn", "w_knn")}),
        ("model.beta=0.9", {("qgb", "beta=0.9"), ("p_knn", "beta=0.9")}),
        ("model=hnsw model.n_neighbors=1", {("hnsw", "n_neighbors=1")}),
        ("dataset.categorical=ordinal", {("german_credit", "categorical=ordinal")}),
    ],
)
def test_a_setting_reaches_the_method_and_its_ablations_and_a_rival_only_by_name(tmp_path, line, expected):
    jobs, *_ = paper_item._jobs(ITEM["table8"], tmp_path, line.split())
    assert changed(jobs) == expected


@pytest.mark.parametrize("target", ["table5", "table6", "table8"])
def test_another_noise_leaves_the_clean_cells_as_they_are(tmp_path, target):
    usual, other = (
        paper_item._jobs(ITEM[target], tmp_path, ["dataset=diabetes", *more])[0][0].cells
        for more in ([], ["noise=gaussian_rows", *["noise.scale=2"] * (target != "table5")])
    )
    usual, other = (sorted(cells, key=lambda cell: cell.labels["noise_ratio"]) for cells in (usual, other))
    for one, two in zip(usual, other, strict=True):
        if one.labels["noise_ratio"]:
            assert two.config["noise"] == {**two.config["noise"], "name": "gaussian_rows", "scale": 2}
            assert two.labels["noise_ratio"] == one.labels["noise_ratio"]
        else:
            assert one.config == two.config and one.id == two.id


def test_a_setting_for_the_method_is_kept_beside_an_added_model(tmp_path):
    overrides = ["-m", "model=qgb_size_vote,qgb", "model.similarity_threshold=0.9"]
    jobs = jobs_for_added(ITEM["table6"], tmp_path, overrides, added_models(ITEM["table6"], overrides))
    assert changed(jobs) == {(name, "similarity_threshold=0.9") for name in ("qgb", "qgb_size_vote")}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("model.C=2", "does not reach qsvc"),
        ("model=glvq model.alpha=2", "model.alpha"),
        ("-m model.n_neighbors=1,3", "one reading"),
        ("noise.ratio=0.3", "noise.ratio"),
        ("seeds=[100]", "two splits"),
        ("dataset=wine", "wine"),
        ("model=forest", "no form of the paper's method"),
        ("dataset=splice dataset.categories=[a]", "dataset.categories"),
    ],
)
def test_what_it_cannot_use_is_refused_before_anything_runs(tmp_path, line, cause):
    with pytest.raises(UserError, match=cause):
        claims.judge(tmp_path, [SHORT, *line.split()])
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("command", [[claims.main], [paper_item.main, "table6"]])
def test_no_target_writes_into_the_published_results(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        command[0]([*command[1:], str(PUBLISHED_FOLDER / "mine")])
    assert "published" in capsys.readouterr().err and not (PUBLISHED_FOLDER / "mine").exists()
