"""The generated datasets on which the quantum kernel is given its best chance."""

import numpy as np
import pytest
from scipy import linalg
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

from experiments.data.generators import make_checkerboard, make_kernel_labels


def narrow_fidelity(rows, others):
    return np.prod(np.cos(1.5 * (rows[:, None] - others)) ** 2, axis=2)


def test_a_step_to_the_next_square_changes_the_colour():
    X, y = make_checkerboard(400, 4, random_state=0)
    assert len(np.unique(np.floor(X), axis=0)) == 16
    assert (y == (np.prod(np.sin(np.pi * X), axis=1) < 0)).all()


@pytest.mark.parametrize("seed", range(3))
def test_kernel_labels_follow_the_formula(seed):
    X, y = make_kernel_labels(narrow_fidelity, 60, 4, seed)
    root, classical = linalg.sqrtm(narrow_fidelity(X, X)).real, rbf_kernel(X, gamma=1 / (4 * X.var()))
    inverse = linalg.inv(classical + 1.1 * np.eye(60))
    scores = root @ linalg.svd(root @ classical @ inverse @ inverse @ root)[0][:, 0]
    assert y.sum() == 30 and X.min() >= 0 and X.max() <= np.pi
    # The eigenvector's sign only names the two classes.
    assert np.mean(y == (scores > np.median(scores))) in (0, 1)


@pytest.mark.parametrize("seed", range(3))
def test_kernel_labels_favour_their_kernel(seed):
    X, y = make_kernel_labels(narrow_fidelity, 300, 4, seed)
    own, rbf = (cross_val_score(SVC(kernel=kernel), X, y).mean() for kernel in (narrow_fidelity, "rbf"))
    assert own > rbf + 0.1
