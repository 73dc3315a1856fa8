# Exact k nearest neighbours, a baseline of the paper.
name: knn
_target_: sklearn.neighbors.KNeighborsClassifier
n_neighbors: 5
weights: distance
