# The paper's method at the paper's settings. It does not state k or beta.
name: qgb
_target_: qgb.QGBWkNNClassifier
n_neighbors: 5
purity_threshold: 0.8
similarity_threshold: 0.3
alpha: 2.2
beta: 0.5
voting: weighted
kernel: analytic
search: graph  # As in the paper; the library's default is auto.
max_links: 8
ef_construction: 100
ef_search: 50
# Stages that can be replaced, as can `kernel` and `voting`. See docs/stages.md.
projection: null
granulation: null
metric: euclidean
