from collections import defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import make_classification

from qgb import Balls, QGBWkNNClassifier, vote


def balls_with(labels, purities):
    n = len(labels)
    return Balls(np.zeros((n, 1)), np.zeros(n), np.array(purities, float), np.array(labels), np.ones(n, int))


def papers_vote(query, balls, k, voting):
    """Equations 3-6 and the tie rule, for one query. Returns the class and each class's score."""
    distance = np.linalg.norm(balls.centers - query, axis=1)
    voters = np.argsort(distance)[: 1 if voting == "nearest" else k]
    similarity = {ball: 1 / (1 + distance[ball] + 1e-8) for ball in voters}
    low, high = min(similarity.values()), max(similarity.values())
    scores = defaultdict(float)
    for ball in voters:
        normalised = (similarity[ball] - low) / (high - low) if high > low else 1
        scores[balls.labels[ball]] += balls.purities[ball] * normalised * 2.2 if voting == "weighted" else 1
    tied = [ball for ball in voters if scores[balls.labels[ball]] == max(scores.values())]
    return balls.labels[min(tied, key=lambda ball: (-balls.purities[ball], distance[ball]))], scores


@pytest.mark.parametrize(
    ("distances", "normalised"),
    # Similarities of 1, 1/2 and 1/4 rescale to 1, 1/3 and 0; equal ones all count as 1.
    [([0.0, 1, 3], [1, 1 / 3, 0]), ([2.0, 2, 2], [1, 1, 1])],
)
def test_weights_follow_equations_4_to_6(distances, normalised):
    balls = balls_with([0, 1, 1], [0.9, 1, 0.8])
    weights = vote.vote_weights(np.array([[2, 0, 1]]), np.array([distances]), balls, "weighted", 2.2)
    assert_allclose(weights, [2.2 * np.array([0.8, 0.9, 1]) * normalised], rtol=1e-7)


@pytest.mark.parametrize(
    ("labels", "purities", "weights", "winner"),
    [
        pytest.param([0, 1, 1], [1, 0.8, 0.8], [3, 2, 2], 1, id="the sum beats the nearest and purest"),
        pytest.param([0, 1], [0.8, 0.9], [1, 1], 1, id="a tie goes to the purest"),
        pytest.param([0, 1, 1], [0.9, 0.8, 1], [2, 1, 1], 1, id="any ball of a tied class counts"),
        pytest.param([0, 1, 2], [0.8, 0.9, 1], [2, 2, 1], 1, id="a class that is not tied does not"),
        pytest.param([2, 0], [1, 1], [1, 1], 2, id="then to the nearest"),
    ],
)
def test_winner_and_its_share(labels, purities, weights, winner):
    ballot = np.arange(len(labels))[None], np.array([weights], float), balls_with(labels, purities), 3
    shares = vote.class_shares(*ballot)
    assert vote.winners(*ballot).item() == shares.argmax() == winner
    assert_allclose(shares[0], np.bincount(labels, weights, 3) / sum(weights))


@pytest.mark.parametrize("voting", ["weighted", "nearest", "uniform"])
@pytest.mark.parametrize(("k", "similarity_threshold"), [(1, 0.9), (4, 0.9), (9, 0.9), (500, 0.8)])
def test_classifier_votes_as_the_paper_does(voting, k, similarity_threshold):
    X, y = make_classification(600, 6, n_informative=4, n_classes=4, flip_y=0.1, random_state=0)
    model = QGBWkNNClassifier(k, 0.5, similarity_threshold, voting=voting, random_state=0)
    model.fit(X[:500], y[:500])
    assert model.balls_.purities.min() < 1
    winners, scores = zip(
        *(papers_vote(query, model.balls_, k, voting) for query in model.encode(X[500:])), strict=True
    )
    scores = np.array([[row[label] for label in range(4)] for row in scores])
    assert_array_equal(model.predict(X[500:]), winners)
    assert_allclose(model.predict_proba(X[500:]), scores / scores.sum(axis=1, keepdims=True), atol=1e-10)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("search", ["exact", "graph"])
@pytest.mark.parametrize(
    ("voting", "k"), [("weighted", 5), ("weighted", 2), ("weighted", 1), ("nearest", 5), ("uniform", 5)]
)
def test_of_coincident_balls_the_larger_wins(voting, k, search, dtype):
    y = np.repeat([0, 1, 0, 1], [30, 70, 70, 30])
    for seed, (low, high) in enumerate([(0, 1), (0.1, 0.7), (-3, 1e3), (1 / 3, 0)]):
        X = np.repeat([[low], [high]], 100, axis=0).astype(dtype)
        model = QGBWkNNClassifier(k, voting=voting, search=search, random_state=seed).fit(X, y)
        assert model.score(X, y) == 0.7
        assert_array_equal(model.predict_proba(X).argmax(axis=1), model.predict(X))


@pytest.mark.parametrize("k", [1, 2, 5])
def test_a_tie_among_more_balls_than_voters_goes_to_the_largest(k):
    sizes = np.random.default_rng(k).permutation(12) + 3
    y = np.concatenate([np.repeat(np.arange(12), sizes), np.full(40, 12)])
    X = np.where(y < 12, 0.3, 0.9)[:, None]
    assert (
        QGBWkNNClassifier(k, random_state=0).fit(X, y).predict([[0.3], [0.4]]).tolist()
        == [sizes.argmax()] * 2
    )


@pytest.mark.parametrize("seed", range(5))
def test_midway_between_two_balls_the_larger_wins(seed):
    low, high = np.random.default_rng(seed).normal(size=2)
    for sizes in ([30, 50], [50, 30]):
        model = QGBWkNNClassifier(random_state=0).fit(
            np.repeat([[low], [high]], sizes, 0), np.repeat([0, 1], sizes)
        )
        assert model.predict([[(low + high) / 2]]) == np.argmax(sizes)


def test_sums_that_round_apart_are_tied():
    balls = balls_with([0, 0, 1], [0.8, 0.8, 1])
    assert 0.1 + 0.2 > 0.3
    assert vote.winners(np.array([[0, 1, 2]]), np.array([[0.1, 0.2, 0.3]]), balls, 2) == 1
