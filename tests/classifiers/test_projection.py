import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.datasets import load_breast_cancer, load_digits, load_iris, load_wine
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from qgb import LDAProjection, QGBWkNNClassifier, projection
from qgb.angles import AngleScale
from qgb.scatter import class_statistics


def project(X, y):
    return LDAProjection().fit_transform(X, y)


def assert_same_axes(actual, expected, tolerance):
    """An axis is defined only up to its sign."""
    assert_allclose(actual * np.sign((actual * expected).sum(axis=0)), expected, atol=tolerance)


def shifted_classes(n_rows, n_columns, n_classes=3):
    rng = np.random.default_rng(0)
    y = rng.permutation(n_rows) % n_classes
    return rng.normal(size=(n_rows, n_columns)) + rng.normal(size=(n_classes, n_columns))[y], y


def sparse_classes(n_rows, n_columns, density):
    rng = np.random.default_rng(0)
    return sparse.random_array((n_rows, n_columns), density=density, rng=rng).tocsr(), np.arange(n_rows) % 3


def peak_bytes_to_fit_and_predict(X, y):
    # The first run compiles, which allocates.
    QGBWkNNClassifier(random_state=0).fit(X, y).predict(X[:10])
    tracemalloc.start()
    try:
        QGBWkNNClassifier(random_state=0).fit(X, y).predict(X)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "form"),
    [(400, 101, np.asarray), (400, 150, sparse.csr_array), (90, 300, np.asarray)],
)
def test_pca_first_is_scikit_learns_pipeline(n_rows, n_columns, form):
    X, y = shifted_classes(n_rows, n_columns)
    X = X * np.geomspace(10, 0.01, n_columns) + 5
    reference = make_pipeline(PCA(0.95, svd_solver="full"), LinearDiscriminantAnalysis()).fit(X[10:], y[10:])
    ours = LDAProjection(pca_variance=0.95).fit(form(X[10:]), y[10:]).transform(form(X[:10]))
    expected = reference.transform(X[:10])
    # The two divide the scatter by different counts of rows.
    assert_same_axes(ours / np.linalg.norm(ours), expected / np.linalg.norm(expected), 1e-6)


def test_a_narrow_table_gets_no_pca():
    X, y = shifted_classes(300, 100)
    assert_array_equal(LDAProjection(pca_variance=0.5).fit_transform(X, y), project(X, y))


@parametrize_with_checks([LDAProjection(), LDAProjection(0.95, 0)])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("load", [load_iris, load_wine, load_breast_cancer, load_digits])
def test_axes_are_scikit_learns(load):
    X, y = load(return_X_y=True)
    expected = LinearDiscriminantAnalysis().fit_transform(X, y)
    within = expected - np.array([expected[y == label].mean(axis=0) for label in np.unique(y)])[y]
    assert_same_axes(project(X, y), expected / within.std(axis=0), 1e-5)


@pytest.mark.parametrize(("n_columns", "n_classes", "n_axes"), [(6, 2, 1), (6, 4, 3), (2, 7, 2)])
def test_keeps_the_lesser_of_columns_and_classes_less_one(n_columns, n_classes, n_axes):
    assert project(*shifted_classes(70, n_columns, n_classes)).shape == (70, n_axes)


def test_chunked_statistics_equal_the_textbook_ones():
    X, y = shifted_classes(5000, 40)
    statistics = class_statistics(X, y)
    means = np.array([X[y == label].mean(axis=0) for label in range(3)])
    assert_allclose(statistics.means * statistics.unit + statistics.origin, means, atol=1e-12)
    within = statistics.within * np.outer(statistics.unit, statistics.unit)
    assert_allclose(within, np.cov((X - means[y]).T, bias=True), atol=1e-12)


@pytest.mark.parametrize("shape", [(3000, 6), (30, 80)], ids=["tall", "wide"])
@pytest.mark.parametrize(("offset", "widest_unit"), [(1e9, 0), (0, 12), (0, 200), (1e6, 100)])
def test_offsets_and_units_change_nothing(shape, offset, widest_unit):
    X, y = shifted_classes(*shape)
    units = np.logspace(-widest_unit, widest_unit, X.shape[1])
    expected = project(X, y)
    assert_same_axes(project((X + offset) * units, y), expected, 1e-5 * np.abs(expected).max())


