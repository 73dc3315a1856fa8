# Control: the paper's projection, then kNN.
name: lda_knn
_target_: baselines.controls.lda_knn
projection:
  _target_: qgb.LDAProjection
n_neighbors: 5
