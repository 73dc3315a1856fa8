# Ours: the paper's method with one repair. An impure group is grouped again, and not split by class.
defaults: [qgb, _self_]

name: qgb_recursive
granulation:
  _target_: qgb.variants.RecursiveGranulation
  quantile: 0.9
  purity: 0.8
  min_rows: 10
  power: 0.4
  max_depth: 6
