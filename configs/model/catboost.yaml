# CatBoost on the raw table, stopped early on held-out training rows.
name: catboost
_target_: baselines.StoppedCatBoostClassifier
raw_table: true
max_rounds: 500
learning_rate: 0.1
note: CatBoost is stopped early, at 500 rounds at most, and cuts a column into 64 bins.
