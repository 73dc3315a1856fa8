# scikit-learn's histogram gradient boosting, at its defaults.
name: boosting
_target_: baselines.BoostingClassifier
