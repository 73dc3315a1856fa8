"""Fitting where no cache can be written, and models that travel between machines."""

import errno
import gzip
import os
import pickle
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core import caching
from numpy.testing import assert_array_equal
from runner_support import FIXTURES, TESTS
from sklearn.datasets import load_wine
from sklearn.model_selection import cross_val_score

from baselines import FlatKNNClassifier
from qgb import QGBWkNNClassifier
from qgb._core import jit
from qgb._loops import search as compiled
from qgb.adaptive import compiled as adaptive_compiled
from qgb.circuits import ComparatorKernel, PennyLaneKernel
from qgb.search import ExactScan

X, y = load_wine(return_X_y=True)


def refusing(code):
    def refuse(*arguments):
        raise OSError(code, "refused")

    return refuse


@pytest.mark.parametrize("module", [compiled, adaptive_compiled])
def test_the_loops_load_with_no_writable_folder(monkeypatch, module):
    """File modes do not bind root, so the refusal is made here."""
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refusing(errno.EROFS))
    loops = [each for each in runpy.run_path(module.__file__).values() if hasattr(each, "py_func")]
    assert len(loops) > 1 and all(loop.stats.cache_path is None for loop in loops)


@pytest.mark.parametrize("fault", ["no folder", "full disk", "damaged file"])
def test_a_loop_compiles_whatever_is_wrong_with_its_cache(tmp_path, monkeypatch, fault):
    source = tmp_path / "loops.py"
    source.write_text("from qgb._core.jit import compiler\n@compiler()\ndef double(x):\n    return 2 * x\n")
    if fault == "no folder":
        monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refusing(errno.EROFS))
    elif fault == "full disk":
        monkeypatch.setattr(caching.IndexDataCacheFile, "save", refusing(errno.ENOSPC))
    else:
        first = runpy.run_path(str(source))["double"]
        first(1)
        [index] = Path(first.stats.cache_path).glob("*.nbi")
        index.write_bytes(b"")
    assert runpy.run_path(str(source))["double"](21) == 42


def test_compiling_says_why_it_waits(tmp_path, capsys):
    (tmp_path / "loop.py").write_text(
        "from qgb._core.jit import compiler\n@compiler()\ndef one():\n    return 1\n"
    )
    for expected in (1, 0):  # The second time it comes from the cache.
        jit._say.cache_clear()
        assert runpy.run_path(str(tmp_path / "loop.py"))["one"]() == 1
        assert capsys.readouterr().err.count("compiling") == expected


def python(code, folder, **environment):
    environment = os.environ | {"PYTHONPATH": str(folder)} | environment
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_a_loop_compiles_again_when_what_it_imports_is_edited_and_only_then(tmp_path):
    package = shutil.copytree(
        TESTS.parent / "qgb", tmp_path / "qgb", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "middle.py").write_text("from qgb.constant import NUMBER")
    (package / "loop.py").write_text(
        "from qgb._core.jit import compiler\nfrom qgb.middle import NUMBER\n"
        "@compiler()\ndef get(): return NUMBER"
    )

    def answer_after_writing(name, text):
        (package / name).write_text(text)
        done = python("from qgb.loop import get; print(get())", tmp_path)
        return int(done.stdout), "compiling" in done.stderr

    assert answer_after_writing("constant.py", "NUMBER = 1") == (1, True)
    assert answer_after_writing("vote.py", "# No loop imports this.") == (1, False)
    assert answer_after_writing("constant.py", "NUMBER = 22") == (22, True)


def test_with_the_compiler_off_the_papers_method_runs_and_our_two_say_why_not():
    code = """if True:
        import qgb, sklearn.datasets
        X, y = sklearn.datasets.load_wine(return_X_y=True)
        print(qgb.QGBWkNNClassifier(random_state=0).fit(X, y).predict(X).tolist())
        for model in qgb.AdaptiveQGBClassifier(), qgb.EnsembleQGBClassifier():
            try:
                model.fit(X, y)
            except Exception as error:
                print(error)
    """
    predictions, *messages = python(code, TESTS.parent, NUMBA_DISABLE_JIT="1").stdout.splitlines()
    assert predictions == str(QGBWkNNClassifier(random_state=0).fit(X, y).predict(X).tolist())
    assert len(messages) == 2 and all("NUMBA_DISABLE_JIT" in message for message in messages)


@pytest.mark.parametrize(
    "model", [QGBWkNNClassifier(search="graph", similarity_threshold=0.95), FlatKNNClassifier()]
)
def test_a_pickle_names_no_build_of_faiss(model):
    saved = pickle.dumps(model.fit(X, y))
    assert b"swigfaiss" not in saved
    assert_array_equal(pickle.loads(saved).predict_proba(X), model.predict_proba(X))


def test_a_graph_pickled_by_release_1_under_faiss_1_9_loads():
    saved = gzip.decompress((FIXTURES / "release_1/graph_under_faiss_1.9.pkl.gz").read_bytes())
    assert b"faiss.swigfaiss_avx512" in saved
    graph, queries = (
        pickle.loads(pickle.dumps(pickle.loads(saved))),
        np.random.default_rng(0).uniform(0, 3, (9, 2)),
    )
    assert_array_equal(graph.levels, (np.arange(30) % 8 == 0) * 2)
    assert_array_equal(graph.nearest(queries, 3)[0], ExactScan(graph.centers).nearest(queries, 3)[0])


@pytest.mark.parametrize("name", ["lightning.qubit", "default.qubit"])
@pytest.mark.parametrize(("kernel", "settings"), [(PennyLaneKernel, {}), (ComparatorKernel, {"bits": 2})])
def test_a_device_that_has_run_can_be_used_cloned_and_pickled(kernel, settings, name):
    qml = pytest.importorskip("pennylane")
    device = qml.device(name, wires=4)
    circuit = qml.QNode(lambda: qml.probs(0), device)
    circuit()
    rows, labels = X[:120:6], y[:120:6]
    used, fresh = (
        QGBWkNNClassifier(kernel=kernel(device=each, **settings), random_state=0) for each in (device, name)
    )
    assert_array_equal(
        cross_val_score(used, rows, labels, cv=2, error_score="raise"),
        cross_val_score(fresh, rows, labels, cv=2),
    )
    again = pickle.loads(pickle.dumps(used.fit(rows, labels))).fit(rows, labels)
    assert_array_equal(again.balls_.sizes, fresh.fit(rows, labels).balls_.sizes)
    assert used.kernel.device is device
    assert_array_equal(circuit(), [1, 0])
