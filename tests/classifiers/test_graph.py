import math
import pickle

import faiss
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from qgb.graph import LayeredGraph, purity_guided_levels
from qgb.search import ExactScan


def random_angles(n_rows, n_qubits, seed=0):
    return np.random.default_rng(seed).uniform(0, np.pi, (n_rows, n_qubits))


def graph_over(centers, beta=0.5, max_links=8, ef=50):
    rng = np.random.default_rng(0)
    levels = purity_guided_levels(rng.uniform(0.3, 1, len(centers)), beta, rng)
    return LayeredGraph(centers, levels, max_links, 100, ef)


SEARCHES = [ExactScan, graph_over]


@pytest.mark.parametrize("n_balls", [1, 3, 3000])
@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_faiss_holds_the_levels_of_the_formula(n_balls, beta):
    purities = np.random.default_rng(1).uniform(0.3, 1, n_balls)
    draws, mean = 1 - np.random.default_rng(2).random(n_balls), purities.mean()
    expected = [
        int(min(max(-math.log2(r) - beta * (purity - mean), 0), math.log2(n_balls)))
        for r, purity in zip(draws, purities, strict=True)
    ]
    levels = purity_guided_levels(purities, beta, np.random.default_rng(2))
    graph = pickle.loads(pickle.dumps(LayeredGraph(random_angles(n_balls, 2), levels, 8, 20, 20)))
    assert_array_equal(faiss.vector_to_array(graph.index.hnsw.levels) - 1, expected)
    assert_array_equal(graph.levels, expected)
    assert graph.levels[graph.index.hnsw.entry_point] == max(expected)


def test_impure_balls_rise_and_pure_balls_sink():
    purities = np.tile([0.5, 1.0], 50_000)
    above_ground = purity_guided_levels(purities, 1.0, np.random.default_rng(0)) > 0
    # A shift of s makes the chance of leaving layer 0 equal to 2^(s - 1).
    assert_allclose(above_ground.reshape(-1, 2).mean(axis=0), [2**-0.75, 2**-1.25], atol=0.01)


def test_each_layer_links_exactly_its_own_nodes():
    graph = graph_over(random_angles(500, 2))
    for layer in range(4):
        links = graph.links(layer)
        assert_array_equal(np.unique(links), np.flatnonzero(graph.levels >= layer))
        assert np.bincount(links[:, 0]).max() <= (8 if layer else 16)


def test_levels_deeper_than_faiss_plans_for_are_held():
    centers, levels = random_angles(30, 2), np.arange(30)
    graph = LayeredGraph(centers, levels, 8, 100, 50)
    assert_array_equal(graph.levels, levels)
    assert_array_equal(graph.nearest(centers, 1)[0].ravel(), np.arange(30))


@pytest.mark.parametrize(("n_qubits", "beta"), [(1, 0.5), (2, 0), (8, 1)])
def test_recall_with_thousands_of_balls(n_qubits, beta):
    centers, queries = random_angles(4000, n_qubits), random_angles(300, n_qubits, seed=1)
    fifth = np.partition(cdist(queries, centers), 4)[:, 4:5]
    found, distances = graph_over(centers, beta).nearest(queries, 5)
    assert_allclose(distances, np.linalg.norm(centers[found] - queries[:, None], axis=2))
    assert np.mean(distances <= fifth + 1e-12) >= 0.99


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("n_balls", [1, 4, 16, 17, 45])
@pytest.mark.parametrize("k", [1, 5, 60])
def test_search_equals_sorting_all_distances(search, n_balls, k):
    centers, queries = random_angles(n_balls, 3), random_angles(50, 3, seed=1)
    queries[0], queries[1] = centers[0], [1e6, -1e6, 0]
    found, distances = search(centers).nearest(queries, k)
    assert_array_equal(found, cdist(queries, centers).argsort()[:, :k])
    assert_allclose(distances, np.sort(cdist(queries, centers))[:, :k])


@pytest.mark.parametrize("n_balls", [10, 40])
def test_scan_gives_a_tie_to_the_lower_index(n_balls):
    centers = (np.arange(n_balls) % 2.0)[:, None]
    found, _ = ExactScan(centers).nearest(np.array([[0.1], [0.9], [0.5], [np.inf]]), 3)
    assert_array_equal(found, [[0, 2, 4], [1, 3, 5], [0, 1, 2], [0, 1, 2]])


def test_rows_that_the_graph_cannot_serve_are_scanned():
    centers = np.repeat(random_angles(3, 2), 100, axis=0)
    graph = graph_over(centers, max_links=2, ef=1)
    assert (graph.index.search(centers[:1].astype(np.float32), 250)[1] < 0).any()
    assert_array_equal(graph.nearest(centers[:1], 250), ExactScan(centers).nearest(centers[:1], 250))


def test_one_seed_gives_one_graph_and_leaves_the_thread_count_alone():
    before, links = faiss.omp_get_max_threads(), []
    try:
        for threads in (1, 2):
            faiss.omp_set_num_threads(threads)
            links.append(graph_over(random_angles(800, 3)).links(0))
            assert faiss.omp_get_max_threads() == threads
    finally:
        faiss.omp_set_num_threads(before)
    assert_array_equal(*links)


@pytest.mark.parametrize(
    ("centers", "levels", "max_links"),
    [([], [], 8), ([0, 1], [0], 8), ([0, 1], [0, -1], 8), ([0, np.nan], [0, 0], 8), ([0, 1], [0, 0], 1)],
)
def test_graph_that_would_crash_faiss_is_refused(centers, levels, max_links):
    with pytest.raises(ValueError, match="The graph needs"):
        LayeredGraph(np.array(centers, float)[:, None], np.array(levels, int), max_links, 100, 50)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    ("queries", "k", "message"),
    [([[0]], 1, "2 angles"), ([0, 0], 1, "2 angles"), ([[0, np.nan]], 1, "NaN"), ([[0, 0]], 0, "at least 1")],
)
def test_bad_query_is_refused(search, queries, k, message):
    with pytest.raises(ValueError, match=message):
        search(random_angles(5, 2)).nearest(np.array(queries, float), k)
