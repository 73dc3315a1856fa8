"""Fitting where no cache can be written, and models that travel between machines."""

import errno
import gzip
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from numba.core import caching
from numpy.testing import assert_array_equal
from runner_support import FIXTURES
from sklearn.datasets import load_wine
from sklearn.model_selection import cross_val_score

from baselines import FlatKNNClassifier
from qgb import QGBWkNNClassifier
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
