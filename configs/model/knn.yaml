name: knn
_target_: sklearn.neighbors.KNeighborsClassifier
n_neighbors: 5
weights: distance
