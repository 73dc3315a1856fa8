"""The compiled loops against NumPy and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from qgb._core import jit
from qgb._core.simd import exp, largest, load, maximum, sqrt, store, total
from qgb._training.adam import unflatten
from qgb.ensemble import trainer
from qgb.ensemble.embedding import Curves
from qgb.ensemble.training_set import TrainingSet


@jit.compiler()
def _vector_sums(values, out):
    for row in range(len(values)):
        vector = load(values, row, 0)
        store(out, row, 0, exp(vector))
        store(out, row, 32, sqrt(maximum(vector, 0.5)) / 2 - total(vector) * vector + largest(vector))


def test_vectors_compute_what_numpy_does():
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
    knots, curves = Curves.fit(X, {1: np.append(np.bincount(X[:, 1].astype(int)), 0)})
    located = knots.locate(X)
    data = TrainingSet(curves, located, located, np.arange(32), codes, np.ones(32), 3)
    learner = trainer.MemberTrainer(data, located.all_rows, 2, 0.3, rng)
    flat, _, first_moments, *_ = learner.state.adam
    flat += rng.normal(0, 0.1, len(flat))
    learner.dropout_mask[:] = 0
    shares, flexibility = curves.interpolation_weights(located).toarray(), learner.tree.flexibility

    def loss(flat):
        values = unflatten(flat, learner.state.values)
        gains, points = np.exp(values.log_gains), np.zeros(values.vectors.shape)
        for knot in curves.order:
            step = (
                curves.rises[knot] * values.vectors[curves.roots[knot]]
                + flexibility[knot] * values.vectors[knot]
            )
            points[knot] = points[curves.parents[knot]] + gains[curves.curves[knot]] * step
        rows = shares @ points - (shares @ points).mean(axis=0)
        distances = np.linalg.norm(rows[:, None] - values.centers, axis=2)
        weights = special.softmax(values.log_priors - np.exp(values.log_sharpness) * distances, axis=1)
        own = (weights * special.softmax(values.share_logits, axis=0)[codes]).sum(axis=1)
        return -np.log(0.7 * own + 0.1).sum() + trainer._GAIN_PENALTY * gains.sum()

    start = flat.astype(np.float64)
    learner.train_on(located.all_rows[None], np.zeros(1, np.float32), np.zeros(1, np.float32))
    found = unflatten(10 * first_moments, learner.state.values)
    for name, part in found._asdict().items():
        for _ in range(3):
            direction = np.zeros(len(start))
            getattr(unflatten(direction, found), name)[...] = along = rng.normal(size=part.shape)
            expected = (loss(start + 1e-6 * direction) - loss(start - 1e-6 * direction)) / 2e-6
            assert (part * along).sum() == pytest.approx(expected, rel=1e-3, abs=1e-3), name
