"""From an idea to a manuscript: debug it, search its settings, see where it errs, and print it."""

import bdb
import json
import re
import shlex
import sys
import traceback
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from runner_support import TESTS, run, saved_records, write_files
from sklearn.datasets import load_wine
from sklearn.metrics import confusion_matrix, recall_score
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.svm import SVC

from experiments import UserError, load_predictions, load_runs, load_split, make_report
from experiments.commands import report as report_command
from experiments.commands import verify
from experiments.report import figures
from experiments.report.document import Report
from experiments.report.runs import Runs

FILES = {
    "margin_vote.py": """
        import numpy as np
        def margin(neighbours, distances, balls, tau=1.0):
            if tau < 0:
                raise FileNotFoundError("no such tau")
            if tau == 0:
                breakpoint()
            return balls.purities[neighbours] * np.exp(-distances / tau)
    """,
    "model/margin.yaml": """
        defaults: [qgb, _self_]
        name: margin
        label: Margin balls
        voting: {_target_: margin_vote.margin, _partial_: true, tau: 1.0}
    """,
    "model/searched.yaml": """
        defaults: [margin, _self_]
        name: searched
        tuning:
          trials: 12
          space:
            voting.tau: {low: 0.01, high: 3.0, log: true}
            n_neighbors: {low: 1, high: 5}
            similarity_threshold: [0.3, 0.9]
    """,
    "model/common.yaml": "{name: common, _target_: sklearn.dummy.DummyClassifier}",
}


@pytest.fixture
def mine(tmp_path):
    return ["--config-dir", str(write_files(tmp_path / "mine", FILES))]


def test_inline_raises_with_the_traceback_and_stops_at_a_breakpoint(tmp_path, mine, monkeypatch):
    with pytest.raises(FileNotFoundError) as caught:
        run(tmp_path / "out", *mine, "model=margin", "executor=inline", "model.voting.tau=-1")
    assert traceback.extract_tb(caught.tb)[-1].name == "margin"
    stops = []

    def debugger():
        stops.append(len(sys._getframe(1).f_locals["neighbours"]))
        raise bdb.BdbQuit

    monkeypatch.setattr(sys, "breakpointhook", debugger)
    with pytest.raises(bdb.BdbQuit):
        run(tmp_path / "out", *mine, "model=margin", "executor=inline", "model.voting.tau=0")
    assert stops == [30]  # The real test rows, and no warm-up.


def test_inline_gives_a_workers_predictions_and_a_worker_names_the_users_line(tmp_path, mine):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    inline = run(tmp_path / "a", *mine, "model=margin", "executor=inline", "limits.seconds=1e-9")
    assert inline.out.count("do not apply") == 1 and (np.random.get_state()[1] == state).all()  # noqa: NPY002
    sweep = ["-m", "model=margin", "model.voting.tau=-1,0,1.0", "executor=local", "executor.workers=1"]
    runs = run(tmp_path / "b", *mine, *sweep).runs.set_index("variant")
    assert list(runs.predictions[""]) == list(inline.runs.predictions)
    assert "margin_vote.py, line 4" in runs.reason["voting.tau=-1"].iloc[0]
    assert re.search("executor=inline.*line 6", runs.reason["voting.tau=0"].iloc[0])


def test_a_search_is_seeded_keeps_its_trials_and_replays(tmp_path, mine, capsys):
    runs = run(tmp_path / "out", *mine, "model=searched", "dataset=wine", "seeds=1", "noise.ratio=1").runs
    (record,) = map(json.loads, saved_records(tmp_path / "out").values())
    trials = pd.json_normalize(record["trials"])
    assert (
        len(trials) == 12
        and trials["settings.voting.tau"].between(0.01, 3).all()
        and trials.score.nunique() > 2
    )
    assert trials["settings.n_neighbors"].dtype == int
    assert json.loads(runs.chosen[0]) == record["trials"][trials.score.argmax()]["settings"]
    settings = make_report(tmp_path / "out").tables["method_settings"].markdown()
    assert re.search(r"voting.tau \|  \| 0.01 to 3, log scale \| \d", settings) and "| margin |" in settings
    with pytest.raises(SystemExit, match="0"):
        verify.main([str(tmp_path / "out"), *mine])
    assert "Identical: 1" in capsys.readouterr().out


def test_a_trials_score_is_cross_validation_on_the_training_rows(tmp_path):
    write_files(tmp_path, {"model/svc.yaml": "{name: svc, _target_: sklearn.svm.SVC}"})
    svm = ["model=svc", "+model.tuning.trials=3", "+model.tuning.space.C={low:0.01,high:0.2}"]
    assert run(tmp_path / "out", f"--config-dir={tmp_path}", *svm, "dataset=wine", "seeds=5").code == 0
    split, folds = load_split("dataset=wine", seed=5), StratifiedKFold(3, shuffle=True, random_state=5)
    for trial in json.loads(*saved_records(tmp_path / "out").values())["trials"]:
        expected = cross_val_score(SVC(**trial["settings"]), split.X_train, split.y_train, cv=folds)
        assert trial["score"] == pytest.approx(expected.mean())


