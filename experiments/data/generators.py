"""Generated datasets that scikit-learn lacks."""

from collections.abc import Callable

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel


def make_checkerboard(n_samples: int, n_squares: int, random_state: int) -> tuple[np.ndarray, np.ndarray]:
    """Return points spread evenly over a board of `n_squares` a side, and the colours of their squares."""
    X = np.random.default_rng(random_state).uniform(0, n_squares, (n_samples, 2))
    return X, X.astype(int).sum(axis=1) % 2


def make_kernel_labels(
    kernel: Callable[[np.ndarray, np.ndarray], np.ndarray], n_samples: int, n_features: int, random_state: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return uniform angles, and the two classes that suit `kernel` best beside an RBF kernel.

    With the kernels' matrices Q and C, v is the top eigenvector of √Q · C (C + 1.1 I)⁻² · √Q. A row's class
    says whether its entry of √Q · v is above the median (Huang et al. 2021, "Power of data").
    """
    X = np.random.default_rng(random_state).uniform(0, np.pi, (n_samples, n_features))
    values, vectors = np.linalg.eigh(kernel(X, X))
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    values, vectors = np.linalg.eigh(rbf_kernel(X, gamma=1 / (n_features * X.var())))
    hardness = vectors * (values / (values + 1.1) ** 2) @ vectors.T
    scores = root @ np.linalg.eigh(root @ hardness @ root)[1][:, -1]
    scores *= np.sign(scores[np.abs(scores).argmax()])  # An eigenvector's sign depends on the library.
    return X, (scores > np.median(scores)).astype(int)
