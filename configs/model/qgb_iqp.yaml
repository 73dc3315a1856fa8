# Ours: the repaired method on six principal components, with an entangling circuit and its own distance.
defaults: [qgb_repaired, _self_]

name: qgb_iqp
projection:
  _target_: sklearn.decomposition.PCA
  n_components: 6
kernel:
  _target_: qgb.circuits.FeatureMap
  circuit:
    _target_: pennylane.IQPEmbedding
    _partial_: true
    n_repeats: 2
metric: fidelity
search: exact
tuning:
  grid:
    kernel__bandwidth: [0.25, 0.125, 0.5, 0.0625, 0.75, 1.0, 1.5]
  max_rows: 1000
note: Its bandwidth is tuned on at most 1,000 training rows.
