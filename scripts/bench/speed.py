"""Fit and predict against the peers."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier

import qgb
from baselines import FlatKNNClassifier
from experiments.data.prepare import Split
from qgb.variants import RecursiveGranulation, SizeWeightedVote
from scripts.bench import peers
from scripts.bench.measure import Timing, peak_bytes, run, seconds
from scripts.bench.tables import (
    accuracy,
    compared,
    comparison_table,
    duration,
    judged,
    section,
    table,
    target_table,
)
from scripts.bench.workload import SEED, Workload, head, load

_EXACT_QUERIES = 4000
_ONE_ROW_QUERIES = 200
_ONE_ROW_PEER_ROWS = 10_000


def our_classifiers() -> dict[str, Any]:
    return {
        "Paper's classifier": qgb.QGBWkNNClassifier(random_state=SEED),
        "Adaptive": qgb.AdaptiveQGBClassifier(random_state=SEED),
    }


def describe(split: Split) -> str:
    n_train, n_columns = split.X_train.shape
    return f"{n_train:,} training rows, {len(split.X_test):,} queries, {n_columns:,} columns."


def paper(workload: Workload) -> str:
    split = workload.a1
    gram = Timing(seconds(lambda: split.X_train.T @ split.X_train))
    fit, predict = run(qgb.QGBWkNNClassifier(random_state=SEED), split)
    _, lda = run(LinearDiscriminantAnalysis(), split)
    _, by_graph = run(qgb.QGBWkNNClassifier(search="graph", random_state=SEED), split)
    comparisons = comparison_table(
        compared("Fit", fit, "`X.T @ X`", gram, 6, aim=3),
        compared("Predict", predict, "`LDA.predict`", lda, 1.5),
        compared('Predict, `search="graph"`', by_graph, "`LDA.predict`", lda, None),
    )
    stages: dict[str, Any] = {"granulation": RecursiveGranulation(), "voting": SizeWeightedVote()}
    repaired = qgb.QGBWkNNClassifier(search="graph", random_state=SEED, **stages)
    fit, _ = run(repaired, split)
    half = head(split, len(split.y_train) // 2, 1)
    peaks = [peak_bytes(partial(clone(repaired).fit, each.X_train, each.y_train)) for each in (half, split)]
    targets = target_table(
        judged(f"Seconds to fit `qgb_repaired`, whose accuracy is {fit.accuracy:.4f}", fit.seconds, 10),
        judged("Its peak allocation, over that on half the rows", peaks[1] / peaks[0], 2.2),
    )
    return section("The paper's classifier on a1", describe(split), comparisons, targets)


def newsgroups(workload: Workload) -> str:
    split = load("20newsgroups", tfidf={"max_features": workload.scaled(2000, 100)})
    ours, _ = run(qgb.QGBWkNNClassifier(random_state=SEED), split)
    lda, _ = run(LinearDiscriminantAnalysis(), split)
    comparisons = comparison_table(compared("Fit", ours, "LDA's fit", lda, 0.35))
    return section("The paper's classifier on 20newsgroups", describe(split), comparisons)


def against_peers(workload: Workload) -> str:
    split = workload.a1
    few_queries = head(split, n_test=_EXACT_QUERIES)
    entrants = {
        "hnswlib": (peers.HnswlibKNN(threads=workload.threads), split),
        "faiss HNSW": (peers.FaissHnswKNN(), split),
        "faiss flat": (FlatKNNClassifier(), few_queries),
        "scikit-learn kNN": (KNeighborsClassifier(weights="distance"), few_queries),
        "scikit-learn LDA": (LinearDiscriminantAnalysis(), split),
    } | {name: (model, split) for name, model in our_classifiers().items()}
    runs, lines = {}, []
    for name, (model, rows) in entrants.items():
        runs[name] = fit, predict = run(model, rows)
        times = map(duration, (fit.seconds, predict.seconds, predict.seconds / len(rows.X_test)))
        lines.append([name, f"{len(rows.X_test):,}", *times, accuracy(predict)])
    (fit, predict), (build, search) = runs["Adaptive"], runs["hnswlib"]
    comparisons = comparison_table(
        compared("Adaptive, fit", fit, "hnswlib's build", build, 0.2),
        compared("Adaptive, predict", predict, "hnswlib", search, 1 / 8, must_match_accuracy=True),
    )
    return section(
        "Both classifiers and their peers on a1",
        f"{describe(split)} The exact searches answer only the first {len(few_queries.X_test):,} queries. "
        f"Both HNSW indexes have M = {peers.M}, ef_construction = {peers.EF_CONSTRUCTION} and "
        f"ef = {peers.EF_SEARCH}. Every kNN weights 5 neighbours by inverse distance.",
        comparisons,
        table("Model | Queries | Fit | Predict | Predict, a query | Accuracy", lines),
    )


def one_row(workload: Workload) -> str:
    split = head(workload.a1, n_test=workload.scaled(_ONE_ROW_QUERIES, 20))
    small = head(split, _ONE_ROW_PEER_ROWS)

    def time_one_call(model: Any, rows: Split) -> Timing:
        def predict_each() -> np.ndarray:
            return np.concatenate([model.predict(query[None]) for query in rows.X_test])

        model.fit(rows.X_train, rows.y_train)
        return Timing(seconds(predict_each) / len(rows.X_test), float(np.mean(predict_each() == rows.y_test)))

    knn = time_one_call(KNeighborsClassifier(weights="distance"), small)
    rows = [
        compared(name, time_one_call(model, split), "scikit-learn kNN", knn, 1)
        for name, model in our_classifiers().items()
    ]
    return section(
        "One row at a time on a1",
        f"{describe(split)} kNN holds {len(small.X_train):,} of the training rows. Times are for one call.",
        comparison_table(*rows),
    )
