name: knn
_target_: baselines.FlatKNNClassifier
n_neighbors: 5
