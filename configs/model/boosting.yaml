name: boosting
_target_: baselines.BoostingClassifier
