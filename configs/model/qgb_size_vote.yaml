# Ours: the paper's method with one repair. A larger ball has more of the vote.
defaults: [qgb, _self_]

name: qgb_size_vote
voting:
  _target_: qgb.variants.SizeWeightedVote
  power: 0.5
