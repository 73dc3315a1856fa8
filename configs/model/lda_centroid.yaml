# Control: the paper's projection, then the nearest class mean.
name: lda_centroid
_target_: baselines.controls.lda_centroid
projection:
  _target_: qgb.LDAProjection
