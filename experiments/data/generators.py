"""Generated datasets that scikit-learn lacks."""

import numpy as np


def make_checkerboard(n_samples: int, n_squares: int, random_state: int) -> tuple[np.ndarray, np.ndarray]:
    """Points spread evenly over a board of `n_squares` a side, and the colour of each one's square."""
    X = np.random.default_rng(random_state).uniform(0, n_squares, (n_samples, 2))
    return X, X.astype(int).sum(axis=1) % 2
