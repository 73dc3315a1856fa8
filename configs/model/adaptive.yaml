# Our own classifier, not the paper's. docs/adaptive.md is the manual.
name: adaptive
_target_: qgb.AdaptiveQGBClassifier
max_balls: null  # A count, a share of the rows such as 0.05, or null for a tenth of the rows.
max_qubits: 32
plan: auto  # Or linear, coarse, medium, smooth, fine.
# Each of these can be turned off, for an ablation.
unskew: true
learn_curves: true
learn_axes: true
learn_centers: true
learn_reach: true
perturb: true
tolerate_noise: true
screen_labels: true
calibrate: true