def test_more_columns_than_rows_equals_the_ridge_solution(monkeypatch):
    monkeypatch.setattr(projection, "_COLUMNS_PER_STRIP", 32)
    X, y = shifted_classes(40, 100, n_classes=2)
    train, labels = X[:30], y[:30]
    standard = (X - train.mean(axis=0)) / train.std(axis=0)
    means = np.array([standard[:30][labels == label].mean(axis=0) for label in (0, 1)])
    within = np.cov((standard[:30] - means[labels]).T, bias=True) + 1e-6 * np.eye(100)
    axis = np.linalg.solve(within, means[1] - means[0])
    expected = standard @ axis / np.sqrt(axis @ within @ axis)
    assert_same_axes(LDAProjection().fit(train, labels).transform(X), expected[:, None], 1e-3)


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "density"), [(2000, 60, 0.015), (300, 20, 0.4), (40, 900, 0.015), (40, 90, 0.4)]
)
@pytest.mark.parametrize("container", [sparse.csr_matrix, sparse.csc_array])
def test_sparse_input_equals_dense(n_rows, n_columns, density, container):
    X, y = sparse_classes(n_rows, n_columns, density)
    expected = pdist(project(X.toarray(), y))
    assert_allclose(pdist(project(container(X), y)), expected, atol=1e-6 * expected.max())


def test_sparse_column_with_a_large_offset_keeps_its_digits():
    X, y = sparse_classes(600, 200, 0.01)
    signal = (y + np.random.default_rng(1).normal(size=600))[:, None]
    near, far = (project(sparse.hstack([X, signal + offset]).tocsr(), y) for offset in (0, 1e8))
    assert_same_axes(far, near, 1e-5)


@pytest.mark.parametrize(
    "convert", [np.asfortranarray, np.float32, np.int16, lambda X: np.repeat(X, 2, axis=1)[:, ::2]]
)
def test_layout_and_type_change_nothing(convert):
    X, y = shifted_classes(200, 5)
    X = np.round(100 * X)
    assert_allclose(project(convert(X), y), project(X, y), atol=1e-5)


@pytest.mark.parametrize(("n_rows", "n_columns", "density"), [(20_000, 300, 0.005), (200, 40_000, 0.005)])
def test_sparse_input_is_never_made_dense(n_rows, n_columns, density):
    X, y = sparse_classes(n_rows, n_columns, density)
    # A constant column rules out the sparse products, and leaves the path that makes blocks dense.
    with_constant = sparse.hstack([X, np.ones((n_rows, 1))]).tocsr()
    for rows in (X, with_constant):
        assert peak_bytes_to_fit_and_predict(rows, y) < n_rows * n_columns * 8 / 3


@pytest.mark.parametrize("shape", [(200_000, 30), (250, 40_000)], ids=["tall", "wide"])
def test_memory_map_is_never_copied(shape, tmp_path):
    np.save(tmp_path / "rows.npy", np.random.default_rng(0).random(shape, dtype=np.float32))
    X = np.load(tmp_path / "rows.npy", mmap_mode="r")
    assert peak_bytes_to_fit_and_predict(X, np.arange(len(X)) % 3) < X.nbytes / 2


def test_input_too_large_both_ways_is_refused():
    side = projection.MAX_GRAM_SIDE + 1
    with pytest.raises(ValueError, match=f"at most {projection.MAX_GRAM_SIDE} rows"):
        project(sparse.eye_array(side, format="csr"), np.arange(side) % 2)


def test_pandas_output_names_the_axes():
    X, y = load_iris(return_X_y=True, as_frame=True)
    projected = LDAProjection().set_output(transform="pandas").fit_transform(X, y)
    assert isinstance(projected, pd.DataFrame)
    assert list(projected) == ["ldaprojection0", "ldaprojection1"]


def test_angles_span_zero_to_pi_and_queries_are_not_clipped():
    rows = np.array([[1.0, 7], [2, 7], [5, 7]])
    scale = AngleScale.fit(rows)
    assert_array_equal(scale.apply_in_place(rows) / np.pi, [[0, 0], [0.25, 0], [1, 0]])
    assert_array_equal(scale.apply_in_place(np.array([[-3.0, 7], [9, 7]])) / np.pi, [[-1, 0], [2, 0]])
