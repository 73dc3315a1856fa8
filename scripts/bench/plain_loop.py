"""The plain loop that a user would write in place of a sweep of small cells."""

import itertools

import joblib
import numpy as np
from sklearn import datasets, metrics
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

from qgb import QGBWkNNClassifier

AXES: dict[str, list] = {
    "dataset": ["wine", "breastcancer"],
    "noise.ratio": [0.0, 0.2, 0.4],
    "model.n_neighbors": [1, 3, 5, 7],
    "model.purity_threshold": [0.6, 0.7, 0.8, 0.9],
    "model.similarity_threshold": [0.3, 0.4, 0.5, 0.6, 0.7, 0.8],
}
SEEDS = (42, 43, 44)
_LOADERS = {"wine": datasets.load_wine, "breastcancer": datasets.load_breast_cancer}


def one_cell(table: tuple, ratio: float, k: int, purity: float, similarity: float, seed: int) -> list[float]:
    """Split, scale, add noise, fit, and return the six scores that a cell of ours has."""
    X, X_test, y, y_test = train_test_split(*table, test_size=0.2, stratify=table[1], random_state=seed)
    scaler = StandardScaler().fit(X)
    X, X_test = scaler.transform(X), scaler.transform(X_test)
    X += np.random.default_rng(seed).standard_normal(X.shape) * ratio * X.std(axis=0)
    model = QGBWkNNClassifier(k, purity, similarity, search="graph", random_state=seed).fit(X, y)
    predicted, shares = model.predict(X_test), model.predict_proba(X_test)
    return [
        metrics.accuracy_score(y_test, predicted),
        metrics.f1_score(y_test, predicted, average="macro"),
        metrics.recall_score(y_test, predicted, average="macro"),
        metrics.log_loss(y_test, shares),
        metrics.brier_score_loss(y_test, shares, scale_by_half=False),
        metrics.roc_auc_score(y_test, shares if shares.shape[1] > 2 else shares[:, 1], multi_class="ovr"),
    ]


def plain_loop(n_values: int, workers: int) -> list[list[float]]:
    """Run every combination of the first `n_values` of each axis."""
    names, *others = (values[:n_values] for values in AXES.values())
    tables = [_LOADERS[name](return_X_y=True) for name in names]
    cells = itertools.product(tables, *others, SEEDS)
    return joblib.Parallel(workers)(joblib.delayed(one_cell)(*cell) for cell in cells)
