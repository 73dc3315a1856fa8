# LightGBM on the raw table, stopped early on held-out training rows.
name: lightgbm
_target_: baselines.StoppedLightGBMClassifier
raw_table: true
max_rounds: 1000
learning_rate: 0.1
note: LightGBM is stopped early, at 1,000 rounds at most.
