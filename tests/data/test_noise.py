import numpy as np
import pytest

from experiments.errors import UserError
from experiments.noise import Gaussian, GaussianRows, LabelFlip

N_ROWS = 20_000
SPREADS = np.array([1e-3, 1, 500, 0])
NOISES = [Gaussian, GaussianRows, LabelFlip]


@pytest.fixture
def rows():
    rng = np.random.default_rng(123)
    return 7 + rng.standard_normal((N_ROWS, 4)) * SPREADS, rng.integers(0, 4, N_ROWS)


def assert_independent_normal(added, spreads):
    standard = added[:, :3] / spreads[:3]
    np.testing.assert_allclose(standard.mean(axis=0), 0, atol=0.05)
    np.testing.assert_allclose(np.cov(standard.T), np.eye(3), atol=0.06)
    assert np.mean(np.abs(standard) > 1.96) == pytest.approx(0.05, abs=0.01)
    assert not added[:, 3].any(), "a constant column has no spread to scale noise by"


@pytest.mark.parametrize("ratio", [0.2, 3])
def test_gaussian_moves_every_row_by_ratio_times_the_column_spread(rows, ratio):
    X, y = Gaussian(ratio)(*rows, seed=1)
    assert (rows[0] != X)[:, :3].all()
    assert_independent_normal(X - rows[0], ratio * SPREADS)
    np.testing.assert_array_equal(y, rows[1])


def test_gaussian_rows_moves_exactly_a_share_by_scale_times_the_column_spread(rows):
    X, y = GaussianRows(0.3, scale=2)(*rows, seed=1)
    moved = (rows[0] != X).any(axis=1)
    assert moved.sum() == 0.3 * N_ROWS
    assert moved[: N_ROWS // 2].mean() == pytest.approx(0.3, abs=0.02)
    assert_independent_normal((X - rows[0])[moved], 2 * SPREADS)
    np.testing.assert_array_equal(y, rows[1])


@pytest.mark.parametrize("ratio", [0.4, 1])
def test_label_flip_moves_exactly_a_share_evenly_to_the_other_classes(rows, ratio):
    X, y = LabelFlip(ratio)(*rows, seed=1)
    flipped = y != rows[1]
    assert flipped.sum() == ratio * N_ROWS
    for label in range(4):
        shares = np.bincount(y[flipped & (rows[1] == label)], minlength=4) / (ratio * N_ROWS / 4)
        np.testing.assert_allclose(shares, np.where(np.arange(4) == label, 0, 1 / 3), atol=0.04)
    np.testing.assert_array_equal(X, rows[0])


@pytest.mark.parametrize("noise", NOISES)
def test_ratio_zero_changes_nothing(rows, noise):
    np.testing.assert_equal(noise(0)(*rows, seed=1), rows)


@pytest.mark.parametrize("noise", NOISES)
def test_the_seed_decides_and_the_input_is_kept(rows, noise):
    before = np.column_stack(rows)
    first, again, other = (np.column_stack(noise(0.2)(*rows, seed=seed)) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).any()
    np.testing.assert_array_equal(np.column_stack(rows), before)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("ratio", [-1, "abc", None, True, np.nan, np.inf])
def test_a_bad_ratio_is_refused(noise, ratio):
    with pytest.raises(UserError, match=r"noise\.ratio must be"):
        noise(ratio)


@pytest.mark.parametrize("noise", [GaussianRows, LabelFlip])
def test_a_share_cannot_pass_one(noise):
    with pytest.raises(UserError, match="from 0 to 1"):
        noise(1.5)


def test_a_bad_scale_is_refused():
    with pytest.raises(UserError, match=r"noise\.scale must be"):
        GaussianRows(0.2, scale=-1)