def test_a_grid_reaches_the_setting_of_a_function(tmp_path, mine):
    call = run(tmp_path / "out", *mine, "model=margin", "seeds=1", "+model.tuning.grid.voting.tau=[-1,2]")
    assert json.loads(call.runs.chosen[0]) == {"voting.tau": 2} and "margin_vote.py, line 4" in call.out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("model.tuning.space.voting.tau.low=0", "above 0"),
        ("+model.tuning.space.voting.tua=[1]", "voting.tau"),
        ("model.tuning.space.n_neighbors.low=0", "n_neighbors"),
        ("model.voting.tau=2", "tuned"),
        ("~model.tuning.trials", "trials"),
        ("+model.tuning.grid.beta=[0]", "either"),
        ("hydra/sweeper=optuna", "tuning.trials"),
    ],
)
def test_a_bad_search_is_refused_before_it_runs(tmp_path, mine, line, cause):
    call = run(tmp_path / "out", *mine, "model=searched", line)
    assert call.code == 2 and cause in call.err


def test_predictions_have_the_tables_own_labels_and_rows(tmp_path):
    X, y = load_wine(return_X_y=True, as_frame=True)
    table = X.assign(kind=np.array(["red", "=white", "rosé"])[y]).sample(
        frac=1, random_state=0, ignore_index=True
    )
    table.loc[3, "kind"] = None
    table.to_csv(tmp_path / "wine.csv", index=False)
    runs = run(
        tmp_path, "dataset=file", f"dataset.path={tmp_path / 'wine.csv'}", "model=knn", "noise=label_flip"
    ).runs
    found = load_predictions(tmp_path)
    assert list(found.truth) == list(table.kind[found.line - 2]) == list(table.kind.dropna().iloc[found.row])
    accuracy = (found.truth == found.prediction).groupby(found.cell).mean()
    assert list(accuracy[runs.cell]) == list(runs.accuracy)


def test_a_test_files_predictions_name_its_own_lines(tmp_path):
    X, y = load_wine(return_X_y=True, as_frame=True)
    table = X.assign(kind=np.array(["red", "white", "rosé"])[y]).sample(frac=1, random_state=0)
    test = table[120:].reset_index(drop=True)
    test.loc[3, "kind"] = None
    table[:120].to_csv(tmp_path / "train.csv", index=False)
    test.to_csv(tmp_path / "test.csv", index=False)
    files = [f"dataset.path={tmp_path / 'train.csv'}", f"dataset.test_path={tmp_path / 'test.csv'}"]
    run(tmp_path / "out", "dataset=file", *files, "model=knn", "seeds=1")
    found = load_predictions(tmp_path / "out")
    assert len(found) == 57 and list(found.truth) == list(test.kind[found.line - 2])


def test_a_folder_without_predictions_opens_and_the_next_call_stores_them(tmp_path, mine):
    run(tmp_path, *mine, "-m", "model=common,knn", "seeds=1")
    first, second = (tmp_path / "predictions").iterdir()
    first.write_bytes(second.read_bytes())  # Another cell's.
    second.write_bytes(b"damaged")
    with pytest.raises(UserError, match="no predictions"):
        load_predictions(tmp_path)
    assert "errors_recall" not in make_report(tmp_path).tables
    assert "2 to run" in run(tmp_path, *mine, "-m", "model=common,knn", "seeds=1").out
    assert len(load_predictions(tmp_path)) == 60


def test_a_gain_that_costs_a_class_is_said_with_its_counts(tmp_path, mine):
    rng = np.random.default_rng(0)
    table = (
        pd.DataFrame(rng.normal(size=(300, 3))).add_prefix("x").assign(kind=["rare"] * 60 + ["usual"] * 240)
    )
    table.to_csv(tmp_path / "t.csv", index=False)
    run(tmp_path, *mine, "-m", "dataset=file", f"dataset.path={tmp_path / 't.csv'}", "model=common,centroid")
    report, found = make_report(tmp_path), load_predictions(tmp_path).query("model == 'centroid'")
    counts = confusion_matrix(found.truth, found.prediction)
    assert re.search(
        rf"36 test rows of the class “rare” it finds 0, and Class means {counts[0, 0]}\.",
        report.pages["README.md"],
    )
    recalls = report.tables["errors_recall"].frame["Class means"]
    assert list(recalls) == pytest.approx(recall_score(found.truth, found.prediction, average=None))
    assert report.tables["errors_disagreement"].frame.iloc[:, :2].to_numpy().tolist() == [
        [0, counts[0, 0]],
        [counts[1, 0], 0],
    ]
    written = [int(text.get_text()) for text in report.figures["confusion_t_csv"].axes[1].texts]
    assert written == list(counts.flat)


