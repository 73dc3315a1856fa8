# Our classifier for real tables, not the paper's. docs/ensemble.md is the manual.
name: ensemble
_target_: qgb.EnsembleQGBClassifier
raw_table: true  # Text and gaps as they are, with no scaling.
n_members: 5
class_weight: null  # Or balanced.
n_jobs: -1  # As many as `threads` allows.
