"""The comparison of any runs: its statistics against published values, and its fairness on made-up runs."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from runner_support import run, store, write_files
from scipy import stats

from experiments.commands import report
from experiments.errors import UserError
from experiments.report import document
from experiments.report.figures import Style
from experiments.report.ranking import parts, plots, tables
from experiments.report.ranking.against import among
from experiments.report.ranking.board import Question
from experiments.report.runs import Runs
from experiments.report.statistics import (
    against_each,
    critical_difference,
    datasets_for_wilcoxon,
    friedman,
    holm,
    mean_ranks,
    wilcoxon,
)
from experiments.store.rows import COLUMNS

MANUAL = (Path(__file__).parents[2] / "docs" / "comparing.md").read_text("utf-8")


def made_up(n_datasets=10, **accuracy):
    """Two folds of each dataset, of which the later datasets are the easier."""
    same = {
        "study": "main",
        "status": "ok",
        "seed": 1,
        "noise_kind": "gaussian",
        "noise_ratio": 0.0,
        "n_test": 9,
        "n_train": 9,
    }
    same |= {
        "dataset_variant": "prepare.folds=2",
        "data_checksum": "d",
        "split_checksum": "s",
        "machine": "here",
    }
    same |= {"fit_seconds": 1.0, "predict_seconds": 1.0, "n_prototypes": 3.0, "auc": np.nan, "macro_f1": 0.5}
    rows = [
        same
        | {"dataset": f"d{at}", "model": model, "fold": fold, "accuracy": base + at / 50, "log_loss": base}
        for model, base in accuracy.items()
        for at in range(n_datasets)
        for fold in (0, 1)
    ]
    return pd.DataFrame(rows).reindex(columns=COLUMNS, fill_value="")


def board_of(frame, **question):
    return parts.boards_of(Runs(frame).frame, Question(**question))["Clean"]


def test_the_critical_difference_is_demsars():
    assert critical_difference(14, 4) == pytest.approx(1.25, abs=0.005)
    assert critical_difference(6, 10) == pytest.approx(3.164 * (110 / 36) ** 0.5, abs=0.005)


def test_ranks_and_tests_equal_scipys():
    gains = pd.DataFrame(np.random.default_rng(0).normal([0, 0.5, 2], 1, (15, 3)), columns=list("abc"))
    assert mean_ranks(gains).tolist() == pytest.approx(stats.rankdata(-gains, axis=1).mean(axis=0))
    assert friedman(gains) == pytest.approx(stats.friedmanchisquare(gains.a, gains.b, gains.c).pvalue)
    results, raw = against_each(gains, "c"), [stats.wilcoxon(gains.c, gains[each]).pvalue for each in "ab"]
    assert results.p.tolist() == pytest.approx(holm(raw)) and results.wins.a == (gains.c > gains.a).sum()
    assert results.outcome.tolist() == [1, 1] and against_each(gains, "a").outcome.c == -1


@pytest.mark.parametrize("n_tests", [1, 4, 15])
def test_the_fewest_datasets_are_those_on_which_a_clean_sweep_counts(n_tests):
    needed = datasets_for_wilcoxon(n_tests)
    assert n_tests * wilcoxon(np.arange(1, needed + 1)) < 0.05 <= n_tests * wilcoxon(np.arange(1, needed))


@pytest.mark.parametrize(("n_datasets", "is_too_few"), [(2, True), (10, False)])
def test_a_test_with_too_few_datasets_says_so(n_datasets, is_too_few):
    boards = {"Clean": board_of(made_up(n_datasets, a=0.5, b=0.6, c=0.7))}
    for table in (tables.overview(boards, "t"), tables.pairs(boards, "c", "t")):
        assert ("Too few datasets" in table.markdown()) == is_too_few


def test_bars_join_the_methods_within_the_critical_difference():
    assert plots.tied_groups(pd.Series([1, 1.5, 2.2, 4, 6, 6]), 1) == [(1, 1.5), (1.5, 2.2), (6, 6)]


@pytest.mark.parametrize("fault", ["timeout", "one fold absent", "absent"])
def test_a_method_that_lacks_the_hard_dataset_is_not_averaged(fault):
    frame = made_up(a=0.5, b=0.6, c=0.595)
    is_hard = (frame.model == "c") & (frame.dataset == "d0") & ((frame.fold == 0) | (fault == "absent"))
    frame = frame.assign(status=frame.status.mask(is_hard, fault)) if fault == "timeout" else frame[~is_hard]
    board = board_of(frame)
    assert board.ranks.to_dict() == {"b": 1, "a": 2} and board.scores.c.notna().sum() == 9
    assert re.search(
        r"\| Mean \| 0.590 \| \*\*0.690\*\* \| ---", tables.by_dataset(board, "t", "Clean").markdown()
    )


def test_only_shared_seeds_count():
    frame = made_up(a=0.5, b=0.6)
    lucky = frame[frame.model == "a"].assign(seed=2, accuracy=1.0)
    assert board_of(pd.concat([frame, lucky], ignore_index=True)).means.tolist() == pytest.approx(
        [0.59, 0.69]
    )


def test_a_loss_ranks_the_other_way():
    frame = made_up(a=0.5, b=0.6)
    assert [board_of(frame, metric=metric).ranks.index[0] for metric in ("accuracy", "log_loss")] == [
        "b",
        "a",
    ]


def tables_of(frame):
    with Style().applied():
        built = parts.build(Runs(frame).frame, Question())
    return built[0], {part.name: part.markdown() for part in built if isinstance(part, tables.Table)}


def test_among_many_methods_a_tuned_one_shares_a_line_and_keeps_its_own_rank():
    few = {"gbknn": 0.3, "gbknn_tuned": 0.7}
    board = board_of(made_up(**few, **{f"m{at}": 0.4 + at / 100 for at in range(7)}))
    overview, by_dataset = tables.overview({"Clean": board}, "t"), tables.by_dataset(board, "t", "Clean")
    assert "| GBkNN++, default / tuned | **0.390 / 0.790** | **9.00 / 1.00** |" in overview.markdown()
    assert len(by_dataset.header) == 1 + 8 and "| 0.460 | **0.300 / 0.700** |" in by_dataset.markdown()
    assert tables.by_dataset(board_of(made_up(**few)), "t", "Clean").header[1:] == [
        "GBkNN++",
        "GBkNN++, tuned",
    ]


def test_macro_f1_has_its_own_ranks_and_the_unseen_suite_has_log_loss_too():
    frame = made_up(majority=0.7, fair=0.6)
    frame = frame.assign(macro_f1=frame.model.map({"majority": 0.4, "fair": 0.55}))
    told, made = tables_of(frame)
    assert (
        "majority ranks first" in told and "By macro-F1, fair ranks first of 2; majority has place 2" in told
    )
    assert "| majority | **0.790** | **1.00** | 0.400 | 2.00 |\n" in made["comparison_scores_clean"]
    frame = frame.assign(study="unseen", log_loss=frame.log_loss.where(frame.model == "fair"))
    scores = tables_of(frame)[1]["comparison_scores_clean_2"]  # Apart, since it ranks other methods.
    assert "| fair | **0.600** | **1.00** |" in scores and "It gives no log loss." in scores


def test_pair_flips_stand_beside_uniform_ones_on_the_same_datasets():
    uniform = made_up(a=0.4, b=0.5).assign(noise_kind="label_flip", noise_ratio=0.2)
    in_pairs = made_up(2, a=0.3, b=0.2).assign(noise_kind="label_pair", noise_ratio=0.2)
    made = tables_of(pd.concat([made_up(a=0.5, b=0.6), uniform, in_pairs], ignore_index=True))[1]
    assert "| a | 0.510 | 2.00 | 0.410 | 2.00 | **0.310** | **1.00** |" in made["comparison_pair_flips"]
    assert "| a | 0.590 | 2.00 | 0.490 | 2.00 |\n" in made["comparison_ranks"]


def test_others_are_taken_on_the_same_splits_and_without_their_times():
    both = among(Runs(made_up(4, a=0.9, mine=0.7)).frame, Runs(made_up(a=0.5, b=0.6)).frame, "results")
    board = board_of(both)
    assert len(board.scores) == 4 and list(board.ranks.index) == ["a ★", "mine ★", "b", "a (other run)"]
    assert tables.costs_of(board).fit_seconds.dropna().index.tolist() == ["a ★", "mine ★"]
    two_machines = made_up(a=0.5, b=0.6).assign(machine=lambda frame: frame.model)
    assert tables.costs_of(board_of(two_machines)).fit_seconds.notna().sum() == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"data_checksum": "x"}, "The data of d0"),
        ({"split_checksum": "x"}, "The test rows"),
        ({"seed": 2}, "no run on any"),
    ],
)
def test_other_data_or_folds_are_refused(change, cause):
    with pytest.raises(UserError, match=cause):
        among(Runs(made_up(mine=0.7).assign(**change)).frame, Runs(made_up(a=0.5)).frame, "results")


def test_the_manuals_page_gives_its_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = dict(reversed(re.findall(r"```(\w+)\n(.*?)```", MANUAL, re.DOTALL)))
    write_files(tmp_path, {"mine/my_balls.py": blocks["python"], "mine/model/mine.yaml": blocks["yaml"]})
    small_suite = ["-m", "dataset=iris,wine"]
    assert run("results", "experiment=field", *small_suite, "model=gbknn,logistic").code == 0
    running, reporting = (shlex.split(line)[1:] for line in blocks["sh"].splitlines())
    call = run(None, *small_suite, *running)
    assert call.code == 0 and "30 cells" in call.out
    report.main(reporting)
    folder = tmp_path / "outputs" / "mine"
    named = re.findall(r"^\| `((?:tables|figures)/\S+)`", MANUAL, re.MULTILINE)
    # Two datasets are too few for the diagram's test.
    assert named and all((folder / name).exists() != ("diagram" in name) for name in named)
    page = (folder / "README.md").read_text("utf-8")
    assert (
        "| Dataset | mine ★ | GBkNN++ | Logistic regression |" in page and "mine ★ against each rival" in page
    )
    assert (
        "absent" not in page
        and "paper" not in page
        and {each.name for each in folder.glob("*.md")} == {"README.md", "errors.md"}
    )


@pytest.fixture
def own_folder(published, published_read_once, tmp_path, monkeypatch):
    """GLVQ's published runs on three tables, as a user's own, far from any clone."""
    monkeypatch.chdir(tmp_path)
    runs = published.query("study == 'field' and model == 'glvq' and dataset in ['car', 'ilpd', 'yeast']")
    (tmp_path / "own").mkdir()
    return store(runs.assign(model="mine", note="", origins=""), tmp_path / "own")


def test_a_comparison_leads_with_the_users_method_and_marks_it_everywhere(own_folder, monkeypatch):
    drawn = []
    monkeypatch.setattr(document, "render_all", lambda plots, **_: drawn.extend(plots) or {})
    report.main(["own", "--against", "results", "--methods", "qgb,ensemble,catboost"])
    page = (own_folder / "README.md").read_text("utf-8")
    assert re.search(r"## Comparison\n\n- \*\*Clean.\*\* mine ★ takes place \d of 4", page)
    assert "EnsembleQGB" in page and not re.search(r"\(ours\)|\bOur |LightGBM", page)
    assert all("mine ★" in path.read_text("utf-8") for path in own_folder.glob("tables/comparison*.md"))
    plots = [plot for plot in drawn if plot.name.startswith("comparison")]
    assert len(plots) == 5
    for plot in plots:
        assert "bold" in {
            text.get_weight() for text in plot.draw().findobj(Text) if "mine ★" in text.get_text()
        }


@pytest.mark.parametrize("suites", [["unseen"], ["field", "unseen"]])
def test_a_method_is_ranked_on_either_suite_or_both(published, own_folder, monkeypatch, suites):
    monkeypatch.setattr(document, "render_all", lambda plots, **_: [].extend(plots) or {})
    runs = published.query("study in @suites and model == 'glvq' and dataset in ['car', 'pc1', 'raisin']")
    store(runs.assign(model="mine", note="", origins=""), own_folder)
    report.main(["own", "--against", "results", "--methods", "ensemble"])
    pages = {path.stem: path.read_text("utf-8") for path in own_folder.glob("*.md")}
    n_datasets = {"README": 2} if suites == ["unseen"] else {"README": 3, "field": 1, "unseen": 2}
    assert {name: int(re.search(r"on (\d) dataset", page)[1]) for name, page in pages.items()} == n_datasets


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["results", "--methods", "catbost"], "The nearest is catboost"), (["elsewhere"], "write `results`")],
)
def test_an_unknown_rival_or_folder_gets_advice_that_works(own_folder, capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        report.main(["own", "--against", *flags])
    assert message in capsys.readouterr().err