def test_against_the_published_runs(tmp_path, mine, monkeypatch, published_read_once):
    monkeypatch.chdir(tmp_path)
    run("out", *mine, "-m", "dataset=breastcancer", "model=margin,common", "noise.ratio=0,0.2")
    report = make_report("out", against="results", ablation="margin")
    methods = set(report.tables["comparison_clean"].frame)
    assert methods == {
        "Margin balls ★",
        "common ★",
        "QGB-WkNN",
        "GBkNN++",
        "GLVQ",
        "15-NN",
        "HNSW",
        "kNN",
        "QSVC",
    }
    assert set(report.tables["accuracy_noise_0.2"].groups) == methods - {"common ★"} | {""}
    assert "common ★" in report.tables["ablation_accuracy"].header
    captions = " ".join([*(table.caption for table in report.tables.values())])
    assert not re.search(r"\b(our|we|the paper)\b|\.(md|csv|yaml)", captions, re.IGNORECASE)
    assert all(
        "2609.05952" in report.tables[name].caption for name in ("accuracy_noise_0", "comparison_clean")
    )

    report = make_report("out", against="results", methods="qgb,lda")
    for table in report.tables.values():
        assert not re.search(r"GLVQ|HNSW|Basic|(?<!W)kNN", table.markdown()), table.name
    for command in re.findall("^qgb-run (.*)", report.pages["README.md"], re.MULTILINE):
        assert run("out", *shlex.split(command)).code == 0
    report = make_report("out", against="results", methods="qgb,lda")
    assert "errors_disagreement" in report.tables and "qgb-run" not in report.pages["README.md"]


def test_a_new_label_runs_nothing_and_names_every_row_of_its_file(tmp_path, mine):
    run(tmp_path / "out", *mine, "-m", "model=margin,knn", "dataset=iris,wine", "seeds=1")
    before = load_runs(tmp_path / "out")
    write_files(
        tmp_path / "mine",
        {"model/margin.yaml": FILES["model/margin.yaml"].replace("Margin balls", "τ_balls & co")},
    )
    assert "0 to run" in run(tmp_path / "out", *mine, "model=margin", "seeds=1").out
    after = load_runs(tmp_path / "out")
    assert after.drop(columns="label").equals(before.drop(columns="label"))
    assert list(make_report(tmp_path / "out").tables["comparison_clean"].frame) == ["τ_balls & co ★", "kNN"]
    run(tmp_path / "out", *mine, "model=common", "model.label=τ_balls & co", "dataset=wine", "seeds=1")
    assert make_report(tmp_path / "out").tables["comparison_clean"].frame.shape[1] == 3


SERIF = """
font.family: serif
font.serif: cmr10
axes.formatter.use_mathtext: True
font.size: 7
figure.figsize: 3.5, 2
axes.prop_cycle: cycler(color=['red', 'lime'])
"""


@pytest.mark.parametrize("is_ambient", [False, True])
def test_a_style_sets_fonts_sizes_and_colours_with_no_missing_glyph(tmp_path, mine, is_ambient):
    run(tmp_path, *mine, "-m", "model=common,knn", "noise.ratio=0,0.2", "seeds=[1,2]")
    (style := tmp_path / "serif.mplstyle").write_text(SERIF)
    with matplotlib.style.context(style if is_ambient else {}):
        figure = make_report(tmp_path, style=None if is_ambient else style).figures["comparison_noise"]
    (name,) = (text for text in figure.findobj(Text) if "★" in text.get_text())
    assert (name.get_family()[0], name.get_size(), name.get_color(), figure.get_figwidth()) == (
        "serif",
        7,
        "red",
        3.5,
    )
    with warnings.catch_warnings(action="error"):
        figure.savefig(tmp_path / "figure.pdf")
    with pytest.raises(UserError, match="ggplot"):
        make_report(tmp_path, style="nothing")


def test_the_papers_figures_depend_on_no_setting_of_the_users(published):
    runs = Runs(published.query("study == 'main' and dataset == 'diabetes' and variant == '' and seed < 45"))

    def drawn():
        report = Report(runs)
        (plot,) = (part for part in dict(report.each_page())["paper.md"] if isinstance(part, figures.Plot))
        return figures.render(plot, report._style)

    plain = drawn()
    with (
        matplotlib.style.context("dark_background"),
        matplotlib.rc_context({"font.family": "serif", "savefig.bbox": "tight"}),
    ):
        assert drawn() == plain


def test_the_manuals_five_steps(tmp_path, monkeypatch, published_read_once):
    page = (TESTS.parent / "docs/manuscript.md").read_text("utf-8")
    monkeypatch.chdir(
        write_files(tmp_path, dict(re.findall(r"```\w+\n# (mine/\S+)\n(.*?)```", page, re.DOTALL)))
    )
    *runs, reporting = map(shlex.split, re.findall(r"```sh\n(.*)", page))
    assert [run("", "dataset=breastcancer", *each[1:]).code for each in runs] == [0, 0]
    report_command.main(reporting[1:])
    front = (tmp_path / "outputs/margin/README.md").read_text("utf-8")
    assert front.index("Margin balls ★ takes place") < front.index("\n| ")  # The finding comes first.
    source = re.search(r"```latex\n(.*?)```", page, re.DOTALL)[1]
    assert all((tmp_path / file).exists() for file in re.findall(r"\{(outputs/.*)\}", source))
