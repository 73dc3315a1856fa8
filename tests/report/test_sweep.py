"""A sweep's report, on made-up runs whose effects are known, and the command line that makes one."""

import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from runner_support import each_page, planned, run
from scipy import stats

from experiments.configs import CONFIG_FOLDER
from experiments.planning.show import show
from experiments.records import as_frame
from experiments.report.figures import Style, render
from experiments.report.parts import Plot, Table
from experiments.report.ranking.board import Question
from experiments.report.runs import Runs
from experiments.report.statistics import Contrasts
from experiments.report.style import label
from experiments.report.summary import summary_table


def swept(score, model="mine", datasets=("iris",), seeds=(0, 1, 2), **grid):
    """Each setting's first value is its default. A score of None is a failure."""
    rows = []
    for dataset, seed, values in itertools.product(datasets, seeds, itertools.product(*grid.values())):
        point = dict(zip(grid, values, strict=True))
        accuracy = score(dataset=dataset, seed=seed, **point)
        variant = "; ".join(f"{key}={value}" for key, value in point.items() if value != grid[key][0])
        rows.append(
            {"dataset": dataset, "model": model, "seed": seed, "study": "main", "variant": variant}
            | {"noise_kind": "gaussian", "noise_ratio": 0, "accuracy": accuracy, "log_loss": accuracy}
            | {"status": "error" if accuracy is None else "ok", "reason": "", "n_test": 200}
            | {key: str(value) for key, value in point.items()}
        )
    return rows


def page_of(rows, **question):
    parts = dict(each_page(Runs(as_frame(rows)), Question(**question)))["README.md"]
    tables = {part.name: part for part in parts if isinstance(part, Table)}
    plots = {part.name: part for part in parts if isinstance(part, Plot)}
    return "\n".join(part for part in parts if isinstance(part, str)), tables, plots


def known(dataset, seed, size, kind):
    return 0.5 + 0.1 * (size == 10) + 0.002 * (kind == "b") + 0.01 * seed


def test_it_opens_with_the_best_setting_and_what_each_is_worth():
    text, tables, plots = page_of(swept(known, size=[2, 10, 1], kind=["a", "b"]))
    assert "2 of 6 are level, led by kind = b, size = 10, with 0.612" in text
    assert "2 settings clearly beat its default, which gives 0.510" in text
    leading = tables["sweep_leading"].frame
    assert list(leading["Against the default"][:2]) == pytest.approx([0.102, 0.1])
    assert list(leading["Against the best"][1:3]) == pytest.approx([-0.002, -0.1])
    assert "flattered" in text and "Friedman" not in text
    assert [[entry.text for entry in row] for row in tables["sweep_effects"].entries] == [
        ["mine", "size", "yes", "0.100", "0.010"],
        ["mine", "kind", "not clearly", "0.002", "0.010"],
    ]
    assert [row[3:5] for row in tables["sweep"].rows] == [[k, s] for k in "ab" for s in ("1", "2", "10")]
    assert plots.keys() == {"sweep_size", "sweep_kind", "sweep_kind_by_size"}


def test_a_loss_is_best_where_it_is_least():
    assert (
        "the best:** kind = a, size = 2"
        in page_of(swept(known, size=[2, 10], kind=["a", "b"]), metric="log_loss")[0]
    )


def test_an_effect_that_one_seed_makes_is_called_luck():
    rows = swept(
        lambda dataset, seed, size: 0.5 + 0.4 * (size == 2 and seed > 0) - 0.02 * (size == 2), size=[1, 2]
    )
    assert page_of(rows)[1]["sweep_effects"].rows[0][2] == "the runs are too few to tell"


def on_one_dataset(scores):
    return pd.concat({"data": pd.DataFrame(scores)})


def test_the_interval_of_two_candidates_is_the_paired_t_interval():
    scores = np.random.default_rng(0).normal([0, 1], 1, (6, 2))
    interval = Contrasts.of(on_one_dataset(scores)).between(1, 0)
    expected = stats.ttest_rel(scores[:, 1], scores[:, 0]).confidence_interval()
    assert (interval.low, interval.high) == pytest.approx(expected)


