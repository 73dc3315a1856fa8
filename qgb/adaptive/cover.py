"""The balls that training starts from, and the search for a row's strongest balls.

The first centres are those of k-means inside each class. A class gets one, and a part of the rest in
proportion to its rows. `embeddings` is (rows, axes), `centers` (balls, axes) and `codes` (rows,).
"""

import numpy as np

from qgb._core.inputs import class_indicator

_LLOYD_ROUNDS = 3
_SCREEN_ROWS = 4000
_SCREEN_NEIGHBOURS = 12
_SCREEN_AGREEING = 2


def strongest_balls(
    embeddings: np.ndarray,
    centers: np.ndarray,
    sharpness: np.ndarray,
    log_priors: np.ndarray,
    k: int,
    guess: np.ndarray | None = None,
) -> np.ndarray:
    """Return each row's k balls of greatest ``log_prior - sharpness * distance²``, strongest first.

    `guess`, an earlier answer, makes the search quicker and is overwritten.
    """
    from qgb.adaptive import compiled

    found = np.zeros((len(embeddings), min(k, len(centers))), np.uint32) if guess is None else guess
    parts = embeddings, centers.T, sharpness, log_priors
    arrays = [np.array(part, np.float32, order="C") for part in parts]
    compiled.fill_strongest_balls(*arrays, found, guess is not None)
    return found


def nearest_neighbours(embeddings: np.ndarray, centers: np.ndarray, k: int) -> np.ndarray:
    return strongest_balls(embeddings, centers, np.ones(len(centers)), np.zeros(len(centers)), k)


def plausible_rows(embeddings: np.ndarray, codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Flag the rows with some neighbours of their own class. A class with hardly any such rows keeps all."""
    others = rng.permutation(len(embeddings))[:_SCREEN_ROWS]
    neighbours = others[nearest_neighbours(embeddings, embeddings[others], _SCREEN_NEIGHBOURS)]
    agree = (codes[neighbours] == codes[:, None]) & (neighbours != np.arange(len(codes))[:, None])
    plausible = agree.sum(axis=1) >= _SCREEN_AGREEING
    return plausible | (np.bincount(codes, plausible) <= _SCREEN_AGREEING)[codes]


def cover_classes(
    embeddings: np.ndarray, codes: np.ndarray, n_balls: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the centres and labels of at most `n_balls` balls, by k-means inside each class."""
    counts = np.bincount(codes)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1])
    quotas = _quotas(counts, n_balls)
    labels = np.flatnonzero(quotas)
    centers = [_k_means(embeddings[members[label]], quotas[label], rng) for label in labels]
    return np.vstack(centers), np.repeat(labels, [len(some) for some in centers]).astype(np.int32)


def _quotas(counts: np.ndarray, n_balls: int) -> np.ndarray:
    """Share out the balls: one for each class, the largest classes first; then the rest in proportion."""
    quotas = np.zeros_like(counts)
    quotas[np.argsort(-counts, kind="stable")[:n_balls]] = 1
    quotas[counts == 0] = 0
    claims = np.cumsum(counts)
    shared_so_far = np.rint(claims / claims[-1] * (n_balls - quotas.sum())).astype(int)
    return np.minimum(quotas + np.diff(shared_so_far, prepend=0), counts)


def _k_means(embeddings: np.ndarray, n_centers: int, rng: np.random.Generator) -> np.ndarray:
    # scikit-learn's KMeans costs milliseconds a call, and this runs for every class, plan and fold.
    if n_centers == 1:
        return embeddings.mean(axis=0, keepdims=True, dtype=np.float64)
    centers = embeddings[rng.choice(len(embeddings), n_centers, replace=False)]
    for _ in range(_LLOYD_ROUNDS):
        owners = nearest_neighbours(embeddings, centers, 1)[:, 0].astype(np.int32)
        sizes = np.bincount(owners)
        centers = (class_indicator(owners).T @ embeddings)[sizes > 0] / sizes[sizes > 0, None]
    return centers
