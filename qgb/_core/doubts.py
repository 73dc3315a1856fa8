"""How far a model's probabilities speak against a row's label.

    doubt = (1 − p) / (1 − p + r · p)

p is the probability of the row's given class. r is how many times commoner the likeliest other class is,
but at least 1. Without it, every row of a rare class would be in doubt just for being rare.
"""

import numpy as np


def doubts_of(
    probabilities: np.ndarray, given: np.ndarray, class_sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's likeliest other class, and the doubt."""
    own, others = probabilities[np.arange(len(given)), given], probabilities.copy()
    others[np.arange(len(given)), given] = 0
    suggested, elsewhere = others.argmax(axis=1), others.sum(axis=1)
    rarity = np.maximum(1, class_sizes[suggested] / np.maximum(class_sizes[given], 1))
    return suggested, elsewhere / (elsewhere + rarity * own)
