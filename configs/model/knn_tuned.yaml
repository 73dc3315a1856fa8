# kNN with k chosen by leave-one-out.
name: knn_tuned
_target_: baselines.TunedKNNClassifier
max_validation_rows: 5000
note: Tuned kNN validates k on at most 5,000 of the training rows.
