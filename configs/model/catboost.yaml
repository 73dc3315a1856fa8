# CatBoost on the raw table, stopped early on held-out training rows.
name: catboost
_target_: baselines.StoppedCatBoostClassifier
raw_table: true
max_rounds: 500
learning_rate: 0.1
note: CatBoost is stopped early, at 500 rounds at most. It cuts a column into 64 bins, and one-hot encodes up to
  255 categories (one_hot_max_size=255) in place of its target statistics.
