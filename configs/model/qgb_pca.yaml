# The paper's method, with PCA before LDA on wide tables. The paper states no such step.
# We inferred it from the printed scores; see docs/protocol.md.
defaults: [qgb, _self_]

name: qgb_pca
projection:
  _target_: qgb.LDAProjection
  pca_variance: 0.95
  pca_above_columns: 100
