# @package _global_
# The paper's two thresholds, and the settings that it does not vary.
grids:
  purity_threshold:
    dataset: ${suites.real}
    model: qgb
    model.purity_threshold: [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
  similarity_threshold:
    dataset: ${suites.real}
    model: qgb
    model.similarity_threshold: [0.3, 0.4, 0.5, 0.6, 0.8, 0.9, 0.99, 0.999]
  n_neighbors:
    dataset: ${suites.real}
    model: qgb
    model.n_neighbors: [1, 3, 5, 7, 11]
  beta:
    dataset: ${suites.real}
    model: qgb
    model.beta: [0.0, 0.25, 0.5, 0.75, 1.0]
  alpha:
    dataset: ${suites.real}
    model: qgb
    model.alpha: [0.1, 2.2, 50.0]
  search:
    dataset: ${suites.real}
    model: qgb
    model.search: [graph, exact]
