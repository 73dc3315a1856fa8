# The accelerated GBkNN, which splits balls by k-division.
name: gbknn_kdivision
_target_: baselines.KDivisionGBkNNClassifier
purity_threshold: 0.95
