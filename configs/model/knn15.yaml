# A vote of the 15 nearest rows, whose scores match the paper's "GLVQ" column.
# k and the weights were inferred from those scores.
name: knn15
_target_: sklearn.neighbors.KNeighborsClassifier
n_neighbors: 15
weights:
  _target_: baselines.weights.inverse_square_weights
  _partial_: true
