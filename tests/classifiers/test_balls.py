from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qgb.balls import count_comparisons, group_by_distance, group_by_fidelity, make_balls
from qgb.fidelity import fidelity


def ry_state(angles):
    return reduce(np.kron, [np.array([np.cos(angle / 2), np.sin(angle / 2)]) for angle in angles])


def algorithm_1(angles, labels, purity_threshold, similarity_threshold, rng):
    """The paper's pseudocode on state vectors. Returns each ball's rows, and the fidelities taken."""
    states = [ry_state(row) for row in angles]
    remaining, balls, n_fidelities = list(rng.permutation(len(angles))), [], 0
    while remaining:
        seed = remaining[0]
        n_fidelities += len(remaining)
        ball = [r for r in remaining if r == seed or (states[r] @ states[seed]) ** 2 >= similarity_threshold]
        if np.bincount(labels[ball]).max() / len(ball) < purity_threshold:
            balls += [[row for row in ball if labels[row] == label] for label in set(labels[ball])]
        else:
            balls.append(ball)
        remaining = [row for row in remaining if row not in ball]
    return balls, n_fidelities


def describe(rows, labels):
    center, counts = rows.mean(axis=0), np.bincount(labels)
    radius = np.linalg.norm(rows - center, axis=1).mean()
    return [*center, radius, counts.max() / len(rows), counts.argmax(), len(rows)]


def test_fidelity_is_the_squared_overlap_of_ry_states():
    angles = np.random.default_rng(0).uniform(0, np.pi, (20, 4))
    expected = [(ry_state(row) @ ry_state(angles[0])) ** 2 for row in angles]
    assert_allclose(fidelity(angles, angles[0]), expected)


def test_fidelity_does_not_wrap_round():
    angles = np.pi * np.array([[0], [1 / 2], [2 / 3], [1], [2], [-4]])
    assert_allclose(fidelity(angles, np.zeros(1)), [1, 0.5, 0.25, 0, 0, 0], atol=1e-15)


@pytest.mark.parametrize("n_qubits", [1, 2, 5])
@pytest.mark.parametrize("similarity_threshold", [0, 0.3, 0.9, 0.999])
@pytest.mark.parametrize("purity_threshold", [0, 0.8, 1])
def test_balls_are_those_of_algorithm_1(n_qubits, similarity_threshold, purity_threshold):
    rng = np.random.default_rng(n_qubits)
    angles = rng.uniform(0, np.pi, (150, n_qubits))
    labels = np.digitize(angles[:, 0] + rng.normal(0, 0.3, 150), [1, 2]).astype(np.int32)
    members, n_fidelities = algorithm_1(
        angles, labels, purity_threshold, similarity_threshold, np.random.default_rng(7)
    )
    groups = group_by_fidelity(angles, similarity_threshold, np.random.default_rng(7))
    balls, _, group_sizes = make_balls(angles, labels, groups, purity_threshold)
    actual = np.column_stack([balls.centers, balls.radii, balls.purities, balls.labels, balls.sizes])
    expected = sorted(describe(angles[rows], labels[rows]) for rows in members)
    assert_allclose(sorted(actual.tolist()), expected, atol=1e-12)
    assert count_comparisons(group_sizes) == n_fidelities


@pytest.mark.parametrize(("n_qubits", "threshold"), [(2, 0.995), (4, 0.8), (12, 0.1)])
def test_shortcuts_of_the_closed_form_change_no_group(n_qubits, threshold):
    angles = np.random.default_rng(0).uniform(0, np.pi, (2000, n_qubits))

    def compare(rows, seed, threshold):
        return fidelity(rows, seed) >= threshold

    plain = group_by_fidelity(angles, threshold, np.random.default_rng(1), compare)
    assert plain.max() > 50
    assert_array_equal(group_by_fidelity(angles, threshold, np.random.default_rng(1)), plain)


def test_purity_equal_to_the_threshold_is_kept_and_below_it_is_split():
    angles, labels = np.array([[0.0], [0], [1], [1], [3]]), np.array([1, 1, 1, 1, 0], np.int32)
    kept, *_ = make_balls(angles, labels, np.zeros(5, np.int32), 0.8)
    assert (kept.centers.item(), kept.purities.item(), kept.labels.item()) == (1, 0.8, 1)
    assert kept.radii.item() == pytest.approx(4 / 5)
    split, *_ = make_balls(angles, labels, np.zeros(5, np.int32), 0.81)
    assert_array_equal(split.centers, [[0.5], [3]])
    assert_array_equal([split.labels, split.sizes, split.purities], [[1, 0], [4, 1], [1, 1]])


def test_threshold_of_one_groups_only_equal_rows():
    angles = np.repeat(np.linspace(0, np.pi, 40), 3)[:, None]
    groups = group_by_fidelity(angles, 1.0, np.random.default_rng(0)).reshape(40, 3)
    assert (groups == groups[:, :1]).all()
    assert sorted(groups[:, 0]) == list(range(40))


def test_generation_ends_when_the_circuit_rejects_even_the_seed():
    def reject(rows, seed, threshold):
        return np.zeros(len(rows), bool)

    groups = group_by_fidelity(np.zeros((6, 1)), 0.3, np.random.default_rng(0), reject)
    assert sorted(groups) == list(range(6))


@pytest.mark.parametrize(("n_qubits", "threshold"), [(1, 0.3), (1, 0.99), (3, 0.3), (3, 0.95), (6, 0.6)])
def test_the_euclidean_control_takes_the_rows_within_its_radius(n_qubits, threshold):
    angles = np.random.default_rng(0).uniform(0, np.pi, (400, n_qubits))

    def within_radius(rows, seed, _):
        return np.linalg.norm(rows - seed, axis=1) <= 2 * np.arccos(np.sqrt(threshold))

    groups = group_by_distance(angles, threshold, np.random.default_rng(1))
    assert np.array_equal(
        groups, group_by_fidelity(angles, threshold, np.random.default_rng(1), within_radius)
    )
    by_fidelity = group_by_fidelity(angles, threshold, np.random.default_rng(1))
    assert np.array_equal(groups, by_fidelity) == (n_qubits == 1)
