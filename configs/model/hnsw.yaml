# Approximate kNN on an HNSW graph, a baseline of the paper.
name: hnsw
_target_: baselines.HNSWClassifier
n_neighbors: 5
M: 8
ef_construction: 100
ef: 500