@pytest.mark.parametrize(("n_splits", "n_settings", "n_noisy"), [(3, 2, 2), (3, 9, 9), (5, 4, 4), (3, 9, 2)])
def test_chance_makes_a_winner_in_one_sweep_of_twenty_at_most_and_a_large_lead_is_found(
    n_splits, n_settings, n_noisy
):
    rng, n_clear = np.random.default_rng(0), {0: 0, 0.2: 0}
    for lead, n_sweeps in ((0, 150), (0.2, 20)):
        for _ in range(n_sweeps):
            scores = rng.normal(0.7, 0.03, (n_splits, 1)) + np.zeros(n_settings)
            scores[:, :n_noisy] += rng.normal(0, 0.01, (n_splits, n_noisy))
            scores[:, 1] += lead
            contrasts = Contrasts.of(on_one_dataset(scores))
            best, second = contrasts.means.nlargest(2).index
            n_clear[lead] += contrasts.between(best, second).is_above or contrasts.between(best, 0).is_above
    assert n_clear[0] <= 12 and n_clear[0.2] == 20


def test_a_page_names_a_winner_only_where_there_is_one():
    rng = np.random.default_rng(0)
    for lead in (0, 0.15):
        rows = swept(
            lambda size, lead=lead, **_: rng.normal(0.7, 0.01) + lead * (size == 3), size=[1, 2, 3, 4]
        )
        assert ("one setting is clearly the best:** size = 3" in page_of(rows)[0]) == bool(lead)


def test_a_gain_on_one_dataset_and_a_loss_on_another_is_not_no_effect():
    def score(dataset, seed, size):
        return 0.9 + seed / 100 + 0.028 * (size == 2) * (1 if dataset == "a" else -1)

    assert (
        page_of(swept(score, datasets="ab", size=[1, 2]))[1]["sweep_effects"].rows[0][2]
        == "it differs by dataset"
    )


def test_one_row_gained_on_each_of_two_small_splits_is_too_little():
    rows = [
        row | {"n_test": 36}
        for row in swept(lambda size, **_: 0.9 + (size == 2) / 36, seeds=(0, 1), size=[1, 2])
    ]
    text, tables, _ = page_of(rows)
    assert "too few" in tables["sweep_effects"].rows[0][2] and "no setting is clearly" in text


def test_a_setting_that_fails_on_the_hard_dataset_does_not_win_by_it():
    def score(dataset, seed, size):
        return None if (dataset, size) == ("hard", 3) else (0.9 if dataset == "easy" else 0.5) - size / 100

    text = page_of(swept(score, datasets=["easy", "hard"], size=[1, 2, 3]))[0]
    assert "size = 1, with 0.690" in text and "3 cells gave no score" in text
    assert "Left out, for lack of some scores: mine size = 3." in text


def test_one_failed_cell_drops_its_split_and_not_its_value():
    def score(dataset, seed, size):
        return None if (dataset, seed, size) == ("a", 0, 3) else 0.5 + size / 10

    text, tables, _ = page_of(swept(score, datasets="abc", size=[1, 2, 3]))
    assert "size = 3, with 0.800" in text and "without 1 split" in text
    assert tables["sweep_effects"].rows[0][2:4] == ["yes", "0.200"]
    assert [row[3] for row in tables["sweep_best"].rows] == ["3"] * 3


@pytest.mark.parametrize("seed", range(4))
def test_an_effect_is_the_gap_between_the_best_and_the_worst_means(seed):
    rng = np.random.default_rng(seed)
    rows = swept(lambda **_: rng.random(), datasets="abc", size=[1, 2, 3])
    means = pd.DataFrame(rows).groupby("size").accuracy.mean()
    assert page_of(rows)[1]["sweep_effects"].frame.Effect.item() == pytest.approx(means.max() - means.min())


def test_only_what_was_varied_is_drawn():
    one_at_a_time = [row for row in swept(known, size=[2, 10], kind=["a", "b"]) if ";" not in row["variant"]]
    plots = page_of(one_at_a_time + swept(known, datasets=["wine"], size=[2], kind=["a"]))[2]
    assert plots.keys() == {"sweep_size", "sweep_kind"}
    assert [len(plot.draw().axes) for plot in plots.values()] == [1, 1]


