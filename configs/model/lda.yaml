# Control: linear discriminant analysis, on the same fast projection as the paper's method.
name: lda
_target_: baselines.controls.lda
projection:
  _target_: qgb.LDAProjection
