"""The compiled loops against NumPy and finite differences."""

import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from qgb._core import jit, simd
from qgb._core.simd import exp, largest, load, maximum, sqrt, store, total
from qgb._training import knots as curves
from qgb._training.adam import views_of
from qgb.ensemble import trainee
from qgb.ensemble.paths import Paths


@jit.compiler()
def _vector_sums(values, out):
    for row in range(len(values)):
        vector = load(values, row, 0)
        store(out, row, 0, exp(vector))
        store(out, row, 32, sqrt(maximum(vector, 0.5)) / 2 - total(vector) * vector + largest(vector))


def test_vectors_compute_what_numpy_does():
    assert simd.LANES == curves.LANES == 32
    values = np.random.default_rng(0).uniform(-39, 30, (50, 32)).astype(np.float32)
    out = np.empty((50, 64), np.float32)
    _vector_sums(values, out)
    assert_allclose(out[:, :32], np.exp(values), rtol=1e-5)
    sums, tops = values.sum(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    assert_allclose(
        out[:, 32:], np.sqrt(np.maximum(values, 0.5)) / 2 - sums * values + tops, rtol=1e-3, atol=0.01
    )


def test_the_gradient_agrees_with_finite_differences():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.lognormal(size=32), rng.integers(3, size=32), rng.integers(2, size=32)])
    X[:5, 0], codes = np.nan, rng.integers(3, size=32, dtype=np.int32)
    knots, paths = Paths.fit(X, {1: np.append(np.bincount(X[:, 1].astype(int)), 0)})
    cells = knots.locate(X)
    task = trainee.Task.of(paths, cells, cells, codes, np.ones(32), 3)
    learner = trainee.Trainee(task, cells.rows, 2, 0.3, rng)
    flat, _, first_moments, *_ = learner.descent.state
    flat += rng.normal(0, 0.1, len(flat))
    learner.handicaps[:] = 0
    shares, freedoms = paths.shares(cells).toarray(), learner.tree[5]

    def loss(flat):
        values = views_of(flat, learner.descent.values)
        gains, points = np.exp(values.log_gains), np.zeros(values.vectors.shape)
        for knot in paths.order:
            step = (
                paths.rises[knot] * values.vectors[paths.roots[knot]] + freedoms[knot] * values.vectors[knot]
            )
            points[knot] = points[paths.parents[knot]] + gains[paths.curves[knot]] * step
        rows = shares @ points - (shares @ points).mean(axis=0)
        distances = np.linalg.norm(rows[:, None] - values.centers, axis=2)
        weights = special.softmax(values.log_priors - np.exp(values.log_sharpness) * distances, axis=1)
        own = (weights * special.softmax(values.share_logits, axis=0)[codes]).sum(axis=1)
        return -np.log(0.7 * own + 0.1).sum() + trainee._GAIN_PENALTY * gains.sum()

    start = flat.astype(np.float64)
    learner.descend(cells.rows[None], np.zeros(1, np.float32), np.zeros(1, np.float32))
    found = views_of(10 * first_moments, learner.descent.values)
    for name, part in found._asdict().items():
        for _ in range(3):
            direction = np.zeros(len(start))
            getattr(views_of(direction, found), name)[...] = along = rng.normal(size=part.shape)
            expected = (loss(start + 1e-6 * direction) - loss(start - 1e-6 * direction)) / 2e-6
            assert (part * along).sum() == pytest.approx(expected, rel=1e-3, abs=1e-3), name


def test_compiling_says_why_it_waits(tmp_path, capsys):
    (tmp_path / "loop.py").write_text(
        "from qgb._core.jit import compiler\n@compiler()\ndef one():\n    return 1\n"
    )
    for expected in (1, 0):  # The second time it comes from the cache.
        jit._say.cache_clear()
        assert runpy.run_path(str(tmp_path / "loop.py"))["one"]() == 1
        assert capsys.readouterr().err.count("compiling") == expected
