name: gbknn
_target_: baselines.GBkNNClassifier
purity_threshold: 1.0