def test_settings_that_were_varied_one_at_a_time_are_not_confounded():
    rows = swept(known, size=[2, 10], kind=["a", "b"])
    effects = page_of([row for row in rows if ";" not in row["variant"]])[1]["sweep_effects"]
    assert [row[3] for row in effects.rows] == ["0.100", "0.002"]


@pytest.mark.parametrize("seed", range(6))
def test_any_shape_of_sweep_gives_a_page(seed):
    rng = np.random.default_rng(seed)
    axes = {"a": [1, 2, 3], "b": ["x", r"$\y$"], "c": [0.5, None], "d": [True, False]}
    grid = dict(list(axes.items())[: 1 + seed % 4])

    def score(**_):
        return None if rng.random() < seed / 8 else rng.random()

    rows = swept(score, datasets=["iris", "wine"][: 1 + seed % 2], seeds=range(1 + seed % 3), **grid)
    text, tables, plots = page_of(rows + swept(score, "knn", a=[1, 2]) + swept(score, "lda"))
    assert "The leading settings" in text and "nan" not in (text + tables["sweep"].markdown()).split()
    assert all(render(plot, Style()) for plot in list(plots.values())[-1:])


def test_long_labels_are_never_cut():
    names = [f"{'long_' * 9}{middle}{'_name' * 9}" for middle in "ab"]
    figure = page_of(swept(lambda **_: 0.5, kind=names))[2]["sweep_kind"].draw()
    assert set(names) <= {text.get_text().replace("\n", "") for text in figure.findobj(Text)}
    assert label(names[0]) != label(names[1])


def test_a_setting_reaches_the_models_that_have_it_and_the_others_run_once(tmp_path):
    call = run(
        tmp_path, "-m", "model=qgb,knn", "model.purity_threshold=0.6,0.8", "prepare.standardise=true,false"
    )
    assert call.code == 0 and "knn has no model.purity_threshold" in call.out and "18 cells" in call.out
    table = summary_table(call.runs)[["model", "purity_threshold", "prepare.standardise"]]
    pairs = [("knn", "–"), ("qgb", "0.6"), ("qgb", "0.8")]
    assert set(map(tuple, table.to_numpy())) == {
        (*pair, size) for pair in pairs for size in ("True", "False")
    }
    assert "purity_threshold prepare.standardise" in call.out


def test_a_setting_that_no_model_of_the_sweep_has_is_refused(tmp_path):
    call = run(tmp_path, "-m", "model=qgb,knn", "model.purity_treshold=0.6,0.8")
    assert call.code == 2 and "The nearest is model.purity_threshold" in call.err


@pytest.mark.parametrize(("line", "takes_a_list"), [("dataset=wine,iris", False), ("seeds=1,2", True)])
def test_several_values_get_advice_that_works(tmp_path, line, takes_a_list):
    message = run(tmp_path, line).err
    assert "Add -m" in message and ("[a,b]" in message) == takes_a_list and planned("-m", line)


def test_every_choice_has_a_line_that_says_what_it_is(capsys):
    show(["--list"])
    said = dict(
        line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines() if len(line.split()) > 2
    )
    ours = [
        path.stem
        for group in ("model", "experiment", "dataset", "noise")
        for path in (CONFIG_FOLDER / group).iterdir()
    ]
    assert [
        name for name in ours if not said.get(name, "").endswith(".") or said[name].startswith("Credit")
    ] == []


def test_each_dataset_counts_alike_however_many_splits_it_has():
    def score(dataset, seed, size):
        return {("iris", 1): 0.9, ("iris", 10): 0.8, ("wine", 1): 0.5, ("wine", 10): 0.7}[dataset, size]

    rows = swept(score, seeds=range(5), size=[1, 10]) + swept(
        score, datasets=["wine"], seeds=[0], size=[1, 10]
    )
    assert "size = 10, with 0.750" in page_of(rows)[0]
