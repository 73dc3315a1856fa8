# Control: qgb_iqp with a classical kernel. Its length scales are the inverses of that one's bandwidths.
defaults: [qgb_repaired, _self_]

name: qgb_rbf
projection:
  _target_: sklearn.decomposition.PCA
  n_components: 6
kernel:
  _target_: sklearn.gaussian_process.kernels.RBF
metric: fidelity
search: exact
tuning:
  grid:
    kernel__length_scale: [4.0, 8.0, 2.0, 16.0, 1.333, 1.0, 0.667]
  max_rows: 1000
note: Its length scale is tuned on at most 1,000 training rows.
