# Ours: the paper's method with both of our repairs. See docs/stages.md.
defaults: [qgb_recursive, _self_]

name: qgb_repaired
voting:
  _target_: qgb.variants.SizeWeightedVote
  power: 0.5
