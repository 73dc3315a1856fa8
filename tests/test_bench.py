import contextlib
import functools
import importlib
import io
import os
import re

import numpy as np
import pytest
from runner_support import TRIAL_CONFIGS
from sklearn.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_info, threadpool_limits

from experiments.execution.timing import timed
from scripts.bench import cli, ensemble, files, measure, peers, reports
from scripts.bench.growth import crossing
from scripts.bench.tables import compared, duration
from scripts.bench.workload import load, memory_mapped


def in_this_process(name, *arguments):
    """Four new interpreters would take a quarter of a minute."""
    command = importlib.import_module(f"experiments.commands.{name}")
    if name == "run":
        arguments = (*TRIAL_CONFIGS, "executor=in_process", *arguments)

    def call():
        with (
            contextlib.redirect_stdout(io.StringIO()),
            pytest.raises(SystemExit, match=r"^0$") if name == "run" else contextlib.nullcontext(),
        ):
            command.main(list(map(str, arguments)))

    return timed(call).seconds, 1


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys):
    """Runs a tiny benchmark with each action timed once, and returns what it saved and printed."""
    monkeypatch.setattr(measure, "stably_timed", timed)
    monkeypatch.setattr(ensemble, "stably_timed", timed)
    # The first fit is to find our cache: compiling again would take a quarter of a minute.
    first_fit = ensemble._first_fit_seconds
    monkeypatch.setattr(ensemble, "_first_fit_seconds", lambda _: first_fit(os.getenv("NUMBA_CACHE_DIR", "")))
    monkeypatch.setattr(files, "command", in_this_process)
    monkeypatch.setattr(reports, "command", in_this_process)
    monkeypatch.setattr(files, "python", functools.cache(files.python))
    monkeypatch.setattr(measure, "_WARM_UP_ROWS", 400)
    # These tests read no score, so a few steps of training will do.
    monkeypatch.setattr("qgb.ensemble.trainer._STEPS_AT_2000_ROWS", 50)
    monkeypatch.setattr("qgb.adaptive.training._MIN_STEPS", 40)
    monkeypatch.setattr("qgb.adaptive.training._MAX_ROW_VISITS", 10_000)

    def run(*sections):
        output = tmp_path / "out" / "bench.md"
        cli.main([*sections, "--scale", "0.001", "--threads", "1", "--output", str(output)])
        assert list(output.parent.iterdir()) == [output]
        saved = output.read_text(encoding="utf-8")
        assert saved in capsys.readouterr().out
        return saved

    return run


@pytest.mark.parametrize(
    ("name", "n_verdicts", "mentions"),
    [
        ("paper", 4, ["`X.T @ X`", "`LDA.predict`", "800 training rows"]),
        ("peers", 2, ["| hnswlib", "| faiss HNSW", "| faiss flat", "| scikit-learn kNN", "| Adaptive"]),
        ("one-row", 2, ["| Paper's classifier", "| Adaptive"]),
        ("rows", 8, ["fit, 10,000 rows", "| 1,000 rows", "peak allocation in predict"]),
        ("ensemble", 5, ["One row as a DataFrame", "First fit ever", "1,000 rows × 30"]),
        pytest.param(
            "catboost", 2, ["| diabetes | 100 |", "| adult", "LightGBM"], marks=pytest.mark.real_data
        ),
        ("files", 4, ["Reading 1,000 rows", "qgb-predict on 1,000 rows"]),
        ("start", 1, ["`qgb-run dataset=wine` takes"]),
        ("folder", 1, ["in a folder of 10,"]),
        ("balls", 0, ["| a1 | 800 | 0.999 | 2 |", "| 300 classes"]),
        ("crossover", 0, ["| 30 | 500 |", "MAX_BALLS_FOR_SCAN"]),
        pytest.param("newsgroups", 1, ["3,625 training rows"], marks=pytest.mark.real_data),
    ],
)
def test_section_reports_its_rows(bench, name, n_verdicts, mentions):
    if name == "peers":
        pytest.importorskip("hnswlib")
    report = bench(name)
    assert report.count("\n## ") == 1
    assert len(re.findall(r"\| (met|\*\*missed)", report)) == n_verdicts
    expected = [*mentions, "Threads: 1", f"numpy {np.__version__}", "trial at scale 0.001"]
    assert [text for text in expected if text not in report] == []


def test_missing_newsgroups_is_reported_and_the_rest_runs(bench, tmp_path, monkeypatch):
    monkeypatch.setenv("QGB_DATA_DIR", str(tmp_path / "empty"))
    assert re.search(
        r"newsgroups: not measured\n\n.* is missing.*\n\n## The paper's", bench("newsgroups", "paper")
    )


def test_every_library_gets_the_thread_limit(bench, monkeypatch):
    def threads(workload):
        return f"seen: {sorted({pool['num_threads'] for pool in threadpool_info()})}"

    monkeypatch.setitem(cli.SECTIONS, "threads", threads)
    with threadpool_limits(2):
        assert "seen: [1]" in bench("threads")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fast"], "no section 'fast'"),
        (["--scale", "0"], "--scale must"),
        (["--threads", "0"], "--threads must"),
    ],
)
def test_bad_argument_is_named(arguments, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(arguments)
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("seconds", "accuracy", "verdict"),
    [
        (4, 0.9, "met, aim met"),
        (8, 0.9, "met, aim missed"),
        (8.1, 0.95, "**missed**"),
        (1, 0.89, "**missed** on accuracy"),
    ],
)
def test_verdict_follows_the_ratio_and_the_accuracy(seconds, accuracy, verdict):
    ours, theirs = measure.Timing(seconds, accuracy), measure.Timing(2, 0.9)
    assert compared("", ours, "", theirs, 4, aim=2, must_match_accuracy=True)[-1] == verdict


def test_durations_take_a_fitting_unit():
    assert list(map(duration, [1234, 0.9999, 0.0123, 4.5e-6, 7e-8])) == [
        "1230 s",
        "1 s",
        "12.3 ms",
        "4.5 µs",
        "70 ns",
    ]


@pytest.mark.parametrize(
    ("ratios", "expected"), [([0.5, 2], "about 2,000"), ([0.1, 0.9], "over 4,000"), ([2, 3], "under 1,000")]
)
def test_crossing(ratios, expected):
    assert crossing([1000, 4000], ratios) == expected


@pytest.mark.parametrize("peer", [peers.HnswlibKNN, peers.FaissHnswKNN])
def test_graph_peers_are_knn(peer):
    pytest.importorskip("hnswlib")
    split = load("wine")
    actual, expected = (
        model.fit(split.X_train, split.y_train).predict_proba(split.X_test)
        for model in (peer(), KNeighborsClassifier(weights="distance"))
    )
    np.testing.assert_allclose(actual, expected, atol=1e-5)


def test_mapped_rows_are_distinct_and_keep_their_labels(tmp_path):
    split = load("wine")
    mapped = memory_mapped(split, 500, 100, tmp_path)
    assert isinstance(mapped.X_train, np.memmap)
    assert mapped.X_train.dtype == np.float32
    assert len(np.unique(mapped.X_train, axis=0)) == 500
    assert (
        KNeighborsClassifier(1).fit(split.X_train, split.y_train).score(mapped.X_train, mapped.y_train) == 1
    )


def test_peak_counts_an_array_that_was_freed():
    assert measure.peak_bytes(lambda: np.ones(10**6).sum()) == pytest.approx(8e6, rel=0.01)
