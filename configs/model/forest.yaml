# scikit-learn's random forest, at its defaults.
name: forest
_target_: sklearn.ensemble.RandomForestClassifier
n_estimators: 100
