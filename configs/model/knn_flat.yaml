# Exact kNN on faiss's flat index, for training sets too large for scikit-learn's search.
name: knn_flat
_target_: baselines.FlatKNNClassifier
n_neighbors: 5
note: kNN searches faiss's exact flat index.
