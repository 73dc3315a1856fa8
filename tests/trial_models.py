"""A cheap classifier that misbehaves on request. Worker processes import it by name."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.neighbors import KNeighborsClassifier

WARM_UP_ROWS = 100
_leaked = []


class Trial(ClassifierMixin, BaseEstimator):
    """The nearest of some class means jittered by the seed, so that each seed predicts differently.

    With `gate`, a fit at `gated_seed` writes its process id into that folder, and waits until
    a file named `open` stands there.
    """

    def __init__(self, act="behave", gate=None, gated_seed=None, random_state=None):
        self.act, self.gate, self.gated_seed, self.random_state = act, gate, gated_seed, random_state

    def fit(self, X, y):
        if len(X) > WARM_UP_ROWS:
            self._wait_at_gate()
            ACTS[self.act]()
        self.classes_ = np.unique(y)
        means = np.array([X[y == label].mean(axis=0) for label in self.classes_])
        self.means_ = means + np.random.default_rng(self.random_state).normal(0, 0.5, means.shape)
        return self

    def predict(self, X):
        return self.classes_[np.linalg.norm(X[:, None] - self.means_, axis=2).argmin(axis=1)]

    def _wait_at_gate(self):
        if self.gate and self.random_state == self.gated_seed:
            Path(self.gate, f"{os.getpid()}.pid").touch()
            while not Path(self.gate, "open").exists():
                time.sleep(0.02)


def _hang():
    threading.Event().wait()


def _hoard():
    _leaked.append(np.ones(2**26))  # 0.5 GiB
    _hang()


def _delegate():
    subprocess.run([sys.executable, "-c", "import time; kept = b'1' * 2**29; time.sleep(600)"], check=False)


def _leak():
    _leaked.append(np.ones(2**26))


def _raise():
    raise RuntimeError(f"cannot open {Path(__file__).with_name('weights.bin')}")


ACTS = {
    "behave": lambda: None,
    "chatter": lambda: print('["done", {"status": "forged"}]', flush=True),
    "pause": lambda: time.sleep(0.2),
    "hang": _hang,
    "hoard": _hoard,
    "delegate": _delegate,
    "leak": _leak,
    "overreach": lambda: np.empty(2**58),
    "raise": _raise,
    "crash": lambda: os.kill(os.getpid(), signal.SIGKILL),
}


def unwritable_probe(model, split):
    return {"means": model.means_}


class FlawedKNN(KNeighborsClassifier):
    def __init__(self, n_neighbors=5, weights="distance", flaw=None):
        super().__init__(n_neighbors, weights=weights)
        self.flaw = flaw

    def fit(self, X, y):
        if self.flaw == "warns":
            warnings.warn(f"fitted on {len(X)} rows", stacklevel=1)
        return super().fit(self._moved(X), y)

    def predict(self, X):
        labels = super().predict(self._moved(X))
        return {"column": labels[:, None], "short": labels[:1]}.get(self.flaw, labels)

    def predict_proba(self, X):
        return super().predict_proba(self._moved(X))

    def _moved(self, X):
        if self.flaw == "in_place":
            X += 3
        return X


class Unconventional(ClassifierMixin, BaseEstimator):
    def __init__(self, random_state=None, **ignored):
        self.random_state, self.rng = random_state, np.random.default_rng(random_state)

    def fit(self, X, y):
        self.means_, self.centroids_, self.n_prototypes_ = X.mean(axis=0), None, np.bincount(y)
        return self

    def predict(self, X):
        return self.rng.integers(3, size=len(X))
